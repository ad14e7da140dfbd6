"""Figures for each year that pricing and reuse need, but that users' table of years omits."""

import numpy as np
import pandas as pd

from catdfa.components.company.accounts import Accounts, capital_details
from catdfa.components.company.company import Company
from catdfa.components.company.investment import portfolio_return
from catdfa.components.company.settings import CompanySettings
from catdfa.scenarios.economy.paths import Economy
from catdfa.storage.run import Run, folder_of
from catdfa.storage.run_folder import Writer

YEAR_DETAILS = "details/years.parquet"


def write_year_details(writer: Writer, accounts: Accounts) -> None:
    """Store each year's figures for capital, and its weight before any rounding by rescaling."""
    details = capital_details(accounts.amounts) | {"weight": accounts.amounts["weight"]}
    writer.write_table(YEAR_DETAILS, pd.DataFrame(details), use_dictionary=False)


def has_todays_capital(run: Run) -> bool:
    """Return whether a run's required surplus was worked out as it is today.

    In format 1, the required surplus earned the investment income of the surplus held.
    """
    return (
        YEAR_DETAILS in run.manifest["files"] or not run.table("years")["investment_result"].any()
    )


def years_with_details(run: Run) -> pd.DataFrame:
    """Return a run's years with their details, which format 1 derives from investment results."""
    years = run.table("years")
    if YEAR_DETAILS in run.manifest["files"]:
        return years.assign(**folder_of(run).read_table(YEAR_DETAILS).to_pandas())
    company = CompanySettings.model_validate(run.manifest["model"]["company"])
    economy = Economy.from_frame(run.table("economy"))
    returns, held = portfolio_return(economy, company.assets), Company(company, economy)
    rate, earned = returns[years["scenario"] - 1, 0], years["investment_result"].to_numpy()
    funds = np.divide(earned, rate, out=np.zeros(len(rate)), where=rate != 0)
    return years.assign(funds_without_surplus=funds - held.surplus_invested, asset_return=rate)
