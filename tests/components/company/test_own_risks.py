import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats

from catdfa.components.company.company import Company
from catdfa.components.company.credit import credit_factor, defaulted_share
from catdfa.components.company.operational import operational_loss
from catdfa.components.company.settings import CompanySettings, Holding, OperationalRisk
from catdfa.errors import InputError
from catdfa.scenarios.economy.paths import Economy

EVENLY = (np.arange(200_000) + 0.5) / 200_000
BONDS = {"asset_class": "bonds", "duration": 4, "weight": 1}
WIND = {"name": "Wind", "amount": 100}


def company(rate=0.0, correlation=None, **keys):
    economy = Economy.flat({"USD": 1.0})
    economy.opening_short_yield[:] = economy.opening_long_yield[:] = rate
    return Company(CompanySettings(**keys), economy, correlation)


def test_defaults_follow_vasiceks_formula():
    bonds = Holding(**BONDS, default_probability=0.0024, default_correlation=0.2025)
    assert defaulted_share(bonds, np.array(0.995)) == pytest.approx(0.0314426, abs=1e-7)
    assert 1 - credit_factor(bonds, EVENLY).mean() == pytest.approx(0.0024 * 0.6, rel=1e-3)


def test_the_spread_has_its_mean_and_deviation_and_widens_in_bad_years():
    factor = credit_factor(Holding(**BONDS, spread=0.012, spread_volatility=0.005), EVENLY)
    closing = (1.012**4 / factor) ** (1 / 3) - 1  # from the prices of four- and three-year bonds
    assert (closing.mean(), closing.std()) == pytest.approx((0.012, 0.005), rel=1e-3)
    assert (np.diff(closing) > 0).all()


def test_the_risk_margin_of_taylor_and_ashes_reserves():
    """Capital of 4,826,390 that runs off with them, at 6% and a yield of 3%, costs 811,153."""
    paid = np.array([5226536, 4179394, 3131668, 2127272, 1561879, 1177744, 744287, 445521, 86555])
    claims = WIND | {"amount": paid.sum(), "pattern": paid / paid.sum(), "volatility": 0.1}
    margin = {"cost_of_capital": 0.06}
    opening = company(0.03, reserve_classes=[claims], discounting=True, risk_margin=margin)
    _, (best,), (risk_margin,) = opening.reserves.opening
    assert best == pytest.approx(paid @ 1.03 ** -(np.arange(9) + 0.5))
    capital = best * (stats.lognorm(np.sqrt(np.log(1.01)), scale=1.01**-0.5).ppf(0.995) - 1)
    assert risk_margin * 4_826_390 / capital == pytest.approx(811_153, abs=1)


@pytest.mark.parametrize("correlation", [0, 0.5, -0.3])
def test_the_capital_of_several_classes_is_that_of_their_simulated_sum(correlation):
    amounts, volatilities = np.array([300, 60, 100]), np.array([0.08, 0.45, 0.2])
    classes = [
        {"name": name, "amount": amount, "volatility": volatility}
        for name, amount, volatility in zip("ABC", amounts, volatilities, strict=True)
    ]
    matrix = np.where(np.eye(3), 1, correlation)
    normal = np.random.default_rng(1).multivariate_normal(np.zeros(3), matrix, 400_000)
    sigma = np.sqrt(np.log1p(volatilities**2))
    total = np.exp(sigma * normal - sigma**2 / 2) @ amounts
    reserves = company(correlation=lambda *_: correlation, reserve_classes=classes).reserves
    assert reserves.capital_ratio == pytest.approx(np.quantile(total, 0.995) / 460 - 1, rel=0.05)


@pytest.mark.parametrize(("mean", "sigma"), [(0.2, 1.2), (0.5, 2.5), (30, 1)])
def test_operational_totals_are_those_of_losses_drawn_one_by_one(mean, sigma):
    severity = {"law": "lognormal", "mu": 15, "sigma": sigma}
    risk = OperationalRisk(frequency={"law": "poisson", "mean": mean}, severity=severity)
    random, years = np.random.default_rng(2), 100_000
    year = np.repeat(np.arange(years), random.poisson(mean, years))
    totals = np.bincount(year, random.lognormal(15, sigma, len(year)), years)
    levels = np.array([0.85, 0.95, 0.995])
    below = (totals[:, None] <= operational_loss(risk, levels)).mean(axis=0)
    assert (abs(below - levels) < 4 * np.sqrt(levels * (1 - levels) / years)).all()
    losses = operational_loss(risk, EVENLY)
    assert (losses == 0).mean() == pytest.approx(np.exp(-mean), abs=1e-5)
    if sigma < 2:
        assert losses.mean() == pytest.approx(mean * np.exp(15 + sigma**2 / 2), rel=2e-3)


def test_operational_losses_without_a_mean_are_refused():
    severity = {"law": "pareto", "alpha": 0.9, "threshold": 1}
    risk = OperationalRisk(frequency={"law": "poisson", "mean": 1}, severity=severity)
    with pytest.raises(InputError, match="give it a cap"):
        operational_loss(risk, EVENLY)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"reserves": 5, "reserve_classes": [WIND]}, "give each class its amount"),
        ({"reserve_volatility": 0.1, "reserve_classes": [WIND]}, "each class its volatility"),
        ({"reserve_classes": [WIND, WIND | {"name": "wind"}]}, "'wind' is taken"),
        ({"reserve_classes": [WIND | {"name": "Credit"}]}, "'Credit' is taken"),
        ({"reserve_classes": [WIND | {"pattern": [0.5, 0.3]}]}, "add up to 0.8"),
        ({"assets": [{"asset_class": "cash", "weight": 1, "spread": 0.01}]}, "only bonds"),
        ({"assets": [BONDS | {"spread_volatility": 0.01}]}, "needs a spread"),
        ({"assets": [BONDS | {"recovery_rate": 0.5}]}, "needs a default_probability"),
    ],
)
def test_contradictory_settings_are_refused(keys, cause):
    with pytest.raises(ValidationError, match=cause):
        CompanySettings(**keys)
