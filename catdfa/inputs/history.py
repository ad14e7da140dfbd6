"""Read the past losses against which ``validate`` tests a model."""

import numpy as np
import pandas as pd

from catdfa.errors import Code, Findings, InputError, Problem
from catdfa.inputs.reader import read_sheet
from catdfa.inputs.reader.amounts import settle_in_one_currency
from catdfa.inputs.readings import record_columns
from catdfa.inputs.table_options import TableFile

HISTORY = ("year", "loss", "cedant_loss", "cedant", "date", "event_id", "name", "peril", "region")
MAX_HISTORY_YEARS = 100_000
_DOUBTFUL_GAP = 50  # years with no row, if they are also most of the history


def read_history(file: TableFile, findings: Findings) -> pd.DataFrame:
    """Read past losses, with their calendar ``year`` and any ``day`` of it, counted from 0.

    Either ``loss`` is the book's gross loss, or ``cedant_loss`` is a cedant's own. The table's
    ``attrs`` give its ``file``, ``sha256`` and ``first_year``, which may be a year of no loss.
    """
    sheet = read_sheet(file, findings, HISTORY)
    findings.raise_problems()
    if sheet is None or not len(sheet):
        raise InputError(Problem("has no rows; give a year and a loss for each", file.path))
    amount = "cedant_loss" if "cedant_loss" in sheet else "loss"
    if amount != "loss" and "loss" in sheet:
        sheet.refuse(
            "has both loss and cedant_loss; keep one, and name the other in ignore_columns"
        )
    sheet.require(amount, "date" if "date" in sheet else "year")
    findings.raise_problems()
    record_columns(sheet, HISTORY)
    sheet.report_unread()
    sheet = settle_in_one_currency(sheet, [amount], "convert them at today's rate")
    table = pd.DataFrame({amount: sheet.numbers(amount, minimum=0)})
    if "date" in sheet:
        dates = pd.DatetimeIndex(sheet.dates("date"))
        sheet.reject(sheet.blanks("date") & ("year" not in sheet), "date", "is blank; give a date")
        table["year"], table["day"] = dates.year, dates.day_of_year - 1
    if "year" in sheet:  # the reader has numbered them from any first_year
        offset = 0 if file.first_year is None else file.first_year - 1
        table["year"] = sheet.numbers("year", minimum=0, whole=True) + offset
    for name in {"cedant", "event_id", "name", "peril", "region"}.intersection(sheet.columns):
        cells = sheet.keywords(name) if name in ("peril", "region") else sheet.text(name)
        table[name] = np.asarray(cells, dtype=str)
    first = table["year"].min() if file.first_year is None else file.first_year
    if table["year"].max() - first >= MAX_HISTORY_YEARS:
        sheet.refuse(f"spans over {MAX_HISTORY_YEARS:,} years; check its years", column="year")
    findings.raise_problems()
    years = np.unique(table["year"]).astype(int)
    for gap in np.flatnonzero(np.diff(years) > max(_DOUBTFUL_GAP, np.ptp(years) / 2)):
        message = f"has no row between {years[gap]} and {years[gap + 1]}, so those years count as "
        sheet.report(Code.doubtful_years, f"{message}no loss; check that each year is in full")
    table.attrs = {"file": sheet.name, "sha256": sheet.sha256, "first_year": int(first)}
    return table.astype({"year": int})
