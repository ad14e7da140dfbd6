"""The spellings of a date: 2027-04-03, 03/04/2027, 3 April 2027, Apr 3, 27, Excel's 46480."""

from __future__ import annotations

import re
from datetime import date, timedelta
from typing import NamedTuple

ORDERS = ("dmy", "mdy")

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    name[:length]: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for length in (3, 4, 9)
}
_TIME = re.compile(
    r"(?:t|,? )(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)? ?(?:z|utc|gmt|[-+]\d\d:?\d\d)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_ORDINAL = re.compile(r"(?<=\d)(?:st|nd|rd|th)\b(?: of\b)?")
_EXCEL_EPOCH = date(1899, 12, 30)
_EXCEL_SERIALS = range(10_000, 80_000)  # 1927 to 2119: a bare year or day is not taken for one


class Moment(NamedTuple):
    day: date
    time: float = 0.0  # as a fraction of the day


def parse_date(text: str, order: str) -> Moment | None:
    """Return the date that a text spells, or None. ``order`` settles one like 03/04/2027."""
    text = " ".join(text[:80].lower().split()).removeprefix("'")
    if serial := re.fullmatch(r"([0-9]{5})(\.[0-9]+)?", text):
        if int(serial[1]) not in _EXCEL_SERIALS:
            return None
        return Moment(_EXCEL_EPOCH + timedelta(int(serial[1])), float(serial[2] or 0))
    time = 0.0
    if clock := _TIME.search(text):
        hour = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
        time = (hour * 3600 + int(clock[2]) * 60 + int(clock[3] or 0)) / 86_400
        text = text[: clock.start()]
    text = _ORDINAL.sub("", _WEEKDAY.sub("", text))
    if time >= 1 or not re.fullmatch(r"[0-9a-z][-0-9a-z/., 年月日]*", text):
        return None
    fields = _year_month_day(re.findall(r"[0-9]+|[a-z]+", text), order)
    if fields is None or not all(part.isdigit() for part in fields) or len(fields[0]) not in (2, 4):
        return None
    year, month, day = map(int, fields)
    if len(fields[0]) == 2:
        year += 2000 if year < 69 else 1900
    try:
        return Moment(date(year, month, day), time)
    except (ValueError, OverflowError):
        return None


def _year_month_day(parts: list[str], order: str) -> tuple[str, str, str] | None:
    if len(parts) == 1 and len(parts[0]) == 8:
        return parts[0][:4], parts[0][4:6], parts[0][6:]
    if len(parts) != 3:
        return None
    first, second, third = (str(_MONTHS.get(part, part)) for part in parts)
    if len(first) == 4:
        return first, second, third
    if parts[0] in _MONTHS or (order == "mdy" and parts[1] not in _MONTHS):
        return third, first, second
    return third, second, first


def proven_orders(texts: list[str]) -> set[str]:
    """Return the orders of day and month that the texts prove, as 25/12/2027 proves 'dmy'."""
    fits = ([order for order in ORDERS if parse_date(text, order)] for text in texts)
    return {orders[0] for orders in fits if len(orders) == 1}


def is_ambiguous_date(text: str) -> bool:
    day_first, month_first = (parse_date(text, order) for order in ORDERS)
    return bool(day_first and month_first and day_first != month_first)
