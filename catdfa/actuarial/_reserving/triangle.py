"""Bring a triangle of payments, long or wide, to one cumulative array, and name its oddities."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from catdfa._arrays import Bools, Floats, Ints
from catdfa.actuarial._arguments import require, warn
from catdfa.errors import InputError

LONG_COLUMNS = ("origin", "development", "paid")
_MOST_YEARS = 100
_FIRST_CALENDAR_YEAR = 1900
_FALLS_IF_INCREMENTAL = 0.3
"""A triangle in which more than this share of the steps are falls is unlikely to be cumulative."""


class Triangle(NamedTuple):
    """Cumulative payments [origin, age], NaN where unknown, and each origin's latest age from 0."""

    origins: Ints
    paid: Floats
    latest: Ints


def year_in(label: object) -> int | None:
    """Return the one whole number in a label such as 2019, 'AY 2019' or '12 months', if any."""
    text = str(label).strip()
    found = re.fullmatch(r"\D*?(\d{1,4})(?:\.0*)?[^\d+]*", text)
    found = found or re.fullmatch(r"(\d{4})-\d\d-\d\d.*", text)
    return int(found[1]) if found else None


def cumulative_triangle(table: Any, incremental: bool | None) -> Triangle:
    """Check a user's triangle. If ``incremental`` is None, it must look cumulative."""
    origin, development, amount = _cells(table)
    require(amount.any(), "the triangle has no payments")
    age = _ages(origin, development)
    today = (origin + age)[amount != 0].max()
    past = origin + age <= today  # spreadsheets often fill the future with zeros
    origins, row = np.unique(origin[past], return_inverse=True)
    require(len(origins) <= _MOST_YEARS, f"a triangle may have at most {_MOST_YEARS} origins")
    paid = np.full((len(origins), age[past].max() + 1), np.nan)
    paid[row, age[past]] = amount[past]
    require(
        np.isfinite(paid).sum() == past.sum(),
        "an origin has two amounts for one development; give each class its own triangle, with "
        "one amount for each year of origin and of development",
    )
    latest = np.minimum(today - origins, paid.shape[1] - 1)
    due = np.arange(paid.shape[1]) <= latest[:, None]
    if incremental:
        if (blank := due & np.isnan(paid)).any():
            warn(f"blank payments are taken as 0: {_places(blank, origins)}")
        paid = np.where(due, np.nancumsum(paid, axis=1), np.nan)
    triangle = Triangle(origins, paid, latest)
    _check(triangle, due, is_declared=incremental is not None)
    return triangle


def _cells(table: Any) -> tuple[Ints, Ints, Floats]:
    """Return the origin, development and amount of each cell that is not blank."""
    try:
        if isinstance(table, list | tuple):
            table = [pd.Series(row) for row in table]  # the rows may differ in length
        frame = pd.DataFrame(table).rename(columns=lambda name: str(name).strip().lower())
        if not {"development", "paid"} & set(frame.columns):
            wide = frame.set_index("origin") if "origin" in frame else frame
            frame = wide.rename_axis(index="origin", columns=None).reset_index()
            frame = frame.melt("origin", var_name="development", value_name="paid")
        frame = frame[list(LONG_COLUMNS)].astype({"paid": float}).dropna(subset="paid")
    except (KeyError, TypeError, ValueError):
        raise InputError(
            "a triangle is a table of numbers: either the columns origin, development and paid, "
            "or a row for each origin and a column for each development"
        ) from None
    require(np.isfinite(frame["paid"]).all(), "the triangle has an infinite amount")
    origin, development = (_years(frame[name], name) for name in LONG_COLUMNS[:2])
    return origin, development, frame["paid"].to_numpy()


def _years(labels: Iterable[object], name: str) -> Ints:
    years = [(year_in(label), label) for label in labels]
    if odd := [label for year, label in years if year is None]:
        raise InputError(f"the {name} '{odd[0]}' is no year; remove it, or add up to whole years")
    return np.array([year for year, _ in years], np.int64)


def _ages(origin: Ints, development: Ints) -> Ints:
    """Return ages from 0, for developments in years, in months or as calendar years."""
    if development.min() >= _FIRST_CALENDAR_YEAR:
        require(
            origin.min() >= _FIRST_CALENDAR_YEAR and (development >= origin).all(),
            "developments that are calendar years need origins that are earlier calendar years",
        )
        development = development - origin
    since_first = development - development.min()
    step = int(np.gcd.reduce(since_first))
    require(step, "the triangle needs at least two years of development")
    require(
        step in (1, 12) and since_first.max() < step * _MOST_YEARS,
        f"developments must be a year apart, as 1, 2, 3 or 12, 24, 36, and at most {_MOST_YEARS}",
    )
    return np.asarray(since_first // step)


def _check(triangle: Triangle, due: Bools, is_declared: bool) -> None:
    """Refuse what the chain ladder cannot use, and warn of what it uses with some doubt."""
    origins, paid, latest = triangle
    steps = np.diff(paid, axis=1)
    falls = np.pad(steps < 0, ((0, 0), (1, 0)))
    require(
        is_declared or falls.sum() <= _FALLS_IF_INCREMENTAL * np.isfinite(steps).sum(),
        f"the amounts fall in {falls.sum()} places, so they do not look cumulative; set "
        "incremental to true if each is one year's payments, or else to false",
    )
    is_latest, blank = np.arange(paid.shape[1]) == latest[:, None], due & np.isnan(paid)
    require(
        not (blank & is_latest).any(),
        f"the latest amount is missing for {_places(blank & is_latest, origins)}; give every "
        "origin's payments up to the same date, with origins and developments both in years",
    )
    require(not (paid < 0).any(), f"the total paid is below 0 for {_places(paid < 0, origins)}")
    if blank.any():
        warn(f"the factors leave out the steps to and from gaps: {_places(blank, origins)}")
    if falls.any():
        warn(f"negative payments are kept, and lower the factors: {_places(falls, origins)}")
    if (unpaid := is_latest & (paid == 0)).any():
        warn(f"nothing is paid yet, so nothing is reserved, for {_places(unpaid, origins)}")


def _places(marked: Bools, origins: Ints) -> str:
    """Name the first few marked cells."""
    places = [f"origin {origins[row]} in its year {age + 1}" for row, age in np.argwhere(marked)]
    return ", ".join(places[:3]) + (f" and {len(places) - 3} more" if len(places) > 3 else "")
