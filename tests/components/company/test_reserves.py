import numpy as np
import pytest
from pydantic import ValidationError

from catdfa.components.company.reserves import Reserves, lognormal_shock, run_off_shares
from catdfa.components.company.settings import CompanySettings
from catdfa.scenarios.economy.paths import Economy


@pytest.mark.parametrize(
    ("pattern", "shares"),
    [((0.5, 0.3, 0.2), [5 / 7, 2 / 7]), ((0, 0, 1), [0.5, 0.5]), ((1,), [1]), ((1, 0, 0), [1])],
)
def test_opening_reserves_run_off_as_a_steady_books_would(pattern, shares):
    assert run_off_shares(CompanySettings(payment_pattern=pattern)) == pytest.approx(shares)


def test_shocks_have_the_stated_volatility_and_no_drift():
    shocks = lognormal_shock(0.3, (np.arange(20_000) + 0.5) / 20_000)
    assert (shocks.mean(), shocks.std()) == pytest.approx((1, 0.3), abs=0.003)


def test_only_the_economys_unexpected_inflation_moves_reserves():
    economy = Economy.flat({"USD": 1.0})
    economy.inflation[:] = 0.5
    company = CompanySettings(reserve_inflation=0.02, reserve_inflation_sensitivity=2)
    assert Reserves(company, economy).inflation(0) == pytest.approx(1.02)


@pytest.mark.parametrize(
    ("pattern", "cause"),
    [
        ([0.5, 0.3], "add up to 0.8"),
        ([], "add up to 0"),
        ([50, 30, 20], "write 50% as 0.5"),
        ([0.5, 0.8, 1], "look cumulative"),
        ([1.2, -0.2], "year 2 is negative"),
    ],
)
def test_an_impossible_pattern_is_refused_with_its_cause(pattern, cause):
    with pytest.raises(ValidationError, match=cause):
        CompanySettings(payment_pattern=pattern)
