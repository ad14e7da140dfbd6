import math

import numpy as np
import pytest
from scipy import integrate, stats

from catdfa import InputError
from catdfa.actuarial import empirical, exact_finite_ruin, size_law

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def simulated(count, size, premium, surplus, years, paths):
    """Whether each path is ruined at a year end, and at any time."""
    rng = np.random.default_rng(1)
    year = np.repeat(np.arange(paths * years), count.rvs(paths * years, random_state=rng))
    claims = np.minimum(size.rvs(size=len(year), random_state=rng), 1e6)
    totals = np.bincount(year, claims, paths * years).reshape(paths, years).cumsum(axis=1)
    path, time = np.divmod(np.sort(year + rng.random(len(year))), years)
    path = path.astype(int)
    to_date = claims.cumsum() - (totals[:, -1].cumsum() - totals[:, -1])[path]
    at_a_claim = np.bincount(path, to_date > surplus + premium * time, paths) > 0
    return (totals > surplus + premium * np.arange(1, years + 1)).any(axis=1), at_a_claim


def test_very_skewed_claims():
    """The translated gamma gives 0.00002."""
    laws = stats.poisson(100), size_law("lognormal", mu=9, sigma=2.5)
    found = exact_finite_ruin(*laws, premium=22e6, surplus=10e6, years=1)
    assert found == pytest.approx(0.0996, abs=5e-5)


@pytest.mark.parametrize(
    ("rate", "size", "premium", "surplus"),
    [
        (5, size_law("pareto", alpha=0.5, threshold=1), 300, 100),
        (0.5, size_law("pareto", alpha=1, threshold=5, cap=10), 5, 15),  # two caps use up the funds
        (4, empirical([1, 2.5]), 8, 2),
        (0.02, stats.lomax(1.5, scale=100), 3, 1),
    ],
)
def test_both_kinds_of_check_match_a_simulation(rate, size, premium, surplus):
    count, terms = stats.poisson(rate), {"premium": premium, "surplus": surplus, "years": 3}
    for continuous, ruined in enumerate(simulated(count, size, **terms, paths=60_000)):
        found = exact_finite_ruin(count, size, **terms, continuous=continuous)
        assert found == pytest.approx(ruined.mean(), abs=3.5 * ruined.std() / 60_000**0.5)


@pytest.mark.parametrize(("rate", "surplus", "years"), [(1, 10, 10), (100, 10, 0.5), (3, 0, 2)])
def test_exponential_claims_at_any_time_have_a_closed_form(rate, surplus, years):
    """Asmussen's integral, for a premium of 1 per unit of time and a loading of 0.1."""
    rho, time = 1 / 1.1, 1.1 * rate * years
    root = math.sqrt(rho)

    def integrand(x):
        size = rho * math.exp(
            (2 * time + surplus) * root * math.cos(x) - (1 + rho) * time - surplus
        )
        angle = surplus * root * math.sin(x)
        return (
            size * (math.cos(angle) - math.cos(angle + 2 * x)) / (1 + rho - 2 * root * math.cos(x))
        )

    exact = rho * math.exp((rho - 1) * surplus) - integrate.quad(integrand, 0, math.pi)[0] / math.pi
    terms = {"premium": 1.1 * rate, "surplus": surplus, "years": years, "continuous": True}
    found = exact_finite_ruin(stats.poisson(rate), stats.expon(), **terms)
    assert found == pytest.approx(exact, rel=2e-4)


def test_claims_far_smaller_than_the_span():
    n = np.arange(195_000, 205_000)
    exact = stats.poisson.pmf(n, 2e5) @ stats.gamma.sf(2.02e5, n)
    found = exact_finite_ruin(stats.poisson(2e5), stats.expon(), premium=2.02e5, surplus=0, years=1)
    assert found == pytest.approx(exact, rel=2e-4)


def test_a_surplus_of_exactly_zero_is_not_ruin():
    count, terms = stats.poisson(8), {"premium": 0.9, "surplus": [0.2, 0.25], "years": 1}
    assert exact_finite_ruin(count, empirical([0.1]), **terms) == pytest.approx(count.sf(11))
    found = exact_finite_ruin(stats.poisson(1), stats.expon(), premium=0, surplus=0, years=1)
    assert found == pytest.approx(1 - math.exp(-1), rel=1e-5)


def test_claims_that_may_be_negative():
    terms = {"premium": 5, "surplus": 6, "years": 1}
    laws, exact = (stats.binom(4, 1), stats.norm(1, 3)), stats.norm.sf(11, 4, 6)
    assert exact_finite_ruin(*laws, **terms) == pytest.approx(exact, rel=2e-4)
    with pytest.warns(UserWarning, match="exact only for Poisson"):
        assert exact_finite_ruin(*laws, **terms, continuous=True) > exact


def test_a_grid_that_cannot_settle_is_refused_or_replaced(monkeypatch):
    module = "catdfa.actuarial._solvency.exact_finite_ruin"
    laws, terms = (stats.poisson(2e4), stats.expon()), {"surplus": 30, "years": 5}
    monkeypatch.setattr(f"{module}._MOST_CELLS_AT_ANY_TIME", 4096)
    with pytest.warns(UserWarning, match="too fine a grid"):
        found = exact_finite_ruin(*laws, premium=2.2e4, **terms, continuous=True)
    assert found == pytest.approx(math.exp(-30 / 11) / 1.1, rel=0.02)
    monkeypatch.setattr(f"{module}._MOST_CELLS", 4096)
    with pytest.raises(InputError, match="did not settle"):
        exact_finite_ruin(stats.poisson(1e6), stats.expon(), premium=1.003e6, **terms)
