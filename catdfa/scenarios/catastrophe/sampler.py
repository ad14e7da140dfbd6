"""Draw years of catastrophes from a catalogue of events and their rates.

The events of a set are laid end to end, largest first, each as long as its rate. A year is a
point process along that line, so its first gaps decide its largest events; the stratified sampler
drives those gaps by Sobol points.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from catdfa._arrays import Bools, Floats, Ints, Keys
from catdfa._jit import frozen, kernel
from catdfa.errors import InputError
from catdfa.scenarios.catastrophe.event_days import EventDays
from catdfa.scenarios.catastrophe.settings import EventCount
from catdfa.scenarios.catastrophe.year_groups import NO_VIEW, YearGroups
from catdfa.scenarios.occurrences import Occurrences
from catdfa.scenarios.sampling.sobol import DIMENSIONS, replicate_keys, scrambled_sobol
from catdfa.scenarios.sampling.streams import mix, unit

MAX_COUNT = 100_000
_TIME_DRAWS = 1 << 40


@dataclass(frozen=True)
class EventSet:
    """Events that share one annual count, whose mean is the sum of their rates.

    The count is Poisson, or negative binomial if ``variance_to_mean`` exceeds 1, unless
    ``count_cdf`` gives its distribution function at 0, 1, 2 and so on. ``events`` are rows of the
    catalogue, largest first, and ``name`` keys their random numbers. In a blend, they occur only
    in the years that their ``view`` serves.
    """

    name: str
    events: Ints
    cumulative_rate: Floats
    variance_to_mean: float = 1.0
    count_cdf: Floats = field(default_factory=lambda: np.empty(0))
    view: int = NO_VIEW

    def event_at(self, point: Floats) -> Ints:
        """Return the event at each point of the line from 0 to the sum of the rates."""
        ends, points = (frozen(own, np.float64) for own in (self.cumulative_rate, point))
        return self.events[_places(ends, self._guide, points)]

    @cached_property
    def _guide(self) -> Ints:
        """The place of the event at each of as many equally spaced points as there are events."""
        ends = self.cumulative_rate
        return np.searchsorted(ends[:-1], np.linspace(0, ends[-1], len(ends) + 1), side="right")

    def count_chances(self) -> Floats:
        """Return the chances of 0, 1, 2 ... events in a year, until they are negligible."""
        cdf = self.count_cdf
        if not len(cdf):
            cdf = _count_cdf(float(self.cumulative_rate[-1]), self.variance_to_mean)
        return np.asarray(np.maximum(np.diff(cdf[:-1], prepend=0, append=1), 0))


@kernel
def _places(ends: Floats, guide: Ints, points: Floats) -> Ints:
    """Return how many of all but the last of ``ends`` are at most each point.

    The ``guide`` narrows the search to a few, which spares a large catalogue most reads of memory.
    """
    places, scale = np.empty(len(points), np.int64), len(ends) / ends[-1]
    for k, point in enumerate(points):
        near = min(max(int(point * scale), 1), len(ends) - 1)  # a step to spare, for rounding
        low = guide[near - 1] if near > 1 else 0
        high = guide[near + 2] if near + 2 < len(ends) else len(ends) - 1
        places[k] = low + np.searchsorted(ends[low:high], point, side="right")
    return places


def _count_cdf(mean: float, variance_to_mean: float) -> Floats:
    """Return a Poisson or negative binomial distribution function, until it all but reaches 1.

    ``scipy.stats`` has these laws too, but is slow to import.
    """
    counts = np.arange(64)
    while True:
        if variance_to_mean > 1:
            cdf = special.betainc(mean / (variance_to_mean - 1), counts + 1, 1 / variance_to_mean)
        else:
            cdf = special.pdtr(counts, mean)
        if (complete := np.flatnonzero(cdf[:-1] >= 1 - 1e-12)).size:
            return np.asarray(cdf[: complete[0] + 2])
        counts = np.arange(2 * len(counts))


def event_sets(
    rate: Floats, size: Floats, frequencies: Sequence[tuple[EventCount, Bools]]
) -> tuple[EventSet, ...]:
    """Return an event set for each count law's events, and one Poisson set for all the others.

    Events of equal ``size`` keep the catalogue's order.
    """
    largest_first = np.argsort(-size, kind="stable")
    remaining, sets = rate > 0, []
    for law, in_scope in [*(f for f in frequencies if not _is_poisson(f[0])), (None, remaining)]:
        events = largest_first[(in_scope & remaining)[largest_first]]
        remaining = remaining & ~in_scope
        if len(events):
            sets.append(_event_set(law, events, np.cumsum(rate[events])))
    return tuple(sorted(sets, key=lambda event_set: event_set.name))


def _is_poisson(law: EventCount) -> bool:
    return law.law == "poisson" and law.zero_probability is None and law.mean is None


def _event_set(law: EventCount | None, events: Ints, cumulative_rate: Floats) -> EventSet:
    if law is None:
        return EventSet("", events, cumulative_rate)
    name = "|".join([*sorted(law.perils), "/", *sorted(law.regions)])
    if law.law == "negative_binomial" and law.zero_probability is None and law.mean is None:
        return EventSet(name, events, cumulative_rate, law.variance_to_mean or 1.0)
    count = law.build(mean=float(cumulative_rate[-1]))
    most = float(count.ppf(1 - 1e-10))
    if not most <= MAX_COUNT:
        raise InputError(
            f"catastrophe.frequency: this {law.law} law can give over {MAX_COUNT:,} events in a "
            "year; lower its variance"
        )
    cdf = np.asarray(count.cdf(np.arange(int(most) + 1)), dtype=float)
    return EventSet(name, events, cumulative_rate, count_cdf=cdf)


class Draws(NamedTuple):
    """Occurrences in no order: each one's year (by position), event, and a uniform for its time."""

    slot: Ints
    event: Ints
    time_draw: Floats


