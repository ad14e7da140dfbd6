"""Draw more of the book's bad years than their share, and weight them down to match.

Each event has a score: what it costs the book, as a whole number of steps. The distribution of a
year's total score is found exactly, by convolution. A year first draws its total, from that
distribution with its tail stretched, and then draws events that add up to that total, with their
true chances. Its weight is the total's true chance over its stretched one.

So estimates are unbiased however poor a guide the score is, and no year weighs more than 2.5
ordinary ones. Totals stop at ``TOP``, which stands for that much or more.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from catdfa._arrays import Floats, Ints, Keys
from catdfa._jit import kernel
from catdfa.errors import InputError
from catdfa.scenarios.catastrophe.event_days import EventDays
from catdfa.scenarios.catastrophe.sampler import Draws, EventSet, in_date_order
from catdfa.scenarios.catastrophe.year_groups import NO_VIEW, YearGroups
from catdfa.scenarios.occurrences import Occurrences
from catdfa.scenarios.sampling.sobol import stratified_uniforms
from catdfa.scenarios.sampling.streams import mix, stream, unit

SHARES = ((1.0, 0.4), (0.15, 0.1), (0.05, 0.2), (0.015, 0.22), (0.003, 0.08))
"""Pairs of a fraction of the worst totals, and the share of the years that is spread over it."""

TOP = 1023
MAX_COUNT = 5000
_RAREST_RATE = 5e-5


@dataclass(frozen=True, eq=False)
class _ScoredSet:
    """An event set with the distributions of its scores.

    Events with the score s lie between ``edges[s + 1]`` and ``edges[s]`` on the set's line of
    rates. ``count`` [k] is the chance of k events, ``sums`` [k, total] that of k events' total,
    and ``annual`` [total] that of a year's.
    """

    events: EventSet
    edges: Floats
    count: Floats
    sums: Floats
    annual: Floats

    @classmethod
    def of(cls, events: EventSet, count: Floats, score: Ints) -> _ScoredSet:
        at_least = np.searchsorted(-score, -np.arange(TOP + 2), side="right")
        edges = np.concatenate([[0.0], events.cumulative_rate])[at_least]
        single = -np.diff(edges) / edges[0]
        sums = [_certain_zero(), single]
        while len(sums) < len(count):
            sums.append(_add(single, sums[-1]))
        table = np.array(sums)
        return cls(events, edges, count, table, (count[:, None] * table[: len(count)]).sum(axis=0))


class TailSampler:
    """A sampler of weighted years. The sets must be ranked by ``loss`` [event], the book's.

    ``groups`` is needed only in a blend, where each combination of views is sampled by itself.
    """

    def __init__(
        self,
        event_sets: tuple[EventSet, ...],
        loss: Floats,
        days: EventDays,
        seed: int,
        groups: YearGroups | None = None,
    ) -> None:
        self.event_sets, self._days, self._seed, self._groups = event_sets, days, seed, groups
        counts = [tail_count_chances(event_set) for event_set in event_sets]
        step = _highest_total(event_sets, counts, loss) / TOP
        score = np.clip(np.rint(loss / step), 0, TOP).astype(np.int64)
        self._sets = [
            _ScoredSet.of(event_set, count, score[event_set.events])
            for event_set, count in zip(event_sets, counts, strict=True)
        ]
        self._totals: dict[tuple[int, ...], Floats] = {(): _certain_zero()}

    def select(self, years: Ints) -> Occurrences:
        """Draw these years' occurrences and weights; each year depends on its number alone."""
        views, combination, numbers = np.empty((1, 0), np.int64), np.zeros_like(years), years
        if self._groups is not None:
            views, *by_year = self._groups.combinations
            combination, numbers = (values[years - 1] for values in by_year)
        drawn: list[Draws] = []
        weight = np.ones(len(years))
        for which in np.unique(combination):
            slots, serving = np.flatnonzero(combination == which), (NO_VIEW, *views[which])
            sets = tuple(n for n, own in enumerate(self.event_sets) if own.view in serving)
            name = f"tail {views[which].tolist()}"
            uniform = stratified_uniforms(numbers[slots], self._seed, name)
            total, weight[slots] = _draw_totals(self._total_of(sets), uniform)
            drawn += self._draw_events(sets, years, slots, total)
        return in_date_order(years, drawn, self._days, weight)

    def _total_of(self, sets: tuple[int, ...]) -> Floats:
        """Return the distribution of a year's total score from the sets at these positions."""
        if sets not in self._totals:
            self._totals[sets] = _add(self._sets[sets[0]].annual, self._total_of(sets[1:]))
        return self._totals[sets]

    def _draw_events(
        self, sets: tuple[int, ...], years: Ints, slots: Ints, total: Ints
    ) -> list[Draws]:
        """Split each year's total score among the sets, and draw events that make up each part."""
        drawn = []
        for place, number in enumerate(sets):
            own = self._sets[number]
            keys = _year_keys(stream(self._seed, "tail events", own.events.name), years[slots])
            part, total = _split_totals(
                own.annual, self._total_of(sets[place + 1 :]), self._total_of(sets[place:]),
                total, keys,
            )  # fmt: skip
            slot, point, time = _draw_points(own.count, own.sums, own.annual, own.edges, part, keys)
            drawn.append(Draws(slots[slot], own.events.event_at(point), time))
        return drawn


def tail_count_chances(event_set: EventSet) -> Floats:
    """Return a set's ``count_chances``; refuse counts too large for tail sampling to tabulate."""
    count = event_set.count_chances()
    if len(count) > MAX_COUNT:
        raise InputError(
            f'catastrophe.sampling = "tail" allows {MAX_COUNT:,} events in one annual count, and '
            f'this model can have {len(count):,}; lower its variance, or use "stratified"'
        )
    return count


