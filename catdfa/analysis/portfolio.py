"""Wire a model's inputs to the generator, the book and the programme, and simulate any years."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from catdfa._arrays import Floats, Ints
from catdfa.components.company.accounts import Accounts, ceded_flows, close_accounts, gross_flows
from catdfa.components.company.investment import portfolio_return
from catdfa.components.contracts.engine import Conversion
from catdfa.components.contracts.inward import Events, InwardContracts, InwardYears
from catdfa.components.contracts.loss_index import LossRows
from catdfa.components.retrocession.aps_terms import ApsTerms
from catdfa.components.retrocession.line_claims import needed_thresholds, with_lines
from catdfa.components.retrocession.programme import Cession, GrossLosses, Programme
from catdfa.inputs.losses.adjustments import build_event_sets
from catdfa.inputs.losses.rows import UNCERTAINTY
from catdfa.inputs.validated import Inputs
from catdfa.scenarios.catastrophe.sampler import Sampler
from catdfa.scenarios.economy.paths import Economy
from catdfa.scenarios.economy.year_pairing import paired_scenarios
from catdfa.scenarios.lines.sampler import LineSampler
from catdfa.scenarios.occurrences import DAYS, Occurrences
from catdfa.scenarios.sampling.sobol import stratified_uniforms
from catdfa.scenarios.sampling.streams import REPLICATES


@dataclass(frozen=True)
class Simulation:
    """Some years of the model. ``catastrophes`` are the subject's occurrences of events."""

    catastrophes: Occurrences
    book: InwardYears
    subject: GrossLosses
    cession: Cession


