"""A model's inputs, wired to the event generator, the contracts and the programme."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from catdfa._arrays import Amounts, Bools, Floats, Ints
from catdfa.analysis.catastrophes import CatastropheYears
from catdfa.analysis.drivers import Drivers
from catdfa.analysis.group import balance_sheets, group_of, limit_scopes
from catdfa.analysis.ledger import Ledger
from catdfa.analysis.reinsurance_market import ReinsuranceMarket
from catdfa.analysis.simulated_years import SimulatedYears, YearBlock, acquisition_cost, sample_of
from catdfa.components.company.accounts import Accounts, close_accounts
from catdfa.components.company.company import Company, OwnRisks
from catdfa.components.company.consolidation import close_group
from catdfa.components.contracts.engine import Conversion, Watcher
from catdfa.components.contracts.event_zones import zones_named
from catdfa.components.contracts.inward import Events, InwardContracts
from catdfa.components.contracts.loss_index import LossRows
from catdfa.components.retrocession.aps_terms import ApsTerms
from catdfa.components.retrocession.entity_books import entity_key
from catdfa.components.retrocession.gross_losses import GrossLosses
from catdfa.components.retrocession.group import Group
from catdfa.components.retrocession.line_claims import needed_thresholds, with_lines
from catdfa.components.retrocession.programme import Programme
from catdfa.inputs.losses.rows import UNCERTAINTY
from catdfa.inputs.validated import Inputs
from catdfa.scenarios.catastrophe.loss_rows import no_losses
from catdfa.scenarios.economy.paths import Economy
from catdfa.scenarios.lines.sampler import LineSampler
from catdfa.scenarios.occurrences import Occurrences

BLOCK_YEARS = 2500
"""The most years that are simulated at once."""


class Simulator:
    """The model, ready to simulate. Each piece is built when first needed."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        self.model = inputs.model
        # The callable holds the inputs and not this object, which can then be freed at once.
        self.catastrophes = CatastropheYears(inputs, lambda: _losses_of_events_alone(inputs))
        self.drivers = Drivers(inputs, self.catastrophes)
        self._risks: dict[int, tuple[Ints, list[OwnRisks]]] = {}

    @cached_property
    def conversion(self) -> Conversion:
        economy = self.inputs.economy
        return Conversion.at(economy.exchange_rate[:, 0], economy.inflation[:, 0])

    @cached_property
    def events(self) -> Events:
        events = self.inputs.events
        return Events(
            zone=self.inputs.event_zone,
            industry_loss=_column(events, "industry_loss", len(events)),
            industry_currency=self._currency_numbers(events),
            severity=np.array(events["severity"], dtype=float),
            draws=self.catastrophes.expected_draws,
            zones=self.inputs.event_zones,
        )

    @cached_property
    def inward(self) -> InwardContracts:
        """The model's contracts, with their cedants' losses indexed. This is the costly piece."""
        return self.inward_of(self.inputs.contracts)

    def inward_of(
        self, contracts: pd.DataFrame, losses: pd.DataFrame | None = None
    ) -> InwardContracts:
        """Build these contracts for the engine, on these loss rows or else on the model's."""
        losses = self.inputs.losses if losses is None else losses
        uncertain_rows = len(losses) if "exposure" in losses else 0
        mean, independent, correlated, exposure = (
            _column(losses, name, uncertain_rows) for name in ("mean_loss", *UNCERTAINTY)
        )
        rows = LossRows(
            losses["event_row"].to_numpy(np.int32),
            np.asarray(losses["cedant"].cat.codes, np.int32),
            self._currency_numbers(losses),
            mean,
            independent,
            correlated,
            exposure,
        )
        if "region" in losses:
            main, zones = self.events.zone[rows.event], self.inputs.context.zones
            rows = rows._replace(zone=zones_named(zones, main, losses["region"]))
        elif self.events.zones is not None:
            rows = rows._replace(zone=self.events.zone[rows.event])
        cedants = list(losses["cedant"].cat.categories)
        return InwardContracts.build(
            contracts, cedants, rows, self.events, self.inputs.context, self.conversion
        )

    @cached_property
    def terms(self) -> InwardContracts:
        """The model's contracts without their losses: enough to add up stored payments."""
        return self.terms_of(self.inputs.contracts)

    def terms_of(self, contracts: pd.DataFrame) -> InwardContracts:
        return self.inward_of(contracts, no_losses(sorted(set(contracts["cedant"]))))

    @cached_property
    def programme(self) -> Programme:
        return self.programme_of(self.inputs.retrocession)

    def programme_of(self, retrocession: pd.DataFrame) -> Programme:
        return Programme(retrocession, self.inputs.context, self.conversion.to_company, self.group)

    @cached_property
    def group(self) -> Group | None:
        return group_of(self.inputs)

    @cached_property
    def market(self) -> ReinsuranceMarket:
        regions = [region for _, region in self.inputs.context.zones]
        return ReinsuranceMarket(self.model.industry, regions, self.inputs.event_zones)

    @cached_property
    def zone_limit_scopes(self) -> dict[str, Bools]:
        """The sets of zones that the company's zone limits test, by the names of their amounts."""
        return limit_scopes(self.model.company, self.inputs.context)

    @cached_property
    def lines(self) -> list[LineSampler]:
        if not self.model.lines:
            return []
        from catdfa.scenarios.lines.tabulation import line_sampler  # slow to import

        needed = needed_thresholds(self.inputs.retrocession, self.inputs.context, self.conversion)
        return list(map(line_sampler, self.model.lines, needed.min(axis=0, initial=np.inf)))

    def simulate(self, years: Ints) -> YearBlock:
        """Simulate these ascending years; each is the same whichever others are asked for."""
        return self.apply_contracts(self.catastrophes.select(years))

    def apply_contracts(self, catastrophes: Occurrences, watch: Watcher | None = None) -> YearBlock:
        """Return the book's results before retrocession, in years that hold these occurrences."""
        years, seed = catastrophes.years, self.model.seed
        replicate, scenario = self.catastrophes.replicate(years), self.drivers.scenarios(years)
        inward = self.inward.apply(catastrophes, scenario, seed, watch)
        gross = with_lines(
            GrossLosses(
                occurrences=catastrophes,
                zone=self.events.zone[catastrophes.event],
                loss=inward.loss,
                industry_loss=self.events.industry_losses(catastrophes, self.conversion, scenario),
                pooled=np.zeros(len(catastrophes), dtype=bool),
                scenario=scenario,
                premium=inward.premium,
                reinstatement_premium=inward.reinstatement_premium,
                several_regions=self.events.zones is not None,
            ),
            [
                line.draw(self.drivers.years(line.name, years), seed, self.inputs.context.first_day)
                for line in self.lines
            ],
            first_zone=len(self.inputs.context.zones) - len(self.lines),
            price_index=self.conversion.to_contract[scenario, 0, 0],
        )
        total = gross.occurrences.annual_total
        annual: Amounts = {
            "year": years,
            "replicate": replicate,
            "scenario": scenario + 1,
            "weight": np.ones(len(years)) if catastrophes.weight is None else catastrophes.weight,
            "premium": inward.premium + sum(self.inputs.context.line_premiums),
            "reinstatement_premium": inward.reinstatement_premium,
            "acquisition_cost": acquisition_cost(inward),
            **gross.annual_amounts(),
            "other_result": self._other_business(years),
            "industry_loss": total(gross.industry_loss),
            "industry_ceded_loss": self.market.annual_loss(gross),
        }
        ledger = Ledger.of(inward.payments, len(self.inputs.contracts))
        return YearBlock(annual, gross, lambda: ledger)

    def at_todays_prices(self, events: Ints, *, at_means: bool = False) -> Simulator:
        """Return the model for these events only, at today's prices, with no defaults or lines."""
        inputs, losses = self.inputs, self.inputs.losses
        if len(events) < len(inputs.events):
            losses = losses[np.isin(losses["event_row"], events)]
        if at_means:
            losses = losses.drop(columns=list(UNCERTAINTY), errors="ignore")
        today = Simulator(
            replace(
                inputs,
                losses=losses,
                retrocession=inputs.retrocession.assign(default_probability=0.0),
                other_business=None,
                economy=Economy.flat(self.model.spot),
            )
        )
        today.lines, today.drivers.are_independent = [], True
        return today

    def alone(self, events: Ints, first_year: int = 1) -> YearBlock:
        """Simulate a year for each of these events, in which it occurs alone on its usual day."""
        years, day = first_year + np.arange(len(events)), self.catastrophes.days.usual(events)
        return self.apply_contracts(Occurrences.of(years, years, events, day))

    def close(
        self, amounts: Amounts, aps: ApsTerms | None, parties: tuple[int, int] | None = None
    ) -> Accounts:
        """Close the accounts of all the years, from their gross and ceded amounts.

        A group's are closed for each entity and consolidated, unless the amounts are only the
        whole's. ``parties`` are those of an APS treaty other than the model's own.
        """
        risks, sample = self._own_risks(amounts), sample_of(amounts)
        if entity_key(0, "premium") not in amounts:
            return close_accounts(amounts, sample, aps, risks[-1])
        parties = parties or self.programme.aps_parties
        return close_group(amounts, sample, aps, parties, self.model.entities, risks)

    @cached_property
    def company(self) -> Company:
        """The company; for a group, one that holds its share of the entities' balance sheets."""
        return self._companies[-1]

    @cached_property
    def _companies(self) -> list[Company]:
        return balance_sheets(self.inputs)

    def _own_risks(self, amounts: Amounts) -> list[OwnRisks]:
        """Return each company's own risks in these years, which are kept for the next book."""
        years, scenario = amounts["year"], amounts["scenario"] - 1
        known, risks = self._risks.get(len(years), (years, []))
        if not (
            risks and np.array_equal(known, years) and np.array_equal(risks[0].scenario, scenario)
        ):
            names = {name for own in self._companies for name in own.settings.drivers}
            drivers = {name: self.drivers.uniforms(name, years) for name in names}
            risks = [OwnRisks(own, scenario, drivers) for own in self._companies]
            self._risks[len(years)] = years, risks
        return risks

    def _other_business(self, years: Ints) -> Floats:
        if (other := self.inputs.other_business) is None:
            return np.zeros(len(years))
        cumulative = np.cumsum(other["probability"].to_numpy(float))
        draws = self.drivers.other_business(years)
        return other["result"].to_numpy(float)[np.searchsorted(cumulative[:-1], draws)]

    def _currency_numbers(self, table: pd.DataFrame) -> Ints:
        if "currency" not in table:
            return np.zeros(len(table), np.int16)
        currency = table["currency"].astype("category").cat
        numbers = pd.Index(self.inputs.context.currencies).get_indexer(currency.categories)
        return np.asarray(numbers.astype(np.int16)[currency.codes.to_numpy()])


@dataclass(frozen=True, eq=False)
class GeneratedYears(SimulatedYears):
    """A model's years, simulated whenever they are asked for."""

    simulator: Simulator

    def blocks(self) -> Iterator[YearBlock]:
        return self.select(np.arange(1, self.simulator.inputs.years + 1))

    def select(self, years: Ints) -> Iterator[YearBlock]:
        for first in range(0, len(years), BLOCK_YEARS):
            yield self.simulator.simulate(years[first : first + BLOCK_YEARS])


def _losses_of_events_alone(inputs: Inputs) -> Floats:
    events = np.arange(len(inputs.events))
    return Simulator(inputs).at_todays_prices(events, at_means=True).alone(events).gross.loss


def _column(table: pd.DataFrame, name: str, length_if_absent: int) -> Floats:
    return table[name].to_numpy(float) if name in table else np.zeros(length_if_absent)
