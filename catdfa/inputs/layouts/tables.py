"""Read a table in any layout into a frame with catdfa's columns, checked row by row."""

from __future__ import annotations

from dataclasses import dataclass, replace

import pandas as pd

from catdfa.errors import Code, Findings
from catdfa.inputs.layouts import shapes, vendors
from catdfa.inputs.layouts.double_counts import warn_of_total_region
from catdfa.inputs.layouts.fields import read_frame
from catdfa.inputs.layouts.known_layouts import Layout, detect, vendor_names
from catdfa.inputs.layouts.naming import AUXILIARY_COLUMNS, check_leftovers, rename
from catdfa.inputs.layouts.spread import SPREAD_AMOUNTS, choose_spread
from catdfa.inputs.layouts.unused_columns import report_unused
from catdfa.inputs.layouts.view_selection import choose_views, refusal
from catdfa.inputs.reader import Sheet, read_sheet, settle_amounts
from catdfa.inputs.reader.names import squash
from catdfa.inputs.reader.recipe import CELL_STEPS, LOSS_STEPS, Guess, follow
from catdfa.inputs.table_options import TableFile

LOSS_COLUMNS = (
    "event_id",
    "cedant",
    "mean_loss",
    "rate",
    "sd_independent",
    "sd_correlated",
    "exposure",
    "currency",
    "peril",
    "region",
    "industry_loss",
    "year",
    "day",
    "sample",
    "weight",
)
EVENT_COLUMNS = ("event_id", "rate", "peril", "region", "day", "industry_loss", "currency", "name")
OCCURRENCE_COLUMNS = ("year", "event_id", "day", "weight", "sample")

_OURS = frozenset((*LOSS_COLUMNS, *EVENT_COLUMNS))
EXPECTED_COLUMNS = frozenset((*_OURS, *AUXILIARY_COLUMNS, *vendor_names()))
_LOSS_AMOUNTS = (
    "mean_loss", "sd_independent", "sd_correlated", "exposure", "industry_loss", *SPREAD_AMOUNTS,
)  # fmt: skip
_NEVER_OPTIONAL = ("event_id", "mean_loss", "year")


@dataclass(frozen=True)
class ParsedTable:
    """A loss, event or occurrence table in catdfa's columns, beside the sheet that it came from.

    ``frame`` and ``sheet`` have the same rows, so a later check can still name the file's row.
    """

    sheet: Sheet
    layout: str
    frame: pd.DataFrame
    samples: int | None = None  # if known from more than the highest sample in the frame
    as_years: tuple[Guess, ...] = ()  # its readings as a year table, if it has no rates

    @property
    def columns_read(self) -> list[str]:
        return [*self.frame.columns, *AUXILIARY_COLUMNS]


def read_losses(file: TableFile, findings: Findings) -> ParsedTable | None:
    """Read an event or year loss table. Bad cells are recorded in ``findings``, and become NaN."""
    return _read(file, findings, LOSS_COLUMNS, ("event_id", "mean_loss"))


def read_events(file: TableFile, findings: Findings) -> ParsedTable | None:
    """Read a table of events, with their rates, perils, regions and industry losses."""
    return _read(file, findings, EVENT_COLUMNS, ("event_id",))


def read_occurrences(file: TableFile, findings: Findings) -> ParsedTable | None:
    return _read(file, findings, OCCURRENCE_COLUMNS, ("year", "event_id"))


