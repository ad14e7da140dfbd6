"""The compiled contract engine, which serves inward contracts and retrocession alike.

Terms on each occurrence are applied here, and those that run through a year in ``annual_terms``.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from catdfa._arrays import Bools, Floats, Ints
from catdfa._jit import frozen, inlined, kernel
from catdfa.components.contracts.annual_terms import REACHED, Calendar, LayerLosses, annual_terms
from catdfa.components.contracts.records import Records
from catdfa.components.contracts.resolved import Terms
from catdfa.components.contracts.towers import Towers
from catdfa.scenarios.occurrences import DAYS, Occurrences

_SMALL_BUFFER = 1 << 21
_ONE = np.uint64(1)  # an unsigned index needs no check for wrapping round
_FROM_ZERO = np.nextafter(0.0, 1.0)
_LOSS_TYPES: tuple[type[np.generic], ...] = (
    np.int32, np.int64, np.int32, np.int16, np.float64, np.int32,
)  # fmt: skip

OWN_ZONE = -1
"""The zone of a payment that lies wholly in the zone of its occurrence."""

Watcher: TypeAlias = Callable[[Terms, Calendar, LayerLosses], None]
"""A callback that sees layer losses before annual terms overwrite them, so it must copy them."""


class Losses(NamedTuple):
    """Cedants' losses: occurrence i has the rows ``start[source[i]]:start[source[i] + 1]``.

    The rows are in order of cedant, zone and currency, with one for each that has a loss. ``zone``
    is empty unless events strike several regions.
    """

    source: Ints
    start: Ints
    cedant: Ints
    currency: Ints
    amount: Floats
    zone: Ints = np.empty(0, np.int32)

    def typed(self) -> Losses:
        """Return these losses in the array types for which the kernels are compiled."""
        return Losses(*map(frozen, self, _LOSS_TYPES))


class Payments(NamedTuple):
    """What contracts pay, in the order of the occurrences, at their shares, in company currency.

    ``exhausted`` marks a payment of the whole limit, or the one that completes an annual layer;
    ``used_up`` marks the payment after which no cover is left. If events strike several regions,
    a payment has a row for each ``zone``; otherwise that is ``OWN_ZONE``.
    """

    occurrence: Ints
    contract: Ints
    loss: Floats
    reinstatement_premium: Floats
    exhausted: Bools
    used_up: Bools
    zone: Ints


@dataclass(frozen=True)
class Conversion:
    """Exchange rates by economic scenario s, for losses and for payments.

    ``to_contract[s, from, to]`` takes a loss to a contract's currency, with its inflation.
    ``to_company[s, from]`` takes a payment to the company's currency.
    """

    to_contract: Floats
    to_company: Floats

    @classmethod
    def at(cls, exchange_rate: Floats, inflation: Floats | None = None) -> Conversion:
        """Build the rates from [scenario, currency] arrays. Losses inflate before they convert."""
        cross = exchange_rate[:, :, None] / exchange_rate[:, None, :]
        if inflation is not None:
            cross *= 1 + inflation[:, :, None]
        return cls(np.ascontiguousarray(cross), np.ascontiguousarray(exchange_rate))

    def for_terms(self, terms: Terms) -> Floats:
        """Return the rates by [scenario, loss's currency, conversion], with any fixed rates."""
        if not terms.fixed_rates.any():
            return self.to_contract
        inflation = self.to_contract.diagonal(axis1=1, axis2=2)[:, :, None]
        fixed, floating = terms.fixed_rates.T, self.to_contract[:, :, terms.conversion_currency]
        return np.ascontiguousarray(np.where(fixed > 0, inflation * fixed, floating))

    def most_in_contract(self, terms: Terms) -> Floats:
        """By [period, loss's currency], the most that a unit of loss counts as in any scenario.

        It allows for inflation, exchange rates and the contract's ``loss_factor``.
        """
        most = self.for_terms(terms).max(axis=0)[:, terms.periods["conversion"]]
        return np.asarray((most * terms.periods["loss_factor"]).T)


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
    industry_loss: Floats | None = None,
    watch: Watcher | None = None,
) -> Payments:
    """Run the years through the contracts.

    Parameters
    ----------
    zone
        Each occurrence's zone. If the losses have zones of their own, those are used instead.
    scenario
        Each year's economic scenario, counted from 0.
    pooled
        Which occurrences are sums of claims that each lie below every attachment and limit.
        Only such a sum can be negative; it then adds to an annual deductible, or else is shared.
    industry_loss
        Each occurrence's industry loss in company currency at its year's prices, for triggers.
    """
    if pooled is None:
        pooled = np.zeros(len(occurrences), dtype=bool)
    when = Calendar(
        frozen(occurrences.slot, np.int64),
        frozen(occurrences.day, np.int16),
        frozen(pooled, np.bool_),
        frozen(scenario, np.uint32),
    )
    losses = losses.typed()
    with_losses, most = _with_losses(frozen(terms.start, np.uint32), losses)
    in_layers = LayerLosses(np.empty(most, np.int32), np.empty(most, np.int32), np.empty(most))
    count = _occurrence_terms(
        terms.towers, terms.scopes, conversion.for_terms(terms), when, frozen(zone, np.int32),
        losses, losses.zone if len(losses.zone) else None, with_losses, in_layers,
    )  # fmt: skip
    in_layers = in_layers.take(slice(count))
    if terms.has_industry_trigger:
        if industry_loss is None:
            raise ValueError("an industry trigger needs the occurrences' industry losses")
        in_layers = _triggered(in_layers, terms.periods, when, conversion, industry_loss)
    if watch is not None:
        watch(terms, when, in_layers)
    rates, shared = terms.reinstatement_rates, terms.shared_limits
    paid = annual_terms(terms.annual, rates, shared, when, conversion.to_company, in_layers)
    return Payments(*paid, np.full(len(paid[0]), OWN_ZONE, np.int16))


