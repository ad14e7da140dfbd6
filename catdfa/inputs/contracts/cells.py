"""Read each term's cells as its declaration says, and refuse it where it does not belong."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from catdfa._arrays import Floats
from catdfa.components.contracts.term import Kind, Term
from catdfa.components.contracts.terms import OUTWARD_TYPES
from catdfa.errors import Code, suggest
from catdfa.inputs.contracts.sheet import ContractTable
from catdfa.inputs.layouts.fields import MAX_AMOUNT
from catdfa.inputs.reader.column import may_contain

_SELDOM_RATIO, _SURELY_MONEY = 5, 10_000


def read_terms(table: ContractTable, terms: list[Term]) -> ContractTable:
    """Return the table with these terms' cells read into its frame. A blank number is NaN."""
    columns: dict[str, Any] = {name: table.frame[name] for name in table.frame.columns}
    for term in terms:
        if term.kind.is_number:
            columns[term.name] = _numbers(table, term)
        elif term.name not in table.sheet:
            columns[term.name] = term.defaults(table.frame.index)
        elif term.kind is Kind.CHOICE:
            columns[term.name] = _choices(table, term)
        else:
            columns[term.name] = table.text(term.name)
    table = replace(table, frame=pd.DataFrame(columns))
    for term in terms:
        if term.name in table.sheet:
            _check_types(table, term)
    return table


def check_money(table: ContractTable) -> None:
    """Refuse a percentage in a column of money, and warn of what looks like a ratio."""
    given = (term.name for term in table.terms if term.kind.is_money and term.name in table.sheet)
    amounts = {name: table.frame[name].to_numpy() for name in given}
    is_in_units = any((np.isfinite(own) & (own >= _SURELY_MONEY)).any() for own in amounts.values())
    for name, own in amounts.items():
        column = table.sheet.column(name)
        if not column.is_numeric and may_contain(column.strings(), b"%"):
            percentage = table.text(name).str.contains("%")
            table.reject(percentage, name, "is a percentage; give the amount of money, for 100%")
        tiny = (own > 0) & (own < _SELDOM_RATIO) & is_in_units
        table.report(
            Code.doubtful_units,
            tiny,
            name,
            f"{name} looks like a ratio, but is read as an amount of money",
        )


def fill_defaults(table: ContractTable) -> ContractTable:
    """Return the table with defaults for blank numbers, and the terms' columns first, in order."""
    frame = table.frame
    columns: dict[str, Any] = {}
    for term in table.terms:
        columns[term.name] = frame[term.name].array
        if term.kind.is_number and term.default is not None:
            numbers = np.asarray(columns[term.name], dtype=float)
            columns[term.name] = np.where(np.isnan(numbers), float(term.default), numbers)
    others = {name: frame[name].array for name in frame.columns if name not in columns}
    return replace(table, frame=pd.DataFrame(columns | others))


def _numbers(table: ContractTable, term: Term) -> Floats:
    if term.name not in table.sheet:
        return np.full(len(table.sheet), np.nan)
    most = {Kind.FRACTION: 1, Kind.COUNT: None}.get(term.kind, MAX_AMOUNT)
    values = table.sheet.numbers(
        term.name,
        default=0 if term.default == 0 else np.nan,  # a default of 0 makes a dash 0 too
        minimum=term.minimum,
        maximum=most if term.maximum is None else term.maximum,
        whole=term.kind is Kind.COUNT,
        unlimited=term.default == np.inf,
    )
    values = np.where(table.given(term.name), values, np.nan)
    if term.kind is Kind.LIMIT:
        nothing = (values == 0) & ~table.of_type("aps")
        cure = "for no limit write unlimited"
        table.reject(nothing, term.name, f"is 0, so nothing would be paid; {cure}")
    if term.kind is Kind.FACTOR:
        table.reject(values == 0, term.name, "must be above 0; leave it blank if there is none")
    return values


def _choices(table: ContractTable, term: Term) -> pd.Series[str]:
    words = pd.Series(np.asarray(table.sheet.keywords(term.name, term.choices), object), dtype=str)
    table.reject(
        ~words.isin([*term.choices, ""]),
        term.name,
        lambda i: f"cannot be '{words[i]}'; {suggest(words[i], term.choices)}",
    )
    return words.where(words.isin(term.choices), str(term.default))


def _check_types(table: ContractTable, term: Term) -> None:
    """Refuse a term on a type of contract that does not take it. A 0 counts as a blank."""
    kind, frame = table.frame["type"], table.frame
    if not (other_type := table.of_type(*set(OUTWARD_TYPES) - set(term.types))).any():
        return
    *others, last = term.types
    takers = f"{', '.join(others)} or {last}" if others else last
    table.reject(
        other_type & term.in_use(frame) & (frame[term.name] != 0),
        term.name,
        lambda i: f"is for type {takers}, not {kind[i]}; remove it",
    )