def _highest_total(sets: Sequence[EventSet], counts: Sequence[Floats], loss: Floats) -> float:
    """Return an annual loss that is very rarely passed: a rare event on top of a very bad year."""
    rates = [np.diff(event_set.cumulative_rate, prepend=0) for event_set in sets]
    losses = [np.maximum(loss[event_set.events], 0) for event_set in sets]
    rate, size = np.concatenate([[0.0], *rates]), np.concatenate([[0.0], *losses])
    if not size.any():
        return 1.0
    order = np.argsort(-size, kind="stable")[: np.count_nonzero(size)]
    rare = size[order[np.searchsorted(np.cumsum(rate[order])[:-1], _RAREST_RATE)]]
    mean = variance = 0.0
    for count, rate, size in zip(counts, rates, losses, strict=True):
        number, capped = np.arange(len(count)), np.minimum(size, rare)
        events, average = rate.sum(), np.average(capped, weights=rate)
        mean += events * average
        variance += events * np.average((capped - average) ** 2, weights=rate)
        variance += np.average((number - events) ** 2, weights=count) * average**2
    return float(rare + mean + 4 * np.sqrt(variance))


def _draw_totals(chances: Floats, uniform: Floats) -> tuple[Ints, Floats]:
    """Draw a total score and its weight for each uniform, stretching the tail of ``chances``."""
    worst_first = np.flatnonzero(chances)[::-1]
    true = np.concatenate([[0.0], np.cumsum(chances[worst_first])])
    true /= true[-1]
    stretched = np.sum([share * np.minimum(true / tail, 1) for tail, share in SHARES], axis=0)
    stretched /= stretched[-1]
    cell = np.searchsorted(stretched, uniform, side="left")
    weight = (true[cell] - true[cell - 1]) / (stretched[cell] - stretched[cell - 1])
    return worst_first[cell - 1], weight


def _certain_zero() -> Floats:
    return np.eye(1, TOP + 1).ravel()


@kernel
def _add(first: Floats, second: Floats) -> Floats:
    """Return the distribution of the sum of two independent total scores, capped at ``TOP``."""
    both = np.zeros(2 * TOP + 1)
    for total in np.flatnonzero(first):
        chance, shifted = first[total], both[total:]
        for other in range(TOP + 1):
            shifted[other] += chance * second[other]
    both[TOP] = both[TOP:].sum()
    both[both < 1e-150] = 0  # products of smaller numbers underflow, which is slow
    return both[: TOP + 1]


@kernel
def _split(
    first: Floats, rest: Floats, chance: float, total: int, key: np.uint64
) -> tuple[int, int]:
    """Draw two independent totals, given that they add up to ``total``, which has this ``chance``.

    ``first`` and ``rest`` are their distributions.
    """
    target, reached, part, enough = unit(mix(key, 0)) * chance, 0.0, 0, 0.0
    rest_chance = 0.0  # that the rest makes up the total: exactly, or at TOP with any excess
    for score in range(total + 1):
        rest_chance = rest[total - score] + (rest_chance if total == TOP else 0.0)
        if first[score] * rest_chance > 0:
            reached += first[score] * rest_chance
            part, enough = score, rest_chance
            if reached >= target:
                break
    if total < TOP:
        return part, total - part
    return part, TOP - _pick(rest[::-1][: part + 1], unit(mix(key, 1)) * enough)


@kernel
def _pick(chances: Floats, target: float) -> int:
    """Return the first position, of those with any chance, where the chances reach ``target``."""
    reached, picked = 0.0, 0
    for position in range(len(chances)):
        if chances[position] > 0:
            reached += chances[position]
            picked = position
            if reached >= target:
                break
    return picked


@kernel
def _year_keys(key: np.uint64, years: Ints) -> Keys:
    return np.array([mix(key, year) for year in years], np.uint64)


@kernel
def _split_totals(
    first: Floats, rest: Floats, both: Floats, totals: Ints, keys: Keys
) -> tuple[Ints, Ints]:
    """Split each year's total score into one set's part and the part left for the others."""
    part, left = np.empty_like(totals), np.empty_like(totals)
    for year, total in enumerate(totals):
        part[year], left[year] = _split(first, rest, both[total], total, mix(keys[year], 0))
    return part, left


@kernel
def _draw_points(
    count: Floats, sums: Floats, annual: Floats, edges: Floats, totals: Ints, keys: Keys
) -> tuple[Ints, Floats, Floats]:
    """Draw each year's count given its total, then each event's score, then which event it is.

    Returns each event's year (by position), its place on the line of rates, and a uniform for
    its time.
    """
    counts = np.empty(len(totals), np.int64)
    for year, total in enumerate(totals):
        target = unit(mix(keys[year], 1)) * annual[total]
        counts[year] = _pick(count * sums[: len(count), total], target)
    slots = np.repeat(np.arange(len(totals)), counts)
    points, time_draws = np.empty(len(slots)), np.empty(len(slots))
    row = 0
    for year in range(len(totals)):
        total = totals[year]
        for left in range(counts[year], 0, -1):
            key = mix(keys[year], 1 + left)
            score, total = _split(sums[1], sums[left - 1], sums[left, total], total, key)
            points[row] = edges[score + 1] + unit(mix(key, 2)) * (edges[score] - edges[score + 1])
            time_draws[row] = unit(mix(key, 3))
            row += 1
    return slots, points, time_draws