def _triggered(
    losses: LayerLosses, periods: Records, when: Calendar, conversion: Conversion, industry: Floats
) -> LayerLosses:
    """Keep only the losses from events whose industry loss reaches the contract's trigger."""
    scenario = when.scenario[when.slot[losses.occurrence]]
    rate = conversion.to_company[scenario, periods["currency"][losses.period]]
    trigger = periods["industry_trigger"][losses.period] * rate
    reached = industry[losses.occurrence] >= trigger * REACHED
    return losses.take(reached)


@kernel
def _with_losses(period_start: Ints, losses: Losses) -> tuple[Any, int]:
    """Return the occurrences that have any loss, and a buffer size that holds their payments.

    The size is a rough bound if that is small, and is otherwise counted row by row.
    """
    source, row_start, cedant, _, _, _ = losses
    found, n, rows = np.empty(len(source) + 1, np.uint32), np.uint64(0), 0
    for i in range(len(source)):
        count = row_start[np.uint32(source[i]) + _ONE] - row_start[np.uint32(source[i])]
        found[n] = i
        n += np.uint64(count > 0)
        rows += count
    periods = period_start[1:].astype(np.int64) - period_start[:-1]
    most = rows * periods.max()
    if most > _SMALL_BUFFER:
        most = 0
        for event in source:
            for row in range(row_start[event], row_start[event + 1]):
                most += periods[cedant[row]]
    return found[:n], int(most + 1)


@kernel
def _occurrence_terms(
    towers: Towers,
    scopes: Bools,
    to_contract: Floats,
    when: Calendar,
    zones: Ints,
    losses: Losses,
    row_zone: Ints | None,
    occurrences: Ints,
    out: LayerLosses,
) -> int:
    """Write to ``out`` the occurrences' losses to layers in force and in scope, and count them.

    numba settles whether ``row_zone`` is None when it compiles, so those tests cost nothing.
    """
    source, row_start, cedant, currency, amount, _ = losses
    n = np.uint64(0)
    for i in occurrences:
        event, zone = np.uint32(source[i]), np.uint32(zones[i])
        day, pooled = when.day[i], when.pooled[i]
        scenario = when.scenario[np.uint64(when.slot[i])]
        stop, previous = np.uint64(row_start[event + _ONE]), -1
        for first in range(np.uint64(row_start[event]), stop):
            if cedant[first] == previous:  # a further zone or currency, which is already counted
                continue
            previous = cedant[first]
            c = np.uint32(previous)
            for t in range(towers.of_cedant[c], towers.of_cedant[c + _ONE]):
                tower = towers.records[t]
                scope = np.uint32(tower.scope)
                if tower.restricted and not (
                    _in_force(tower, day) and (row_zone is not None or scopes[scope, zone])
                ):
                    continue
                way, row = np.uint32(tower.conversion), first + _ONE
                loss = amount[first] * to_contract[scenario, np.uint32(currency[first]), way]
                if row_zone is not None and not scopes[scope, row_zone[first]]:
                    loss = 0.0
                while row < stop and cedant[row] == previous:
                    if row_zone is None or scopes[scope, row_zone[row]]:
                        loss += amount[row] * to_contract[scenario, np.uint32(currency[row]), way]
                    row += _ONE
                loss *= tower.loss_factor
                for p in range(tower.first, tower.end):
                    # A row without a loss is overwritten by the next, which avoids a branch.
                    out.amount[n], pays = _occurrence_loss(towers.layers[p], loss, pooled)
                    out.occurrence[n], out.period[n] = i, p
                    n += np.uint64(pays)
    return int(n)


@inlined
def _in_force(tower: Any, day: Any) -> Any:
    return tower.first_day <= day < tower.end_day or day + DAYS < tower.end_day


@inlined
def _occurrence_loss(layer: Any, loss: float, pooled: bool) -> tuple[float, bool]:
    """Return a layer's loss and whether it has one. Only layers from 0 take a pooled sum."""
    if pooled:
        return loss, layer.entry <= _FROM_ZERO and loss != 0
    return _layer_loss(loss, layer.attachment, layer.limit), loss >= layer.entry
