"""What follows from the terms' declarations: shortcuts and defaults."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
import pandas as pd

from catdfa._arrays import Bools
from catdfa.components.contracts.term import Shortcut, Term
from catdfa.components.contracts.terms import terms_of

LABEL_PREFIX = "label_"
"""Marks a column as a label, although its name is, or reads like, that of a term."""

FORMAT_1_TERMS = (
    "contract_id", "cedant", "type", "attachment", "limit", "share", "premium", "franchise",
    "aggregate_deductible", "aggregate_limit", "reinstatements", "reinstatement_rates",
    "brokerage", "tax", "commission", "perils", "regions", "currency", "settlement_currency",
    "inception", "expiry", "priority", "reinsurer", "default_probability", "recovery_rate",
)  # fmt: skip
"""The terms of runs stored in format 1, which do not list them. Never add to it."""


def shortcut_holds(shortcut: Shortcut, contracts: pd.DataFrame) -> Bools:
    """Which contracts use only terms that are declared to allow a shortcut."""
    holds = np.ones(len(contracts), dtype=bool)
    for term in terms_of(outward=shortcut in Shortcut.OVERLAP_CHECK | Shortcut.POOLING):
        if shortcut not in term.shortcuts:
            holds &= ~term.in_use(contracts)
    return holds


def with_all_terms(
    stored: pd.DataFrame, known: Collection[str] | None, *, outward: bool
) -> pd.DataFrame:
    """A stored table of contracts with today's terms: those that it lacks take their defaults.

    ``known`` names the terms of the release that stored it, and is None for format 1. Any other
    column was then a label, so one with the name of a later term is renamed ``label_<name>``.
    """
    known = FORMAT_1_TERMS if known is None else known
    later = [term for term in terms_of(outward=outward) if term.name not in known]
    labels = {}
    for name in (term.name for term in later if term.name in stored):
        labels[name] = LABEL_PREFIX + name
        while labels[name] in stored:
            labels[name] = LABEL_PREFIX + labels[name]
    return stored.rename(columns=labels).assign(
        **{term.name: term.defaults(stored.index) for term in later}
    )


def default_in_words(term: Term) -> str:
    """A term's default as the manual gives it, in Markdown."""
    if term.default_text or not isinstance(term.default, float):
        return term.default_text or (f"`{term.default}`" if term.default else "None")
    return f"{term.default:g}"
