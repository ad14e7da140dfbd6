"""Translate a contract sheet from the market's words into catdfa's columns."""

from __future__ import annotations

from catdfa.inputs.contracts.labels import INWARD, OUTWARD, reads_like_term
from catdfa.inputs.contracts.market import cells, figures, identity, shapes
from catdfa.inputs.contracts.market.draft import Draft
from catdfa.inputs.contracts.market.naming import name_columns
from catdfa.inputs.contracts.market.reinstatements import split_reinstatements
from catdfa.inputs.reader import Sheet


def translate_market_sheet(sheet: Sheet, *, outward: bool) -> Sheet:
    """Return a contract sheet with catdfa's headers, cells that it can read, and no totals.

    Columns keep the headers that messages show. One that is not understood is left as it is, for
    `labels.py` to judge.
    """
    draft = Draft(sheet, outward, _is_in_own_columns(sheet, outward))
    name_columns(draft)
    identity.translate_types(draft)
    cells.translate_words(draft)
    cells.split_layers(draft)
    identity.drop_totals(draft)
    shapes.find_layer_ends(draft)
    cells.split_periods(draft)
    identity.infer_types(draft)
    identity.name_contracts(draft)
    figures.settle_units(draft)
    cells.check_layers(draft)
    figures.derive_terms(draft)
    figures.question_doubtful_terms(draft)
    shapes.warn_of_spanning_rows(draft)
    return split_reinstatements(draft.sheet)


def _is_in_own_columns(sheet: Sheet, outward: bool) -> bool:
    """Return whether a table has all of catdfa's basic columns, and no other that is term-like."""
    needed = ["contract_id", "type"]
    if any(identity.type_of(text) == "xl" for text in sheet.text("type").categories):
        needed += ["attachment", "limit"]
    others = set(sheet.columns) - set(OUTWARD if outward else INWARD)
    is_complete = all(name in sheet for name in needed)
    return is_complete and not any(reads_like_term(sheet, name, outward) for name in others)
