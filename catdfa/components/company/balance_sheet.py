"""The balance sheet at the start of the year, and at the end of each simulated one."""

import numpy as np

from catdfa._arrays import Amounts, Floats
from catdfa.components.company.accounts import Accounts
from catdfa.components.company.company import Company
from catdfa.components.company.reserves import Provisions


def opening_balance_sheet(company: Company) -> Amounts:
    provisions = Provisions(*np.sum(company.reserves.opening, axis=1, keepdims=True))
    return _balance_sheet(company, np.array([company.opening_assets]), provisions)


def closing_balance_sheet(accounts: Accounts) -> Amounts:
    """Return each item by year. The assets include what is kept of an APS treaty's benefit.

    The assets follow from the cash flow and not from the result, so the surplus checks both.
    """
    amounts, risks, treaty = accounts.amounts, accounts.risks, accounts.aps_result
    aps = 0.0 if treaty is None else treaty.recovery
    pairs = zip(risks.reserve_totals.closing, risks.new_claims, strict=True)
    provisions = Provisions(*(old + (amounts["net_loss"] + aps) * new for old, new in pairs))
    assets = risks.company.opening_assets + amounts["cash_flow"] + aps
    return _balance_sheet(risks.company, assets, provisions)


def _balance_sheet(company: Company, assets: Floats, provisions: Provisions) -> Amounts:
    """List the assets, the liabilities and the surplus.

    Any stated assets beyond the opening surplus and provisions are owed to others all year.
    """
    other = company.opening_assets - (company.surplus_invested + company.opening_provisions)
    liabilities = {
        "reserves": provisions.undiscounted,
        "discount": provisions.best_estimate - provisions.undiscounted,
        "risk_margin": provisions.risk_margin,
        "other_liabilities": np.full(len(assets), other),
    }
    return {"invested_assets": assets, **liabilities, "surplus": assets - sum(liabilities.values())}
