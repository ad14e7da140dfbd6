"""The compiled contract engine, which serves inward contracts and retrocession alike."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from catdfa._arrays import Bools, Floats, Ints
from catdfa._jit import frozen, inlined, kernel
from catdfa.components.contracts.resolved import Terms
from catdfa.scenarios.occurrences import Occurrences

_FULL = 1 - 1e-12  # a limit counts as reached despite rounding
_SMALL_BUFFER = 1 << 21
_ONE = np.uint64(1)
_LOSS_TYPES: tuple[type[np.generic], ...] = (np.int32, np.int64, np.int32, np.int16, np.float64)


class Losses(NamedTuple):
    """Occurrence i has the rows ``start[source[i]]:start[source[i] + 1]``, ordered by cedant.

    A cedant has one row for each currency that it loses in.
    """

    source: Ints
    start: Ints
    cedant: Ints
    currency: Ints
    amount: Floats


class Payments(NamedTuple):
    """What contracts pay, in the order of the occurrences, at their shares, in company currency.

    ``exhausted`` marks a payment of the whole limit, or the one that completes an annual layer;
    ``used_up`` marks the payment after which no cover is left.
    """

    occurrence: Ints
    contract: Ints
    loss: Floats
    reinstatement_premium: Floats
    exhausted: Bools
    used_up: Bools


class _Calendar(NamedTuple):
    """When and where occurrences fall. ``scenario`` is [year], and the rest [occurrence].

    ``slot`` is the position of an occurrence's year.
    """

    slot: Ints
    day: Ints
    zone: Ints
    pooled: Bools
    scenario: Ints


@dataclass(frozen=True)
class Conversion:
    """By economic scenario: ``to_contract[s, from, to]`` takes a loss to a contract's currency,
    and ``to_company[s, from]`` takes a payment to the company's."""

    to_contract: Floats
    to_company: Floats

    @classmethod
    def at(cls, exchange_rate: Floats, inflation: Floats | None = None) -> Conversion:
        """From [scenario, currency] arrays. A loss inflates in its own currency first."""
        cross = exchange_rate[:, :, None] / exchange_rate[:, None, :]
        if inflation is not None:
            cross *= 1 + inflation[:, :, None]
        return cls(np.ascontiguousarray(cross), np.ascontiguousarray(exchange_rate))


def layer_loss(loss: Any, attachment: Any, limit: Any) -> Any:
    """The part of a loss that falls in the layer ``limit`` xs ``attachment``.

    The arguments are numbers, or arrays that broadcast together.
    """
    return np.minimum(np.maximum(loss - attachment, 0.0), limit)


_layer_loss = inlined(layer_loss)


def apply_terms(
    terms: Terms,
    occurrences: Occurrences,
    zone: Ints,
    losses: Losses,
    conversion: Conversion,
    scenario: Ints,
    pooled: Bools | None = None,
) -> Payments:
    """Run the years through the contracts. ``zone`` goes by occurrence, ``scenario`` by year.

    A ``pooled`` occurrence is a sum of claims that are each below every attachment and limit.
    Only such a sum can be negative; it then adds to an annual deductible, or else is shared.
    """
    if pooled is None:
        pooled = np.zeros(len(occurrences), dtype=bool)
    # An unsigned index needs no check for wrapping round.
    period_start = frozen(terms.start, np.uint32)
    when = _Calendar(
        frozen(occurrences.slot, np.int64),
        frozen(occurrences.day, np.int16),
        frozen(zone, np.uint32),
        frozen(pooled, np.bool_),
        frozen(scenario, np.uint32),
    )
    losses = Losses(*map(frozen, losses, _LOSS_TYPES))
    hits = _occurrence_terms(
        terms.periods, period_start, terms.scopes, when, losses, conversion.to_contract
    )
    rates = terms.reinstatement_rates
    return Payments(*_annual_terms(terms.periods, rates, when, conversion.to_company, *hits))


@kernel
def _most_payments(period_start: Ints, losses: Losses) -> int:
    """A bound on the number of payments: a quick one if that is small, else a close one."""
    source, row_start, cedant, _, _ = losses
    periods = period_start[1:].astype(np.int64) - period_start[:-1]
    rows = most = 0
    for i in source:
        rows += row_start[i + 1] - row_start[i]
    if rows * periods.max() <= _SMALL_BUFFER:
        return int(rows * periods.max())
    for i in source:
        for row in range(row_start[i], row_start[i + 1]):
            most += periods[cedant[row]]
    return most


