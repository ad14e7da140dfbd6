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
    def of(cls, events: Bools, months: Sequence[float], first_day: int) -> Season:
        """Build a season from 12 monthly weights, for a year that starts on ``first_day``."""
        lengths = np.diff(MONTH_START, append=DAYS)
        by_day = np.roll(np.repeat(np.array(months) / lengths, lengths), -first_day)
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
    """When events occur. ``own`` [event] is a fixed day of the modelled year, or -1 for none."""

    own: Ints
    seasons: tuple[Season, ...] = ()

    def usual(self, event: Ints) -> Ints:
        """Return each event's own day, or else its season's peak, or else the first day."""
        day = np.zeros(len(event), np.int64)
        for season in self.seasons:
            day[season.events[event]] = season.peak
        return np.where(self.own[event] < 0, day, self.own[event])

    def times(self, event: Ints, uniform: Floats) -> Floats:
        """Turn a uniform for each occurrence into its time, in days from the start of the year."""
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
