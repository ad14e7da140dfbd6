"""Each year's accounts, from its premiums and claims down to the operating result."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from catdfa._arrays import Floats
from catdfa.components.company.investment import investment_result
from catdfa.components.company.settings import CompanySettings
from catdfa.components.retrocession.aps import Aps, ApsFirstYear, aps_first_year, resolve_aps
from catdfa.components.retrocession.aps_terms import ApsTerms
from catdfa.components.retrocession.programme import Cession, GrossLosses
from catdfa.scenarios.occurrences import DAYS

YEAR_COLUMNS = (
    "year", "replicate", "scenario", "premium", "reinstatement_premium", "acquisition_cost",
    "gross_loss", "largest_gross_loss", "ceded_premium", "ceded_reinstatement_premium",
    "ceded_loss", "bad_debt", "net_loss", "largest_net_loss", "other_result", "expenses",
    "underwriting_result", "investment_result", "operating_result", "industry_loss",
    "industry_ceded_loss",
)  # fmt: skip


@dataclass(frozen=True)
class Accounts:
    """``years`` has the columns of YEAR_COLUMNS. The APS treaty is included in them."""

    years: pd.DataFrame
    aps: Aps | None
    aps_result: ApsFirstYear | None

    @property
    def result(self) -> Floats:
        return self.years["operating_result"].to_numpy(float)

    @property
    def claims(self) -> Floats:
        return self.years["net_loss"].to_numpy(float)


def gross_flows(subject: GrossLosses) -> dict[str, Floats]:
    return {
        "gross_loss": subject.occurrences.annual_total(subject.loss),
        "largest_gross_loss": subject.occurrences.annual_largest(subject.loss * ~subject.pooled),
    }


def ceded_flows(subject: GrossLosses, cession: Cession) -> dict[str, Floats]:
    """The columns that depend on the programme. ``claim_time`` is the net claims' mean, 0 to 1."""
    occurrences = subject.occurrences
    net = np.maximum(subject.loss - cession.collected, 0)
    claims, dated = map(occurrences.annual_total, (net, net * (occurrences.day + 0.5) / DAYS))
    return {
        "ceded_premium": (cession.premium - cession.commission).sum(axis=0),
        "ceded_reinstatement_premium": cession.reinstatement_premium.sum(axis=0),
        "ceded_loss": occurrences.annual_total(cession.collected),
        "bad_debt": cession.bad_debt.sum(axis=0),
        "largest_net_loss": occurrences.annual_largest(net * ~subject.pooled),
        "claim_time": np.divide(dated, claims, out=np.full(len(claims), 0.5), where=claims > 0),
        "aps_claims": cession.aps_claims,
        "aps_premium": cession.aps_premium,
    }


def close_accounts(
    flows: pd.DataFrame, aps_terms: ApsTerms | None, company: CompanySettings, returns: Floats
) -> Accounts:
    """Finish all the years of a run. ``returns`` is the asset mix's, by economic scenario."""

    def flow(name: str) -> Floats:
        return flows[name].to_numpy(float)

    ceded_premium, ceded_loss = flow("ceded_premium"), flow("ceded_loss")
    reinstated = flow("reinstatement_premium") - flow("ceded_reinstatement_premium")
    claims_paid = flow("gross_loss") - ceded_loss - reinstated
    aps = treaty = None
    if aps_terms is not None:
        aps = resolve_aps(aps_terms, flow("aps_claims"), flow("aps_premium"))
        treaty = aps_first_year(aps, flow("aps_claims"), flow("aps_premium"))
        ceded_premium, ceded_loss = ceded_premium + treaty.premium, ceded_loss + treaty.recovery

    expenses = company.expenses + company.expense_ratio * flow("premium")
    premium_kept = flow("premium") - flow("acquisition_cost") - ceded_premium - expenses
    net_loss = flow("gross_loss") - ceded_loss
    underwriting = premium_kept + reinstated - net_loss + flow("other_result")
    investment = investment_result(
        company,
        returns[flows["scenario"].to_numpy() - 1],
        premium=premium_kept,
        claims=claims_paid,
        claim_time=flow("claim_time"),
        deposit=0.0 if treaty is None else treaty.deposit,
    )
    years = flows.assign(
        ceded_premium=ceded_premium,
        ceded_loss=ceded_loss,
        net_loss=net_loss,
        expenses=expenses,
        underwriting_result=underwriting,
        investment_result=investment,
        operating_result=underwriting + investment,
    )
    return Accounts(years[list(YEAR_COLUMNS)], aps, treaty)
