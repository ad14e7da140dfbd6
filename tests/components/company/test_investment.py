from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from catdfa.components.company.investment import (
    investment_income,
    investment_result,
    portfolio_return,
)
from catdfa.components.company.settings import CompanySettings, Holding
from catdfa.errors import InputError
from catdfa.scenarios.economy.paths import Economy

ECONOMY = replace(
    Economy.flat({"USD": 1.0, "EUR": 1.0}, years=2),
    cash_return=np.array([[[0.02, 0.01], [0.03, 0.01]]]),
    equity_return=np.array([[[0.0, 0.1], [0.0, -0.2]]]),
    exchange_rate=np.array([[[1.0, 1.2], [1.0, 0.9]]]),
)


def test_the_mix_earns_its_weighted_return_with_each_years_exchange_gain():
    assets = [
        Holding(asset_class="cash", weight=0.75),
        Holding(asset_class="equities", weight=0.25, currency="eur"),
    ]
    expected = [0.75 * 0.02 + 0.25 * (1.1 * 1.2 - 1), 0.75 * 0.03 + 0.25 * (0.8 * 0.75 - 1)]
    assert portfolio_return(ECONOMY, assets)[0] == pytest.approx(expected)


def test_a_currency_without_a_rate_is_refused():
    with pytest.raises(InputError, match="holds CHF"):
        portfolio_return(ECONOMY, [Holding(asset_class="cash", weight=1, currency="CHF")])


@pytest.mark.parametrize(
    ("claims", "time", "funds"),
    [(80, 0.25, 1000 + 150 - 40), (80, 0.9, 1150), (9000, 0.0, 0)],
    ids=["paid at mid-year", "paid next year", "funds exhausted"],
)
def test_cash_flows_earn_for_the_time_they_are_held(claims, time, funds):
    company = CompanySettings(surplus=1000, premium_timing=0.25, claim_lag=0.25)
    one = np.ones(1)
    result = investment_result(
        company, 0.1 * one, premium=200 * one, claims=claims * one, claim_time=time * one
    )
    assert result == pytest.approx(0.1 * funds)
    scalar = investment_income(0.1, 1000.0, 200.0, float(claims), time, 0.25, 0.25)
    assert scalar == pytest.approx(0.1 * funds)


def test_a_deposit_earns_nothing():
    company, zero = CompanySettings(surplus=50, invested_assets=100), np.zeros(1)
    flows = {"premium": zero, "claims": zero, "claim_time": zero}
    assert investment_result(company, zero + 0.1, **flows, deposit=30) == pytest.approx(7)


@pytest.mark.parametrize(
    ("assets", "cause"),
    [
        ([{"asset_class": "cash", "weight": 0.9}], "add up to 0.9"),
        ([{"asset_class": "bonds", "weight": 1}], "need a duration"),
        ([{"asset_class": "equities", "weight": 1, "duration": 2}], "only bonds"),
        ([{"asset_class": "cash", "weight": 0.5}] * 2, "holdings 1 and 2"),
        ([], "add up to 0"),
    ],
)
def test_a_contradictory_mix_is_refused_with_its_cause(assets, cause):
    with pytest.raises(ValidationError, match=cause):
        CompanySettings(assets=assets)
