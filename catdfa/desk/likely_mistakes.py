"""Warn of mistakes that are easy to make at the desk, and that still give plausible figures."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from catdfa.components.contracts.change import Candidates, replaced_ids
from catdfa.components.contracts.resolved import split
from catdfa.desk.basket import Deal
from catdfa.desk.grid import GRID
from catdfa.errors import Code, Finding
from catdfa.inputs.contracts.sheet import is_among
from catdfa.inputs.validated import Inputs

_SAME_LAYER = (
    "cedant", "type", "currency", "attachment", "limit", "perils", "regions", "inception",
    "nth_event", "aggregate_deductible", "subject",
)  # fmt: skip


def identity_of(layer: Mapping[Any, Any]) -> dict[str, str]:
    """Return the terms that say what a contract or cover is, whatever its id, share and price."""
    return {name: text for name in _SAME_LAYER if (text := exact_text(layer.get(name)))}


def exact_text(cell: Any) -> str:
    """Write a validated cell so that equal values give equal text, even after an export."""
    if pd.isna(cell):
        return ""
    if isinstance(cell, pd.Timestamp):
        return cell.date().isoformat()
    return cell if isinstance(cell, str) else f"{cell:.12g}"


def likely_mistakes(deal: Deal, read: Candidates, inputs: Inputs) -> Iterator[Finding]:
    """Check a deal, as typed and as ``read``, against the book of these ``inputs``."""
    yield from _bare_shares(deal, read.contracts)
    yield from _low_triggers(read.contracts)
    if not deal.retro:
        yield from _repeated_layers(read.contracts, inputs.contracts)
        yield from _other_cedants_renewed(read.contracts, inputs.contracts)


def same_layer(name: str, first: str, row: int) -> Finding:
    return Code.double_count.finding(
        f"{name} is the same layer as {first}, and is priced on top of it; if they are "
        f"one contract, change the share of {first} instead",
        GRID,
        row,
    )


def _bare_shares(deal: Deal, layers: pd.DataFrame) -> Iterator[Finding]:
    """Warn of a blank share to write, which is 100%, and of one such as 0.4 that may mean 0.4%."""
    shares = zip(layers["contract_id"].tolist(), layers["share"].tolist(), strict=True)
    for row, (typed, (name, share)) in enumerate(zip(deal.layers, shares, strict=False), 1):
        cell = typed.get("share")
        if cell is None and share == 1 and not deal.retro:
            message = f"{name} is priced at a share of 100%; type its share if it is less"
            yield Code.blank_term.finding(message, GRID, row, "share")
        elif isinstance(cell, str) and share > 0 and re.fullmatch(r"[\d.]+", cell.strip()):
            message = f"{name}: a share of {cell} is read as {100 * share:g}%; write its % sign"
            yield Code.doubtful_units.finding(message, GRID, row, "share")


def _low_triggers(layers: pd.DataFrame) -> Iterator[Finding]:
    """Warn of an ILW whose trigger is no more than its limit, as when 30 is typed for 30bn."""
    names = ("contract_id", "type", "currency", "attachment", "limit")
    columns = zip(*(layers[name].tolist() for name in names), strict=True)
    for row, (name, kind, currency, trigger, limit) in enumerate(columns, 1):
        if kind == "ilw" and trigger <= limit:
            yield Code.doubtful_units.finding(
                f"{name}: the trigger is read as an industry loss of {currency} {trigger:,.12g}, "
                "which is no more than the limit; write its multiple, as in 30bn",
                GRID,
                row,
                "attachment",
            )


def _repeated_layers(layers: pd.DataFrame, held: pd.DataFrame) -> Iterator[Finding]:
    def keyed(table: pd.DataFrame) -> Iterator[tuple[str, str]]:
        names = [name for name in ("contract_id", *_SAME_LAYER) if name in table]
        for cells in zip(*(table[name].tolist() for name in names), strict=True):
            yield repr(identity_of(dict(zip(names, cells, strict=True)))), cells[0]

    replaced = replaced_ids(layers)
    theirs = held[is_among(held["cedant"], layers["cedant"])]
    seen = {key: name for key, name in keyed(theirs) if name not in replaced}
    for row, (key, name) in enumerate(keyed(layers), 1):
        if (first := seen.setdefault(key, name)) != name:
            yield same_layer(name, first, row)


def _other_cedants_renewed(layers: pd.DataFrame, held: pd.DataFrame) -> Iterator[Finding]:
    """Warn of a layer that replaces another cedant's contract, as after changing the cedant."""
    if not (replaced := replaced_ids(layers)):
        return
    old = held[held["contract_id"].isin(replaced)]
    cedant_of = dict(zip(old["contract_id"], old["cedant"], strict=True))
    for row, (cedant, names) in enumerate(layers[["cedant", "replaces"]].to_numpy(), 1):
        for name in split(names):
            if cedant_of[name] != cedant:
                yield Code.unusual_term.finding(
                    f"a layer for {cedant} takes {cedant_of[name]}'s {name} out of the book; "
                    "clear its replaces unless that is meant",
                    GRID,
                    row,
                    "replaces",
                )