def _read(
    file: TableFile, findings: Findings, columns: tuple[str, ...], required: tuple[str, ...]
) -> ParsedTable | None:
    if (sheet := read_sheet(file, findings, EXPECTED_COLUMNS, steps=CELL_STEPS)) is None:
        return None
    layout = detect(sheet)
    if layout.name != "catdfa":
        sheet.report(Code.read_as, f"read as {layout.title}")
    with findings.collecting():
        vendors.refuse_results(sheet)
        if (sheet := rename(sheet, layout, columns)) is None:
            return None
        sheet = shapes.with_positive_losses(_prepare(sheet, layout, columns))
        if (sheet := follow(sheet, LOSS_STEPS)) is None:
            return None
        if "mean_loss" in required and "year" in sheet:
            required = ("mean_loss",)
        is_complete = all(column in sheet for column in required)
        optional = [column for column in columns if column not in required]
        unknown = check_leftovers(sheet, layout, columns if is_complete else optional, _OURS)
        as_years = tuple(shapes.guess_years(sheet, unknown) if "year" in columns else ())
        if not is_complete:
            shapes.ask_for(sheet, required, unknown, as_years)
            return None
        sheet = _drop_empty(sheet, columns)
        idle = [name for name in (*_OURS, "unit") if name in sheet and name not in columns]
        undated = ("date",) if layout.name == "climada" else ()  # its dates only tell events apart
        report_unused(sheet.without(*undated), layout, [*unknown, *set(idle) - {"name"}], columns)
        if "mean_loss" in columns:
            shapes.check_structure(sheet, unknown)
        amounts = _LOSS_AMOUNTS if "mean_loss" in columns else {"industry_loss"} & set(columns)
        sheet = choose_spread(settle_amounts(sheet.without(*undated), amounts), layout)
        return replace(_tabulate(sheet, layout, columns), as_years=as_years)
    return None


def _prepare(sheet: Sheet, layout: Layout, columns: tuple[str, ...]) -> Sheet:
    """Keep one view of the losses, and do what the vendor's layout needs."""
    if layout.name == "openquake":
        sheet = vendors.prepare_openquake(sheet)
    sheet = choose_views(sheet)
    if layout.name == "touchstone":
        sheet = vendors.prepare_touchstone(sheet) if "mean_loss" in columns else sheet
        return vendors.join_model_codes(sheet)
    if layout.name == "climada":
        return vendors.prepare_climada(sheet)
    if layout.name == "rms_plt":
        vendors.warn_of_long_periods(sheet)
    return vendors.prepare_oasis(sheet) if layout.name.startswith("ord_") else sheet


def _drop_empty(sheet: Sheet, columns: tuple[str, ...]) -> Sheet:
    """Leave out optional columns that are wholly blank."""
    if len(sheet):
        optional = [name for name in (*columns, "date") if name not in _NEVER_OPTIONAL]
        empty = [name for name in optional if name in sheet and sheet.is_empty(name)]
        for name in empty:
            sheet.report(Code.skipped, f"the column {sheet.header(name)} is empty", column=name)
        return sheet.without(*empty)
    if "mean_loss" not in columns:
        raise refusal(sheet, "has a header but no rows; add them, or leave the file out")
    sheet.record(Code.empty_table, f"{sheet.name} has a header but no losses")
    return sheet


def _tabulate(sheet: Sheet, layout: Layout, columns: tuple[str, ...]) -> ParsedTable:
    """Convert the columns, and add up rows that are parts of one loss."""
    by_peril = "peril" in sheet and squash(sheet.header("peril")) == "perilcode"
    frame = read_frame(sheet, columns, first_day=0 if layout.name == "analyze_re" else 1)
    has_loss_dates = "loss_date" in sheet and sheet.header("loss_date") != sheet.header("date")
    if "event_id" in frame and ("mean_loss" in frame or "year" in frame):
        if by_peril and (layout.name == "touchstone" or layout.name.startswith(("ord_", "ktools"))):
            frame = vendors.without_mixed_perils(sheet, frame)
        if layout.name == "touchstone" or (by_peril and "peril" not in frame):
            sheet, frame = vendors.sum_parts(sheet, frame, "breakdown rows")
        elif layout.name == "rms_plt" and has_loss_dates:
            sheet, frame = vendors.sum_parts(sheet, frame, "loss dates")
    if "mean_loss" in frame:
        warn_of_total_region(sheet, frame)
    return ParsedTable(sheet, layout.name, frame)
