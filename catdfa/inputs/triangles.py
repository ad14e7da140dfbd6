"""Fit reserve classes to their triangles. The fitted model no longer needs the files."""

from typing import Any

import numpy as np
import pandas as pd

from catdfa.actuarial._arguments import collecting_warnings
from catdfa.actuarial._reserving.chain_ladder import chain_ladder
from catdfa.actuarial._reserving.triangle import LONG_COLUMNS, year_in
from catdfa.components.company.settings import ReserveClass
from catdfa.errors import Code, Findings, InputError
from catdfa.inputs.model_file import ModelFile, table_file
from catdfa.inputs.model_settings import Model
from catdfa.inputs.reader import Sheet, read_sheet
from catdfa.inputs.reader.amounts import settle_in_one_currency
from catdfa.inputs.readings import record_columns
from catdfa.inputs.table_options import TableFile

_Read = tuple[Sheet, pd.DataFrame] | None


def with_fitted_classes(source: ModelFile, findings: Findings) -> tuple[Model, list[Sheet]]:
    """Return the model with what its triangles supply in their place, and the sheets read."""
    model, classes, sheets = source.model, [], []
    for own in model.company.reserve_classes:
        fitted: dict[str, Any] = {"triangle": None, "incremental": None}
        if own.triangle is not None and (found := _located(source, own, findings)):
            sheets.append(found[0])
            fitted |= _fit(*found, own)
        classes.append(own.model_copy(update=fitted))
    company = model.company.model_copy(update={"reserve_classes": tuple(classes)})
    return model.model_copy(update={"company": company}), sheets


def _located(source: ModelFile, own: ReserveClass, findings: Findings) -> _Read:
    with findings.collecting():
        if file := source.locate_one(table_file(own.triangle or ""), findings):
            currency = own.currency or source.model.currency
            file = file.with_origin(currencies=(currency, *file.origin.currencies))
            return read_triangle(file, findings)
    return None


def _fit(sheet: Sheet, table: pd.DataFrame, own: ReserveClass) -> dict[str, Any]:
    """Return the keys that the class leaves to its triangle, and note what they are."""
    wanted, doubts = own.left_to_triangle, Findings()
    try:
        with collecting_warnings(doubts):
            fit = chain_ladder(table, incremental=own.incremental)
    except InputError as error:
        sheet.refuse(str(error))
        return {}
    shares, volatility = (
        np.trim_zeros(np.maximum(fit.pattern, 0), "b"),
        fit.one_year_se / fit.reserve,
    )
    for doubt in doubts:
        sheet.report(Code.doubtful_claims, doubt.message)
    if "pattern" in wanted and (fit.pattern < 0).any():
        message = "the pattern takes the years in which recoveries exceed payments to pay nothing"
        sheet.report(Code.doubtful_claims, message)
    if "volatility" in wanted and not volatility <= 1:
        sheet.refuse(f"is too small or erratic to give '{own.name}' a volatility; state one")
        return {}
    sheet.report(
        Code.method if wanted else Code.unused_input,
        f"the chain ladder gives a reserve of {fit.reserve:,.0f} and a one-year volatility of "
        f"{volatility:.1%}; '{own.name}' takes from it: {', '.join(wanted) or 'nothing'}",
    )
    pattern = tuple((shares / shares.sum()).tolist())
    found = {"amount": fit.reserve, "pattern": pattern, "volatility": volatility}
    return {key: found[key] for key in wanted}


def read_triangle(file: TableFile, findings: Findings) -> _Read:
    """Return a long or wide triangle's sheet and cells, or None after recording its mistakes."""
    if (sheet := read_sheet(file, findings, LONG_COLUMNS)) is None:
        return None
    known, columns = len(findings.problems), list(sheet.columns)
    if "development" in sheet or "paid" in sheet:
        labels, amounts = list(LONG_COLUMNS[:2]), ["paid"]
        if not sheet.require(*LONG_COLUMNS):
            return None
    else:
        amounts = [name for name in columns if year_in(sheet.column(name).bare_header) is not None]
        labels = ["origin"] if "origin" in sheet else [c for c in columns[:1] if c not in amounts]
    if not amounts:
        sheet.require(*LONG_COLUMNS[1:])
        return None
    record_columns(sheet, [*labels, *amounts])
    sheet.report_unread()
    cure = "set its reserve class's currency to match, or convert them"
    sheet, years = settle_in_one_currency(sheet, amounts, cure), {}
    for name, label in zip(LONG_COLUMNS, labels, strict=False):
        years[name] = [year_in(cell) for cell in sheet.text(label)]
        message = "is no year; give one row for each whole year, such as 2019"
        sheet.reject([year is None for year in years[name]], label, message)
    table = pd.DataFrame(years or {"origin": list(range(1, len(sheet) + 1))})
    if len(findings.problems) == known and labels:
        message = "repeats an earlier row; keep one class's rows with keep_rows, or add them up"
        sheet.reject(table.duplicated(), labels[-1], message)
    for name in amounts:
        header = "paid" if name == "paid" else sheet.column(name).bare_header
        table[header] = sheet.numbers(name, default=np.nan)
    return (sheet, table) if len(findings.problems) == known else None
