"""Simulated years of the book before retrocession, held in memory or streamed in blocks.

Every calculation after the simulation takes ``SimulatedYears``, and so does not know whether they
are being generated, read from a stored run, or held for quick answers.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from catdfa._arrays import Amounts, Bools, Floats, Ints
from catdfa._cached import cached_property
from catdfa._memory import return_freed_memory
from catdfa.analysis.ledger import Ledger
from catdfa.components.contracts.engine import OWN_ZONE, Payments
from catdfa.components.contracts.inward import InwardYears, with_losses
from catdfa.components.contracts.several_regions import EventZones
from catdfa.components.retrocession.gross_losses import GrossLosses
from catdfa.components.retrocession.loss_parts import PartRows, zones_struck
from catdfa.estimates import Sample
from catdfa.scenarios.occurrences import Occurrences


@dataclass(frozen=True, eq=False)
class YearBlock:
    """Some simulated years, in ascending order. ``annual`` has the accounts' GROSS_COLUMNS.

    Few calculations need each contract's payments, so they are fetched only when asked for.
    """

    annual: Amounts
    gross: GrossLosses
    fetch_ledger: Callable[[], Ledger]

    @cached_property
    def ledger(self) -> Ledger:
        return self.fetch_ledger()

    @cached_property
    def payments(self) -> Payments:
        """What each contract pays. A payment's ``occurrence`` is a position in ``catastrophes``.

        All the years of a large book may have too many; ask each of its ``pieces`` instead.
        """
        return self.ledger.payments()

    def pieces(self) -> Iterator[YearBlock]:
        """Yield these years in successive blocks, each with few enough payments to write out."""
        years = len(self.gross.scenario)
        count = min(self.ledger.pieces, years)
        yield from map(self.take, np.array_split(np.arange(years), count)) if count > 1 else [self]

    @cached_property
    def catastrophe_rows(self) -> Ints:
        """The positions of events among the occurrences; the others are claims of lines."""
        return np.flatnonzero(self.gross.occurrences.event >= 0)

    @cached_property
    def catastrophes(self) -> Occurrences:
        """The occurrences of events, which are all that inward contracts see."""
        every = self.gross.occurrences
        if every.event.min(initial=0) >= 0:
            return every
        rows = self.catastrophe_rows
        start = np.searchsorted(rows, every.start)
        return replace(every.at(rows), start=start)

    @cached_property
    def payment_rows(self) -> Ints:
        """Each payment's position among all the occurrences."""
        return self.catastrophe_rows[self.payments.occurrence]

    @cached_property
    def payment_zones(self) -> Ints:
        own, zone = self.gross.zone[self.payment_rows], self.payments.zone
        return np.where(zone == OWN_ZONE, own, zone) if self.gross.several_regions else own

    def zones_struck(self, catalogue: EventZones | None) -> PartRows:
        """Return the zones that each occurrence strikes, with the industry's loss in each."""
        gross = self.gross
        event = gross.occurrences.event
        return zones_struck(event, gross.zone, gross.loss, gross.industry_loss, catalogue)

    @cached_property
    def exhausting(self) -> Bools:
        """By occurrence, whether it exhausts any layer."""
        flags, paid = np.zeros(len(self.gross.loss), dtype=bool), self.payments
        flags[self.payment_rows[paid.exhausted]] = True
        return flags

    def take(self, slots: Ints) -> YearBlock:
        """Return the block of the years at these ascending positions."""
        annual = {name: values[slots] for name, values in self.annual.items()}
        gross = self.gross.take(slots)[0]
        return YearBlock(annual, gross, lambda: self.ledger.take(self.catastrophes.take(slots)[1]))

    def changed(
        self, loss: Floats, added: Amounts, fetch_ledger: Callable[[], Ledger]
    ) -> YearBlock:
        """Return the block after a change of contracts, which gives its occurrences a new ``loss``.

        ``added`` is each year's gain in the ``premium_amounts``.
        """
        gross = replace(
            self.gross,
            loss=loss,
            premium=self.gross.premium + added["premium"],
            reinstatement_premium=self.gross.reinstatement_premium + added["reinstatement_premium"],
        )
        annual = self.annual | {name: self.annual[name] + own for name, own in added.items()}
        block = YearBlock(annual | gross.annual_amounts(), gross, fetch_ledger)
        vars(block).update(catastrophe_rows=self.catastrophe_rows, catastrophes=self.catastrophes)
        return block

    def plus(self, inward: InwardYears, contracts: int, loss: Floats | None = None) -> YearBlock:
        """Return the block with some further contracts. ``loss`` is its new one, if known."""
        paid, added = inward.payments, premium_amounts(inward)
        if loss is None:
            rows = self.catastrophe_rows[paid.occurrence]
            loss = with_losses(np.array(self.gross.loss), rows, paid.loss)
        block = self.changed(loss, added, lambda: self.ledger.plus(paid, contracts))
        if (paid.zone == OWN_ZONE).all():
            return block
        return replace(block, gross=replace(block.gross, several_regions=True))

    @classmethod
    def join(cls, blocks: Iterable[YearBlock], contracts: pd.DataFrame | None = None) -> YearBlock:
        """Join successive blocks into one. The model's ``contracts`` make its ledger smaller."""
        annual, gross, fetches, firsts = [], [], [], [0]
        for block in blocks:
            annual.append(block.annual)
            gross.append(block.gross)
            fetches.append(block.fetch_ledger)
            firsts.append(firsts[-1] + len(block.catastrophes))

        def ledger() -> Ledger:
            return Ledger.join((fetch() for fetch in fetches), firsts[:-1], contracts)

        return cls(join_amounts(annual), GrossLosses.join(gross), ledger)


