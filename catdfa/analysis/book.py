"""The book on simulated years. Changing it gives another book on the same years.

Prices, the worth of each cover and the study's programmes are all differences between such books.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import NamedTuple

import numpy as np
import pandas as pd

from catdfa._arrays import Amounts, Bools, Floats, Ints
from catdfa._cached import cached_property
from catdfa.analysis.book_parts import BookParts
from catdfa.analysis.cache import Cache
from catdfa.analysis.ledger import join_payments, take_payments
from catdfa.analysis.resizing import Resizing, SavedCommission
from catdfa.analysis.simulated_years import (
    ChangedYears,
    HeldYears,
    SimulatedYears,
    YearBlock,
    join_amounts,
)
from catdfa.analysis.simulator import Simulator
from catdfa.analysis.unit_payments import UnitPayments
from catdfa.components.company.accounts import Accounts, ceded_amounts
from catdfa.components.contracts.change import (
    BookChange,
    Candidates,
    TableChange,
    check_known,
    joined_contracts,
    new_shares,
)
from catdfa.components.contracts.engine import Payments, Watcher
from catdfa.components.contracts.inward import InwardContracts
from catdfa.components.retrocession.cession import Cession
from catdfa.components.retrocession.default_risk import IndustryYears
from catdfa.components.retrocession.gross_losses import GrossLosses
from catdfa.components.retrocession.programme import Programme
from catdfa.components.retrocession.zones import net_by_scope
from catdfa.errors import InputError

_BlockChange = Callable[[YearBlock], tuple[YearBlock, Ints]]
"""Returns a block of years after a change of contracts, and the catastrophes that it touches."""


class _Earlier(NamedTuple):
    """The cession before a change, which still holds in all but the ``changed`` years.

    ``gross`` has the losses that it was worked out on, if those have not changed.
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

    simulator: Simulator
    years: SimulatedYears
    _contracts: pd.DataFrame
    programme: Programme
    _earlier: _Earlier | None = None
    all_years: Callable[[], Amounts] | None = None
    _added: tuple[pd.DataFrame, ...] = ()

    @classmethod
    def of(
        cls,
        simulator: Simulator,
        years: SimulatedYears,
        all_years: Callable[[], Amounts] | None = None,
    ) -> Book:
        """Return the model's own book, on years that were simulated from it."""
        return cls(
            simulator, years, simulator.inputs.contracts, simulator.programme, None, all_years
        )

    @cached_property
    def contracts(self) -> pd.DataFrame:
        """The inward contracts. Added ones are joined on only now, as a quote seldom needs them."""
        return reduce(joined_contracts, self._added, self._contracts)

    @property
    def covers(self) -> pd.DataFrame:
        return self.programme.table

    def held(self) -> Book:
        """Return the same book with its years in memory, for many quick changes."""
        is_own = self._contracts is self.simulator.inputs.contracts and not self._added
        years = self.years.held(self._contracts if is_own else None)
        return self if years is self.years else replace(self, years=years)

    def cessions(self) -> Iterator[tuple[YearBlock, Cession]]:
        """Yield each block of years, with what the programme does in it."""
        if isinstance(self.years, HeldYears):
            yield self.years.block, self._held_cession
        else:
            for block in self.years.blocks():
                yield block, self.cede(block)

    def cede(self, block: YearBlock, watch: Watcher | None = None) -> Cession:
        """Apply the programme to a block of the book's years."""
        return self.programme.cede(self._gross_of(block), self._seed, watch)

    @cached_property
    def amounts(self) -> Amounts:
        """By year, the gross and ceded amounts from which the accounts are closed."""
        parts = [
            block.annual | self.net_amounts(block, cession) for block, cession in self.cessions()
        ]
        return parts[0] if len(parts) == 1 else join_amounts(parts)

    def net_amounts(self, block: YearBlock, cession: Cession) -> Amounts:
        """Return a block's ceded amounts by year, and the net losses that zone limits test."""
        amounts, scopes = ceded_amounts(cession), self.simulator.zone_limit_scopes
        if scopes:
            figures = net_by_scope(block.gross, cession, np.array(list(scopes.values())))
            amounts |= dict(zip(scopes, figures[:, 1], strict=True))
        return amounts

    @cached_property
    def accounts(self) -> Accounts:
        return self.close(self.amounts)

    def close(self, amounts: Amounts) -> Accounts:
        """Close the accounts of these amounts, with the book's APS treaty."""
        return self.simulator.close(amounts, self.programme.aps, self.programme.aps_parties)

    @property
    def nbytes(self) -> int:
        """An estimate of the memory that this book takes beyond the one it was changed from."""
        size = (
            8
            * len(self.accounts.sample)
            * (40 * len(self.accounts.companies) + 8 * len(self.covers))
        )
        if isinstance(self.years, HeldYears):
            gross = self.held_gross
            size += 40 * len(gross.loss) + (80 * len(gross.parts.rows.loss) if gross.parts else 0)
        return size

    def apply(self, change: BookChange, cache: Cache | None = None) -> Book:
        """Return the book after a change. A ``cache`` keeps what added contracts pay."""
        book, contracts = self, change.contracts
        if contracts.removed:
            book = book._remove_contracts(contracts.removed)
        if contracts.shares:
            book = book._resize_contracts(contracts.shares)
        if contracts.added:
            book = book._add_contracts(contracts.added, cache or Cache())
        return book._change_covers(change.covers) if change.covers else book

    def unit_payments(self, new: Candidates, cache: Cache) -> UnitPayments:
        """Run new contracts through the engine, unless the cache has them at another price."""
        key = "payments", new.key(but=("share", "premium"))
        return cache.get(key, lambda: UnitPayments(self.simulator, self.years, new))

    def _add_paying(
        self,
        contracts: pd.DataFrame,
        payments_in: Callable[[YearBlock], Payments],
        resolved: InwardContracts | None = None,
    ) -> Book:
        """Return the book with further contracts, whose payments in each block are already known.

        ``resolved`` saves resolving their terms again, as ``Simulator.terms_of`` would.
        """
        terms = resolved or self.simulator.terms_of(contracts)

        def change(block: YearBlock) -> tuple[YearBlock, Ints]:
            added = terms.add_up(payments_in(block), block.catastrophes, block.gross.scenario)
            return block.plus(added, len(contracts)), added.payments.occurrence

        book = self._with_contracts(change, self.contracts, contracts)
        return book._with_parts_from(self, payments_in)

    def _with_parts_from(self, before: Book, payments_in: Callable[[YearBlock], Payments]) -> Book:
        """Return this book with its parts made from those ``before`` its last contracts came."""
        if self._earlier is None or (old := before.held_gross.parts) is None:
            return self
        block = self.years.held().block
        parts = self._parts.after_adding(old, block, payments_in(block))
        gross = self._gross_of(replace(block, gross=replace(block.gross, parts=parts)))
        return replace(self, _earlier=self._earlier._replace(gross=gross))

    def with_repriced(self, new: Candidates, known: Book, cache: Cache) -> Book:
        """Return the book with candidates added. ``known`` has them at other premiums."""
        held, table = known.years, new.contracts
        if not isinstance(held, HeldYears) or (
            new.outward and known.covers["premium"].tail(len(table)).isna().any()
        ):
            return self.apply(BookChange.adding(new), cache)
        if new.outward:  # only their reinstatement premiums, in the years they pay, can differ
            cession = known._held_cession
            earlier = _Earlier(cession, cession.years_paid(set(table["contract_id"])))
            return replace(self.apply(BookChange.adding(new)), _earlier=earlier)
        unit, block = self.unit_payments(new, cache), self.years.held().block
        years = block.catastrophes, block.gross.scenario
        added = unit.terms(table).add_up(unit.payments(table, block), *years)
        book = replace(self, _contracts=self.contracts, _added=(table,))
        book = book.on(block.plus(added, len(table), held.block.gross.loss)).recovering_as(known)
        return book._with_parts_from(self, lambda _: added.payments)

    def on(self, block: YearBlock) -> Book:
        """Return the same contracts and covers on another block of years."""
        return replace(self, years=HeldYears(block), _earlier=None)

    def recovering_as(self, other: Book) -> Book:
        """Return this book with the recoveries of another that differs only in inward premiums."""
        if not isinstance(self.years, HeldYears):
            return self
        return replace(self, _earlier=_Earlier(other._held_cession, np.empty(0, np.int64)))

    def with_covers(self, covers: pd.DataFrame) -> Book:
        """Return the book with another validated programme in place of its own."""
        return replace(self, programme=self.simulator.programme_of(covers), _earlier=None)

    def _add_contracts(self, added: Sequence[Candidates], cache: Cache) -> Book:
        tables = [new.contracts for new in added]
        units = [self.unit_payments(new, cache) for new in added]
        if len(added) == 1:
            (table,), (unit,) = tables, units
            return self._add_paying(table, partial(unit.payments, table), unit.terms(table))

        def payments(block: YearBlock) -> Payments:
            parts, first = [], 0
            for unit, table in zip(units, tables, strict=True):
                paid = unit.payments(table, block)
                parts.append(paid._replace(contract=paid.contract + np.int32(first)))
                first += len(table)
            joined = join_payments(parts)
            return take_payments(joined, np.argsort(joined.occurrence, kind="stable"))

        return self._add_paying(reduce(joined_contracts, tables), payments)

    def _resize_contracts(self, shares: Mapping[str, float]) -> Book:
        old, new = self.contracts["share"].to_numpy(float), new_shares(self.contracts, shares)
        if (grown := self.contracts["contract_id"][(old == 0) & (new > 0)]).size:
            raise InputError(
                f"{grown.iloc[0]} has a share of 0, so its losses were not kept; offer it as a "
                "candidate instead"
            )
        return self._resized(new, kept=np.ones(len(new), dtype=bool))

    def _remove_contracts(self, names: Collection[str]) -> Book:
        shares = new_shares(self.contracts, dict.fromkeys(names, 0.0))
        kept = ~self.contracts["contract_id"].isin(names).to_numpy()
        group = self.contracts["shared_limit"]
        if parted := sorted((set(group[kept]) & set(group[~kept])) - {""}):
            raise InputError(
                f"the contracts that share the limit '{parted[0]}' affect each other's losses; "
                "remove them all, or change the model and run it again"
            )
        return self._resized(shares, kept)

    def _change_covers(self, change: TableChange) -> Book:
        """Where covers only go or only change share, the years that they leave unpaid are kept."""
        if change.added or (change.removed and change.shares):
            return self.with_covers(change.applied_to(self.covers))
        if change.removed:
            check_known(change.removed, [*self.programme.names, self.programme.aps_id])
            programme, touched = self.programme.without(change.removed), set(change.removed)
            is_quicker = isinstance(self.years, HeldYears)
        else:
            covers, old = change.applied_to(self.covers), self.covers["share"]
            moved = covers["share"] != old
            programme, touched = self.programme.resized(covers), set(covers["contract_id"][moved])
            # Ceding at the old shares first would save nothing, unless that is done already.
            is_quicker = "_held_cession" in vars(self) and bool((old[moved] > 0).all())
        earlier = None
        if is_quicker:
            cession = self._held_cession
            earlier = _Earlier(cession, cession.years_paid(touched), self.held_gross)
        return replace(self, programme=programme, _earlier=earlier)

    @property
    def _seed(self) -> int:
        return self.simulator.model.seed

    @cached_property
    def _held_cession(self) -> Cession:
        gross, earlier = self.held_gross, self._earlier
        if earlier is None:
            return self.programme.cede(gross, self._seed)
        return self.programme.cede_again(gross, self._seed, earlier.cession, earlier.changed)

    @cached_property
    def held_gross(self) -> GrossLosses:
        """The losses of years that are held, with all that the programme needs of them."""
        if self._earlier is not None and self._earlier.gross is not None:
            return self._earlier.gross
        return self._gross_of(self.years.held().block)

    def _gross_of(self, block: YearBlock) -> GrossLosses:
        """Return a block's losses, with all that the programme needs of them."""
        gross = block.gross
        if gross.parts is None and (self.programme.subjects or gross.several_regions):
            gross = replace(gross, parts=self._parts.of(block))
        if self.programme.stressed_defaults:
            gross = replace(gross, industry_years=self._industry_years)
        if self.programme.follows_earning:
            group = np.zeros(len(self.contracts), np.int32)
            group = group if gross.parts is None else gross.parts.groups.of_contract
            spot, groups = self.simulator.inputs.economy.spot, group.max(initial=0) + 1
            gross = replace(gross, earning=self.terms.terms.earning(spot, group, groups))
        return gross

    @cached_property
    def _parts(self) -> BookParts:
        return BookParts(self.simulator, self.contracts, self.programme.subjects)

    @cached_property
    def _industry_years(self) -> IndustryYears:
        if self.all_years is None:
            annual = join_amounts([block.annual for block in self.years.blocks()])
        else:
            annual = self.all_years()
        return IndustryYears.of(annual["industry_loss"], annual["weight"])

    def _with_contracts(
        self, change: _BlockChange, contracts: pd.DataFrame, *added: pd.DataFrame
    ) -> Book:
        book = replace(self, _contracts=contracts, _added=added)
        if not isinstance(self.years, HeldYears):
            streamed = ChangedYears(self.years, lambda block: change(block)[0])
            return replace(book, years=streamed)
        block, touched = change(self.years.block)
        changed = np.flatnonzero(np.bincount(block.catastrophes.slot[touched]))
        earlier = _Earlier(self._held_cession, changed)
        return replace(book, years=HeldYears(block), _earlier=earlier)

    @cached_property
    def terms(self) -> InwardContracts:
        """The contracts' resolved terms, without their losses."""
        return self.simulator.terms_of(self.contracts)

    @cached_property
    def saved_commission(self) -> SavedCommission:
        """What losses take off each contract's commission, in years that are held."""
        return SavedCommission(self.years.held().block, self.terms)

    def _resized(self, shares: Floats, kept: Bools) -> Book:
        """Return the ``kept`` contracts at new shares, by scaling their payments in proportion."""
        old = self.contracts["share"].to_numpy(float)
        factor = np.divide(shares, old, out=np.ones(len(old)), where=old > 0)
        contracts, moved = self.contracts.assign(share=shares), shares != old
        if moved.mean() > 0.5 and isinstance(self.years, HeldYears):  # as when optimising
            change = Resizing(self.terms, moved | True, factor, kept, self.saved_commission)
        else:
            terms = self.simulator.terms_of(self.contracts[moved].reset_index(drop=True))
            change = Resizing(terms, moved, factor, kept)
        return self._with_contracts(change.apply, contracts[kept].reset_index(drop=True))
