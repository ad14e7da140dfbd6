"""Work out how many years a vendor's table spans, and how likely each is."""

from __future__ import annotations

import numpy as np

from catdfa._arrays import Floats
from catdfa.errors import Code, Findings
from catdfa.inputs.layouts.known_layouts import SYNONYMS
from catdfa.inputs.losses.joined_tables import JoinedTables
from catdfa.inputs.model_settings import MAX_YEARS
from catdfa.inputs.reader import Sheet, read_sheet
from catdfa.inputs.readings import record_columns
from catdfa.inputs.table_options import TableFile

_PRINTED_WEIGHT = 5.1e-7  # vendors print weights to six decimals
_SMALLEST_TELLING_WEIGHT = 1e-5
_HEADERS = {
    "year": (*SYNONYMS["year"], "year"),
    "weight": ("weight", *SYNONYMS["weight"], "weighting", "probability"),
}
_LIST_THEM = "or list every year's weight in catastrophe.year_weights"


def read_weights_sheet(file: TableFile, findings: Findings) -> Sheet | None:
    """Read a table of ``year`` and ``weight``, under those names or a vendor's."""
    sheet = read_sheet(file, findings, [name for names in _HEADERS.values() for name in names])
    if sheet is None:
        return None
    columns = {name: sheet.column(name) for name in sheet.columns}
    for ours, names in _HEADERS.items():
        if found := [name for name in (ours, *names) if name in sheet]:
            columns.pop(found[0], None)
            columns[ours] = sheet.column(found[0])
    sheet = sheet.derive(columns)
    if not sheet.require(*_HEADERS):
        return None
    record_columns(sheet, _HEADERS)
    sheet.report_unread()
    return sheet


def listed_weights(sheet: Sheet, declared: int | None) -> Floats | None:
    """Return the weight [year] of every year from 1, as the table scales it; None if it is bad."""
    findings, known = sheet.findings, len(sheet.findings.problems)
    year = sheet.numbers("year", minimum=1, maximum=MAX_YEARS, whole=True)
    weight = sheet.numbers("weight", minimum=0, maximum=1e15)
    if len(findings.problems) > known:
        return None
    periods = declared or int(year.max(initial=1))
    again = np.ones(len(year), dtype=bool)
    again[np.unique(year, return_index=True)[1]] = False
    sheet.reject(again, "year", lambda i: f"year {year[i]:.0f} is listed twice; keep one row")
    message = f"is beyond the {periods:,} years declared; correct years, or leave that key out"
    sheet.reject(year > periods, "year", message)
    if len(missing := np.setdiff1d(np.arange(1, periods + 1), year)):
        sheet.refuse(
            f"has too few weights: {len(missing):,} of the {periods:,} years have none, such as "
            f"year {missing[0]}; list every year, even those without loss"
        )
    elif not weight.any():
        message = "every weight is 0; give some year a weight above 0"
        sheet.refuse(message, column="weight")
    return None if len(findings.problems) > known else weight[np.argsort(year)]


def weigh_years(
    tables: JoinedTables, declared: int | None, listed: Floats | None
) -> tuple[int | None, Floats | None]:
    """Return the number of years (None if unknown) and their weights (None if equal).

    ``listed`` weights overrule the tables' own column, which gives only years with a loss.
    """
    year, weight = _weights_in_column(tables)
    is_equal = bool(np.all(np.abs(weight - weight[:1]) <= 1e-6 * weight[:1]))
    if listed is not None:
        _warn_if_overruled(tables, year, weight, listed)
        return len(listed), None if (listed == listed[0]).all() else listed
    if not len(weight):
        return declared, None
    if not weight.any():
        _refuse(tables, "every weight is 0; export them with more decimals, " + _LIST_THEM)
        return declared or int(year.max()), None
    if is_equal:
        return _equally_likely(tables, float(weight[0]), len(weight), declared), None
    every = tables.numbers("year", 1)
    if tables.lacking("weight") and len(unweighted := np.flatnonzero(~np.isin(every, year))):
        tables.findings.error(
            f"too few weights: year {every[unweighted[0]]} has a loss at "
            f"{tables.where(int(unweighted[0]))}, but no table gives its weight; add the column "
            f"there, {_LIST_THEM}"
        )
        return declared or int(every.max()), None
    rounding = _PRINTED_WEIGHT * len(weight) + 1e-6
    periods = declared or (int(year.max()) if abs(weight.sum() - 1) <= rounding else None)
    if periods is None or year.max() > periods:
        return periods, None
    return periods, _with_empty_years(tables, year, weight, periods, rounding)


