"""Each year's accounts, from its premiums and claims down to the operating result."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from catdfa._arrays import Amounts, Floats
from catdfa.components.company.capital import OperatingResults
from catdfa.components.company.investment import investment_result
from catdfa.components.company.settings import CompanySettings
from catdfa.components.retrocession.aps import Aps, ApsFirstYear, aps_first_year, resolve_aps
from catdfa.components.retrocession.aps_terms import ApsTerms
from catdfa.components.retrocession.cession import Cession
from catdfa.components.retrocession.gross_losses import GrossLosses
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


@dataclass(frozen=True, eq=False)
class Accounts:
    """``lines`` has the YEAR_KEYS and MEASURES by year. The APS treaty is included in them."""

    lines: Amounts
    sample: Sample
    aps: Aps | None
    aps_result: ApsFirstYear | None

    @cached_property
    def years(self) -> pd.DataFrame:
        """The table of years. Its weights add up to 1. They come last, after the amounts."""
        columns = {name: self.lines[name] for name in (*YEAR_KEYS[:-1], *MEASURES)}
        return pd.DataFrame(columns | {"weight": self.sample.weight})

    @property
    def results(self) -> OperatingResults:
        return OperatingResults(self.lines["operating_result"], self.lines["net_loss"])

    def mean(self, line: str) -> float:
        return self.sample.average(self.lines[line])


def gross_amounts(gross: GrossLosses) -> Amounts:
    """Each year's total loss, and its largest occurrence."""
    return {
        "gross_loss": gross.occurrences.annual_total(gross.loss),
        "largest_gross_loss": gross.occurrences.annual_largest(gross.loss * ~gross.pooled),
    }


def ceded_amounts(cession: Cession) -> Amounts:
    """All that ``close_accounts`` needs of a programme, by year."""
    return {
        "ceded_premium": (cession.premium - cession.commission).sum(axis=0),
        "ceded_reinstatement_premium": cession.reinstatement_premium.sum(axis=0),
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
    company: CompanySettings,
    returns: Floats,
) -> Accounts:
    """Add the APS treaty, expenses and investment income to all the years of a run.

    ``amounts`` has the GROSS_COLUMNS and ``ceded_amounts``. ``returns`` is the asset mix's, by
    economic scenario.
    """
    ceded_premium, ceded_loss = amounts["ceded_premium"], amounts["ceded_loss"]
    reinstated = amounts["reinstatement_premium"] - amounts["ceded_reinstatement_premium"]
    claims_paid = amounts["gross_loss"] - ceded_loss - reinstated
    aps = treaty = None
    if aps_terms is not None:
        aps = resolve_aps(aps_terms, amounts["aps_claims"], amounts["aps_premium"], sample)
        treaty = aps_first_year(aps, amounts["aps_claims"], amounts["aps_premium"])
        ceded_premium, ceded_loss = ceded_premium + treaty.premium, ceded_loss + treaty.recovery

    expenses = company.expenses + company.expense_ratio * amounts["premium"]
    premium_kept = amounts["premium"] - amounts["acquisition_cost"] - ceded_premium - expenses
    net_loss = amounts["gross_loss"] - ceded_loss
    underwriting = premium_kept + reinstated - net_loss + amounts["other_result"]
    investment = investment_result(
        company,
        returns[amounts["scenario"] - 1],
        premium=premium_kept,
        claims=claims_paid,
        claim_time=amounts["claim_time"],
        deposit=0.0 if treaty is None else treaty.deposit,
    )
    closed = {
        "ceded_premium": ceded_premium,
        "ceded_loss": ceded_loss,
        "net_loss": net_loss,
        "expenses": expenses,
        "underwriting_result": underwriting,
        "investment_result": investment,
        "operating_result": underwriting + investment,
    }
    return Accounts(amounts | closed, sample, aps, treaty)
