"""What a renewal is compared with: the book on its expiring terms."""

from __future__ import annotations

import pandas as pd

from catdfa.analysis.book import Book
from catdfa.analysis.pricing.offers import InwardOffer
from catdfa.inputs.candidates import replaced_ids


def expiring(held: pd.DataFrame, candidates: pd.DataFrame) -> pd.DataFrame:
    """The contracts, or covers, that the candidates replace."""
    return held[held["contract_id"].isin(replaced_ids(candidates))].reset_index(drop=True)


def with_whole_terms(
    book: Book, some: pd.DataFrame, losses: pd.DataFrame | None, without: Book | None = None
) -> Book:
    """With ``some`` of its contracts on one whole term, as candidates are; without losses, covers.

    Otherwise a renewal as expiring would seem to gain, by losing a second term's limits.
    ``without`` is the book without them, if that is at hand.
    """
    if some.empty:
        return book
    when = book.portfolio.inputs.context.periods(some)
    begin_with_year = len(when.contract) == len(some) and not when.limits_begin.any()
    if begin_with_year and not some["losses_to_date"].any():
        return book
    whole, names = some.assign(term_basis="whole"), some["contract_id"].tolist()
    if losses is None:
        return (without or book.remove_covers(names)).add_covers(whole)
    return InwardOffer(book, whole, losses).add_to(without or book.remove_contracts(names), whole)
