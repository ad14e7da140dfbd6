"""What a renewal is compared with: the book on its expiring terms."""

from __future__ import annotations

from catdfa.analysis.book import Book
from catdfa.components.contracts.change import Candidates
from catdfa.inputs.candidates import LossesOf


def expiring_on_whole_terms(
    book: Book, renewals: Candidates, losses_of: LossesOf
) -> Candidates | None:
    """Return what the renewals replace, restated to one whole term as every candidate is.

    Otherwise a renewal as expiring would seem to gain, by losing a second term's limits. The
    restated rows replace themselves. Returns None if the book already has them on such a term.
    """
    held = book.covers if renewals.outward else book.contracts
    old = held[held["contract_id"].isin(renewals.replaced)].reset_index(drop=True)
    if old.empty:
        return None
    when = book.simulator.inputs.context.periods(old)
    begin_with_year = len(when.contract) == len(old) and not when.limits_begin.any()
    if begin_with_year and not old["losses_to_date"].any():
        return None
    whole = old.assign(term_basis="whole", replaces=old["contract_id"])
    if renewals.outward:
        return Candidates(whole, outward=True)
    return Candidates(whole, losses_of(set(old["cedant"])))
