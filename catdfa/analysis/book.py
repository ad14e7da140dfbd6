"""The book on simulated years. Changing it gives another book on the same years.

Prices, the worth of each cover and the study's programmes are all differences between such books.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import reduce
from typing import NamedTuple

import numpy as np
import pandas as pd

from catdfa._arrays import Amounts, Bools, Floats, Ints
from catdfa._cached import cached_property
from catdfa.analysis.book_parts import BookParts
from catdfa.analysis.portfolio import Portfolio
from catdfa.analysis.simulated_years import (
    ChangedYears,
    HeldYears,
    SimulatedYears,
    YearBlock,
    join_amounts,
    take_payments,
)
from catdfa.components.company.accounts import Accounts, ceded_amounts
from catdfa.components.contracts.engine import Payments, Watcher
from catdfa.components.contracts.inward import InwardContracts
from catdfa.components.retrocession.aps_terms import ApsTerms
from catdfa.components.retrocession.cession import Cession
from catdfa.components.retrocession.default_risk import IndustryYears
from catdfa.components.retrocession.gross_losses import GrossLosses
from catdfa.components.retrocession.programme import Programme
from catdfa.components.retrocession.zones import net_by_scope
from catdfa.errors import InputError, suggest

Change = Callable[[YearBlock], tuple[YearBlock, Payments]]
"""Gives a block after a change of contracts, and the payments that the change touches."""


class _Earlier(NamedTuple):
    """The cession before a change, which still holds in all but the ``changed`` years.

    ``gross`` is what it was worked out on, if that has not changed.
    """

    cession: Cession
    changed: Ints
    gross: GrossLosses | None = None


@dataclass(frozen=True, eq=False)
class Book:
    """Inward ``contracts``, whose gross results are the ``years``, and a retrocession programme.

    On years held in memory, a change applies the programme again only in the years that it touches.
    If the ``years`` are only some of a run's, ``all_years`` gives the annual amounts of them all.
    """

    portfolio: Portfolio
    years: SimulatedYears
    _contracts: pd.DataFrame
    programme: Programme
    _earlier: _Earlier | None = None
    all_years: Callable[[], Amounts] | None = None
    _added: tuple[pd.DataFrame, ...] = ()

    @classmethod
    def of(
        cls,
        portfolio: Portfolio,
        years: SimulatedYears,
        all_years: Callable[[], Amounts] | None = None,
    ) -> Book:
        """The model's own book, on years that were simulated from it."""
        return cls(
            portfolio, years, portfolio.inputs.contracts, portfolio.programme, None, all_years
        )

    @cached_property
    def contracts(self) -> pd.DataFrame:
        """Any that were added are joined on only when asked for, as a quote seldom needs them."""
        return reduce(joined_contracts, self._added, self._contracts)

    @property
    def covers(self) -> pd.DataFrame:
        return self.programme.table

    def held(self) -> Book:
        """The same book with its years in memory, for many quick changes."""
        return replace(self, years=self.years.held())

    def cessions(self) -> Iterator[tuple[YearBlock, Cession]]:
        """Each block of years, with what the programme does in it."""
        if isinstance(self.years, HeldYears):
            yield self.years.block, self._held_cession
        else:
            for block in self.years.blocks():
                yield block, self.cede(block)

    def cede(self, block: YearBlock, watch: Watcher | None = None) -> Cession:
        """What the programme does in some of the book's years."""
        return self.programme.cede(self._gross_of(block), self._seed, watch)

    @cached_property
    def amounts(self) -> Amounts:
        """By year, the gross and ceded amounts from which the accounts are closed."""
        parts = [
            block.annual | self.net_amounts(block, cession) for block, cession in self.cessions()
        ]
        return parts[0] if len(parts) == 1 else join_amounts(parts)

    def net_amounts(self, block: YearBlock, cession: Cession) -> Amounts:
        """A block's amounts that depend on the programme, with those that zone limits test."""
        amounts, scopes = ceded_amounts(cession), self.portfolio.zone_limit_scopes
        if scopes:
            figures = net_by_scope(block.gross, cession, np.array(list(scopes.values())))
            amounts |= dict(zip(scopes, figures[:, 1], strict=True))
        return amounts

    @cached_property
    def accounts(self) -> Accounts:
        return self.portfolio.close(self.amounts, self.programme.aps)

    def add_contracts(self, contracts: pd.DataFrame, losses: pd.DataFrame | None = None) -> Book:
        """With further validated contracts. ``losses`` are their cedants', by default the run's."""
        inward = self.portfolio.inward_of(contracts, losses)

        def payments_in(block: YearBlock) -> Payments:
            return inward.apply(block.catastrophes, block.gross.scenario, self._seed).payments

        return self.add_paying(contracts, payments_in)

    def add_paying(
        self,
        contracts: pd.DataFrame,
        payments_in: Callable[[YearBlock], Payments],
        resolved: InwardContracts | None = None,
    ) -> Book:
        """With further contracts, whose payments in each block are already known.

        So may be their terms, ``resolved`` as by ``Portfolio.terms_of``.
        """
        terms, first = resolved or self.portfolio.terms_of(contracts), len(self.contracts)

        def change(block: YearBlock) -> tuple[YearBlock, Payments]:
            added = terms.add_up(payments_in(block), block.catastrophes, block.gross.scenario)

            def payments() -> Payments:
                own = added.payments._replace(contract=added.payments.contract + np.int32(first))
                places = np.searchsorted(block.payments.occurrence, own.occurrence, side="right")
                columns = zip(block.payments, own, strict=True)
                return Payments._make(np.insert(old, places, new) for old, new in columns)

            return replace(block.plus(added), fetch_payments=payments), added.payments

        return self._with_contracts(change, self.contracts, contracts)

    def recovering_as(self, other: Book) -> Book:
        """The same book, quicker to close given another that differs only in inward premiums."""
        if not isinstance(self.years, HeldYears):
            return self
        return replace(self, _earlier=_Earlier(other._held_cession, np.empty(0, np.int64)))

    def resize_contracts(self, shares: Mapping[str, float]) -> Book:
        """With new signed shares, by contract id."""
        old, new = self.contracts["share"].to_numpy(float), _shares(self.contracts, shares)
        if (grown := self.contracts["contract_id"][(old == 0) & (new > 0)]).size:
            raise InputError(
                f"{grown.iloc[0]} has a share of 0, so its losses were not kept; offer it as a "
                "candidate instead"
            )
        return self._resized(new, kept=np.ones(len(new), dtype=bool))

    def remove_contracts(self, names: Collection[str]) -> Book:
        shares = _shares(self.contracts, dict.fromkeys(names, 0.0))
        kept = ~self.contracts["contract_id"].isin(names).to_numpy()
        group = self.contracts["shared_limit"]
        if parted := sorted((set(group[kept]) & set(group[~kept])) - {""}):
            raise InputError(
                f"the contracts that share the limit '{parted[0]}' affect each other's losses; "
                "remove them all, or change the model and run it again"
            )
        return self._resized(shares, kept)

    def add_covers(self, covers: pd.DataFrame) -> Book:
        return self.with_covers(joined_contracts(self.covers, covers))

    def resize_covers(self, shares: Mapping[str, float]) -> Book:
        """With new shares placed, by contract id."""
        covers = with_shares(self.covers, _shares(self.covers, shares))
        book = replace(self, programme=self.programme.resized(covers), _earlier=None)
        old = self.covers["share"]
        moved = covers["share"] != old
        if "_held_cession" not in vars(self) or (old[moved] == 0).any():
            return book
        cession = self._held_cession  # worked out already, and still right where they pay nothing
        changed = cession.years_paid(set(covers["contract_id"][moved]))
        return replace(book, _earlier=_Earlier(cession, changed, self._held_gross))

    def remove_covers(self, names: Collection[str]) -> Book:
        _check_known(names, [*self.programme.names, self.programme.aps_id])
        book = replace(self, programme=self.programme.without(names), _earlier=None)
        if not isinstance(self.years, HeldYears):
            return book
        cession = self._held_cession
        return replace(
            book, _earlier=_Earlier(cession, cession.years_paid(names), self._held_gross)
        )

    def with_covers(self, covers: pd.DataFrame) -> Book:
        """With another validated programme in place of this one."""
        return replace(self, programme=self.portfolio.programme_of(covers), _earlier=None)

    @property
    def _seed(self) -> int:
        return self.portfolio.model.seed

    @cached_property
    def _held_cession(self) -> Cession:
        gross, earlier = self._held_gross, self._earlier
        if earlier is None:
            return self.programme.cede(gross, self._seed)
        return self.programme.cede_again(gross, self._seed, earlier.cession, earlier.changed)

    @cached_property
    def _held_gross(self) -> GrossLosses:
        if self._earlier is not None and self._earlier.gross is not None:
            return self._earlier.gross
        return self._gross_of(self.years.held().block)

    def _gross_of(self, block: YearBlock) -> GrossLosses:
        """A block's losses, with whatever more this programme needs of them."""
        gross = block.gross
        if self.programme.subjects or gross.several_regions:
            gross = replace(gross, parts=self._parts.of(block))
        if self.programme.stressed_defaults:
            gross = replace(gross, industry_years=self._industry_years)
        return gross

    @cached_property
    def _parts(self) -> BookParts:
        return BookParts(self.portfolio, self.contracts, self.programme.subjects)

    @cached_property
    def _industry_years(self) -> IndustryYears:
        if self.all_years is None:
            annual = join_amounts([block.annual for block in self.years.blocks()])
        else:
            annual = self.all_years()
        return IndustryYears.of(annual["industry_loss"], annual["weight"])

    def _with_contracts(
        self, change: Change, contracts: pd.DataFrame, *added: pd.DataFrame
    ) -> Book:
        book = replace(self, _contracts=contracts, _added=added)
        if not isinstance(self.years, HeldYears):
            streamed = ChangedYears(self.years, lambda block: change(block)[0])
            return replace(book, years=streamed)
        block, touched = change(self.years.block)
        changed = np.flatnonzero(
            np.bincount(self.years.block.catastrophes.slot[touched.occurrence])
        )
        earlier = _Earlier(self._held_cession, changed)
        return replace(book, years=HeldYears(block), _earlier=earlier)

    @cached_property
    def _all_terms(self) -> InwardContracts:
        return self.portfolio.terms_of(self.contracts)

    def _terms_of(self, chosen: Bools) -> InwardContracts:
        return self.portfolio.terms_of(self.contracts[chosen].reset_index(drop=True))

    def _resized(self, shares: Floats, kept: Bools) -> Book:
        """Payments are in proportion to the share, so no terms are applied again."""
        old = self.contracts["share"].to_numpy(float)
        factor = np.divide(shares, old, out=np.ones(len(old)), where=old > 0)
        contracts, moved = self.contracts.assign(share=shares), shares != old
        if moved.mean() > 0.5:  # picking out their payments would cost more than it saves
            moved[:] = True
        before = self._all_terms if moved.all() else self._terms_of(moved)
        after = before.scaled(factor[moved])

        def change(block: YearBlock) -> tuple[YearBlock, Payments]:
            paid, years = (
                _of_contracts(block.payments, moved),
                (block.catastrophes, block.gross.scenario),
            )
            resized = block.plus(before.add_up(paid, *years), sign=-1)
            resized = resized.plus(
                after.add_up(scale_payments(paid, factor[moved], factor[moved]), *years)
            )

            def payments() -> Payments:
                return _of_contracts(scale_payments(block.payments, factor, factor), kept)

            return replace(resized, fetch_payments=payments), paid

        return self._with_contracts(change, contracts[kept].reset_index(drop=True))


