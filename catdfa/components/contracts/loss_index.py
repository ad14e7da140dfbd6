"""Index cedants' losses by event, keeping only the rows that can reach a contract."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from catdfa._arrays import Bools, Floats, Ints, Keys
from catdfa._jit import frozen, inlined, kernel
from catdfa.components.contracts.engine import Conversion, Losses
from catdfa.components.contracts.resolved import Terms
from catdfa.scenarios.catastrophe.secondary_uncertainty import (
    Spread,
    concentration,
    draw_losses,
    least_scores,
)
from catdfa.scenarios.occurrences import Occurrences

_ROUNDING = 1e-9
_ONE = np.uint64(1)  # an unsigned index needs no check for wrapping round
_BLOCK = 1 << 18
_ROW_TYPES: tuple[Any, ...] = (np.int32, np.int32, np.int16, *[np.float64] * 4, np.int32)


class LossRows(NamedTuple):
    """Loss tables, ordered by cedant, event, zone and currency.

    The deviations and the exposure are empty without secondary uncertainty, and ``zone`` is empty
    unless events strike several regions.
    """

    event: Ints
    cedant: Ints
    currency: Ints
    mean: Floats
    sd_independent: Floats
    sd_correlated: Floats
    exposure: Floats
    zone: Ints = np.empty(0, np.int32)


@dataclass(frozen=True)
class LossIndex:
    """The losses that can reach a contract: event e has the rows ``start[e]:start[e + 1]``."""

    start: Ints
    cedant: Ints
    currency: Ints
    mean: Floats
    spread: Spread | None
    zone: Ints

    def draw(self, occurrences: Occurrences, seed: int, cedant_keys: Keys) -> Losses:
        """Return the occurrences' losses, drawing their secondary uncertainty if they have any."""
        if self.spread is None:
            event = occurrences.event
            return Losses(event, self.start, self.cedant, self.currency, self.mean, self.zone)
        hit, start, rows, amount = draw_losses(
            occurrences, seed, self.start, self.cedant, cedant_keys, self.mean, self.spread
        )
        source, start = np.zeros(len(occurrences), np.int32), np.append(0, start)  # 0 has no rows
        source[hit] = np.arange(1, len(hit) + 1)
        zone = self.zone[rows] if len(self.zone) else self.zone
        return Losses(source, start, self.cedant[rows], self.currency[rows], amount, zone)


def loss_floors(terms: Terms, conversion: Conversion) -> Floats:
    """Return, by [cedant, currency], the loss below which no contract pays in any scenario."""
    periods = terms.periods
    threshold = np.maximum(periods["attachment"], periods["franchise"]) * (1 - _ROUNDING)
    threshold[~periods["prunable"]] = 0
    strongest = conversion.most_in_contract(terms)
    floors = np.full((len(terms.start) - 1, strongest.shape[1]), np.inf)
    cedant = np.repeat(np.arange(len(floors)), np.diff(terms.start))
    np.minimum.at(floors, cedant, threshold[:, None] / strongest)
    return floors


def index_losses(rows: LossRows, floors: Floats, severity: Floats, draws: Floats) -> LossIndex:
    """Drop the loss rows that cannot reach their ``floors``, and index the rest by event.

    ``severity`` scales each event's losses, and ``draws`` is its expected count. Dropping rows
    changes no payment.
    """
    rows = LossRows(*map(frozen, rows, _ROW_TYPES))
    start, kept, adds = _prune(rows, floors, severity)
    cedant, currency, mean, floor, spread = _gather(rows, adds, floors, severity, start, kept)
    zone = rows.zone[kept] if len(rows.zone) else rows.zone
    if not len(rows.exposure):
        return LossIndex(start, cedant, currency, mean, None, zone)
    exposure, size, correlated = spread
    for first in range(0, len(mean), _BLOCK):
        block = slice(first, first + _BLOCK)
        expected = draws[rows.event[kept[block]]]
        # Each floor is overwritten by the least score that reaches it, to save memory.
        floor[block] = least_scores(
            mean[block], exposure[block], size[block], floor[block], expected
        )
    return LossIndex(start, cedant, currency, mean, Spread(exposure, size, correlated, floor), zone)


@inlined
def _floor(floor: float, adds: bool) -> float:
    """A row that ``adds`` to the cedant's loss in another zone or currency has no floor."""
    return 0.0 if adds and floor < np.inf else floor


@kernel
def _prune(rows: LossRows, floors: Floats, severity: Floats) -> tuple[Ints, Ints, Bools]:
    """Find the rows that can reach their floor. Return their offsets by event, then the rows.

    The third result marks each row that adds to a loss in another zone or currency.
    """
    event, cedant, currency, mean, sd_independent, sd_correlated, exposure, _ = rows
    start = np.zeros(len(severity) + 1, np.int64)
    reaching, adds = np.empty(len(event), np.uint32), np.zeros(len(event), np.bool_)
    count, end, with_next = np.uint64(0), np.uint64(len(event)), False
    for row in range(end):
        most, after, with_last = mean[row], row + _ONE, with_next
        if len(exposure) and most > 0 and sd_independent[row] + sd_correlated[row] > 0:
            most = max(most, exposure[row])
        with_next = bool(
            after < end and event[after] == event[row] and cedant[after] == cedant[row]
        )
        floor = floors[np.uint32(cedant[row]), np.uint32(currency[row])]
        if with_last or with_next:
            adds[row], floor = True, _floor(floor, True)
        reaching[count] = row
        count += np.uint64(most * severity[np.uint32(event[row])] > floor)
    for row in reaching[:count]:
        start[event[row] + 1] += 1
    for e in range(len(severity)):
        start[e + 1] += start[e]
    place, kept = start.copy(), np.empty(count, np.int32)
    for row in reaching[:count]:
        kept[place[event[row]]] = row
        place[event[row]] += 1
    return start, kept, adds


@kernel
def _gather(
    rows: LossRows, adds: Bools, floors: Floats, severity: Floats, start: Ints, kept: Ints
) -> tuple[Ints, Ints, Floats, Floats, tuple[Floats, Floats, Floats]]:
    """Copy the kept rows' cedant, currency and mean, and any floor and beta parameters."""
    count = len(kept)
    uncertain = count if len(rows.exposure) else 0
    cedant, currency, mean = np.empty(count, np.int32), np.empty(count, np.int16), np.empty(count)
    floor, exposure = np.empty(uncertain), np.empty(uncertain)
    size, correlated = np.empty(uncertain), np.empty(uncertain)
    for e in range(len(severity)):
        for i in range(start[e], start[e + 1]):
            row = np.uint64(kept[i])
            cedant[i], currency[i] = rows.cedant[row], rows.currency[row]
            mean[i] = rows.mean[row] * severity[e]
            if uncertain:
                sd = rows.sd_independent[row] + rows.sd_correlated[row]
                floor[i] = _floor(floors[cedant[i], currency[i]], adds[row])
                exposure[i] = rows.exposure[row] * severity[e]
                size[i] = concentration(rows.mean[row], sd, rows.exposure[row])
                correlated[i] = rows.sd_correlated[row] / sd if sd > 0 else 0.0
    return cedant, currency, mean, floor, (exposure, size, correlated)
