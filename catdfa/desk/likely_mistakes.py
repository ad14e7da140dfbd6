"""Warn of mistakes that are easy to make at the desk, and that still give plausible figures."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

import pandas as pd

from catdfa.components.contracts.resolved import split
from catdfa.desk.basket import Deal
from catdfa.desk.grid import GRID
from catdfa.errors import Code, Finding
from catdfa.inputs.change import Candidates, replaced_ids
from catdfa.inputs.contracts.sheet import is_among

_SAME_LAYER = (
    "cedant", "type", "currency", "attachment", "limit", "perils", "regions", "inception",
    "nth_event", "aggregate_deductible",
)  # fmt: skip


def likely_mistakes(
    deal: Deal, read: Candidates, held: pd.DataFrame, pencilled: Iterable[Candidates]
) -> list[Finding]:
    """Check a deal as typed and as ``read``. The ``held`` contracts include the ``pencilled``."""
    if deal.retro:
        return []
    return [
        *_large_shares(deal, read.contracts),
        *_repeated_layers(read.contracts, held),
        *_other_cedants_renewed(read.contracts, held),
        *_other_loss_tables(read, pencilled),
    ]


def _large_shares(deal: Deal, layers: pd.DataFrame) -> Iterator[Finding]:
    """Warn of a blank share, which is 100%, and of one such as 0.5 that may mean 0.5%."""
    shares = zip(layers["contract_id"].tolist(), layers["share"].tolist(), strict=True)
    for row, (typed, (name, share)) in enumerate(zip(deal.layers, shares, strict=False), 1):
        cell = typed.get("share")
        if cell is None and share == 1:
            message = f"{name} is priced at a share of 100%; type its share if it is less"
            yield Code.blank_term.finding(message, GRID, row, "share")
        elif isinstance(cell, str) and share >= 0.5 and re.fullmatch(r"[\d.]+", cell.strip()):
            message = f"{name}: a share of {cell} is read as {100 * share:g}%; write its % sign"
            yield Code.doubtful_units.finding(message, GRID, row, "share")


def _repeated_layers(layers: pd.DataFrame, held: pd.DataFrame) -> Iterator[Finding]:
    def keyed(table: pd.DataFrame) -> Iterator[tuple[str, str]]:
        columns = (table[name].tolist() for name in ("contract_id", *_SAME_LAYER))
        for name, *terms in zip(*columns, strict=True):
            yield repr(terms), name

    replaced = replaced_ids(layers)
    theirs = held[["contract_id", *_SAME_LAYER]][is_among(held["cedant"], layers["cedant"])]
    seen = {key: name for key, name in keyed(theirs) if name not in replaced}
    for row, (key, name) in enumerate(keyed(layers), 1):
        if (first := seen.setdefault(key, name)) != name:
            yield Code.double_count.finding(
                f"{name} is the same layer as {first}, and is priced on top of it; if they are "
                f"one contract, change the share of {first} instead",
                GRID,
                row,
            )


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


def _other_loss_tables(read: Candidates, pencilled: Iterable[Candidates]) -> Iterator[Finding]:
    own = set(read.contracts["cedant"].tolist())
    others = (deal for deal in pencilled if not deal.outward and deal.new_losses != read.new_losses)
    for cedant in sorted({name for deal in others for name in deal.contracts["cedant"]} & own):
        yield Code.conflicting_inputs.finding(
            f"a pencilled deal has another loss table for {cedant}; a run takes only one, so give "
            "both deals the same"
        )