def _of_contracts(paid: Payments, chosen: Bools) -> Payments:
    """The payments of the chosen contracts, which are numbered afresh from 0."""
    if chosen.all():
        return paid
    own = take_payments(paid, np.flatnonzero(chosen[paid.contract]))
    return own._replace(contract=(np.cumsum(chosen, dtype=np.int32) - 1)[own.contract])


def scale_payments(paid: Payments, loss_factor: Floats, premium_factor: Floats) -> Payments:
    """Losses and reinstatement premiums, each times a factor by contract."""
    return paid._replace(
        loss=paid.loss * loss_factor[paid.contract],
        reinstatement_premium=paid.reinstatement_premium * premium_factor[paid.contract],
    )


def _check_known(names: Collection[str], known: Collection[str]) -> None:
    if unknown := [name for name in names if name not in known]:
        raise InputError(f"the book has no '{unknown[0]}'; {suggest(unknown[0], known)}")


def _shares(table: pd.DataFrame, changes: Mapping[str, float]) -> Floats:
    if wrong := [name for name, share in changes.items() if not 0 <= share <= 1]:
        raise InputError(f"the share of {wrong[0]} must be from 0 to 1; write 10% as 0.1")
    known, shares = pd.Index(table["contract_id"]), np.array(table["share"], dtype=float)
    _check_known(changes, known)
    shares[known.get_indexer(pd.Index(list(changes), dtype=str))] = list(changes.values())
    return shares


def with_shares(contracts: pd.DataFrame, shares: Floats) -> pd.DataFrame:
    """Contracts or covers at other shares. An APS treaty has its share among its own terms too."""
    resized = contracts.assign(share=shares)
    for row in resized.index[resized["type"] == "aps"]:
        terms = ApsTerms.model_validate_json(resized["aps"][row])
        terms = terms.model_copy(update={"share": float(resized["share"][row])})
        resized.loc[row, "aps"] = terms.model_dump_json()
    return resized


def joined_contracts(held: pd.DataFrame, added: pd.DataFrame) -> pd.DataFrame:
    """One table, in which a label that only one of them has is blank in the other."""
    table = pd.concat([held, added], ignore_index=True)
    labels = set(held.columns) ^ set(added.columns)
    return table.fillna(dict.fromkeys(labels, "")) if labels else table
