"""Read an Open Exposure Data `ri_scope` table as the subjects of the covers in its `ri_info`."""

from __future__ import annotations

import math
import re

import numpy as np
import pandas as pd

from catdfa.components.retrocession.subjects import subject_text
from catdfa.errors import Code, Findings
from catdfa.inputs.reader import Sheet, SheetColumn, read_sheet
from catdfa.inputs.reader.names import plain_code, squash
from catdfa.inputs.reader.paths import resolve_files
from catdfa.inputs.table_options import ReadOptions, TableFile

SCOPE_HEADER = "ri_scope"
"""The name that messages give to the column of subjects."""
PORTFOLIO = "port_number"
_APPLIED = {"cedant_name": "cedant", PORTFOLIO: PORTFOLIO, "country_code": "country_code"}
_NO_FILTER = ("reins_number", "reins_layer_number", "ceded_percent", "risk_level", "oed_version")
_CURE = "list the covers in catdfa's own columns, with a subject for each"


def read_scope(info: Sheet) -> Sheet | None:
    """Read the table beside an `ri_info` that has "scope" for "info" in its name, if any."""
    for file in _named_alike(info.file):
        if found := resolve_files(file, "", ReadOptions(), Findings()):
            return read_sheet(found[0], info.findings, (*_NO_FILTER, *_APPLIED))
    return None


def _named_alike(file: TableFile) -> list[TableFile]:
    if not (parts := re.fullmatch(r"(?is)(.*)info([^/\\]*)", file.path)):
        return []
    kept = {key: getattr(file, key) for key in ("encoding", "separator", "decimal")}
    paths = (f"{parts[1]}{word}{parts[2]}" for word in ("scope", "Scope", "SCOPE"))
    return [TableFile(path=path, **kept) for path in paths]


def scope_subjects(info: Sheet, scope: Sheet) -> SheetColumn:
    """Return the subject of each cover in ``info``, ignoring the scope's rows for other covers."""
    numbers = list(info.column("reins_number").categories(plain_code))
    if not scope.require("reins_number"):
        return SheetColumn.blank(SCOPE_HEADER, len(info))
    scope = scope.select(scope.column("reins_number").categories(plain_code).isin(numbers))
    _refuse_other_filters(scope)
    scope.report_unread(*scope.columns)
    cover = np.asarray(scope.column("reins_number").categories(plain_code), object)
    filters = pd.DataFrame(
        {ours: np.asarray(scope.text(f), object) for f, ours in _APPLIED.items()}
    )
    for field, ours in _APPLIED.items():
        message = "has | or ; in it, which a subject's values cannot; rename it in both tables"
        scope.reject([bool(re.search("[|;]", name)) for name in filters[ours]], field, message)
    info.reject(
        ~np.isin(np.array(numbers, object), cover),
        "reins_number",
        f"has no row in {scope.name}; add one, with the number alone for the whole book",
    )
    subjects = {}
    for number in dict.fromkeys(cover):
        subjects[number] = _subject(filters[cover == number].drop_duplicates())
        scope.reject(
            (cover == number) & (subjects[number] is None),
            "reins_number",
            "cannot be applied: a cover's rows must pair each cedant that they name with each "
            f"portfolio and country; {_CURE}",
        )
    return SheetColumn.of(SCOPE_HEADER, [subjects.get(number) or "" for number in numbers])


def _subject(rows: pd.DataFrame) -> str | None:
    """Return a subject that selects the same as a cover's scope rows, or None if none can."""
    filled = rows != ""
    if not filled.any(axis=1).all():
        return ""
    allowed = {str(name): list(rows[name].unique()) for name in rows if filled[name].any()}
    is_every_pair = math.prod(map(len, allowed.values())) == len(rows)
    return subject_text(allowed) if is_every_pair and filled[list(allowed)].all(axis=None) else None


def _refuse_other_filters(scope: Sheet) -> None:
    known = set(map(squash, (*_NO_FILTER, *_APPLIED)))
    for column in (column for column in scope.columns if squash(column) not in known):
        scope.reject(
            ~scope.blanks(column),
            column,
            "cannot be applied: only CedantName, PortNumber and CountryCode can; blank it if it "
            f"leaves out no loss, or else {_CURE}",
        )
    if (scope.numbers("ceded_percent", default=1) != 1).any():
        scope.report(
            Code.unused_column,
            f"{scope.header('ceded_percent')} is for surplus shares, and is not "
            "applied; each cover cedes the CededPercent of its ri_info",
            column="ceded_percent",
        )
