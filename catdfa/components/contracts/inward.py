"""The inward book: its premiums, and what its contracts pay in given years."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from catdfa._arrays import Floats, Ints, Keys
from catdfa._jit import kernel
from catdfa.components.contracts.commission import Commissions
from catdfa.components.contracts.engine import Conversion, Payments, Watcher, apply_terms
from catdfa.components.contracts.loss_index import LossIndex, LossRows, index_losses, loss_floors
from catdfa.components.contracts.resolved import (
    TermContext,
    Terms,
    pays_on_industry_loss,
    resolve_terms,
)
from catdfa.components.contracts.several_regions import EventZones, split_by_zone
from catdfa.scenarios.occurrences import Occurrences, total_by
from catdfa.scenarios.sampling.streams import stream


@dataclass(frozen=True)
class Events:
    """The catalogue's events. ``draws`` is how often each is expected over the whole run.

    ``zone`` is an event's main zone. ``zones`` lists all of them, if any event strikes several.
    """

    zone: Ints
    industry_loss: Floats
    industry_currency: Ints
    severity: Floats
    draws: Floats
    zones: EventZones | None = None

    def industry_losses(
        self, occurrences: Occurrences, conversion: Conversion, scenario: Ints
    ) -> Floats:
        """By occurrence, the industry's loss in company currency, at its year's prices."""
        event, to_company = occurrences.event, conversion.to_contract[:, :, 0]
        value = to_company[scenario[occurrences.slot], self.industry_currency[event]]
        return np.asarray(self.industry_loss[event] * self.severity[event] * value)


@dataclass(frozen=True)
class InwardYears:
    """The inward book's payments for some ``occurrences``, and its premiums and costs by year."""

    payments: Payments
    occurrences: int
    premium: Floats
    reinstatement_premium: Floats
    premium_cost: Floats
    reinstatement_cost: Floats

    @property
    def loss(self) -> Floats:
        """The book's loss by occurrence."""
        return with_losses(np.zeros(self.occurrences), self.payments.occurrence, self.payments.loss)


