"""Record how each column was read and which terms took their defaults, for `check` to show."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

from catdfa.components.contracts.term_tables import default_in_words
from catdfa.errors import DefaultTaken
from catdfa.inputs.contracts.sheet import ContractTable
from catdfa.inputs.reader import Sheet


def record_columns(sheet: Sheet, names: Iterable[str]) -> None:
    """Record that the sheet's columns of these names were read, and in what units."""
    for name in names:
        if name in sheet:
            column = sheet.column(name)
            unit = column.unit.describe() if column.unit else ""
            meaning = f"{name} ({unit})" if unit else name
            sheet.findings.read_as(sheet.name, column.header, meaning)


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
