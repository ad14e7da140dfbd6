"""The terms that run through a period: nth event, annual deductible, limits and reinstatements."""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np

from catdfa._arrays import Bools, Floats, Ints
from catdfa._jit import inlined, kernel
from catdfa.components.contracts.records import PERIOD, Records
from catdfa.scenarios.occurrences import DAYS

REACHED = 1 - 1e-12
"""A limit or trigger counts as reached at this share of it, despite rounding."""

_ONE = np.uint64(1)  # an unsigned index needs no check for wrapping round
_COMMON_FIELDS = (
    "aggregate_limit", "paid_to_date", "limit", "share", "premium", "contract", "currency",
    "first_rate", "rate_count", "limits_begin", "limits_end", "first_day", "end_day", "plain",
    "reinstatement_price",
)  # fmt: skip
"""The fields of a plain period's record: it has only a limit, and reinstatements at one price."""
FURTHER_TERMS = {
    "nth_event": 1,
    "aggregate_deductible": 0,
    "group": -1,
    "annual": False,
    "pro_rata_time": False,
}
"""The other fields that the loop reads, each with the value at which it does nothing.

The loop skips them for a plain period. It does not compile if it reads a field that is not listed.
"""

_SO_FAR = np.dtype([("year", "u8"), ("paid", "f8"), ("deductible", "f8"), ("events", "f8")])
"""A period's payments, deductible left and count of events in its latest ``year`` (from 1)."""

PaymentColumns: TypeAlias = tuple[Ints, Ints, Floats, Floats, Bools, Bools]


class Calendar(NamedTuple):
    """The dates of occurrences. ``scenario`` goes by year, and the other arrays by occurrence.

    ``slot`` is the position of an occurrence's year. A ``pooled`` one is a sum of small claims.
    """

    slot: Ints
    day: Ints
    pooled: Bools
    scenario: Ints


class LayerLosses(NamedTuple):
    """Losses to layers after the terms on each occurrence, for 100%, in the contract's currency."""

    occurrence: Ints
    period: Ints
    amount: Floats

    def take(self, rows: Ints | Bools | slice) -> LayerLosses:
        return LayerLosses(self.occurrence[rows], self.period[rows], self.amount[rows])


def annual_records(periods: Records) -> Records:
    """Copy the fields that annual terms read into small records, which speeds the loop."""
    names = [*_COMMON_FIELDS, *FURTHER_TERMS]
    records = periods[names].astype(np.dtype([(name, PERIOD[name]) for name in names], align=True))
    unused = [periods[name] == nothing for name, nothing in FURTHER_TERMS.items()]
    records["plain"] = np.all(unused, axis=0) & (periods["rate_count"] <= 1)
    return records


def annual_terms(
    periods: Records,
    rates: Floats,
    shared_limits: Floats,
    when: Calendar,
    to_company: Floats,
    losses: LayerLosses,
) -> PaymentColumns:
    """Apply the annual terms to layer losses, and return the first six columns of ``Payments``.

    ``losses`` come in order of occurrence, and are overwritten. ``periods`` come from
    ``annual_records``; ``rates`` and ``shared_limits`` are as in ``Terms``.
    """
    if not (periods["end_day"] > DAYS).any():
        return _pay(periods, rates, shared_limits, when, to_company, losses)
    losses = losses.take(_in_term_order(losses, periods, when))
    paid = _pay(periods, rates, shared_limits, when, to_company, losses)
    order = np.argsort(paid[0], kind="stable")
    return cast(PaymentColumns, tuple(column[order] for column in paid))


def _in_term_order(losses: LayerLosses, periods: Records, when: Calendar) -> Ints:
    """Order losses so that a whole term meets the days before its inception after the others.

    A negative sum of small claims keeps its place, since it must come before the year's claims.
    """
    day = when.day[losses.occurrence]
    comes_last = (day < periods["first_day"][losses.period]) & (losses.amount > 0)
    return np.argsort(2 * when.slot[losses.occurrence] + comes_last, kind="stable")


@kernel
def _pay(
    periods: Records,
    rates: Floats,
    shared_limits: Floats,
    when: Calendar,
    to_company: Floats,
    losses: LayerLosses,
) -> PaymentColumns:
    """Run each year's losses through the annual terms, writing the payments over the losses."""
    occurrence, hit, layer = losses
    premium = np.empty(len(hit))
    exhausted, used_up = np.empty(len(hit), np.bool_), np.empty(len(hit), np.bool_)
    so_far, shared = np.zeros(len(periods), _SO_FAR), np.zeros(len(shared_limits), _SO_FAR)
    n = np.uint64(0)
    for row in range(len(hit)):
        i, p = np.uint32(occurrence[row]), np.uint32(hit[row])
        period, own, payment, slot = periods[p], so_far[p], layer[row], np.uint64(when.slot[i])
        year = slot + _ONE
        before = own.paid if own.year == year else period.paid_to_date
        cover = period.aggregate_limit
        left = cover - before
        if not period.plain:
            if own.year != year:
                own.events, own.deductible = 0, period.aggregate_deductible
            own.events += 1
            if own.events < period.nth_event:
                payment = 0.0
            if period.annual or period.aggregate_deductible > 0:
                retained = min(payment, own.deductible)
                own.deductible -= retained
                payment -= retained
            if period.group >= 0:
                left = _use_shared(
                    shared[period.group], shared_limits[period.group], year, payment, left
                )
        payment = min(payment, left)
        spent = before + payment >= (before + left) * REACHED
        own.year, own.paid = year, cover if spent else before + payment

        # Cover is reinstated, and paid for, only as far as the aggregate limit lets it be used.
        restored = max(min(payment, left - period.limit), 0.0) if period.rate_count else 0.0
        cost = period.reinstatement_price * restored
        if not period.plain and period.rate_count:
            cost = _reinstatement_premium(period, rates, before, restored, when.day[i])
        scale = period.share * to_company[when.scenario[slot], np.uint32(period.currency)]
        whole_limit = (payment >= period.limit * REACHED) & (not when.pooled[i])
        occurrence[n], hit[n] = i, period.contract
        layer[n], premium[n] = payment * scale, cost * scale
        exhausted[n], used_up[n] = spent if period.annual else whole_limit, spent
        n += np.uint64(payment != 0)
    return occurrence[:n], hit[:n], layer[:n], premium[:n], exhausted[:n], used_up[:n]


@inlined
def _use_shared(group: Any, limit: float, year: Any, loss: float, own_left: float) -> float:
    """Take a loss from a shared limit, and return the cover that the contract had left for it."""
    before = group.paid if group.year == year else 0.0
    left = min(own_left, limit - before)
    after = before + min(loss, left)
    group.year, group.paid = year, limit if after >= limit * REACHED else after
    return float(left)


@inlined
def _reinstatement_premium(
    period: Any, rates: Floats, paid: float, restored: float, day: Any
) -> float:
    """Price the cover ``restored`` after ``paid`` is used. The last rate covers all later ones."""
    cost, k = 0.0, 0
    while k < period.rate_count:
        top = np.inf if k == period.rate_count - 1 else (k + 1) * period.limit
        at_rate = min(paid + restored, top) - max(paid, k * period.limit)
        cost += rates[np.uint32(period.first_rate + k)] * max(at_rate, 0.0)
        k += 1
    if period.pro_rata_time:
        today = day + DAYS if day < period.first_day else day
        cost *= (period.limits_end - today) / (period.limits_end - period.limits_begin)
    return float(period.premium * cost / period.limit)