@dataclass(frozen=True)
class InwardContracts:
    """The contracts written, with their cedants' losses, ready to apply to simulated years.

    The cost rates are the shares of each contract's premium and reinstatement premium that are paid
    away. ``premium_cost_rate`` includes the commission of a year without losses.
    """

    terms: Terms
    index: LossIndex
    cedants: list[str]
    events: Events
    conversion: Conversion
    premium_cost_rate: Floats
    reinstatement_cost_rate: Floats
    commissions: Commissions

    @classmethod
    def build(
        cls,
        contracts: pd.DataFrame,
        cedants: list[str],
        rows: LossRows,
        events: Events,
        context: TermContext,
        conversion: Conversion,
    ) -> InwardContracts:
        """Resolve the contracts and index their losses. ``rows.cedant`` numbers ``cedants``.

        The industry is added as a last cedant, for contracts that pay on its loss.
        """
        warranty = pays_on_industry_loss(contracts)
        cedant = pd.Index(cedants, dtype=str).get_indexer(pd.Index(contracts["cedant"]))
        cedant = np.where(warranty, len(cedants), cedant)
        terms = resolve_terms(contracts, cedant, len(cedants) + 1, context)
        if warranty.any():
            rows = _with_industry(rows, events, len(cedants))
        index = index_losses(rows, loss_floors(terms, conversion), events.severity, events.draws)
        deductions = (contracts["brokerage"] + contracts["tax"]).to_numpy(float)
        commissions, count = Commissions.of(contracts, context), len(contracts)
        none, premium = np.zeros(count), terms.premium
        per_premium = np.divide(terms.share, premium, out=np.zeros(count), where=premium > 0)
        without_losses = commissions.for_year(np.arange(count), none + 1, none, none, per_premium)
        on_premium = deductions + without_losses
        return cls(terms, index, cedants, events, conversion, on_premium, deductions, commissions)

    def scaled(self, factor: Floats) -> InwardContracts:
        """Return a copy with each contract's share multiplied by its factor."""
        return replace(self, terms=self.terms.scaled(factor))

    def at_premiums(self, factor: Floats) -> InwardContracts:
        """Return a copy with each contract's premium multiplied by its factor.

        The payments that ``apply`` gives, reinstatement premiums included, stay as they were.
        """
        return replace(self, terms=replace(self.terms, premium=self.terms.premium * factor))

    def apply(
        self, occurrences: Occurrences, scenario: Ints, seed: int, watch: Watcher | None = None
    ) -> InwardYears:
        """Apply the contracts to years, each in its economic ``scenario`` (from 0)."""
        losses = self.index.draw(occurrences, seed, self.cedant_keys)
        zone, industry_loss = np.zeros(len(occurrences), np.int32), None
        if not self.terms.scopes.all():  # else any zone will do
            zone = self.events.zone.take(occurrences.event)
        if self.terms.has_industry_trigger:
            industry_loss = self.events.industry_losses(occurrences, self.conversion, scenario)
        paid = apply_terms(
            self.terms, occurrences, zone, losses, self.conversion, scenario,
            industry_loss=industry_loss, watch=watch,
        )  # fmt: skip
        if len(losses.zone):
            in_year = scenario[occurrences.slot]
            paid = split_by_zone(paid, self.terms, losses, self.conversion, in_year)
        return self.add_up(paid, occurrences, scenario)

    def add_up(self, paid: Payments, occurrences: Occurrences, scenario: Ints) -> InwardYears:
        """Total the book's results, given what the contracts pay for these occurrences."""
        cost_rate = self.reinstatement_cost_rate
        reinstated, reinstatement_cost = _add_up(paid, occurrences.start, cost_rate)
        premium, premium_cost = (amounts[scenario] for amounts in self._premiums)
        if self.commissions.varies.any():
            saved = self.commission_saved(paid, occurrences, scenario)
            premium_cost -= total_by(occurrences.slot[paid.occurrence], saved, len(scenario))
        return InwardYears(
            paid, len(occurrences), premium, reinstated, premium_cost, reinstatement_cost
        )

    @cached_property
    def cedant_keys(self) -> Keys:
        """The keys of the cedants' random streams, which only uncertain losses need."""
        names = [] if self.index.spread is None else [*self.cedants, ""]
        return np.array([stream(0, "cedant", name) for name in names], np.uint64)

    @cached_property
    def _premiums(self) -> tuple[Floats, Floats]:
        """The book's premium and its cost, by economic scenario."""
        terms, exchange_rate = self.terms, self.conversion.to_company
        cost = terms.premium * self.premium_cost_rate
        return terms.total(terms.premium, exchange_rate), terms.total(cost, exchange_rate)

    def net_premium(self, exchange_rate: Floats) -> Floats:
        """Each contract's premium after the costs of a year without losses, at these rates."""
        signed = self.terms.premium * exchange_rate[self.terms.currency]
        return np.asarray(signed * (1 - self.premium_cost_rate))

    def net_payments(self, paid: Payments, occurrences: Occurrences, scenario: Ints) -> Floats:
        """Return each payment less its net reinstatement premium and the commission it saves."""
        kept = 1 - self.reinstatement_cost_rate[paid.contract]
        saved = self.commission_saved(paid, occurrences, scenario)
        return np.asarray(paid.loss - paid.reinstatement_premium * kept - saved)

    def commission_saved(self, paid: Payments, occurrences: Occurrences, scenario: Ints) -> Floats:
        """Return how much each payment lowers its contract's commission, in company currency."""
        saved = np.zeros(len(paid.loss))
        if not self.commissions.varies.any():
            return saved
        rows = np.flatnonzero(self.commissions.varies[paid.contract])
        contract, slot = paid.contract[rows], occurrences.slot[paid.occurrence[rows]]
        rate = self.conversion.to_company[scenario[slot], self.terms.currency[contract]]
        premium = self.terms.premium[contract] * rate
        day, scale = occurrences.day[paid.occurrence[rows]], self.terms.share[contract] * rate
        saved[rows] = self.commissions.saved(contract, slot, day, premium, paid.loss[rows], scale)
        return saved


@kernel
def with_losses(total: Floats, occurrence: Ints, loss: Floats) -> Floats:
    """Add payments, which come in order of occurrence, to a total by occurrence, and return it."""
    row, rows = np.uint64(0), np.uint64(len(loss))
    while row < rows:
        i, running = occurrence[row], 0.0
        while row < rows and occurrence[row] == i:
            running += loss[row]
            row += np.uint64(1)
        total[i] += running
    return total


@kernel
def _add_up(paid: Payments, year_start: Ints, cost_rate: Floats) -> tuple[Floats, Floats]:
    """Return the reinstatement premium and its cost by year."""
    occurrence, contract, _, premium, _, _, _ = paid
    years, row = len(year_start) - 1, np.uint64(0)
    reinstated, cost = np.zeros(years), np.zeros(years)
    for year in range(years):
        year_premium = year_cost = 0.0
        while row < len(premium) and occurrence[row] < year_start[year + 1]:
            year_premium += premium[row]
            year_cost += premium[row] * cost_rate[np.uint32(contract[row])]
            row += np.uint64(1)
        reinstated[year], cost[year] = year_premium, year_cost
    return reinstated, cost


def _with_industry(rows: LossRows, events: Events, cedant: int) -> LossRows:
    event, zone, loss = np.arange(len(events.zone)), events.zone, events.industry_loss
    if events.zones is not None:
        event, zone, loss = events.zones.event, events.zones.zone, events.zones.industry_loss
    certain = np.zeros(len(event) if len(rows.exposure) else 0)
    if events.zones is None and not len(rows.zone):
        zone = rows.zone
    owner, currency = np.full(len(event), cedant), events.industry_currency[event]
    industry = LossRows(event, owner, currency, loss, certain, certain, certain, zone)
    joined: list[Any] = [
        np.concatenate(pair, dtype=pair[0].dtype) for pair in zip(rows, industry, strict=True)
    ]
    return LossRows(*joined)
