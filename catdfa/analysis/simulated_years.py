"""Simulated years of the book before retrocession, held in memory or streamed in blocks.

Every calculation after the simulation takes ``SimulatedYears``, and so does not know whether they
are being generated, read from a stored run, or held for quick answers.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from catdfa._arrays import Amounts, Bools, Floats, Ints
from catdfa._cached import cached_property
from catdfa.components.company.accounts import gross_amounts
from catdfa.components.contracts.engine import OWN_ZONE, Payments
from catdfa.components.contracts.inward import InwardYears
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
    fetch_payments: Callable[[], Payments]

    @cached_property
    def payments(self) -> Payments:
        """What each contract pays. A payment's ``occurrence`` is a position in ``catastrophes``."""
        return self.fetch_payments()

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
        """Return the block of the years at these positions."""

        def payments() -> Payments:
            place = np.full(len(self.catastrophes), -1, np.int32)
            rows = self.catastrophes.take(slots)[1]
            place[rows] = np.arange(len(rows))
            moved = self.payments._replace(occurrence=place[self.payments.occurrence])
            return take_payments(moved, np.flatnonzero(moved.occurrence >= 0))

        annual = {name: values[slots] for name, values in self.annual.items()}
        return YearBlock(annual, self.gross.take(slots)[0], payments)

    def plus(self, inward: InwardYears, sign: float = 1.0) -> YearBlock:
        """Return the block with some contracts' results added or, with a sign of -1, removed.

        The payments stay as they are, for the caller to replace.
        """
        loss, paying = np.array(self.gross.loss), np.flatnonzero(inward.loss != 0)
        rows = self.catastrophe_rows[paying]
        loss[rows] = np.maximum(loss[rows] + sign * inward.loss[paying], 0)  # despite rounding
        premium, reinstated = sign * inward.premium, sign * inward.reinstatement_premium
        is_split = bool((inward.payments.zone != OWN_ZONE).any())
        gross = replace(
            self.gross,
            several_regions=self.gross.several_regions or is_split,
            loss=loss,
            premium=self.gross.premium + premium,
            reinstatement_premium=self.gross.reinstatement_premium + reinstated,
        )
        changed = {
            "premium": self.annual["premium"] + premium,
            "reinstatement_premium": gross.reinstatement_premium,
            "acquisition_cost": self.annual["acquisition_cost"] + sign * acquisition_cost(inward),
        }
        return replace(self, annual=self.annual | changed | gross_amounts(gross), gross=gross)

    @classmethod
    def join(cls, blocks: Sequence[YearBlock]) -> YearBlock:
        """Join successive blocks into one."""
        counts = [len(block.catastrophes) for block in blocks]
        fetches = [block.fetch_payments for block in blocks]

        def payments() -> Payments:
            parts = [fetch() for fetch in fetches]
            firsts = np.cumsum([0, *counts[:-1]], dtype=np.int32)
            return join_payments(
                [
                    paid._replace(occurrence=paid.occurrence + first)
                    for paid, first in zip(parts, firsts, strict=True)
                ]
            )

        annual = join_amounts([block.annual for block in blocks])
        return cls(annual, GrossLosses.join([block.gross for block in blocks]), payments)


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

    def held(self) -> HeldYears:
        """Return the same years, read into memory once."""
        return HeldYears(YearBlock.join(list(self.blocks())))


@dataclass(frozen=True, eq=False)
class HeldYears(SimulatedYears):
    """Years in memory, as one block."""

    block: YearBlock

    def blocks(self) -> Iterator[YearBlock]:
        yield self.block

    def held(self) -> HeldYears:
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


def sample_of(annual: Amounts) -> Sample:
    return Sample(annual["replicate"], annual["weight"])


def join_amounts(parts: Sequence[Amounts]) -> Amounts:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def join_payments(parts: Sequence[Payments]) -> Payments:
    return Payments._make(map(np.concatenate, zip(*parts, strict=True)))


def take_payments(paid: Payments, rows: Ints) -> Payments:
    return Payments._make(column[rows] for column in paid)


def scale_payments(paid: Payments, loss_factor: Floats, premium_factor: Floats) -> Payments:
    """Multiply losses and reinstatement premiums, each by its own factor for each contract."""
    return paid._replace(
        loss=paid.loss * loss_factor[paid.contract],
        reinstatement_premium=paid.reinstatement_premium * premium_factor[paid.contract],
    )
