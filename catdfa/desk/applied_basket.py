"""Turn a basket into one change to the run's book, leaving out whatever no longer fits the run."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial

import pandas as pd

from catdfa.analysis.pricing.position import Position, position_of
from catdfa.components.contracts.resolved import split
from catdfa.components.retrocession.checks import contradictions
from catdfa.desk.basket import Basket, Deal, ShareChange
from catdfa.desk.grid import GRID, typed_table
from catdfa.desk.likely_mistakes import likely_mistakes
from catdfa.errors import Finding, Findings, InputError, Problem, suggest
from catdfa.flows.working_book import WorkingBook
from catdfa.inputs.candidates import NewLosses, read_candidates
from catdfa.inputs.change import BookChange, Candidates, replaced_ids
from catdfa.inputs.validated import Inputs


@dataclass(frozen=True, eq=False)
class ReadDeal:
    """A deal's layers as the reader took them, with its warnings and notes."""

    candidates: Candidates
    findings: list[Finding]

    @property
    def nbytes(self) -> int:
        return self.candidates.nbytes


@dataclass(eq=False)
class AppliedBasket:
    """The ``working`` book after a basket, the ``deals`` that count, and why the rest do not."""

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
        """Return each deal's layers: of covers if ``outward``, and else of contracts."""
        read = (deal.candidates for deal in self.deals.values())
        return [candidates.contracts for candidates in read if candidates.outward == outward]

    def ids(self, *, outward: bool) -> set[str]:
        return {name for table in self.tables(outward=outward) for name in table["contract_id"]}

    def replaced(self, *, outward: bool) -> set[str]:
        return {name for table in self.tables(outward=outward) for name in replaced_ids(table)}

    def read(
        self, deal: Deal, losses: NewLosses | tuple[()], inputs: Inputs | None = None
    ) -> ReadDeal:
        """Read a further deal against the book, or against ``inputs`` if those have changed."""
        findings, working = Findings(), self.working
        file, pencilled = typed_table(deal, working.inputs.model), self.ids(outward=deal.retro)
        for row, layer in enumerate(deal.layers, 1):
            if (name := layer.get("contract_id")) in pencilled:
                message = (
                    f"a pencilled deal has {name} already; rename this layer, or edit that deal"
                )
                raise InputError(Problem(message, GRID, row, "contract_id"))
        reader = partial(read_candidates, inputs, working.losses_of) if inputs else working.read
        read = reader(file, losses, findings, outward=deal.retro)
        for row, names in enumerate(read.contracts["replaces"], 1):
            if found := sorted(pencilled.intersection(split(names))):
                message = f"{found[0]} is pencilled already; edit its deal in the basket"
                raise InputError(Problem(message, GRID, row, "replaces"))
        held, others = (inputs or working.inputs).contracts, self.deals.values()
        doubts = likely_mistakes(deal, read, held, (other.candidates for other in others))
        return ReadDeal(read, [*doubts, *findings])


def apply_basket(
    run: WorkingBook, basket: Basket, losses: Callable[[Deal], NewLosses | tuple[()]]
) -> AppliedBasket:
    """Check each deal against the tables as earlier ones leave them, then change the book once.

    ``losses`` gives a deal's uploaded losses. A deal is read again only if an earlier one changes.
    """
    result = AppliedBasket(run)
    inward = _fitting_shares(basket.shares, run.inputs, result, outward=False)
    outward = _fitting_shares(basket.shares, run.inputs, result, outward=True)
    change = BookChange.resizing(outward, outward=True)
    inputs = change.applied_to(run.inputs)
    change += BookChange.resizing(inward)
    for number, deal in basket.deals.items():
        cover_shares = tuple(outward.items() if deal.retro else ())
        key = "deal", deal.model_dump_json(), cover_shares, *result.deals.values()
        try:
            read = run.cache.find(key) or run.cache.put(
                key, result.read(deal, losses(deal), inputs)
            )
            if not read.candidates.can_combine:
                raise InputError("these covers overlap, so they cannot all be bought; keep one")
        except InputError as error:
            result.deal_problems[number] = error.problems
            continue
        result.deals[number], accepted = read, BookChange.accepting(read.candidates)
        change, inputs = change + accepted, accepted.applied_to(inputs)
    result.working = run.changed(change)
    return result


def _fitting_shares(
    changes: Collection[ShareChange], inputs: Inputs, result: AppliedBasket, *, outward: bool
) -> dict[str, float]:
    """Return the new shares of covers or of contracts, noting in ``result`` any that do not fit."""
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
