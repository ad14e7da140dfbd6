"""Read a deal's typed layers against a book, and keep the result as plain rows.

Reading takes most of a small quote's time, so the journal keeps each deal's ``Reading``.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

from catdfa.components.contracts.change import Candidates
from catdfa.components.contracts.resolved import split
from catdfa.desk.basket import Deal
from catdfa.desk.grid import GRID, RATE_ON_LINE, typed_table
from catdfa.desk.likely_mistakes import likely_mistakes
from catdfa.errors import Finding, Findings, InputError, Problem, suggest
from catdfa.inputs.table_options import TableFile
from catdfa.inputs.validated import Inputs

Terms = dict[str, Any]
"""A validated layer's cells by column, with dates as text."""


@dataclass(frozen=True, eq=False)
class Reading:
    """A deal's validated ``layers`` with their columns' ``types``, or else its ``problems``."""

    layers: list[Terms] = field(default_factory=list)
    types: dict[str, str] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    problems: Sequence[Problem] = ()

    @classmethod
    def of(cls, table: pd.DataFrame, findings: Sequence[Finding] = ()) -> Reading:
        types = {str(name): str(kind) for name, kind in table.dtypes.items()}
        return cls(terms_of(table), types, list(findings))

    @classmethod
    def from_text(cls, text: str) -> Reading:
        record = json.loads(text)
        return cls(record["layers"], record["types"], list(Findings.from_record(record)))

    @cached_property
    def text(self) -> str:
        findings = Findings(self.findings).record()["findings"]
        return json.dumps({"layers": self.layers, "types": self.types, "findings": findings})

    @cached_property
    def replaced(self) -> set[str]:
        return {name for layer in self.layers for name in split(layer["replaces"])}


def terms_of(table: pd.DataFrame) -> list[Terms]:
    """Return the rows of a validated table of contracts or covers."""
    columns = {
        str(name): [None if pd.isna(day) else day.date().isoformat() for day in column]
        if column.dtype.kind == "M"
        else column.tolist()
        for name, column in table.items()
    }
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def table_of(readings: Sequence[Reading]) -> pd.DataFrame:
    """Return several deals' layers as one validated table. A label that one lacks is blank."""
    types = {name: kind for reading in readings for name, kind in reading.types.items()}
    layers = [layer for reading in readings for layer in reading.layers]
    return pd.DataFrame(
        {
            name: pd.Series([layer.get(name, "") for layer in layers], dtype=kind)
            for name, kind in types.items()
        }
    )


def read_deal(
    deal: Deal, inputs: Inputs, read: Callable[[TableFile, Findings], Candidates]
) -> tuple[Candidates, list[Finding]]:
    """Read a deal with ``read``, against a book of these ``inputs``, and add the desk's doubts."""
    findings = Findings()

    def as_typed(found: Any) -> Any:
        """Point a finding about a rate on line at the premium's cell, if it was typed there."""
        in_own_column = any(RATE_ON_LINE in layer for layer in deal.layers)
        moved = found.column == RATE_ON_LINE and not in_own_column
        return replace(found, column="premium") if moved else found

    try:
        candidates = read(typed_table(deal, inputs.model), findings)
    except InputError as error:
        raise InputError(*map(as_typed, error.problems)) from None
    if RATE_ON_LINE in candidates.contracts:  # as a label, it would go stale
        candidates = replace(candidates, contracts=candidates.contracts.drop(columns=RATE_ON_LINE))
    return candidates, [*likely_mistakes(deal, candidates, inputs), *map(as_typed, findings)]


def check_lapses(deal: Deal, inputs: Inputs) -> None:
    """Refuse to let a contract lapse that the book lacks, or that shares its limit with others."""
    held = inputs.retrocession if deal.retro else inputs.contracts
    group_of = dict(zip(held["contract_id"].tolist(), held["shared_limit"].tolist(), strict=True))
    for name in deal.lapses:
        if name not in group_of:
            cure = suggest(name, group_of)
            raise InputError(Problem(f"the book has no '{name}' to lapse; {cure}", GRID))
        tied = {other for other, group in group_of.items() if group and group == group_of[name]}
        if kept := sorted(tied.difference(deal.lapses)):
            message = f"{name} shares its limit with {kept[0]}; let them lapse together"
            raise InputError(Problem(message, GRID))
