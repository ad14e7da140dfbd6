"""The compiled contract engine, which serves inward contracts and retrocession alike."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from catdfa._arrays import Bools, Floats, Ints
from catdfa._jit import frozen, kernel
from catdfa.components.terms import Terms
from catdfa.scenarios.occurrences import Occurrences

_FULL = 1 - 1e-12  # a limit counts as reached despite rounding


class Losses(NamedTuple):
    """Occurrence i has the rows ``start[source[i]]:start[source[i] + 1]``, ordered by subject.

    A subject has one row for each currency that it loses in.
    """

    source: Ints
    start: Ints
    subject: Ints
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
    columns = _apply(
        terms.periods,
        frozen(terms.start, np.uint32),  # an unsigned index needs no check for wrapping round
        terms.scopes,
        terms.reinstatement_rates,
        occurrences.start,
        frozen(occurrences.day, np.int16),
        frozen(zone, np.int32),
        frozen(pooled, np.bool_),
        frozen(scenario, np.int64),
        Losses(
            frozen(losses.source, np.int32),
            frozen(losses.start, np.int64),
            frozen(losses.subject, np.int32),
            frozen(losses.currency, np.int16),
            frozen(losses.amount, np.float64),
        ),
        conversion.to_contract,
        conversion.to_company,
    )
    return Payments(*columns)


@kernel
def _layer_loss(period: Any, loss: float, pooled: bool) -> float:
    if pooled:
        return loss if period.attachment == 0 and period.franchise == 0 else 0.0
    if loss < period.attachment or loss < period.franchise:
        return 0.0
    return float(period.limit if period.binary else min(loss - period.attachment, period.limit))


@kernel
def _reinstatement_premium(period: Any, rates: Floats, paid: float, payment: float) -> float:
    """The cost of restoring ``payment``, after ``paid`` earlier in the period."""
    cost = 0.0
    for k in range(period.rate_count):
        last = period.reinstatements if k == period.rate_count - 1 else k + 1
        restored = min(paid + payment, last * period.limit) - max(paid, k * period.limit)
        cost += rates[period.first_rate + k] * max(restored, 0.0)
    return float(period.premium * cost / period.limit)


@kernel
def _apply(
    periods: NDArray[Any],
    period_start: Ints,
    scopes: Bools,
    rates: Floats,
    year_start: Ints,
    day: Ints,
    zone: Ints,
    pooled: Bools,
    scenario: Ints,
    losses: Losses,
    to_contract: Floats,
    to_company: Floats,
) -> tuple[Ints, Ints, Floats, Floats, Bools, Bools]:
    source, row_start, subject, currency, amount = losses
    room = 0
    for i in source:
        for row in range(row_start[i], row_start[i + 1]):
            room += np.int64(period_start[subject[row] + 1] - period_start[subject[row]])
    occurrence, contract = np.empty(room, np.int32), np.empty(room, np.int32)
    loss, premium = np.empty(room), np.empty(room)
    exhausted, used_up = np.empty(room, np.bool_), np.empty(room, np.bool_)
    last_year = np.full(len(periods), -1)
    deductible, paid = np.empty(len(periods)), np.empty(len(periods))

    n = np.uint64(0)
    for year in range(len(scenario)):
        s = scenario[year]
        for i in range(year_start[year], year_start[year + 1]):
            end, stop = row_start[source[i]], row_start[source[i] + 1]
            today, place, is_pooled = day[i], zone[i], pooled[i]
            while end < stop:
                first = end
                while end < stop and subject[end] == subject[first]:
                    end += 1
                unit, subject_loss, exchange_rate = -1, 0.0, 0.0
                for p in range(period_start[subject[first]], period_start[subject[first] + 1]):
                    period = periods[p]
                    if period.currency != unit:
                        unit, subject_loss = period.currency, 0.0
                        for row in range(first, end):
                            subject_loss += amount[row] * to_contract[s, currency[row], unit]
                        exchange_rate = to_company[s, unit]
                    layer = _layer_loss(period, subject_loss, is_pooled)
                    if layer == 0 or not scopes[period.scope, place]:
                        continue
                    if not period.first_day <= today < period.end_day:
                        continue
                    if last_year[p] != year:
                        last_year[p], deductible[p], paid[p] = year, period.aggregate_deductible, 0
                    deducts = period.annual or period.aggregate_deductible > 0
                    retained = min(layer, deductible[p]) if deducts else 0.0
                    deductible[p] -= retained
                    payment = min(layer - retained, period.aggregate_limit - paid[p])
                    if payment == 0:
                        continue
                    scale = period.share * exchange_rate
                    occurrence[n], contract[n], loss[n] = i, period.contract, payment * scale
                    premium[n] = _reinstatement_premium(period, rates, paid[p], payment) * scale
                    used_up[n] = paid[p] + payment >= period.aggregate_limit * _FULL
                    whole_limit = payment >= period.limit * _FULL and not is_pooled
                    exhausted[n] = used_up[n] if period.annual else whole_limit
                    paid[p] = period.aggregate_limit if used_up[n] else paid[p] + payment
                    n += np.uint64(1)
    return occurrence[:n], contract[:n], loss[:n], premium[:n], exhausted[:n], used_up[:n]
