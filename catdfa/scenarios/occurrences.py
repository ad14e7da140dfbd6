"""Years of occurrences, and the 365-day calendar that they fall in."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from catdfa._arrays import Bools, Floats, Ints
from catdfa._jit import frozen, kernel

DAYS = 365
MONTH_START = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])


def day_number(dates: ArrayLike) -> Ints:
    """Return the days since 1970 in a calendar without leap days; 29 February is 1 March."""
    days = np.asarray(dates, dtype="datetime64[D]")
    months = days.astype("datetime64[M]")
    year, month = np.divmod(months.astype(np.int64), 12)
    return np.asarray(year * DAYS + MONTH_START[month] + (days - months).astype(np.int64))


def date_of_day(numbers: ArrayLike) -> NDArray[np.datetime64]:
    """Return the dates that have these day numbers; the inverse of ``day_number``."""
    year, day = np.divmod(np.asarray(numbers, dtype=np.int64), DAYS)
    month = np.searchsorted(MONTH_START, day, side="right") - 1
    first = np.asarray(12 * year + month).astype("datetime64[M]").astype("datetime64[D]")
    return np.asarray(first + (day - MONTH_START[month]))


def first_day(as_of: date | None) -> int:
    """Return the day of the calendar year, from 0, on which the modelled year starts."""
    return 0 if as_of is None else int(day_number(np.datetime64(as_of))) % DAYS


@dataclass(frozen=True)
class Occurrences:
    """The occurrences of some years, in the order in which contracts meet them.

    Those of ``years[i]`` (numbered from 1) are ``start[i]:start[i + 1]``. ``event`` is a row of
    the catalogue, and ``day`` counts from 0 at the start of the modelled year. ``weight`` is in
    proportion to each year's chance, on one scale for a whole run; None if all are equally likely.
    """

    years: Ints
    start: Ints
    event: Ints
    day: Ints
    weight: Floats | None = None
    number: Ints | None = None
    """Each occurrence's position in its year as counted from 1 January, which keys its random
    draws. It is None where that is ``position``, as in a year that starts in January."""

    @classmethod
    def of(
        cls, years: Ints, year: Ints, event: Ints, day: Ints, weight: Floats | None = None
    ) -> Occurrences:
        """Index rows that are already in order; ``years`` ascends and holds every ``year``."""
        start = np.append(np.searchsorted(year, years), len(year))
        event, day = event.astype(np.int32), day.astype(np.int16)
        return cls(years.astype(np.int64), start, event, day, weight)

    def __len__(self) -> int:
        return len(self.event)

    @cached_property
    def slot(self) -> Ints:
        """For each occurrence, the position of its year in ``years``."""
        return np.repeat(np.arange(len(self.years)), np.diff(self.start))

    @cached_property
    def position(self) -> Ints:
        """For each occurrence, how many came before it in its year."""
        return np.asarray(np.arange(len(self)) - self.start[self.slot])

    def select(self, years: Ints) -> Occurrences:
        """Return only these years' occurrences; those in hand must span years 1, 2, 3 and so on."""
        return self.take(years - 1)[0]

    def take(self, slots: Ints) -> tuple[Occurrences, Ints]:
        """Return the occurrences of the years at these positions, and their rows in the whole."""
        first, counts = self.start[slots], self.start[slots + 1] - self.start[slots]
        start = np.concatenate([[0], np.cumsum(counts)])
        rows = np.arange(start[-1]) + np.repeat(first - start[:-1], counts)
        weight = None if self.weight is None else self.weight[slots]
        return replace(self.at(rows), years=self.years[slots], start=start, weight=weight), rows

    def at(self, rows: Ints) -> Occurrences:
        """Return the occurrences in these rows. If a year's count changes, replace ``start``."""
        number = None if self.number is None else self.number[rows]
        return replace(self, event=self.event[rows], day=self.day[rows], number=number)

    def from_day(self, first: int, dated: Bools) -> Occurrences:
        """Turn years that start in January into the same years, started on the day ``first``.

        Occurrences before that day move to the year's end, unless their event is not ``dated``.
        """
        if not first:
            return self
        order = np.argsort(2 * self.slot + ((self.day < first) & dated[self.event]), kind="stable")
        day, number = (self.day - first) % DAYS, self.position.astype(np.int32)
        return replace(self, day=day, number=number).at(order)

    def changed(self, kept: Bools, slot: Ints, event: Ints, day: Ints) -> Occurrences:
        """Return the ``kept`` occurrences, in their order, with new ones put among them by day.

        ``slot`` is the position of each new occurrence's year.
        """
        # Given years without dates are in order of event, so their days do not ascend.
        place = np.sort((self.slot * DAYS + self.day)[kept])
        order = np.argsort(np.concatenate([place, slot * DAYS + day]), kind="stable")
        slot, event, day = (
            np.concatenate([own[kept], new])[order]
            for own, new in ((self.slot, slot), (self.event, event), (self.day, day))
        )
        return Occurrences.of(self.years, self.years[slot], event, day, self.weight)

    def annual_total(self, amounts: Floats) -> Floats:
        """Add up amounts [occurrence] into totals [year]."""
        return self.annual_total_and_largest(amounts)[0]

    def annual_largest(self, amounts: Floats) -> Floats:
        """Return each year's largest of the amounts [occurrence], or 0 for a year with none."""
        return self.annual_total_and_largest(amounts)[1]

    def annual_total_and_largest(self, amounts: Floats) -> tuple[Floats, Floats]:
        """Return each year's total and largest of the amounts [occurrence], in one pass."""
        return _total_and_largest(frozen(self.start, np.int64), frozen(amounts, np.float64))


def total_by(group: Ints, amounts: Floats, groups: int) -> Floats:
    """Add up amounts by group number, giving floats even when there is nothing to add."""
    return np.bincount(group, amounts, groups).astype(np.float64, copy=False)


@kernel
def _total_and_largest(start: Ints, amounts: Floats) -> tuple[Floats, Floats]:
    totals, largests = np.empty(len(start) - 1), np.empty(len(start) - 1)
    for year in range(len(totals)):
        total = largest = 0.0
        for amount in amounts[start[year] : start[year + 1]]:
            total, largest = total + amount, max(largest, amount)
        totals[year], largests[year] = total, largest
    return totals, largests
