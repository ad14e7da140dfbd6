"""Candidates that replace contracts: what they are compared with, and what counts as turnover."""

from __future__ import annotations

import numpy as np
import pandas as pd

from catdfa._arrays import Floats
from catdfa.analysis.book import Book
from catdfa.analysis.pricing.offers import InwardOffer
from catdfa.components.contracts.resolved import split
from catdfa.inputs.candidates import replaced_ids


def expiring(held: pd.DataFrame, candidates: pd.DataFrame) -> pd.DataFrame:
    """The contracts, or covers, that the candidates replace."""
    return held[held["contract_id"].isin(replaced_ids(candidates))].reset_index(drop=True)


def with_whole_terms(book: Book, some: pd.DataFrame, losses: pd.DataFrame | None) -> Book:
    """With ``some`` of its contracts on one whole term, as candidates are; without losses, covers.

    Otherwise a renewal as expiring would seem to gain, by losing a second term's limits.
    """
    if some.empty:
        return book
    when = book.portfolio.inputs.context.periods(some)
    begin_with_year = len(when.contract) == len(some) and not when.limits_begin.any()
    if begin_with_year and not some["losses_to_date"].any():
        return book
    whole, names = some.assign(term_basis="whole"), some["contract_id"].tolist()
    if losses is None:
        return book.remove_covers(names).add_covers(whole)
    return InwardOffer(book, whole, losses).add_to(book.remove_contracts(names), whole)


def renewed_premium(candidates: pd.DataFrame, offered: Floats, replaced: pd.DataFrame) -> Floats:
    """By candidate, the signed premium that it takes over from the ``replaced`` items.

    Several that replace one contract share its premium, in proportion to the premium ``offered``.
    """
    renewing: dict[str, list[int]] = {}
    for row, names in enumerate(candidates["replaces"]):
        for name in set(split(names)):
            renewing.setdefault(name, []).append(row)
    taken_over, signed = np.zeros(len(candidates)), replaced["premium"] * replaced["share"]
    for name, premium in zip(replaced["contract_id"], signed, strict=True):
        if total := offered[rows := renewing[name]].sum():
            taken_over[rows] += premium * offered[rows] / total
    return taken_over