class SimulatedYears(ABC):
    """All the years of a run. Streaming them keeps memory flat, however many they are."""

    @abstractmethod
    def blocks(self) -> Iterator[YearBlock]:
        """Yield the years in order, a block at a time."""

    def select(self, years: Ints) -> Iterator[YearBlock]:
        """Yield blocks of only the years with these numbers, which must ascend."""
        for block in self.blocks():
            if len(slots := np.flatnonzero(np.isin(block.annual["year"], years))):
                yield block.take(slots)

    def held(self, contracts: pd.DataFrame | None = None) -> HeldYears:
        """Return the same years, read into memory once; ``contracts`` are as for ``join``."""
        block = YearBlock.join(self.blocks(), contracts)
        return_freed_memory()
        return HeldYears(block)


@dataclass(frozen=True, eq=False)
class HeldYears(SimulatedYears):
    """Years in memory, as one block."""

    block: YearBlock

    def blocks(self) -> Iterator[YearBlock]:
        yield self.block

    def held(self, contracts: pd.DataFrame | None = None) -> HeldYears:
        return self


@dataclass(frozen=True, eq=False)
class ChangedYears(SimulatedYears):
    """Other years, with a change made to each block as it streams by."""

    years: SimulatedYears
    change: Callable[[YearBlock], YearBlock]

    def blocks(self) -> Iterator[YearBlock]:
        return map(self.change, self.years.blocks())

    def select(self, years: Ints) -> Iterator[YearBlock]:
        return map(self.change, self.years.select(years))


def acquisition_cost(inward: InwardYears) -> Floats:
    """Return each year's brokerage, tax and commissions on the contracts' premiums."""
    return inward.premium_cost + inward.reinstatement_cost


def premium_amounts(inward: InwardYears) -> Amounts:
    """Return the contracts' premiums and their costs by year, under the accounts' names."""
    return {
        "premium": inward.premium,
        "reinstatement_premium": inward.reinstatement_premium,
        "acquisition_cost": acquisition_cost(inward),
    }


def sample_of(annual: Amounts) -> Sample:
    return Sample(annual["replicate"], annual["weight"])


def join_amounts(parts: Sequence[Amounts]) -> Amounts:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
