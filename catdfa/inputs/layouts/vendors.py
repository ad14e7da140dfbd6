"""Do what each vendor's table needs beyond new column names."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from catdfa.errors import Code
from catdfa.inputs.layouts.known_layouts import BY_NAME, TOUCHSTONE_PERSPECTIVES
from catdfa.inputs.layouts.view_selection import refusal
from catdfa.inputs.reader import Sheet, SheetColumn
from catdfa.inputs.reader.names import quoted, squash

MODEL_CODE_STEP = 10_000_000
_PER_YEAR = {"year": 1.0, "month": 12.0, "week": 365 / 7, "day": 365.0}
_UNIT_NAMES = {
    **dict.fromkeys(["", "year", "y", "a", "yr", "annual", "annually", "yearly"], "year"),
    **dict.fromkeys(["month", "m", "monthly"], "month"),
    **dict.fromkeys(["week", "w", "weekly"], "week"),
    **dict.fromkeys(["day", "d", "daily"], "day"),
}


def refuse_results(sheet: Sheet) -> None:
    """Refuse a table of curves, quantiles or averages, which cannot be simulated from."""
    if "return_period" in sheet and not any(c in sheet for c in ("event_id", "event", "year")):
        held = "an exceedance curve"
    elif "quantile" in sheet and "summary_id" in sheet:
        held = "quantiles of loss"
    elif "summary_id" in sheet and not any(c in sheet for c in ("event_id", "period", "period_no")):
        held = "average losses"
    else:
        return
    raise refusal(sheet, f"holds {held}; use the losses by event, such as a MELT, MPLT or SPLT")


def prepare_oasis(sheet: Sheet) -> Sheet:
    """Drop a rate column that is all 'nan', which Oasis writes for a model without rates."""
    if "rate" in sheet and set(sheet.keywords("rate").categories) <= {"nan", ""}:
        return sheet.without("rate")
    return sheet


def prepare_touchstone(sheet: Sheet) -> Sheet:
    """Take the mean loss from the chosen perspective's column of a Touchstone table."""
    present = {
        name: column
        for name in TOUCHSTONE_PERSPECTIVES
        for column in (f"{name}_mean_loss", f"{name}_loss")
        if column in sheet
    }
    if "mean_loss" in sheet or not present:
        return sheet
    wanted = squash(sheet.file.perspective or "").removesuffix("loss").removesuffix("mean")
    chosen = [column for name, column in present.items() if wanted in ("", squash(name))]
    if len(chosen) != 1:
        fault = f"has no perspective '{wanted}'" if wanted else "holds several perspectives"
        options = " or ".join(f'"{name}"' for name in present)
        cure = sheet.file.cure(f"set files.perspective to {options}", "leave out all but one")
        raise refusal(sheet, f"{fault}; {cure}")
    sheet.report(Code.read_as, f"read the losses in {sheet.header(chosen[0])}", column=chosen[0])
    return sheet.with_columns(mean_loss=sheet.column(chosen[0]))


def join_model_codes(sheet: Sheet) -> Sheet:
    """Put Touchstone's model code into the event id, since each model numbers its events afresh."""
    if "model_code" not in sheet or "event_id" not in sheet:
        return sheet
    model = np.nan_to_num(sheet.numbers("model_code", minimum=0, maximum=1e6, whole=True))
    event = np.nan_to_num(sheet.numbers("event_id", minimum=0, maximum=1e14, whole=True))
    ids = model.astype(np.int64) * MODEL_CODE_STEP + event.astype(np.int64)
    if event.max(initial=0) >= MODEL_CODE_STEP:
        clash = pd.Series(model).groupby(ids).transform("nunique").to_numpy() > 1
        sheet.reject(clash, "event_id", "is too large to be told from another model's event")
    sheet.report(Code.read_as, f"event ids are ModelCode x {MODEL_CODE_STEP:,} + EventID")
    return sheet.with_columns(event_id=SheetColumn.of(sheet.header("event_id"), ids))


def prepare_openquake(sheet: Sheet) -> Sheet:
    """Read OpenQuake's realisations as samples of the years, unless ``analysis`` chooses one."""
    if sheet.file.analysis or "year" not in sheet or len(sheet.text("analysis").categories) < 2:
        return sheet
    samples = np.nan_to_num(sheet.numbers("analysis", minimum=0, whole=True)) + 1
    header = sheet.header("analysis")
    sheet.report(
        Code.doubtful_years,
        f"the {samples.max():.0f} realisations in {header} are read as equally "
        "likely sets of years; if their weights differ, read each alone, as with analysis = 0",
        column=header,
    )
    return sheet.with_columns(sample=SheetColumn.of(header, samples)).without("analysis")