class Portfolio:
    """The model, ready to simulate. Each piece is built when first needed."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        self.model = inputs.model

    @cached_property
    def conversion(self) -> Conversion:
        economy = self.inputs.economy
        return Conversion.at(economy.exchange_rate[:, 0], economy.inflation[:, 0])

    @cached_property
    def events(self) -> Events:
        inputs, events = self.inputs, self.inputs.events
        draws = events["rate"].to_numpy(float) * inputs.years
        if inputs.occurrences is not None:
            draws = np.bincount(inputs.occurrences["event_row"], minlength=len(events)) * 1.0
        return Events(
            zone=inputs.event_zone,
            industry_loss=_column(events, "industry_loss", len(events)),
            industry_currency=self._currency_numbers(events),
            severity=np.array(events["severity"], dtype=float),
            draws=draws,
        )

    @cached_property
    def book(self) -> InwardContracts:
        losses, uncertain = self.inputs.losses, "exposure" in self.inputs.losses
        rows = LossRows(
            losses["event_row"].to_numpy(np.int32),
            np.asarray(losses["cedant"].cat.codes, np.int32),
            self._currency_numbers(losses),
            *(
                _column(losses, name, len(losses) * uncertain)
                for name in ("mean_loss", *UNCERTAINTY)
            ),
        )
        inputs = self.inputs
        return InwardContracts.build(
            inputs.contracts, inputs.cedants, rows, self.events, inputs.context, self.conversion
        )

    @cached_property
    def programme(self) -> Programme:
        return self.programme_of(self.inputs.retrocession)

    def programme_of(self, retrocession: pd.DataFrame) -> Programme:
        return Programme(retrocession, self.inputs.context, self.conversion.to_company)

    @cached_property
    def catastrophes(self) -> Sampler | Occurrences:
        """The source of the years' events: those given, or a sampler."""
        inputs, settings = self.inputs, self.model.catastrophe
        if (given := inputs.occurrences) is not None:
            columns = (given[name].to_numpy() for name in ("year", "event_row", "day"))
            return Occurrences.of(np.arange(1, inputs.years + 1), *columns)
        size = inputs.events["size"].to_numpy(float)
        if settings.order_by == "book":
            size = self.alone(np.arange(len(size))).subject.loss
        sets = build_event_sets(inputs.events, size, settings.frequency)
        return Sampler(sets, self.event_day, self.model.seed, settings.sampling == "stratified")

    @cached_property
    def lines(self) -> list[LineSampler]:
        if not self.model.lines:
            return []
        from catdfa.scenarios.lines.tabulation import line_sampler  # slow to import

        needed = needed_thresholds(self.inputs.retrocession, self.inputs.context, self.conversion)
        return list(map(line_sampler, self.model.lines, needed.min(axis=0, initial=np.inf)))

    @cached_property
    def event_day(self) -> Ints:
        """Each event's day from the start of the modelled year, or -1 if it has none."""
        day = np.floor(self.inputs.events["day"].to_numpy(float)) - 1
        day = (day - self.inputs.context.first_day) % DAYS
        return np.asarray(np.nan_to_num(day, nan=-1), np.int64)

    def prepare(self) -> None:
        """Build the costly pieces now, so that threads do not each build them."""
        _ = self.book, self.catastrophes, self.lines, self.programme

    def replicate(self, years: Ints) -> Ints:
        """Samples of one period share their events, so they stay in one replicate."""
        return np.asarray((years - 1) % self.inputs.periods % REPLICATES)

    def scenario(self, years: Ints) -> Ints:
        scenarios = self.inputs.economy.scenarios
        return paired_scenarios(years, self.replicate(years), scenarios, self.model.seed)

    def simulate(self, years: Ints) -> Simulation:
        """These years, in ascending order; each is the same whichever others are asked for."""
        catastrophes, scenario = self.catastrophes.select(years), self.scenario(years)
        book = self.book.apply(catastrophes, scenario, self.model.seed)
        subject = with_lines(
            self._subject(catastrophes, book, scenario),
            [line.draw(years, self.model.seed) for line in self.lines],
            first_zone=len(self.inputs.context.zones) - len(self.lines),
            price_index=self.conversion.to_contract[scenario, 0, 0],
        )
        return Simulation(
            catastrophes, book, subject, self.programme.cede(subject, self.model.seed)
        )

    def alone(self, events: Ints) -> Simulation:
        """Each event alone in a year, at its mean losses and today's prices, with no default."""
        inputs = self.inputs
        losses = inputs.losses
        if len(events) < len(inputs.events):
            losses = losses[np.isin(losses["event_row"], events)]
        today = Portfolio(
            replace(
                inputs,
                losses=losses.drop(columns=list(UNCERTAINTY), errors="ignore"),
                retrocession=inputs.retrocession.assign(default_probability=0.0),
                economy=Economy.flat(self.model.spot),
            )
        )
        years, scenario = np.arange(1, len(events) + 1), np.zeros(len(events), np.int64)
        occurrences = Occurrences.of(years, years, events, np.maximum(self.event_day[events], 0))
        book = today.book.apply(occurrences, scenario, 0)
        subject = today._subject(occurrences, book, scenario)
        return Simulation(occurrences, book, subject, today.programme.cede(subject, 0))

    def flows(self, simulation: Simulation) -> pd.DataFrame:
        """The annual amounts from which ``close`` makes the accounts."""
        book, subject, industry = simulation.book, simulation.subject, self.model.industry
        occurrences, years = subject.occurrences, subject.occurrences.years
        reinsured = np.clip(subject.industry_loss - industry.retention, 0, industry.cap)
        return pd.DataFrame(
            {
                "year": years,
                "replicate": self.replicate(years),
                "scenario": subject.scenario + 1,
                "premium": book.premium + sum(self.inputs.context.line_premiums),
                "reinstatement_premium": book.reinstatement_premium,
                "acquisition_cost": book.premium_cost + book.reinstatement_cost,
                **gross_flows(subject),
                **ceded_flows(subject, simulation.cession),
                "other_result": self._other_business(years),
                "industry_loss": occurrences.annual_total(subject.industry_loss),
                "industry_ceded_loss": occurrences.annual_total(reinsured) * industry.ceded_share,
            }
        )

    def close(self, flows: pd.DataFrame, aps: ApsTerms | None) -> Accounts:
        return close_accounts(flows, aps, self.model.company, self._returns)

    @cached_property
    def _returns(self) -> Floats:
        return portfolio_return(self.inputs.economy, self.model.company.assets)[:, 0]

    def _subject(self, catastrophes: Occurrences, book: InwardYears, scenario: Ints) -> GrossLosses:
        events, event = self.events, catastrophes.event
        to_company = self.conversion.to_contract[:, :, 0]
        value = to_company[scenario[catastrophes.slot], events.industry_currency[event]]
        return GrossLosses(
            occurrences=catastrophes,
            zone=events.zone[event],
            loss=book.loss,
            industry_loss=events.industry_loss[event] * events.severity[event] * value,
            pooled=np.zeros(len(event), dtype=bool),
            scenario=scenario,
            premium=book.premium,
            reinstatement_premium=book.reinstatement_premium,
        )

    def _other_business(self, years: Ints) -> Floats:
        if (other := self.inputs.other_business) is None:
            return np.zeros(len(years))
        cumulative = np.cumsum(other["probability"].to_numpy(float))
        draws = stratified_uniforms(years, self.model.seed, "other business")
        return other["result"].to_numpy(float)[np.searchsorted(cumulative[:-1], draws)]

    def _currency_numbers(self, table: pd.DataFrame) -> Ints:
        if "currency" not in table:
            return np.zeros(len(table), np.int16)
        currency = table["currency"].astype("category").cat
        numbers = pd.Index(self.inputs.context.currencies).get_indexer(currency.categories)
        return np.asarray(numbers.astype(np.int16)[currency.codes.to_numpy()])


def _column(table: pd.DataFrame, name: str, length_if_absent: int) -> Floats:
    return table[name].to_numpy(float) if name in table else np.zeros(length_if_absent)
