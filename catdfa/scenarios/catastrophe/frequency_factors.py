"""Make events more or less frequent in years that are already drawn or given.

With a factor r, each occurrence is kept with the chance min(r, 1), and occurrences are added at
r - 1 times their usual rate (after Jewson, 2023). The others stay, so a change is measured
precisely. This serves for any factor on given years, and for uncertainty in a factor on any years.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from catdfa._arrays import Bools, Floats, Ints
from catdfa.scenarios.catastrophe.event_days import EventDays
from catdfa.scenarios.catastrophe.sampler import EventSet, draw_events
from catdfa.scenarios.catastrophe.year_groups import NO_VIEW, YearGroups
from catdfa.scenarios.occurrences import Occurrences
from catdfa.scenarios.sampling.replicates import rank_within, shuffled_ranks
from catdfa.scenarios.sampling.sobol import replicate_keys, stratified_uniforms
from catdfa.scenarios.sampling.streams import REPLICATES, stream, uniforms

_MOST_PATH_GROUPS = 40  # in each replicate
_LEAST_GROUP_YEARS = 100


@dataclass(frozen=True, eq=False)
class UncertainFactor:
    """A lognormal factor, with a mean of 1, on the frequency of the marked ``events`` [event]."""

    name: str
    events: Bools
    sd: float
    by_path: bool

    def draw(self, numbers: Ints, seed: int) -> Floats:
        """Return the factor's value in the years, or the path groups, with these numbers."""
        sigma = np.sqrt(np.log1p(self.sd**2))
        score = special.ndtri(stratified_uniforms(numbers, seed, f"factor {self.name}"))
        return np.asarray(np.exp(sigma * score - sigma**2 / 2))


@dataclass(frozen=True, eq=False)
class _FactorClass:
    """Events of one view that share a factor: ``fixed`` times the ``uncertain`` ones.

    New occurrences come from ``rated``, or in given years from ``copies`` [replicate], whose
    ``events`` are rows of the given occurrences.
    """

    events: Bools
    view: int
    fixed: float
    uncertain: Ints
    rated: EventSet | None
    copies: dict[int, EventSet]


def path_groups(replicate: Ints, seed: int) -> Ints:
    """Split each replicate at random into groups of years that share their factors by path.

    A study's trial keeps within one group. Group g lies in replicate g % 10.
    """
    groups = np.clip(len(replicate) // (REPLICATES * _LEAST_GROUP_YEARS), 1, _MOST_PATH_GROUPS)
    rank = rank_within(replicate, shuffled_ranks(len(replicate), seed, "path groups"))
    return np.asarray(rank % groups * REPLICATES + replicate)


@dataclass(frozen=True, eq=False)
class FrequencyFactors:
    """The frequency factors of a run. ``given`` holds all its year tables' occurrences, if any.

    Each event has a ``rate`` (0 if its years are given), a ``factor`` on given years, a ``size``
    and a ``view``.
    """

    rate: Floats
    factor: Floats
    size: Floats
    view: Ints
    uncertain: Sequence[UncertainFactor]
    given: Occurrences | None
    groups: YearGroups
    days: EventDays
    seed: int

    def apply(self, before: Occurrences) -> Occurrences:
        """Drop and add occurrences in these years; each year depends on its number alone."""
        rows = before.years - 1
        drawn = np.ones((len(self.uncertain), len(rows)))
        for place, factor in enumerate(self.uncertain):
            numbers = self._path_numbers if factor.by_path else self.groups.numbers(NO_VIEW)
            drawn[place] = factor.draw(numbers[rows], self.seed)
        chance = np.ones(len(before))
        added: list[tuple[Ints, ...]] = [(np.empty(0, np.int64),) * 3]
        for number, alike in enumerate(self._classes):
            by_year = alike.fixed * drawn[alike.uncertain].prod(axis=0)
            own = alike.events[before.event]
            chance[own] = by_year[before.slot[own]]
            added += self._additions(alike, str(number), rows, by_year - 1)
        counter = (before.years[before.slot] << 24) + before.position
        kept = uniforms(stream(self.seed, "kept occurrences"), counter) < chance
        slot, event, day = map(np.concatenate, zip(*added, strict=True))
        # Shuffle the additions, so that neither size nor class decides the order within a day.
        counter = (before.years[slot] << 24) + rank_within(slot)
        order = np.argsort(uniforms(stream(self.seed, "added order"), counter), kind="stable")
        return before.changed(kept, slot[order], event[order], day[order])

    def _additions(
        self, alike: _FactorClass, name: str, rows: Ints, extra: Floats
    ) -> list[tuple[Ints, ...]]:
        """Draw the year (by position), event and day of additions at ``extra`` times the rate."""
        numbers = self.groups.numbers(alike.view)[rows]
        extra, keys = np.where(numbers > 0, extra, 0), replicate_keys(self.seed, "added", name)
        added: list[tuple[Ints, ...]] = []
        if alike.rated is not None:
            slot, event, time_draw = draw_events(alike.rated, numbers, extra, keys, stratified=True)
            added.append((slot, event, self.days.times(event, time_draw).astype(np.int64)))
        for replicate, originals in alike.copies.items():
            assert self.given is not None
            own = np.where(self.groups.replicate[rows] == replicate, extra, 0)
            slot, row, _ = draw_events(originals, numbers, own, keys, stratified=True)
            added.append((slot, self.given.event[row], self.given.day[row]))
        return added

    @cached_property
    def _path_numbers(self) -> Ints:
        return path_groups(self.groups.replicate, self.seed) + 1

    @cached_property
    def _classes(self) -> list[_FactorClass]:
        traits = np.column_stack([self.view, self.factor, *(f.events for f in self.uncertain)])
        distinct, kind = np.unique(traits, axis=0, return_inverse=True)
        return [
            self._alike(kind == number, int(view), float(fixed), np.flatnonzero(uncertain))
            for number, (view, fixed, *uncertain) in enumerate(distinct)
            if fixed != 1 or any(uncertain)
        ]

    def _alike(self, chosen: Bools, view: int, fixed: float, uncertain: Ints) -> _FactorClass:
        rate, size = self.rate, self.size
        rated = np.flatnonzero(chosen & (rate > 0))
        copies = {}
        if (given := self.given) is not None:
            # A replicate copies only its own occurrences, so errors still count the table's noise.
            weight = self.groups.served_by(view) * (1.0 if given.weight is None else given.weight)
            total = np.bincount(self.groups.replicate, weight)
            rows = np.flatnonzero(chosen[given.event] & (weight[given.slot] > 0))
            replicate = self.groups.replicate[given.slot[rows]]
            for group in np.unique(replicate):
                own = rows[replicate == group]
                own_rate = weight[given.slot[own]] / total[group]
                copies[int(group)] = _poisson_set(own, own_rate, size[given.event[own]])
        from_rates = _poisson_set(rated, rate[rated], size[rated]) if len(rated) else None
        return _FactorClass(chosen, view, fixed, uncertain, from_rates, copies)


def _poisson_set(members: Ints, rate: Floats, size: Floats) -> EventSet:
    largest_first = np.argsort(-size, kind="stable")
    return EventSet("", members[largest_first], np.cumsum(rate[largest_first]))
