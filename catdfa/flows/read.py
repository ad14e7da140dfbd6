"""Read one table on its own, to see how it is understood before it joins a model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from catdfa._names import first_few
from catdfa.components.contracts.input_table import input_table
from catdfa.errors import NOTE, Findings, InputError, Problem, suggest
from catdfa.inputs.contracts.losses_to_date import LOSSES_TO_DATE, read_losses_to_date
from catdfa.inputs.contracts.market import report_labels
from catdfa.inputs.contracts.read import read_contracts
from catdfa.inputs.economy import read_economy
from catdfa.inputs.layouts import tables
from catdfa.inputs.losses.joined_tables import JoinedTables
from catdfa.inputs.losses.year_numbers import number_own_years
from catdfa.inputs.losses.year_weights import listed_weights, read_weights_sheet
from catdfa.inputs.model_file import TableSource, table_file
from catdfa.inputs.reader import Sheet, resolve_files
from catdfa.inputs.reader.number_text import CURRENCY_CODES
from catdfa.inputs.readings import read_small_table, record_columns
from catdfa.inputs.side_tables import NAMED_EVENTS, OTHER_BUSINESS, other_business
from catdfa.inputs.table_options import ReadOptions, TableFile
from catdfa.inputs.triangles import read_triangle
from catdfa.reports.sheet_fates import SheetFates, describe_fates

_Read = tuple[Sheet, pd.DataFrame] | None
_ANY_CURRENCY = ("USD", *(code.upper() for code in CURRENCY_CODES.split("|") if code != "cny"))


@dataclass(frozen=True)
class Reading:
    """One table as catdfa reads it.

    Attributes
    ----------
    table
        Its rows in catdfa's columns, with every scale applied, in the file's own currencies.
    findings
        A row for each warning and note, with the same columns as ``Run.findings``.
    recipe
        The read options that were given or detected. With ``path``, they name the table in a model.
    totals
        Its counts and sums by cedant and currency, to reconcile with the file's source.
    """

    table: pd.DataFrame = field(repr=False)
    findings: pd.DataFrame
    recipe: dict[str, Any]
    totals: pd.DataFrame


@dataclass(frozen=True)
class Examined:
    """A file's ``reading``, which is None if it has mistakes, and the fate of its cells.

    ``sheet`` is None if the file could not be opened. A finding may offer a ``recipe``.
    """

    reading: Reading | None
    sheet: SheetFates | None
    findings: Findings


def read(path: TableSource, kind: str, **options: Any) -> Reading:
    """Read one table as a model would. Raises InputError with all of its mistakes.

    The result has the ``table`` as read, its ``totals``, the ``findings`` and the ``recipe``.
    Whatever needs the rest of a model, such as matching cedants, is left to ``check``.

    Parameters
    ----------
    path
        The file, or a DataFrame.
    kind
        The model's key for the table, such as ``"losses"``, ``"events"`` or ``"contracts"``.
    **options
        Read options, such as ``sheet``, ``columns``, ``constants`` or ``labels``.

    Examples
    --------
    >>> import pandas as pd
    >>> slip = pd.DataFrame({"Layer": ["8m xs 4m"], "ROL": ["25%"], "Part": ["20%"]})
    >>> reading = catdfa.read(slip, "contracts", columns={"share": "Part"})
    >>> reading.totals["our_premium"].item()
    400000.0
    >>> reading.recipe
    {'columns': {'share': 'Part'}}
    """
    examined = examine(table_file({**options, "path": path}, kind), kind)
    examined.findings.raise_problems()
    assert examined.reading is not None
    return examined.reading


def examine(file: TableFile, kind: str) -> Examined:
    """Read one table, and describe it even if it has mistakes.

    The currencies of the file's ``origin`` are the model's. Without them, the company's is USD.
    """
    if kind not in KINDS:
        raise InputError(f"there is no kind of table called '{kind}'; {suggest(kind, KINDS)}")
    findings, trace = Findings(), list[Any]()
    file = file.with_origin(currencies=file.origin.currencies or _ANY_CURRENCY, trace=trace)
    files = resolve_files(file, str(Path.cwd()), ReadOptions(), findings, tables.EXPECTED_COLUMNS)
    if len(files) > 1:
        names = first_few([each.origin.stem or Path(each.path).name for each in files], 3)
        raise InputError(Problem(f"matches {len(files)} tables ({names}); name one", file.path))
    found = None
    with findings.collecting():
        found = KINDS[kind][1](files[0], findings) if files else None
    fates = None
    if trace:
        name, whole, *opened = trace
        sheet = found[0] if found else next(iter(opened), None)
        fates = describe_fates(name, whole, sheet, [*findings.problems, *findings])
    if found is None or findings.problems:
        return Examined(None, fates, findings)
    recipe = file.model_dump(mode="json", exclude_unset=True, exclude={"path"})
    for each in findings:
        if each.severity == NOTE and each.recipe:
            for key, new in each.recipe.items():
                recipe[key] = recipe.get(key, {}) | new if isinstance(new, dict) else new
    return Examined(Reading(found[1], findings.table(), recipe, _totals(found[1])), fates, findings)


def _totals(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table's rows and amounts, added up by cedant and currency."""
    sums: dict[str, Any] = {"rows": np.ones(len(table), int)}
    for name in ("limit", "premium"):
        if name in table:
            amounts = pd.to_numeric(table[name], errors="coerce")  # no limit adds nothing
            sums |= {name: amounts, f"our_{name}": amounts * table["share"]}
    added = ("mean_loss", "rate", "industry_loss", "losses_to_date", "probability")
    sums |= {name: table[name] for name in added if name in table}
    for amount, chance in (("mean_loss", "rate"), ("result", "probability")):
        if amount in table and chance in table and "year" not in table:
            sums["annual_mean"] = table[amount] * table[chance]
    keys = [table[name] for name in ("cedant", "currency") if name in table]
    added_up = pd.DataFrame(sums, index=table.index).groupby(keys or np.zeros(len(table), int))
    return added_up.sum().reset_index(drop=not keys)


