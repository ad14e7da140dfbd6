"""A run's book with a basket's changes made."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial

import pandas as pd

from catdfa.analysis.change import BookChange
from catdfa.analysis.pricing.position import Position, position_of
from catdfa.components.contracts.resolved import split
from catdfa.components.retrocession.checks import contradictions
from catdfa.desk.basket import Basket, Deal, ShareChange
from catdfa.desk.grid import GRID, typed_table
from catdfa.desk.likely_mistakes import likely_mistakes
from catdfa.errors import Findings, InputError, Problem, suggest
from catdfa.flows.working_book import WorkingBook
from catdfa.inputs.candidates import Candidates, NewLosses, read_candidates, replaced_ids
from catdfa.inputs.validated import Inputs


@dataclass(frozen=True, eq=False)
class ReadDeal:
    """A deal that fits the book before it."""

    candidates: Candidates
    warnings: list[str]

    @property
    def nbytes(self) -> int:
        return self.candidates.nbytes


@dataclass(eq=False)
class Pencilled:
    """The book after a basket. What no longer fits the run is left out, with the reason."""

    working: WorkingBook
    deals: dict[int, ReadDeal] = field(default_factory=dict)
    deal_problems: dict[int, Sequence[Problem]] = field(default_factory=dict)
    share_problems: dict[ShareChange, str] = field(default_factory=dict)

    @property
    def nbytes(self) -> int:
        return self.working.book.nbytes

    @cached_property
    def position(self) -> Position:
        return position_of(self.working.book)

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

    def __init__(
        self, run: WorkingBook, losses: Callable[[str | None], NewLosses | tuple[()]]
    ) -> None:
        self._run, self._losses = run, losses

    def apply(self, basket: Basket) -> Pencilled:
        """Deals are checked one by one on the tables alone, and then the years change once."""
        result, inputs = Pencilled(self._run), self._run.inputs
        inward = _fitting_shares(basket.shares, inputs, result, outward=False)
        outward = _fitting_shares(basket.shares, inputs, result, outward=True)
        change = BookChange.resizing(outward, outward=True)
        inputs = change.applied_to(inputs)
        change += BookChange.resizing(inward)
        earlier: tuple[ReadDeal, ...] = ()
        for number, deal in basket.deals.items():
            key = (
                "deal",
                deal.model_dump_json(),
                earlier,
                tuple(outward.items() if deal.retro else ()),
            )
            try:
                read = self._run.cache.get(key, partial(self._read_deal, deal, inputs, earlier))
                result.check_replaces(read.candidates)
            except InputError as error:
                result.deal_problems[number] = error.problems
                continue
            result.deals[number], earlier = read, (*earlier, read)
            accepted = BookChange.accepting(read.candidates)
            change, inputs = change + accepted, accepted.applied_to(inputs)
        result.working = self._run.changed(change)
        return result

    def _read_deal(self, deal: Deal, inputs: Inputs, earlier: Sequence[ReadDeal]) -> ReadDeal:
        findings, file, run = Findings(), typed_table(deal, inputs.model), self._run
        losses = self._losses(deal.losses)
        read = read_candidates(inputs, run.losses_of, file, losses, findings, outward=deal.retro)
        if not read.can_combine:
            raise InputError("these covers overlap, so they cannot all be bought; keep one")
        doubts = likely_mistakes(
            deal, read, inputs.contracts, (other.candidates for other in earlier)
        )
        return ReadDeal(read, [*doubts, *findings.warnings])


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
        covers = BookChange.resizing(shares, outward=True).covers.applied_to(table)
        for *_, cause in contradictions(
            covers, inputs.contracts, inputs.context, inputs.model.spot
        ):
            result.share_problems |= {own[name]: cause for name in shares}
            return {}
    return shares
