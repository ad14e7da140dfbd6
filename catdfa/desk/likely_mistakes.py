"""Warn of mistakes that are easy to make at the desk, and that still give plausible figures."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

import pandas as pd

from catdfa.components.contracts.resolved import split
from catdfa.desk.basket import Deal
from catdfa.inputs.candidates import Candidates, replaced_ids
from catdfa.inputs.contracts.sheet import is_among

_SAME_LAYER = (
    "cedant", "type", "currency", "attachment", "limit", "perils", "regions", "inception",
    "nth_event", "aggregate_deductible",
)  # fmt: skip


def likely_mistakes(
    deal: Deal, read: Candidates, held: pd.DataFrame, pencilled: Iterable[Candidates]
) -> list[str]:
    """Check a deal as typed and as ``read``. The ``held`` contracts include the ``pencilled``."""
    if deal.retro:
        return []
    return [
        *_large_lines(deal, read.contracts),
        *_repeated_layers(read.contracts, held),
        *_other_cedants_renewed(read.contracts, held),
        *_other_loss_tables(read, pencilled),
    ]


def _large_lines(deal: Deal, layers: pd.DataFrame) -> Iterator[str]:
    """Warn of a blank line, which is 100%, and of one such as 0.5 that may mean 0.5%."""
    shares = zip(layers["contract_id"].tolist(), layers["share"].tolist(), strict=True)
    for typed, (name, share) in zip(deal.layers, shares, strict=False):
        cell = typed.get("share")
        if cell is None and share == 1:
            yield f"{name} is priced at a line of 100%; type its line if it is less"
        elif isinstance(cell, str) and share >= 0.5 and re.fullmatch(r"[\d.]+", cell.strip()):
            yield f"{name}: a line of {cell} is read as {100 * share:g}%; write it with its % sign"


def _repeated_layers(layers: pd.DataFrame, held: pd.DataFrame) -> Iterator[str]:
    def keyed(table: pd.DataFrame) -> Iterator[tuple[str, str]]:
        columns = (table[name].tolist() for name in ("contract_id", *_SAME_LAYER))
        for name, *terms in zip(*columns, strict=True):
            yield repr(terms), name

    replaced = replaced_ids(layers)
    theirs = held[["contract_id", *_SAME_LAYER]][is_among(held["cedant"], layers["cedant"])]
    seen = {key: name for key, name in keyed(theirs) if name not in replaced}
    for key, name in keyed(layers):
        if (first := seen.setdefault(key, name)) != name:
            yield (
                f"{name} is the same layer as {first}, and is priced on top of it; if they are "
                f"one contract, change the line of {first} instead"
            )


def _other_cedants_renewed(layers: pd.DataFrame, held: pd.DataFrame) -> Iterator[str]:
    """Warn of a layer that replaces another cedant's contract, as after changing the cedant."""
    if not (replaced := replaced_ids(layers)):
        return
    old = held[held["contract_id"].isin(replaced)]
    cedant_of = dict(zip(old["contract_id"], old["cedant"], strict=True))
    for cedant, names in zip(layers["cedant"], layers["replaces"], strict=True):
        for name in split(names):
            if cedant_of[name] != cedant:
                yield (
                    f"a layer for {cedant} takes {cedant_of[name]}'s {name} out of the book; "
                    "clear its replaces unless that is meant"
                )


def _other_loss_tables(read: Candidates, pencilled: Iterable[Candidates]) -> Iterator[str]:
    own = set(read.contracts["cedant"].tolist())
    others = (deal for deal in pencilled if not deal.outward and deal.new_losses != read.new_losses)
    for cedant in sorted({name for deal in others for name in deal.contracts["cedant"]} & own):
        yield (
            f"a pencilled deal has another loss table for {cedant}; a run takes only one, so give "
            "both deals the same"
        )
