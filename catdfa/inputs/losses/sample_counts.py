"""Bring year tables to one number of samples, so that adding them keeps each table's mean."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from catdfa.errors import Code, Findings
from catdfa.inputs.layouts import ParsedTable
from catdfa.inputs.model_settings import MAX_YEARS, Model
from catdfa.inputs.reader.limits import MAX_ROWS

# Vendors leave out samples without loss, so a table's highest sample may fall short by chance. It
# is taken as the table's count if that chance is below one of these.
_CHANCE_IF_COMPLETE = 0.05  # every occurrence has all the samples up to the highest
_CHANCE_OTHERWISE = 1e-6


def match_sample_counts(
    tables: list[ParsedTable], model: Model, findings: Findings
) -> list[ParsedTable]:
    """Repeat the samples of tables that have fewer than the others, or than the model asks for."""
    counts = _own_counts(tables, model.catastrophe.samples, findings)
    if not counts:
        return tables
    total = model.catastrophe.samples or math.lcm(*counts.values())
    matched = list(tables)
    for position, count in counts.items():
        table = tables[position]
        if total == count:
            matched[position] = replace(table, samples=table.sheet.file.samples)
        elif total % count:
            table.sheet.refuse(
                f"its {count:,} samples cannot be spread evenly over {total:,}; set "
                f"catastrophe.samples to a multiple of {math.lcm(*counts.values()):,}"
            )
        elif total > MAX_YEARS or len(table.frame) * (total // count) > MAX_ROWS:
            table.sheet.refuse(
                f"repeating it to make {total:,} samples passes the limit of {MAX_ROWS:,} rows or "
                f"{MAX_YEARS:,} years; use fewer samples, and the same number in each table"
            )
        else:
            matched[position] = _repeated(table, count, total)
    return matched


def _own_counts(
    tables: list[ParsedTable], declared: int | None, findings: Findings
) -> dict[int, int]:
    """Return the number of samples that each table holds, by its position in the list."""
    by_year = {p: t for p, t in enumerate(tables) if "year" in t.frame and len(t.frame)}
    highest = {p: int(t.frame["sample"].max()) for p, t in by_year.items() if "sample" in t.frame}
    if not highest:
        is_drawn = any(table.sheet.file.secondary_uncertainty for table in by_year.values())
        return dict.fromkeys(by_year, 1) if is_drawn and declared else {}
    stated = {p: count for p in highest if (count := tables[p].sheet.file.samples)}
    most = max([*highest.values(), *stated.values()])
    counts = dict(stated)
    for position, last in highest.items():
        table = tables[position]
        if position in stated:
            message = f"is beyond the {stated[position]:,} declared; raise this table's samples"
            table.sheet.reject(table.frame["sample"] > stated[position], "sample", message)
        elif last < most and _stops_at(table, last, most):
            counts[position] = last
            table.sheet.record(
                Code.doubtful_years,
                f"{table.sheet.name} has {last:,} samples and another table {most:,}, so its own "
                f"are repeated; if it has {most:,}, the rest without loss, give it "
                f"samples = {most}",
            )
    # The other tables have as many as the model declares, unless that is a common multiple.
    is_multiple = declared == math.lcm(most, *counts.values())
    usual = most if declared is None or is_multiple else declared
    return dict.fromkeys(highest, usual) | counts


def _stops_at(table: ParsedTable, last: int, most: int) -> bool:
    """Return whether a table's samples stop at ``last`` too clearly for it to have ``most``."""
    chance = (last / most) ** len(table.frame)
    rows_by_sample = table.frame["sample"].value_counts()
    is_complete = last > 1 and len(rows_by_sample) == last and rows_by_sample.nunique() == 1
    return bool(chance < (_CHANCE_IF_COMPLETE if is_complete else _CHANCE_OTHERWISE))


def _repeated(table: ParsedTable, count: int, total: int) -> ParsedTable:
    """Return the table with ``total`` samples, sample k + ``count`` being a copy of sample k."""
    copy, row = np.divmod(np.arange(len(table.frame) * (total // count)), len(table.frame))
    frame = table.frame.take(row).reset_index(drop=True)
    frame["sample"] = frame.get("sample", 1) + copy * count
    return replace(table, sheet=table.sheet.select(row), frame=frame, samples=total)