def _loss_table(
    reader: Callable[[TableFile, Findings], tables.ParsedTable | None],
    file: TableFile,
    findings: Findings,
) -> _Read:
    if (table := reader(file, findings)) is None:
        return None
    record_columns(table.sheet, table.columns_read)
    number_own_years(JoinedTables([table], findings))
    return table.sheet, table.frame


def _contracts(file: TableFile, findings: Findings, *, outward: bool) -> _Read:
    table = read_contracts(file, file.origin.currencies[0], findings, outward=outward)
    if table is None:
        return None
    report_labels(table.sheet, ())
    frame = table.frame if findings.problems else input_table(table.frame, outward=outward)
    return table.sheet, frame


def _small_table(
    columns: tuple[str, ...],
    convert: Callable[[Sheet], pd.DataFrame],
    file: TableFile,
    findings: Findings,
) -> _Read:
    sheet = read_small_table(file, findings, columns)
    return None if sheet is None else (sheet, convert(sheet))


def _named_events(sheet: Sheet) -> pd.DataFrame:
    return pd.DataFrame({"event_id": sheet.ids("event_id"), "name": sheet.text("name")})


def _losses_to_date(sheet: Sheet) -> pd.DataFrame:
    """Return the rows as a model that starts on their latest date would have them."""
    days = pd.Series(np.concatenate([sheet.dates("as_at"), sheet.dates("inception")])).dropna()
    return read_losses_to_date(sheet, days.max().date() if len(days) else None)


def _year_weights(file: TableFile, findings: Findings) -> _Read:
    sheet = read_weights_sheet(file, findings)
    if sheet is None or (weights := listed_weights(sheet, None)) is None:
        return None
    return sheet, pd.DataFrame({"year": np.arange(1, len(weights) + 1), "weight": weights})


def _economy(file: TableFile, findings: Findings) -> _Read:
    """Return the scenarios of one currency: that of the ``currency`` option, or the company's."""
    found = read_economy(file, {file.currency or file.origin.currencies[0]: 1.0}, findings)
    return None if found is None else (found[1], found[0].to_frame())


KINDS: dict[str, tuple[str, Callable[[TableFile, Findings], _Read]]] = {
    "losses": ("catastrophe.losses", partial(_loss_table, tables.read_losses)),
    "events": ("catastrophe.events", partial(_loss_table, tables.read_events)),
    "occurrences": ("catastrophe.occurrences", partial(_loss_table, tables.read_occurrences)),
    "named_events": (
        "catastrophe.named_events",
        partial(_small_table, NAMED_EVENTS, _named_events),
    ),
    "year_weights": ("catastrophe.year_weights", _year_weights),
    "contracts": ("book.contracts", partial(_contracts, outward=False)),
    "retrocession": ("book.retrocession", partial(_contracts, outward=True)),
    "other_business": (
        "book.other_business",
        partial(_small_table, OTHER_BUSINESS, other_business),
    ),
    "losses_to_date": (
        "book.losses_to_date",
        partial(_small_table, LOSSES_TO_DATE, _losses_to_date),
    ),
    "economy": ("economy.file", _economy),
    "triangle": ("[company.reserve_classes].triangle", read_triangle),
}
"""Each kind of table, with its key in the model and the function that reads it."""
