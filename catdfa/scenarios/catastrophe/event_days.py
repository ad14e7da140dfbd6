"""When in the year events occur: on their own day, by their peril's season, or on any day."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from catdfa._arrays import Bools, Floats, Ints
from catdfa.scenarios.occurrences import DAYS, MONTH_START


@dataclass(frozen=True, eq=False)
class Season:
    """A peril's season: a mask of its ``events``, and their ``cumulative`` share by day."""

    events: Bools
    cumulative: Floats

    @classmethod
    def of(cls, events: Bools, months: Sequence[float]) -> Season:
        """Build a season from 12 monthly weights, from January."""
        lengths = np.diff(MONTH_START, append=DAYS)
        by_day = np.repeat(np.array(months) / lengths, lengths)
        cumulative = np.concatenate([[0.0], np.cumsum(by_day)])
        return cls(events, cumulative / cumulative[-1])

    @property
    def peak(self) -> int:
        """The season's likeliest day; the middle one if several are as likely."""
        by_day = np.diff(self.cumulative)
        likeliest = np.flatnonzero(np.isclose(by_day, by_day.max()))
        return int(likeliest[len(likeliest) // 2])


@dataclass(frozen=True, eq=False)
class EventDays:
    """When events occur. ``own`` [event] is a fixed day of the calendar year, or -1 for none.

    Times count from 1 January, so that they do not depend on the modelled year's ``first_day``.
    """

    own: Ints
    seasons: tuple[Season, ...] = ()
    first_day: int = 0

    def usual(self, event: Ints) -> Ints:
        """Return each event's day of the modelled year: its own, its season's peak or the first."""
        day = np.full(len(event), self.first_day, np.int64)
        for season in self.seasons:
            day[season.events[event]] = season.peak
        day = np.where(self.own[event] < 0, day, self.own[event])
        return np.asarray((day - self.first_day) % DAYS)

    def times(self, event: Ints, uniform: Floats) -> Floats:
        """Turn a uniform for each occurrence into its time, in days from 1 January."""
        time = uniform * DAYS
        for season in self.seasons:
            rows, share = np.flatnonzero(season.events[event]), season.cumulative
            day = np.searchsorted(share, uniform[rows], side="right") - 1
            time[rows] = (
                day + (uniform[rows] - share[day]) / (share[day + 1] - share[day]) * _INSIDE
            )
        own = self.own[event]
        return np.where(own < 0, time, own + uniform * _INSIDE)


_INSIDE = 1 - 1e-12  # so that rounding cannot carry a time into the next day