@dataclass(frozen=True)
class Sampler:
    """A sampler of equally likely years. ``groups`` is needed only in a blend of views."""

    event_sets: tuple[EventSet, ...]
    days: EventDays
    seed: int
    stratified: bool
    groups: YearGroups | None = None

    def select(self, years: Ints) -> Occurrences:
        """Draw the occurrences of these years; each year depends on its number alone."""
        drawn = []
        for event_set in self.event_sets:
            numbers = years
            if self.groups is not None:
                numbers = self.groups.numbers(event_set.view)[years - 1]
            keys = replicate_keys(self.seed, "events", event_set.name)
            factor = (numbers > 0).astype(float)
            drawn.append(draw_events(event_set, numbers, factor, keys, self.stratified))
        return in_date_order(years, drawn, self.days)


def draw_events(
    event_set: EventSet, numbers: Ints, factor: Floats, keys: Keys, stratified: bool
) -> Draws:
    """Draw a set's occurrences in the years with these ``numbers``; ``keys`` is [replicate].

    ``factor`` [year] multiplies the rates of a Poisson set. For any other it must be 0 or 1.
    """
    total = float(event_set.cumulative_rate[-1])
    contagion = (event_set.variance_to_mean - 1) / total
    slot, point, time_draw = _draw_points(
        numbers, factor, keys, DIMENSIONS * stratified, total, contagion, event_set.count_cdf
    )
    return Draws(slot, event_set.event_at(point), time_draw)


def in_date_order(
    years: Ints, drawn: Sequence[Draws], days: EventDays, weight: Floats | None = None
) -> Occurrences:
    """Give the draws of all the sets their days, and sort them by year and time."""
    empty = Draws(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))
    slot, event, time_draw = map(np.concatenate, zip(empty, *drawn, strict=True))
    time = days.times(event, time_draw)
    order = _by_year_and_time(slot, time, len(years))
    day = time[order].astype(np.int64)
    return Occurrences.of(years, years[slot[order]], event[order], day, weight)


@kernel
def _uniform(key: np.uint64, index: int, draw: int, sobol_draws: int) -> float:
    """Return uniform number ``draw`` of a replicate's year ``index``, the first few by Sobol."""
    if draw < sobol_draws:
        return scrambled_sobol(index, draw, mix(key, 0))
    return unit(mix(mix(key, index + 1), draw))


@kernel
def _draw_points(
    years: Ints,
    factor: Floats,
    keys: Keys,
    sobol_draws: int,
    total: float,
    contagion: float,
    count_cdf: Floats,
) -> tuple[Ints, Floats, Floats]:
    """Draw each point's year (by position), place in [0, total), and a uniform for its time.

    A negative binomial count is Polya's process, of intensity (1 + c k) / (1 + c t) after k points
    at place t, for contagion c. Any other count is drawn first, then its ordered uniforms.
    """
    slots, points, time_draws = [0][:0], [0.0][:0], [0.0][:0]  # empty, with types that numba sees
    for slot in range(len(years)):
        if factor[slot] <= 0:
            continue
        index, replicate = divmod(years[slot] - 1, len(keys))
        key = keys[replicate]
        count = -1
        if len(count_cdf):
            count = int(np.searchsorted(count_cdf[:-1], _uniform(key, index, 0, sobol_draws)))
        point, found = 0.0, 0
        while found != count:
            gap = -np.log1p(-_uniform(key, index, found + (count > 0), sobol_draws))
            if count > 0:
                point -= (total - point) * np.expm1(-gap / (count - found))
            elif contagion > 0:
                point += (1 / contagion + point) * np.expm1(gap / (1 / contagion + found))
            else:
                point += gap / factor[slot]
            if count < 0 and point >= total:
                break
            slots.append(slot)
            points.append(point)
            time_draws.append(_uniform(key, index, _TIME_DRAWS + found, 0))
            found += 1
    return np.array(slots), np.array(points), np.array(time_draws)


@kernel
def _by_year_and_time(slot: Ints, time: Floats, years: int) -> Ints:
    """Return the order that sorts occurrences by year and time: a counting sort with insertion."""
    start = np.zeros(years + 1, np.int64)
    for year in slot:
        start[year + 1] += 1
    for year in range(years):
        start[year + 1] += start[year]
    end = start.copy()
    order = np.empty(len(slot), np.int64)
    for row in range(len(slot)):
        year = slot[row]
        place = end[year]
        end[year] += 1
        while place > start[year] and time[order[place - 1]] > time[row]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = row
    return order
