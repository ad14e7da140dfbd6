"""The inward book: its premiums, and what its contracts pay in given years."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from catdfa._arrays import Floats, Ints, Keys
from catdfa._jit import kernel
from catdfa.components.contracts.engine import Conversion, Payments, apply_terms
from catdfa.components.contracts.loss_index import LossIndex, LossRows, index_losses, loss_floors
from catdfa.components.contracts.resolved import TermContext, Terms, resolve_terms
from catdfa.scenarios.occurrences import Occurrences
from catdfa.scenarios.sampling.streams import stream


@dataclass(frozen=True)
class Events:
    """What the book needs of each event. ``draws`` is its expected count over the whole run."""

    zone: Ints
    industry_loss: Floats
    industry_currency: Ints
    severity: Floats
    draws: Floats


@dataclass(frozen=True)
class InwardYears:
    """The book in some years. ``loss`` goes by occurrence, and the amounts after it by year."""

    payments: Payments
    loss: Floats
    premium: Floats
    reinstatement_premium: Floats
    premium_cost: Floats
    reinstatement_cost: Floats


@dataclass(frozen=True)
class InwardContracts:
    """Contracts ready to apply. The cost rates are what is paid away of each kind of premium."""

    terms: Terms
    index: LossIndex
    cedant_keys: Keys
    event_zone: Ints
    conversion: Conversion
    premium_cost_rate: Floats
    reinstatement_cost_rate: Floats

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
        """``rows.cedant`` numbers the ``cedants``. The industry follows them, for warranties."""
        warranty = (contracts["type"] == "ilw").to_numpy()
        cedant = pd.Index(cedants, dtype=str).get_indexer(pd.Index(contracts["cedant"]))
        cedant = np.where(warranty, len(cedants), cedant)
        terms = resolve_terms(contracts, cedant, len(cedants) + 1, context)
        if warranty.any():
            rows = _with_industry(rows, events, len(cedants))
        index = index_losses(rows, loss_floors(terms, conversion), events.severity, events.draws)
        deductions = (contracts["brokerage"] + contracts["tax"]).to_numpy(float)
        return cls(
            terms=terms,
            index=index,
            cedant_keys=np.array([stream(0, "cedant", name) for name in [*cedants, ""]]),
            event_zone=events.zone,
            conversion=conversion,
            premium_cost_rate=deductions + contracts["commission"].to_numpy(float),
            reinstatement_cost_rate=deductions,
        )

    def apply(self, occurrences: Occurrences, scenario: Ints, seed: int) -> InwardYears:
        """Apply the contracts to years, each in its economic ``scenario`` (from 0)."""
        losses = self.index.draw(occurrences, seed, self.cedant_keys)
        zone = self.event_zone[occurrences.event]
        paid = apply_terms(self.terms, occurrences, zone, losses, self.conversion, scenario)
        return self.add_up(paid, occurrences, scenario)

    def add_up(self, paid: Payments, occurrences: Occurrences, scenario: Ints) -> InwardYears:
        """The years' totals, given what the contracts pay for these occurrences."""
        loss, reinstated, cost = _add_up(paid, occurrences.start, self.reinstatement_cost_rate)
        premium, premium_cost = self._premiums
        return InwardYears(
            payments=paid,
            loss=loss,
            premium=premium[scenario],
            reinstatement_premium=reinstated,
            premium_cost=premium_cost[scenario],
            reinstatement_cost=cost,
        )

    @cached_property
    def _premiums(self) -> tuple[Floats, Floats]:
        """The book's premium and its cost, by economic scenario."""
        terms, exchange_rate = self.terms, self.conversion.to_company
        cost = terms.premium * self.premium_cost_rate
        return terms.total(terms.premium, exchange_rate), terms.total(cost, exchange_rate)

    def net_premium(self, exchange_rate: Floats) -> Floats:
        """Each contract's premium after its costs, at one exchange rate for each currency."""
        signed = self.terms.premium * exchange_rate[self.terms.currency]
        return np.asarray(signed * (1 - self.premium_cost_rate))

    def net_payments(self, paid: Payments) -> Floats:
        """Each payment, less the reinstatement premium that it brings in after costs."""
        kept = 1 - self.reinstatement_cost_rate[paid.contract]
        return np.asarray(paid.loss - paid.reinstatement_premium * kept)


@kernel
def _add_up(paid: Payments, year_start: Ints, cost_rate: Floats) -> tuple[Floats, Floats, Floats]:
    """Losses by occurrence; reinstatement premiums, and their costs, by year."""
    occurrence, contract, payment, premium, _, _ = paid
    years = len(year_start) - 1
    loss, reinstated, cost = np.zeros(year_start[years]), np.zeros(years), np.zeros(years)
    row = 0
    for year in range(years):
        year_premium = year_cost = 0.0
        while row < len(payment) and occurrence[row] < year_start[year + 1]:
            loss[np.uint32(occurrence[row])] += payment[row]
            year_premium += premium[row]
            year_cost += premium[row] * cost_rate[np.uint32(contract[row])]
            row += 1
        reinstated[year], cost[year] = year_premium, year_cost
    return loss, reinstated, cost


def _with_industry(rows: LossRows, events: Events, cedant: int) -> LossRows:
    count = len(events.zone)
    certain = np.zeros(count if len(rows.exposure) else 0)
    industry = LossRows(
        np.arange(count),
        np.full(count, cedant),
        events.industry_currency,
        events.industry_loss,
        certain,
        certain,
        certain,
    )
    joined: list[Any] = [
        np.concatenate(pair, dtype=pair[0].dtype) for pair in zip(rows, industry, strict=True)
    ]
    return LossRows(*joined)
