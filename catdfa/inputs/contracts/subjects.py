"""Read covers' subjects against the contracts, and refuse a scope that is written as a label."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from catdfa._names import first_few
from catdfa.components.contracts.resolved import TermContext, split
from catdfa.components.contracts.term_tables import LABEL_PREFIX
from catdfa.components.retrocession.checks import contradictions
from catdfa.components.retrocession.subjects import conditions, has_any_of, protected, subject_text
from catdfa.errors import Code, InputError, suggest
from catdfa.inputs.contracts.labels import OUTWARD, keep_as_label
from catdfa.inputs.contracts.oed_scope import PORTFOLIO, SCOPE_HEADER
from catdfa.inputs.contracts.sheet import ContractTable
from catdfa.inputs.reader import snake_case
from catdfa.inputs.reader.names import quoted
from catdfa.inputs.validated import text_columns

_OTHER_NAMES = {PORTFOLIO: ("portfolio", "portfolio_number"), "country_code": ("country",)}
# These labels describe a cover as they do a contract, and so do not suggest a subject.
_DESCRIPTIVE = re.compile(
    r"(^|_)(brokers?|intermediary|names?|title|descriptions?|notes?|comments?|remarks?|status|stage"
    r"|source|year|uwy|yoa|layer|ref|reference|rating|version|basis|date|by)(_|$)"
)


def read_subjects(table: ContractTable, contracts: pd.DataFrame) -> None:
    """Check each cover's subject and put it in one spelling; one with a mistake is left blank."""
    written = _without_sole_portfolio(table, contracts)
    subjects, faults = [""] * len(written), [""] * len(written)
    for row in np.flatnonzero(written != "").tolist():
        try:
            subjects[row] = validated_subject(written.iat[row], contracts)
        except InputError as fault:
            faults[row] = str(fault)
    table.reject(list(map(bool, faults)), "subject", faults.__getitem__)
    table.frame["subject"] = pd.Series(subjects, dtype=str)
    _check_shared_labels(table, contracts, unscoped=written == "")


def validated_subject(text: str, contracts: pd.DataFrame) -> str:
    """Return a subject in one spelling, or refuse one that these contracts do not fit."""
    columns, allowed = text_columns(contracts), {}
    for condition in filter(None, map(str.strip, text.split(";"))):
        name, equals, listed = condition.partition("=")
        if not equals or re.search(r"[!<>~]| not$", name.strip()):
            holding = [c for c in columns if has_any_of(contracts, c, [condition]).any()]
            example = f"{holding[0]}={condition}" if holding else "desk=London|Bermuda; line=cat"
            raise InputError(
                f"cannot read {quoted(condition)}; name a column of the contracts and list the "
                f"values that are protected, as in {example}"
            )
        column = _column_named(snake_case(name), columns)
        if column in allowed:
            raise InputError(f"names {column} twice; list its values once, parted by |")
        allowed[column] = list(dict.fromkeys(value.strip() for value in listed.split("|")))
        present = set(contracts[column]) - {""}
        known = {value.lower() for value in present}
        for value in allowed[column]:
            if value.lower() not in known:
                raise InputError(
                    f"no contract has the {column} {quoted(value)}; {suggest(value, present)}"
                )
    if not protected(subject := subject_text(allowed), contracts).any():
        raise InputError("no contract meets all of these conditions; remove or change one")
    return subject


def _column_named(name: str, columns: list[str]) -> str:
    for column in (name, LABEL_PREFIX + name, *_OTHER_NAMES.get(name, ())):
        if column in columns:
            return column
    raise InputError(
        f"the contracts have no text column {quoted(name)}; add it, or {suggest(name, columns)}"
    )


def _without_sole_portfolio(table: ContractTable, contracts: pd.DataFrame) -> pd.Series[str]:
    """Return the subjects without an OED scope's only portfolio, which is the whole book."""
    written, names = table.frame["subject"], (PORTFOLIO, *_OTHER_NAMES[PORTFOLIO])
    if table.sheet.header("subject") != SCOPE_HEADER or any(name in contracts for name in names):
        return written
    scopes = list(map(conditions, written))
    if len(named := {value for scope in scopes for value in scope.pop(PORTFOLIO, ())}) != 1:
        return written
    table.sheet.report(
        Code.doubtful_subject,
        f"its scope's only portfolio, {named.pop()}, is taken to be the whole "
        "book; if it is a part, give the contracts a portfolio column",
    )
    return pd.Series(map(subject_text, scopes), dtype=str)


def _check_shared_labels(
    table: ContractTable, contracts: pd.DataFrame, unscoped: pd.Series[bool]
) -> None:
    """Refuse a cover's label that matches only some contracts, since it looks like a subject."""
    sheet = table.sheet
    for column in (c for c in sheet.columns if c not in OUTWARD and c in text_columns(contracts)):
        if column.startswith(LABEL_PREFIX) or _DESCRIPTIVE.search(column):
            continue
        cells = table.text(column).where(unscoped, "")
        lists = [[v.strip() for v in re.split("[|;,]", cell) if v.strip()] for cell in cells]
        chosen = [
            has_any_of(contracts, column, [cell, *listed]).sum() if cell else -1
            for cell, listed in zip(cells, lists, strict=True)
        ]
        is_scope = [0 < count < len(contracts) for count in chosen]
        cures = [
            f"the contracts have this column too, but the cover would protect them all; to protect "
            f"only those, write {column}={'|'.join(listed)} in a column named subject"
            f"{keep_as_label(sheet, column)}"
            for listed in lists
        ]
        table.reject(is_scope, column, cures.__getitem__)


def check_under_covers(
    table: ContractTable,
    held: pd.DataFrame,
    covers: pd.DataFrame,
    context: TermContext,
    spot: dict[str, float],
) -> None:
    """Warn of inward candidates whose labels leave them outside a cover that they may belong to."""
    if not len(with_subjects := covers[covers["subject"] != ""]):
        return
    candidates = table.frame
    for subject, group in with_subjects.groupby("subject"):
        names, inside = first_few(group["contract_id"].tolist(), 3), protected(str(subject), held)
        unlabelled, perhaps = np.zeros(len(candidates), bool), np.ones(len(candidates), bool)
        for column, values in conditions(str(subject)).items():
            is_new = ~has_any_of(candidates, column, set(held[column]) - {""})
            is_new &= column not in ("contract_id", "cedant")
            unlabelled |= is_new
            perhaps &= is_new | has_any_of(candidates, column, values)
        ids = set(held["contract_id"][inside])
        renews = np.array([not ids.isdisjoint(split(old)) for old in candidates["replaces"]])
        table.report(
            Code.doubtful_subject,
            ((unlabelled & perhaps) | renews) & ~protected(str(subject), candidates),
            None,
            f"is priced outside {names}, whose subject is {subject}; label it so if it belongs",
        )
    both = pd.concat([held, candidates], ignore_index=True)
    for _, _, cause in contradictions(covers, both, context, spot):
        table.sheet.refuse(f"with these contracts, {cause}")
