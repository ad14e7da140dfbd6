"""Each year's accounts, from its premiums and claims down to the operating result."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from catdfa._arrays import Amounts
from catdfa.components.company.company import OwnRisks
from catdfa.components.company.results import Investment, OperatingResults
from catdfa.components.company.settings import CompanySettings
from catdfa.components.company.statement import (
    AccountingTerms,
    Amount,
    Business,
    accounting_terms,
    annual_statement,
)
from catdfa.components.retrocession.aps import Aps, ApsFirstYear, aps_first_year, resolve_aps
from catdfa.components.retrocession.aps_terms import ApsTerms
from catdfa.components.retrocession.cession import Cession
from catdfa.components.retrocession.entity_books import WITHHELD
from catdfa.estimates import Sample

YEAR_KEYS = ("year", "replicate", "scenario", "weight")
"""The columns that say which year a row is, as opposed to what happened in it."""
GROSS_COLUMNS = (
    *YEAR_KEYS, "premium", "reinstatement_premium", "acquisition_cost", "gross_loss",
    "largest_gross_loss", "other_result", "industry_loss", "industry_ceded_loss",
)  # fmt: skip
"""The columns that depend on neither retrocession nor the company."""
MEASURES = (
    "premium", "reinstatement_premium", "acquisition_cost", "gross_loss", "largest_gross_loss",
    "ceded_premium", "ceded_reinstatement_premium", "ceded_loss", "bad_debt", "net_loss",
    "largest_net_loss", "other_result", "expenses", "underwriting_result", "investment_result",
    "operating_result", "industry_loss", "industry_ceded_loss",
)  # fmt: skip
ZONE_LIMIT = "zone_limit_"
"""The column ``zone_limit_i_j`` is the largest net occurrence in scope j of zone limit i."""
OTHER_COSTS = ("reserve_revaluation", "operational_loss")
"""The costs that are in neither the underwriting result nor the investment result."""
OPTIONAL_MEASURES = ("reserve_development", "closing_reserves", *OTHER_COSTS)
"""Further amounts in the accounts, which only some companies have."""
_CLOSED = (*MEASURES, "cash_flow")


class EntityAccounts(NamedTuple):
    """One entity's own accounts, in full, and the group's share of them."""

    name: str
    owned: float
    accounts: Accounts


@dataclass(frozen=True, eq=False)
class Accounts:
    """A company's accounts after any APS treaty. ``amounts`` has YEAR_KEYS and MEASURES by year.

    A group's are consolidated from those of its ``entities``. Its ``aps_result`` is the whole
    treaty's, of which it has the share ``aps_stake``.
    """

    amounts: Amounts
    sample: Sample
    aps: Aps | None
    aps_result: ApsFirstYear | None
    results: OperatingResults
    risks: OwnRisks
    entities: tuple[EntityAccounts, ...] = ()
    aps_stake: float = 1.0

    @property
    def companies(self) -> tuple[EntityAccounts, ...]:
        """The entities, or else the company itself as a group of one."""
        return self.entities or (EntityAccounts("", 1.0, self),)

    @cached_property
    def years(self) -> pd.DataFrame:
        """The table of years. Its last column is their weights, which add up to 1."""
        columns = {
            name: self.amounts[name] for name in (*YEAR_KEYS[:-1], *measures_of(self.amounts))
        }
        return pd.DataFrame(columns | {"weight": self.sample.weight})

    def of(self, entity: str) -> Accounts:
        return next(own.accounts for own in self.entities if own.name == entity)

    def mean(self, name: str) -> float:
        return self.sample.average(self.amounts[name])


def measures_of(amounts: Amounts) -> list[str]:
    """Name the MEASURES, and the OPTIONAL_MEASURES that these accounts have."""
    return [*MEASURES, *(name for name in OPTIONAL_MEASURES if name in amounts)]


def ceded_amounts(cession: Cession) -> Amounts:
    """Return, by year, all that ``close_accounts`` needs to know of a retrocession programme."""
    premium, reinstated = cession.ceded_premiums()
    return cession.entities | {
        "ceded_premium": premium,
        "ceded_reinstatement_premium": reinstated,
        "ceded_loss": cession.ceded_loss,
        "bad_debt": cession.bad_debt.sum(axis=0),
        "largest_net_loss": cession.largest_net_loss,
        "claim_time": cession.claim_time,
        "aps_claims": cession.aps_claims,
        "aps_premium": cession.aps_premium,
    }


def close_accounts(
    amounts: Amounts,
    sample: Sample,
    aps_terms: ApsTerms | None,
    risks: OwnRisks,
    given: ApsFirstYear | None = None,
) -> Accounts:
    """Add the APS treaty, expenses and the company's own risks to all the years of a run.

    ``amounts`` has the GROSS_COLUMNS, ``ceded_amounts`` and those of any ZONE_LIMIT. An entity
    may have ``given`` another's APS treaty, and then takes the other side of it.
    """
    company, settings = risks.company, risks.company.settings
    amounts = amounts | _own_amounts(amounts, risks)
    known = {name: amounts[name] for name in Business._fields if name in amounts}
    business = Business(**known | {"overheads": settings.expenses, "aps_premium": 0.0})
    assets, aps = company.opening_assets, None
    treaty = None if given is None else ApsFirstYear._make(-x for x in given)
    if aps_terms is not None:
        aps = resolve_aps(aps_terms, amounts["aps_claims"], amounts["aps_premium"], sample)
        treaty = aps_first_year(aps, amounts["aps_claims"], amounts["aps_premium"])
    if treaty is not None:
        business = business._replace(aps_premium=treaty.premium, aps_recovery=treaty.recovery)
        assets -= treaty.deposit
    terms = accounting_terms(settings)
    invested = assets + _funds_withheld(business, terms, amounts)
    statement = annual_statement(business, terms, invested, risks.asset_return)
    amounts |= {name: value for name, value in statement._asdict().items() if name in _CLOSED}
    amounts["funds_without_surplus"] = np.asarray(
        statement.invested_funds - company.surplus_invested
    )
    return Accounts(amounts, sample, aps, treaty, operating_results(amounts, settings), risks)


def _funds_withheld(business: Business, terms: AccountingTerms, amounts: Amounts) -> Amount:
    """Return what an entity's mean funds gain because some covers are settled at the year's end."""
    withheld = {name: amounts.get(WITHHELD + name) for name in Business._fields}
    in_cash = {k: amounts[k] - own for k, own in withheld.items() if own is not None and own.any()}
    if not in_cash:
        return 0.0
    settled, whole = (
        annual_statement(own, terms, 0.0, 0.0) for own in (business._replace(**in_cash), business)
    )
    return settled.invested_funds - whole.invested_funds


def _own_amounts(amounts: Amounts, risks: OwnRisks) -> Amounts:
    """Return the amounts by year that come from the company's assets, reserves and operations."""
    own = {"asset_return": risks.asset_return}
    if risks.operational_loss is not None:
        own["operational_loss"] = risks.operational_loss
    if risks.company.settings.has_reserves:
        old, claims = risks.reserve_totals, amounts["gross_loss"] - amounts["ceded_loss"]
        own |= {"reserve_development": old.development, "reserves_paid": old.paid}
        own["closing_reserves"] = old.closing.undiscounted + claims * risks.new_claims.undiscounted
        if risks.revaluation is not None:
            own["reserve_revaluation"] = risks.revaluation[0] + claims * risks.revaluation[1]
    return own


def operating_results(amounts: Amounts, company: CompanySettings) -> OperatingResults:
    """Collect what the constraints test: each year's result, net loss, funds and zone losses."""
    investment = None
    if amounts["asset_return"].any():
        funds, rate = amounts["funds_without_surplus"], amounts["asset_return"]
        costs = sum(amounts[name] for name in OTHER_COSTS if name in amounts)
        investment = Investment(amounts["underwriting_result"] - costs, funds, rate)
    zone_losses = {
        limit.label: [
            amounts[name] for name in amounts if name.startswith(f"{ZONE_LIMIT}{number}_")
        ]
        for number, limit in enumerate(company.zone_limits)
    }
    return OperatingResults(
        amounts["operating_result"], amounts["net_loss"], investment, zone_losses
    )


def capital_details(amounts: Amounts) -> Amounts:
    """Pick out the amounts that ``operating_results`` needs and the table of years lacks."""
    zones = [name for name in amounts if name.startswith(ZONE_LIMIT)]
    return {name: amounts[name] for name in ("funds_without_surplus", "asset_return", *zones)}