def prepare_climada(sheet: Sheet) -> Sheet:
    """Keep a CLIMADA impact's rows of events, with annual rates, its peril and its currency."""
    if not len(sheet) or "event_id" not in sheet:
        return sheet
    unit, period, hazard = (sheet.column(c).written(0) for c in ("unit", "frequency_unit", "peril"))
    sheet = sheet.select(~(sheet.blanks("event_id") & sheet.blanks("mean_loss")))
    per = _UNIT_NAMES.get(re.sub(r"^(1 ?/|per) ?", "", period.lower()))
    if per is None:
        message = f"{quoted(period)} is not understood; use 1/year, 1/month, 1/week or 1/day"
        raise refusal(sheet, message, "frequency_unit")
    if per != "year" and "rate" in sheet:
        rates = sheet.numbers("rate", minimum=0) * _PER_YEAR[per]
        sheet = sheet.with_columns(rate=SheetColumn.of(sheet.header("rate"), np.nan_to_num(rates)))
        sheet.report(Code.read_as, f"rates per {per} were made annual")
    sheet = sheet.with_columns(peril=_repeated(sheet, "peril", sheet.file.peril or hazard))
    sheet = sheet.without("frequency_unit", *BY_NAME["climada"].unused)
    if re.fullmatch("[A-Z]{3}", unit):
        return sheet.with_columns(currency=_repeated(sheet, "unit", unit)).without("unit")
    if unit and not sheet.file.currency:
        message = f"{quoted(unit)} is not a currency; if the impacts are money, set its currency"
        raise refusal(sheet, message, "unit")
    return sheet.without("unit")


def _repeated(sheet: Sheet, column: str, text: str) -> SheetColumn:
    return SheetColumn.of(sheet.header(column), [text] * len(sheet))


def without_mixed_perils(sheet: Sheet, frame: pd.DataFrame) -> pd.DataFrame:
    """Drop the peril column, with a warning, if it splits an event, as into wind and surge."""
    if frame.groupby("event_id")["peril"].nunique().max() <= 1:
        return frame
    sheet.report(
        Code.unused_column,
        f"some events have several values of {sheet.header('peril')}, so it is not "
        "used and their losses are added"
        + sheet.file.cure("; to name a peril, list it in ignore_columns and set peril", ""),
        column="peril",
    )
    return frame.drop(columns="peril")


def sum_parts(sheet: Sheet, frame: pd.DataFrame, parts: str) -> tuple[Sheet, pd.DataFrame]:
    """Add up the rows of one occurrence, since terms apply to its whole loss."""
    of_one_loss = ("year", "event_id", "cedant", "region", "currency", "sample", "day")
    keys = [column for column in of_one_loss if column in frame]
    group = frame.groupby(keys, sort=False, observed=True, dropna=False).ngroup().to_numpy()
    first = np.flatnonzero(np.diff(np.maximum.accumulate(group), prepend=-1))
    if len(first) == len(frame):
        return sheet, frame
    for column in frame.columns.intersection(["peril", "rate", "weight"]):
        values = pd.factorize(frame[column])[0]
        sheet.reject(
            values != values[first][group],
            column,
            f"differs between the {parts} of one event; give one value, or list the column in "
            "ignore_columns",
        )
    summed = frame.iloc[first].reset_index(drop=True)
    for column in frame.columns.intersection(["mean_loss", "sd_correlated", "exposure"]):
        summed[column] = np.bincount(group, frame[column])
    if "sd_independent" in frame:
        summed["sd_independent"] = np.sqrt(np.bincount(group, frame["sd_independent"] ** 2))
    sheet.report(Code.read_as, f"added {len(frame):,} {parts} into {len(first):,} losses")
    return sheet.select(first), summed


def warn_of_long_periods(sheet: Sheet) -> None:
    """Warn of RMS periods whose dates span several calendar years, since each is read as one."""
    if "date" not in sheet or "year" not in sheet or "day" in sheet:
        return
    years = pd.Series(sheet.dates("date").astype("datetime64[Y]"))
    spans = years.groupby(np.asarray(sheet.text("year").codes)).transform("nunique").to_numpy()
    if (spans > 1).any():
        sheet.report(
            Code.doubtful_years,
            f"some periods have dates in more than one calendar year, as in row "
            f"{sheet.rows[np.argmax(spans > 1)]}; each period is still read as one year",
            row=sheet.rows[np.argmax(spans > 1)],
        )
