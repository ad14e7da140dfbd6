"""The return on the asset mix, and the investment result of a year's cash flows."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from catdfa._arrays import Floats
from catdfa._jit import kernel
from catdfa.components.company.settings import CompanySettings, Holding
from catdfa.errors import InputError, suggest
from catdfa.scenarios.economy.paths import Economy

Amount = TypeVar("Amount", float, Floats)


def check_assets(assets: Sequence[Holding], currencies: Sequence[str]) -> None:
    """Refuse holdings in a currency that has no exchange rate."""
    unknown = {h.currency for h in assets if h.currency and h.currency not in currencies}
    if unknown:
        raise InputError(
            *(
                f"the asset mix holds {name}, which has no exchange rate; add it to "
                f"exchange_rates, or {suggest(name, currencies)}"
                for name in sorted(unknown)
            )
        )


def portfolio_return(economy: Economy, assets: Sequence[Holding]) -> Floats:
    """Total return [scenario, year] in the company's currency, exchange gains included."""
    check_assets(assets, economy.currencies)
    gain = economy.exchange_gain
    total = np.zeros((economy.scenarios, economy.years))
    for holding in assets:
        if holding.duration is not None:
            local = economy.bond_return(holding.duration)
        else:
            local = economy.cash_return if holding.asset_class == "cash" else economy.equity_return
        c = economy.currencies.index(holding.currency) if holding.currency else 0
        total += holding.weight * ((1 + local[..., c]) * gain[..., c] - 1)
    return total


def _income(
    rate: Amount,
    assets: float,
    premium: Amount,
    claims: Amount,
    claim_time: Amount,
    premium_timing: float,
    claim_lag: float,
) -> Amount:
    """The year's return on the mean funds invested, which cannot be less than nothing."""
    since_paid = np.maximum(1 - claim_time - claim_lag, 0.0)
    funds = assets + premium * (1 - premium_timing) - claims * since_paid
    income: Amount = rate * np.maximum(funds, 0.0)
    return income


investment_income = kernel(_income)
"""The formula of ``investment_result`` on scalars, for other kernels to call."""


def investment_result(
    company: CompanySettings,
    rate: Floats,
    *,
    premium: Floats,
    claims: Floats,
    claim_time: Floats,
    deposit: float = 0.0,
) -> Floats:
    """Each year's investment result; every array has an entry for each simulated year.

    ``rate`` is the portfolio's return. ``premium`` is net of acquisition cost, retrocession and
    expenses; ``claims`` are net of recoveries and reinstatement premium. ``claim_time`` is their
    loss-weighted time of occurrence, from 0 to 1. ``deposit`` is out of the funds all year.
    """
    assets = company.opening_assets - deposit
    return _income(
        rate, assets, premium, claims, claim_time, company.premium_timing, company.claim_lag
    )
