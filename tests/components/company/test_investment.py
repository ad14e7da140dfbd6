from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from catdfa.components.company.investment import portfolio_return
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
