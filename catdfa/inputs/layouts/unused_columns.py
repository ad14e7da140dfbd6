"""Say which columns of a loss table are not read, and refuse one that stacks views of a loss."""

import re
from collections.abc import Collection, Iterator
from typing import Any

import pandas as pd

from catdfa._names import first_few
from catdfa.errors import Code, InputError
from catdfa.inputs.layouts.known_layouts import Layout, vendor_names
from catdfa.inputs.reader import Sheet
from catdfa.inputs.reader.names import quoted, squash
from catdfa.inputs.reader.units import split_header

_REALISATION = re.compile(
    r"(?:^|_)(?:reali[sz]ations?|rlz|replicat\w+|iter(?:ation)?|sim(?:ulation)?|branch|sample|trial)"
    r"(?:_|$)"
)
_VIEW = re.compile(
    r"(?:^|_)(?:loss_?(?:type|basis|kind)|persp\w*|view|basis|model|vendor|catalog(?:ue)?"
    r"|(?:rate|event)_?set|version|scenario|run|analysis)(?:_|$)"
)
_VIEW_VALUE = re.compile(r"gross|net|groundup|ceded|retained|insured|gul?|gr|il|r[il]")


def report_unused(sheet: Sheet, layout: Layout, unread: list[str], wanted: Collection[str]) -> None:
    """Refuse a column that stacks views or realisations, and name the other ``unread`` ones.

    The columns of a vendor's own layout need no confirming.
    """
    for name in unread if "mean_loss" in wanted or "year" in wanted else ():
        _refuse_stacked_rows(sheet, name)
    fates = sheet.fates
    if layout.name != "catdfa":
        own = set(map(squash, (*vendor_names(), *layout.unused, "year", "unit", "frequency_unit")))
        fates.read |= {header for header in fates.uses if squash(split_header(header)[0]) in own}
    reasons = {sheet.header(name): why for name, why in _known_but_unused(sheet, wanted)}
    sheet.report_unread(*(name for name in sheet.columns if name not in unread), reasons=reasons)


def _refuse_stacked_rows(sheet: Sheet, name: str) -> None:
    """Refuse a column that plainly separates views or realisations of the same events."""
    column = sheet.column(name)
    first = [] if column.is_numeric else map(squash, column.take(slice(1000)).distinct()[1])
    if not (
        _REALISATION.search(name) or _VIEW.search(name) or any(map(_VIEW_VALUE.fullmatch, first))
    ):
        return
    labels = column.categories()
    if len(labels.categories) < 2 or (len(labels.categories) == len(sheet) > 20):
        return  # one view, or a name for each row
    is_realisation = bool(_REALISATION.search(name)) and "year" in sheet
    keys = ["year"] if is_realisation else ["event_id", "year", "cedant", "sample"]
    rows = pd.DataFrame({key: sheet.column(key).distinct()[0] for key in keys})
    if len(rows.drop_duplicates()) == len(rows.assign(view=labels.codes).drop_duplicates()):
        return
    values, header = list(labels.categories), column.header
    example = next((value for value in values if squash(value) == "gross"), values[0])
    cures: dict[str, dict[str, Any]] = {
        f"To read {quoted(example)} alone": {"keep_rows": {header: [example]}}
    }
    if is_realisation:
        cures["To read each as further years"] = {"columns": {"sample": header}}
    else:
        cures["If they are parts of one loss"] = {"add_over": [header]}
    kind = "realisations" if is_realisation else "views"
    held = f"holds several {kind} ({first_few(values, 6)}), which are not added together"
    for cure, recipe in cures.items():
        sheet.offer(Code.mistake, f"{held}. {cure}", recipe, column=name)
    raise InputError()  # this only ends the reading, as the mistakes are on record


def _known_but_unused(sheet: Sheet, wanted: Collection[str]) -> Iterator[tuple[str, str]]:
    """Yield catdfa's own columns that have no effect in this table, each with the reason."""
    is_dated = "day" in sheet or ("date" in sheet and "year" in sheet)
    has_years = "year" in sheet and "year" in wanted
    if "date" in sheet and not is_dated:
        yield "date", "only a table of years takes dates, so give the day of the year as day"
    if "month" in sheet and "day" not in sheet and "date" not in sheet:
        yield "month", "months need a day column"
    if not is_dated and not sheet.is_zero("hour"):
        yield "hour", "hours need a day column"
    if "weight" in sheet and not has_years:
        yield "weight", "only years have weights, and an event's occurrences a year are its rate"
    if has_years and len(sheet.column("rate").take(slice(10_000)).distinct()[1]) > 1:
        yield "rate", "the years are used as given, so remove them to sample from rates"
    if "frequency_unit" in sheet:
        yield "frequency_unit", "rates are always read as occurrences a year"