@kernel
def _occurrence_terms(
    periods: NDArray[Any],
    period_start: Ints,
    scopes: Bools,
    when: _Calendar,
    losses: Losses,
    to_contract: Floats,
) -> tuple[Ints, Ints, Floats]:
    """The occurrence, period and amount of each loss to a layer, before any annual terms."""
    source, row_start, cedant, currency, amount = losses
    most = _most_payments(period_start, losses)
    occurrence, hit, layer = np.empty(most, np.int32), np.empty(most, np.int32), np.empty(most)
    n = np.uint64(0)
    for i in range(len(source)):
        end, stop = np.uint64(row_start[source[i]]), np.uint64(row_start[source[i] + 1])
        day, zone, pooled = when.day[i], when.zone[i], when.pooled[i]
        scenario = when.scenario[when.slot[i]]
        while end < stop:
            first, s = end, np.uint32(cedant[end])
            end += _ONE
            while end < stop and cedant[end] == s:
                end += _ONE
            unit, loss = -1, 0.0
            for p in range(period_start[s], period_start[s + 1]):
                period = periods[p]
                if period.currency != unit:
                    unit = period.currency
                    loss = amount[first] * to_contract[scenario, np.uint32(currency[first]), unit]
                    for row in range(first + _ONE, end):
                        loss += amount[row] * to_contract[scenario, currency[row], unit]
                in_layer = _occurrence_loss(period, loss, pooled)
                if in_layer == 0 or not period.first_day <= day < period.end_day:
                    continue
                if scopes[np.uint32(period.scope), zone]:
                    occurrence[n], hit[n], layer[n] = i, p, in_layer
                    n += _ONE
    return occurrence[:n], hit[:n], layer[:n]


@inlined
def _occurrence_loss(period: Any, loss: float, pooled: bool) -> float:
    if pooled:
        return loss if period.attachment == 0 and period.franchise == 0 else 0.0
    if loss < period.attachment or loss < period.franchise:
        return 0.0
    return float(
        period.limit if period.binary else _layer_loss(loss, period.attachment, period.limit)
    )


@kernel
def _annual_terms(
    periods: NDArray[Any],
    rates: Floats,
    when: _Calendar,
    to_company: Floats,
    occurrence: Ints,
    hit: Ints,
    layer: Floats,
) -> tuple[Ints, Ints, Floats, Floats, Bools, Bools]:
    """The columns of ``Payments``, of which the first three overwrite the last three arguments."""
    premium = np.empty(len(hit))
    exhausted, used_up = np.empty(len(hit), np.bool_), np.empty(len(hit), np.bool_)
    deductible, paid = np.empty(len(periods)), np.empty(len(periods))
    n, end = np.uint64(0), np.uint64(0)
    while end < len(hit):
        first, year = end, when.slot[occurrence[end]]
        while end < len(hit) and when.slot[np.uint32(occurrence[end])] == year:
            p = np.uint32(hit[end])
            deductible[p], paid[p] = periods[p].aggregate_deductible, 0.0
            end += _ONE
        scenario = when.scenario[year]
        for row in range(first, end):
            i, p = np.uint32(occurrence[row]), np.uint32(hit[row])
            period, before = periods[p], paid[p]
            payment, cover = layer[row], period.aggregate_limit
            if period.annual or period.aggregate_deductible > 0:
                retained = min(payment, deductible[p])
                deductible[p] -= retained
                payment -= retained
            payment = min(payment, cover - before)
            if payment == 0:
                continue
            scale = period.share * to_company[scenario, np.uint32(period.currency)]
            spent = before + payment >= cover * _FULL
            whole_limit = (payment >= period.limit * _FULL) & (not when.pooled[i])
            premium[n] = _reinstatement_premium(period, rates, before, payment) * scale
            occurrence[n], hit[n], layer[n] = i, period.contract, payment * scale
            exhausted[n], used_up[n] = spent if period.annual else whole_limit, spent
            paid[p] = cover if spent else before + payment
            n += _ONE
    return occurrence[:n], hit[:n], layer[:n], premium[:n], exhausted[:n], used_up[:n]


@inlined
def _reinstatement_premium(period: Any, rates: Floats, paid: float, payment: float) -> float:
    """The cost of restoring ``payment``, after ``paid`` earlier in the period."""
    cost, k = 0.0, 0
    while k < period.rate_count:
        last = period.reinstatements if k == period.rate_count - 1 else k + 1
        restored = min(paid + payment, last * period.limit) - max(paid, k * period.limit)
        cost += rates[np.uint32(period.first_rate + k)] * max(restored, 0.0)
        k += 1
    return float(period.premium * cost / period.limit)