def _weights_in_column(tables: JoinedTables) -> tuple[Floats, Floats]:
    """Return the distinct years to which the tables give a weight, and those weights."""
    weight, year = tables.numbers("weight"), tables.numbers("year", 1)
    rows = np.flatnonzero(~np.isnan(weight))
    years, first, which = np.unique(year[rows], return_index=True, return_inverse=True)
    first = rows[first]
    tables.reject(
        rows[np.abs(weight[rows] - weight[first][which]) > 1e-6 * weight[rows]],
        "weight",
        lambda i: (
            f"is {weight[i]:g}, but year {year[i]} has another weight at "
            f"{tables.where(int(first[np.searchsorted(years, year[i])]))}; give a year one weight"
        ),
    )
    return years, weight[first]


def _equally_likely(
    tables: JoinedTables, weight: float, seen: int, declared: int | None
) -> int | None:
    """Return the number of years, if it can be told, when all ``seen`` years have this weight."""
    if declared is None:
        is_telling = _SMALLEST_TELLING_WEIGHT * (1 - 1e-6) <= weight <= 1.001 / seen
        if is_telling and abs(round(1 / weight) * weight - 1) < 1e-7:
            return round(1 / weight)
    elif seen == declared and weight >= 1:
        pass  # a count of times, the same for every year
    elif abs(weight - 1 / declared) > _PRINTED_WEIGHT + 1e-6 * weight:
        _refuse(
            tables,
            f"each year weighs {weight:g}, not one in the {declared:,} years declared; correct "
            f"years, {_LIST_THEM}",
        )
    return declared


def _with_empty_years(
    tables: JoinedTables, year: Floats, weight: Floats, periods: int, rounding: float
) -> Floats:
    """Return every year's weight. Years without loss share the chance that the others leave."""
    empty, total = periods - len(year), float(weight.sum())
    if empty and total > 1 + rounding:
        _refuse(
            tables,
            f"the weights add up to {total:g}, which leaves no chance for the {empty:,} years "
            f"without loss; give chances that add up to 1 over all the years, {_LIST_THEM}",
        )
    elif not empty and total < 1 - rounding:
        _refuse(
            tables,
            f"the weights of all {periods:,} years add up to only {total:g}; raise years to count "
            f"those without loss, {_LIST_THEM}",
        )
    coarse = np.count_nonzero(weight < _SMALLEST_TELLING_WEIGHT)
    if coarse and np.allclose(weight, weight.round(6), rtol=0, atol=1e-12):
        tables.having("weight")[0].sheet.report(
            Code.rounded_chances,
            f"{coarse:,} years' weights are rounded to "
            f"one digit or to 0; export them with more decimals, {_LIST_THEM}",
        )
    weights = np.full(periods, max(1 - total, 0) / max(empty, 1))
    weights[year.astype(np.int64) - 1] = weight
    return weights


def _warn_if_overruled(tables: JoinedTables, year: Floats, weight: Floats, listed: Floats) -> None:
    within = year <= len(listed)
    weight, used = weight[within], listed[year[within].astype(np.int64) - 1]
    as_chance = np.isclose(weight, used / listed.sum(), rtol=1e-4, atol=_PRINTED_WEIGHT)
    if not as_chance.all() and not np.allclose(weight, used, rtol=1e-4, atol=0):
        tables.having("weight")[0].sheet.report(
            Code.conflicting_inputs,
            f"{np.sum(~as_chance):,} years have another "
            "weight here than in the model, whose own are used",
        )


def _refuse(tables: JoinedTables, message: str) -> None:
    sheet = tables.having("weight")[0].sheet
    sheet.refuse(message, column="weight")
