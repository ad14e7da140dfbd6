"""Number from 1 the years of tables that count from 0 or by the calendar."""

from __future__ import annotations

import numpy as np

from catdfa.errors import Code
from catdfa.inputs.layouts.shapes import CALENDAR
from catdfa.inputs.losses.joined_tables import JoinedTables


def number_own_years(tables: JoinedTables) -> None:
    """Renumber years without a model, taking calendar years to run from the first to the last."""
    years = np.unique(tables.numbers("year")) if tables.having("year") else np.empty(0)
    is_calendar = len(years) > 1 and int(years[0]) in CALENDAR and int(years[-1]) in CALENDAR
    number_years(tables, int(years[-1] - years[0]) + 1 if is_calendar else None)


def number_years(tables: JoinedTables, declared: int | None) -> None:
    """Renumber the tables' years in place where only one reading fits, or offer ``first_year``."""
    unset = [t for t in tables.having("year") if t.sheet.file.first_year is None and len(t.frame)]
    if not unset:
        return
    firsts = [int(table.frame["year"].min()) for table in unset]
    first, last = min(firsts), max(int(table.frame["year"].max()) for table in unset)
    span, text = last - first + 1, f"the years run from {first} to {last}"
    is_calendar = first in CALENDAR and last in CALENDAR
    is_beyond = declared is not None and last > declared
    if (first == max(firsts) == 0 and span <= (declared or span)) or (
        first and is_beyond and span == declared
    ):
        code = Code.read_as
    elif not first:
        code, text = Code.mistake, f"{text}, which is {span:,} years. If this table counts from 0"
    elif is_calendar and (is_beyond or len(np.unique(tables.numbers("year"))) > 2):
        is_read = not is_beyond and (declared or tables.having("weight"))
        code = Code.doubtful_years if is_read else Code.mistake
        text += (
            f", so years = {span} if the first and the last had a loss. If they are calendar "
            f"years, and the record starts in {first}"
        )
    else:
        return
    for table in unset:
        table.sheet.offer(code, text, {"first_year": first}, column="year")
        if code is not Code.doubtful_years:
            table.frame["year"] += 1 - first
