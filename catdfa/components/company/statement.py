"""One year's statement of the company's accounts, from premiums down to the operating result.

The one-year run applies it to arrays with an entry for each simulated year. The study's projection
applies it, compiled, to one year of one trial.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from catdfa._arrays import Floats
from catdfa._jit import inlined
from catdfa.components.company.reserves import paid_shares
from catdfa.components.company.settings import CompanySettings

Amount: TypeAlias = float | Floats
"""One year's amount, or an array with an entry for each simulated year."""


class Business(NamedTuple):
    """A year's premiums, claims and costs. Ceded amounts leave out any APS treaty."""

    premium: Amount
    reinstatement_premium: Amount
    acquisition_cost: Amount
    gross_loss: Amount
    ceded_premium: Amount
    """The premium ceded, net of commission."""
    ceded_reinstatement_premium: Amount
    ceded_loss: Amount
    claim_time: Amount
    """When the net claims occur on average, from 0 to 1."""
    other_result: Amount
    overheads: Amount
    """Operating expenses, apart from those that are a share of premium."""
    aps_premium: Amount = 0.0
    aps_recovery: Amount = 0.0
    """The part of the APS treaty's benefit that the company keeps."""
    reserve_development: Amount = 0.0
    """The rise in the estimate of earlier years' claims."""
    reserves_paid: Amount = 0.0
    """What is paid of earlier years' claims, on average at mid-year."""
    reserve_revaluation: Amount = 0.0
    """The cost of changes in the reserves' discount, risk margin and exchange rates."""
    operational_loss: Amount = 0.0
    """Operational losses, which are paid at the year's end."""


class AccountingTerms(NamedTuple):
    """The company's settings that the statement uses, in a form that compiled code can take."""

    expense_ratio: float
    premium_timing: float
    claim_lag: float
    paid_in_own_year: float = 1.0
    """The share of a year's claims that is paid in that year."""


class Statement(NamedTuple):
    """A year's accounts before interest and tax. Ceded and net amounts include any APS treaty."""

    ceded_premium: Amount
    ceded_loss: Amount
    net_loss: Amount
    expenses: Amount
    """Operating expenses, without the acquisition cost."""
    underwriting_result: Amount
    investment_result: Amount
    operating_result: Amount
    invested_funds: Amount
    """The year's mean funds, on which the return is earned unless they are negative."""
    cash_flow: Amount
    """The change in assets, apart from what an APS treaty pays or is repaid at the year's end."""


def accounting_terms(company: CompanySettings) -> AccountingTerms:
    return AccountingTerms(
        expense_ratio=company.expense_ratio,
        premium_timing=company.premium_timing,
        claim_lag=company.claim_lag,
        paid_in_own_year=float(paid_shares(company)[0]),
    )


def annual_statement(
    business: Business, terms: AccountingTerms, assets: Amount, rate: Amount
) -> Statement:
    """Close a year's accounts.

    ``assets`` are those invested from the start of the year, and ``rate`` is their return. It is
    earned on the year's mean funds, which count premiums from when they are received and claims
    until they are paid, and cannot be less than nothing.
    """
    ceded_premium = business.ceded_premium + business.aps_premium
    expenses = business.overheads + terms.expense_ratio * business.premium
    premium_kept = business.premium - business.acquisition_cost - ceded_premium - expenses
    reinstated = business.reinstatement_premium - business.ceded_reinstatement_premium
    ceded_loss = business.ceded_loss + business.aps_recovery
    net_loss = business.gross_loss - ceded_loss
    incurred = net_loss + business.reserve_development
    underwriting = premium_kept + reinstated - incurred + business.other_result

    claims_paid = (business.gross_loss - business.ceded_loss) * terms.paid_in_own_year - reinstated
    since_paid = np.maximum(1 - business.claim_time - terms.claim_lag, 0.0)
    funds = assets + premium_kept * (1 - terms.premium_timing) - claims_paid * since_paid
    funds = funds - business.reserves_paid / 2
    investment = rate * np.maximum(funds, 0.0)
    underwriting_cash = premium_kept - claims_paid - business.reserves_paid + business.other_result
    other_costs = business.reserve_revaluation + business.operational_loss
    return Statement(
        ceded_premium=ceded_premium,
        ceded_loss=ceded_loss,
        net_loss=net_loss,
        expenses=expenses,
        underwriting_result=underwriting,
        investment_result=investment,
        operating_result=underwriting - other_costs + investment,
        invested_funds=funds,
        cash_flow=underwriting_cash - business.operational_loss + investment,
    )


compiled_statement = inlined(annual_statement)
"""``annual_statement`` on single numbers, for kernels to call."""
