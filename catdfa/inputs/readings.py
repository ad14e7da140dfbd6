"""Record how each column was read and which terms took their defaults, for `check` to show."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

from catdfa.components.contracts.term_tables import default_in_words
from catdfa.errors import Code, DefaultTaken, Findings
from catdfa.inputs.contracts.appearance import mostly, rough_number
from catdfa.inputs.contracts.sheet import ContractTable
from catdfa.inputs.reader import Sheet, read_sheet
from catdfa.inputs.table_options import TableFile


def record_columns(sheet: Sheet, names: Iterable[str]) -> None:
    """Record that the sheet's columns of these names were read, and in what units."""
    for name in names:
        if name in sheet:
            column = sheet.column(name)
            unit = column.unit.describe() if column.unit else ""
            meaning = f"{name} ({unit})" if unit else name
            sheet.findings.read_as(sheet.name, column.header, meaning)


def read_small_table(file: TableFile, findings: Findings, columns: Sequence[str]) -> Sheet | None:
    """Read a table of which these ``columns`` are used. It must have the first of them."""
    sheet = read_sheet(file, findings, columns)
    if sheet is None or not sheet.require(columns[0]):
        return None
    record_columns(sheet, columns)
    sheet.report_unread()
    for chance in {"probability", "weight"}.intersection(columns).difference(sheet.columns):
        for name in sheet.columns:
            is_unread = sheet.fates.verdicts.get(header := sheet.header(name)) == "unconfirmed"
            if is_unread and mostly(sheet, name, lambda cell: 0 < (rough_number(cell) or 0) < 1):
                text = f"is not applied. If it holds chances, and not a label called label_{name}"
                sheet.offer(Code.mistake, text, {"columns": {chance: header}}, column=name)
    return sheet


def record_terms(table: ContractTable) -> None:
    """Record the terms that a table gives, and how many of its contracts leave each one blank."""
    sheet = table.sheet
    record_columns(sheet, (term.name for term in table.terms))
    counts = Counter(table.frame["type"].tolist())
    for term in table.terms:
        if term.default_text.startswith("Required"):
            continue
        takers = blank = sum(counts[kind] for kind in term.types)
        if term.name in sheet:
            blank = int((table.of_type(*term.types) & ~table.given(term.name)).sum())
        if blank:
            default = default_in_words(term).replace("`", "").removesuffix(", with a warning")
            if table.outward and term.name == "premium":
                default = "0, or for a quota share its part of the book's"
            taken = DefaultTaken(sheet.name, term.name, default, blank, takers)
            sheet.findings.defaults.append(taken)
