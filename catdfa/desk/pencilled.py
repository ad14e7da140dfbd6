"""A run's book with a basket's changes made."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from catdfa.analysis.book import Book, joined_contracts, with_shares
from catdfa.analysis.pricing.loss_curve import LossCurve
from catdfa.analysis.pricing.offers import InwardOffer, add_offers
from catdfa.analysis.pricing.position import Position, position_of
from catdfa.analysis.pricing.recent import Recent
from catdfa.components.contracts.resolved import split
from catdfa.components.retrocession.checks import contradictions
from catdfa.desk.basket import MAX_DEALS, Basket, Deal, ShareChange
from catdfa.desk.grid import GRID, typed_table
from catdfa.desk.likely_mistakes import likely_mistakes
from catdfa.errors import Findings, InputError, Problem, suggest
from catdfa.flows.quoter import Quoter
from catdfa.inputs.candidates import Candidates, NewLosses, read_candidates, replaced_ids
from catdfa.inputs.validated import Inputs


@dataclass(frozen=True, eq=False)
class ReadDeal:
    """A deal that fits the book before it. Covers have no ``offer``."""

    candidates: Candidates
    offer: InwardOffer | None
    warnings: list[str]


@dataclass(eq=False)
class Pencilled:
    """The book after a basket. What no longer fits the run is left out, with the reason."""

    quoter: Quoter
    deals: dict[int, ReadDeal] = field(default_factory=dict)
    deal_problems: dict[int, Sequence[Problem]] = field(default_factory=dict)
    share_problems: dict[ShareChange, str] = field(default_factory=dict)
    curves: Recent[LossCurve] = field(default_factory=lambda: Recent(50))

    @cached_property
    def position(self) -> Position:
        return position_of(self.quoter.book)

    def tables(self, *, outward: bool) -> list[pd.DataFrame]:
        """The layers of each deal on one side of the book."""
        read = (deal.candidates for deal in self.deals.values())
        return [candidates.contracts for candidates in read if candidates.outward == outward]

    def ids(self, *, outward: bool) -> set[str]:
        return {name for table in self.tables(outward=outward) for name in table["contract_id"]}

    def replaced(self, *, outward: bool) -> set[str]:
        return {name for table in self.tables(outward=outward) for name in replaced_ids(table)}

    def check_replaces(self, candidates: Candidates) -> None:
        """A deal may replace the run's contracts, but not those of another deal."""
        pencilled = self.ids(outward=candidates.outward)
        for row, names in enumerate(candidates.contracts["replaces"], 1):
            if found := sorted(pencilled.intersection(split(names))):
                message = f"{found[0]} is pencilled already; edit its deal in the basket"
                raise InputError(Problem(message, GRID, row, "replaces"))


class Penciller:
    """Applies baskets to a run. A deal is read again only if one before it changes."""

    def __init__(self, run: Quoter, losses: Callable[[str | None], NewLosses | tuple[()]]) -> None:
        self._run, self._losses = run, losses
        self._read: Recent[ReadDeal] = Recent(2 * MAX_DEALS)

    def apply(self, basket: Basket) -> Pencilled:
        """Deals are checked one by one on the tables alone, and then the years change once."""
        result, inputs = Pencilled(self._run), self._run.inputs
        inward = _fitting_shares(basket.shares, inputs, result, outward=False)
        outward = _fitting_shares(basket.shares, inputs, result, outward=True)
        inputs = replace(inputs, retrocession=_resized(inputs.retrocession, outward))
        earlier: tuple[ReadDeal, ...] = ()
        for number, deal in basket.deals.items():
            key = deal.model_dump_json(), earlier, tuple(outward.items()) if deal.retro else ()
            try:
                read = self._read.get(key, partial(self._read_deal, deal, inputs, earlier))
                result.check_replaces(read.candidates)
            except InputError as error:
                result.deal_problems[number] = error.problems
                continue
            result.deals[number], earlier = read, (*earlier, read)
            inputs = _with_deal(inputs, read.candidates)
        covers = inputs.retrocession if outward or result.tables(outward=True) else None
        if (book := self._changed_book(result, inward, covers)) is not self._run.book:
            result.quoter = self._run.with_book(book)
        return result

    def _read_deal(self, deal: Deal, inputs: Inputs, earlier: Sequence[ReadDeal]) -> ReadDeal:
        findings, file, run = Findings(), typed_table(deal, inputs.model), self._run
        losses = self._losses(deal.losses)
        read = read_candidates(inputs, run.losses_of, file, losses, findings, outward=deal.retro)
        if not read.can_combine:
            raise InputError("these covers overlap, so they cannot all be bought; keep one")
        assert run.offers is not None
        doubts = likely_mistakes(
            deal, read, inputs.contracts, (other.candidates for other in earlier)
        )
        offer = None if deal.retro else run.offers.inward(read)
        return ReadDeal(read, offer, [*doubts, *findings.warnings])

    def _changed_book(
        self, result: Pencilled, shares: dict[str, float], covers: pd.DataFrame | None
    ) -> Book:
        book = self._run.book
        if replaced := result.replaced(outward=False):
            book = book.remove_contracts(replaced)
        if shares := {name: share for name, share in shares.items() if name not in replaced}:
            book = book.resize_contracts(shares)
        if offers := [(d.offer, d.candidates.contracts) for d in result.deals.values() if d.offer]:
            book = add_offers(book, offers)
        return book if covers is None else book.with_covers(covers)


def _fitting_shares(
    changes: Collection[ShareChange], inputs: Inputs, result: Pencilled, *, outward: bool
) -> dict[str, float]:
    """The new shares on one side of the book. Those that cannot be had are noted in ``result``."""
    table = inputs.retrocession if outward else inputs.contracts
    held = dict(zip(table["contract_id"].tolist(), table["share"].tolist(), strict=True))
    own = {change.contract_id: change for change in changes if change.retro == outward}
    for name, change in own.items():
        if name not in held:
            result.share_problems[change] = f"the run has no '{name}'; {suggest(name, held)}"
        elif not (outward or held[name]):
            result.share_problems[change] = (
                f"{name} has a share of 0, so its losses were not kept; quote it as a renewal"
            )
    shares = {name: c.share for name, c in own.items() if c not in result.share_problems}
    if outward and shares:
        covers = _resized(table, shares)
        for *_, cause in contradictions(
            covers, inputs.contracts, inputs.context, inputs.model.spot
        ):
            result.share_problems |= {own[name]: cause for name in shares}
            return {}
    return shares


def _resized(covers: pd.DataFrame, shares: dict[str, float]) -> pd.DataFrame:
    new = covers["contract_id"].map(shares).astype(float).fillna(covers["share"])
    return with_shares(covers, np.asarray(new))


def _with_deal(inputs: Inputs, candidates: Candidates) -> Inputs:
    held = inputs.retrocession if candidates.outward else inputs.contracts
    staying = held[~held["contract_id"].isin(replaced_ids(candidates.contracts))]
    table = joined_contracts(staying, candidates.contracts)
    if candidates.outward:
        return replace(inputs, retrocession=table)
    return replace(inputs, contracts=table)
