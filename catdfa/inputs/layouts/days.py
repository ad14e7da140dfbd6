"""Read days of the 365-day year, from a day number, a month and day, or a date."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from catdfa._arrays import Floats
from catdfa.errors import Code
from catdfa.inputs.reader import Sheet

_MONTH_LENGTHS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_DAYS_BEFORE = np.cumsum(_MONTH_LENGTHS) - _MONTH_LENGTHS


def read_days(sheet: Sheet, *, first: int = 1) -> Floats | None:
    """Return each row's day and time in [1, 366), or None. The file's 1 January is ``first``."""
    if "day" in sheet:
        days = _from_month(sheet) if "month" in sheet else _from_number(sheet, first)
    elif "date" in sheet and "year" in sheet:
        sheet.reject(sheet.blanks("date"), "date", "is blank; give every row a date, or none")
        days = _from_dates(sheet.times("date"))
    else:
        return None
    if "hour" in sheet:
        minutes = sheet.numbers("minute", default=0, minimum=0, maximum=59)
        minutes += 60 * sheet.numbers("hour", default=0, minimum=0, maximum=23)
        days = np.where(minutes > 0, np.floor(days) + minutes / 1440, days)
    return days


def _from_number(sheet: Sheet, first: int) -> Floats:
    days = sheet.numbers("day", minimum=first)
    days += 1 - first
    if np.fmax.reduce(days, initial=1) >= 366:
        sheet.reject(days >= 367, "day", f"is not a day of the year; use {first} to {364 + first}")
        last = days >= 366
        days[last] -= 1
        sheet.report(Code.read_as, "the 366th day of a leap year is read as the 365th")
    return days


def _from_month(sheet: Sheet) -> Floats:
    month = sheet.numbers("month", minimum=1, maximum=12, whole=True)
    day = sheet.numbers("day", minimum=1, maximum=31, whole=True)
    index = np.nan_to_num(month, nan=1).astype(np.int8) - 1
    sheet.reject(day > _MONTH_LENGTHS[index] + (index == 1), "day", "is past the end of its month")
    return _day_of_year(index, day)


def _from_dates(times: NDArray[np.datetime64]) -> Floats:
    months, dates = times.astype("datetime64[M]"), times.astype("datetime64[D]")
    one_day = np.timedelta64(1, "D")
    days = _day_of_year(months.astype(np.int64) % 12, (dates - months) / one_day + 1)
    return np.asarray(days + (times - dates) / one_day, np.float64)


def _day_of_year(month_index: NDArray[np.signedinteger], day: Floats) -> Floats:
    """Return the day of the year for months (from 0) and days. 29 February counts as the 28th."""
    return np.asarray(_DAYS_BEFORE[month_index] + np.minimum(day, _MONTH_LENGTHS[month_index]))
