"""Convert each column of a loss, event or occurrence table to its type, and check its range."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from catdfa._arrays import Floats, Ints
from catdfa.errors import Code
from catdfa.inputs.layouts.days import read_days
from catdfa.inputs.layouts.double_counts import warn_of_total_cedant
from catdfa.inputs.reader import Sheet, file_stem, snake_case
from catdfa.inputs.reader.names import quoted, squash

MAX_AMOUNT = 1e18
_MAX_COUNT = 2**31 - 1
_FOLDS: dict[str, Callable[[str], str]] = {
    "cedant": str,
    "currency": str.upper,
    "peril": snake_case,
    "region": snake_case,
}


def read_frame(sheet: Sheet, columns: Sequence[str], *, first_day: int) -> pd.DataFrame:
    """Return the columns that the sheet or its options supply, freeing its cells as they go."""
    read: dict[str, Any] = {}
    for column in sorted(columns, key=lambda name: name in ("year", "currency")):
        if column in _FOLDS:
            read[column] = _labels(sheet, column)
        elif column == "day":
            read[column] = read_days(sheet, first=first_day)
        elif column == "exposure" and column in sheet:
            read[column] = _exposure(sheet, read)
        elif column in sheet:
            read[column] = _values(sheet, column)
        sheet.release(column)
    sheet.release(*sheet.columns)
    present = {column: read[column] for column in columns if read.get(column) is not None}
    return pd.DataFrame(present, copy=False)


def _values(sheet: Sheet, column: str) -> Any:
    match column:
        case "event_id":
            return sheet.ids(column)
        case "name":
            return sheet.text(column)
        case "year" | "sample":
            return _serial_numbers(sheet, column)
        case "weight":
            return sheet.numbers(column, minimum=0, maximum=1e15)
        case "sd_independent" | "sd_correlated":
            return sheet.numbers(column, default=0, minimum=0, maximum=MAX_AMOUNT)
    return sheet.numbers(column, minimum=0, maximum=MAX_AMOUNT)


def _serial_numbers(sheet: Sheet, column: str) -> Ints:
    least = int(column != "year")  # years that count from 0 are renumbered once all are read
    values = sheet.numbers(column, minimum=least, maximum=_MAX_COUNT, whole=True)
    return np.nan_to_num(values, copy=False, nan=1).astype(np.int32)


def _exposure(sheet: Sheet, read: dict[str, Any]) -> Floats:
    """Return each row's exposure. A blank is the mean loss, if that has no standard deviation."""
    exposure = sheet.numbers("exposure", default=np.nan, minimum=0, maximum=MAX_AMOUNT)
    if np.isnan(exposure.min(initial=0)):
        blank = sheet.blanks("exposure")
        spread = read.get("sd_independent", 0) + read.get("sd_correlated", 0)
        message = "is blank; a loss with a standard deviation needs its exposure"
        sheet.reject(blank & (spread > 0), "exposure", message)
        exposure[blank] = read["mean_loss"][blank]
    return exposure


def _labels(sheet: Sheet, column: str) -> pd.Categorical | None:
    """Return a column of names, or None. The option of that name fills blanks or stands in."""
    fold = _FOLDS[column]
    given: str | None = getattr(sheet.file, column)
    if column not in sheet:
        if column == "cedant":
            return _cedants(sheet, given or sheet.file.origin.stem or file_stem(sheet.file.path))
        return _constant(fold(given), len(sheet)) if given else None
    labels = sheet.column(column).categories(lambda text: fold(text or given or ""))
    if given and column in sheet.file.model_fields_set and fold(given) not in labels.categories:
        sheet.report(
            Code.conflicting_inputs,
            f"the {column} {quoted(given)} is not used, since the column "
            f"{sheet.header(column)} gives every row's; list that in ignore_columns to replace it",
            column=column,
        )
    if column == "cedant":
        _warn_of_similar_cedants(sheet, labels.categories)
        warn_of_total_cedant(dict.fromkeys(labels.categories, sheet.name), sheet.findings)
    if "" in labels.categories:
        cure = f"fill it in, or give the file a {column} for its blanks"
        sheet.reject(labels == "", column, f"is blank; {cure}")
    return labels


def _warn_of_similar_cedants(sheet: Sheet, cedants: Iterable[str]) -> None:
    """Warn of 'Acme' beside 'ACME', which Excel's filters show as one name."""
    spellings: dict[str, str] = {}
    for name in cedants:
        if (twin := spellings.setdefault(squash(name) or name, name)) != name:
            sheet.report(
                Code.unmatched_names,
                f"{quoted(twin)} and {quoted(name)} are read as two cedants, and a "
                "contract covers only the one it names; if they are one, spell them alike",
                column="cedant",
            )
            return


def _cedants(sheet: Sheet, name: str) -> pd.Categorical:
    """Return the cedants of a table with no such column: one, or one for each Oasis summary."""
    if sheet.file.summary_id == "each" and "summary_id" in sheet:
        return sheet.column("summary_id").categories(lambda summary: f"{name}_{summary}")
    return _constant(name, len(sheet))


def _constant(label: str, length: int) -> pd.Categorical:
    labels: pd.Index[Any] = pd.Index([label])
    return pd.Categorical.from_codes(np.zeros(length, np.int8), labels, validate=False)
