import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

from catdfa.actuarial import finite_ruin
from catdfa.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore:at a skewness", "ignore:at a surplus")
UNIT = {"mean": 0, "sd": 1}


def test_dickson_and_waters_corrected_recursion():
    """Table 3A's insurer at three years: the recursion as printed would give 0.0291."""
    skewness = (0.571 * 43.875**3 + 1.49 * 29.936**3) / 2840**1.5
    found = finite_ruin(mean=500, sd=2840**0.5, skewness=skewness, premium=600, surplus=20, years=3)
    assert type(found) is float
    assert found == pytest.approx(0.0266, abs=1e-4)


@pytest.mark.parametrize(("skewness", "premium"), [(0, 0.5), (0.7, 0.3), (5, 0.2), (3, -0.9)])
def test_two_years_by_quadrature(skewness, premium):
    year = stats.pearson3(skewness)
    later, _ = integrate.quad(
        lambda p: year.sf(2 + 2 * premium - year.ppf(p)), 0, year.cdf(2 + premium), epsabs=1e-9
    )
    found = finite_ruin(**UNIT, skewness=skewness, premium=premium, surplus=2, years=2)
    assert found == pytest.approx(year.sf(2 + premium) + later, rel=1e-5)


def test_exponential_years_tend_to_lundbergs_closed_form():
    rate = optimize.brentq(lambda r: math.exp(-2 * r) - (1 - r), 0.1, 1)
    surplus = np.array([0, 4.0])
    found = finite_ruin(mean=1, sd=1, skewness=2, premium=2, surplus=surplus, years=50)
    assert found == pytest.approx((1 - rate) * np.exp(-rate * surplus), rel=1e-5)


@pytest.mark.parametrize("skewness", [0, 1e-7, 1e-5, 1e-4])
@pytest.mark.parametrize(("premium", "surplus"), [(0.5, 1), (-1, 3), (-100, 299), (0.5, 1e-3)])
def test_little_skewness_is_brownian_motion(skewness, premium, surplus):
    """The time of ruin is then inverse Gaussian, defective if the drift is upward."""
    passage = stats.invgauss(1 / (abs(premium) * surplus), scale=surplus**2)
    exact = passage.cdf(3) * math.exp(-2 * max(premium, 0) * surplus)
    options = {"premium": premium, "surplus": surplus, "years": 3, "continuous": True}
    assert finite_ruin(**UNIT, skewness=skewness, **options) == pytest.approx(exact, abs=1e-4)


def test_a_gamma_process_from_no_surplus_is_ruined_with_chance_claims_over_premium():
    options = {"premium": 1.25, "surplus": [0, 1e-9], "years": 5000, "continuous": True}
    assert finite_ruin(mean=1, sd=1, skewness=2, **options) == pytest.approx(0.8, abs=1e-6)


@settings(max_examples=20)
@given(st.floats(0, 6), st.floats(-2, 2), st.floats(0, 8), st.integers(1, 5))
def test_more_time_and_more_checks_mean_more_ruin(skewness, premium, surplus, years):
    terms = {**UNIT, "skewness": skewness, "premium": premium, "surplus": surplus}
    short, long = (finite_ruin(**terms, years=t) for t in (years, years + 1))
    always = finite_ruin(**terms, years=years + 1, continuous=True)
    assert 0 <= short <= long + 2e-6 <= always + 4e-6 <= 1 + 4e-6


def test_certain_claims():
    found = finite_ruin(mean=10, sd=0, skewness=0, premium=9, surplus=[2, 4], years=3)
    assert found.tolist() == [1, 0]


@pytest.mark.parametrize(
    "mistake",
    [{"sd": -1}, {"skewness": -0.1}, {"mean": math.inf}, {"surplus": math.nan}, {"years": 1.5}],
)
def test_mistakes_are_named(mistake):
    terms = {**UNIT, "skewness": 1, "premium": 1, "surplus": 1, "years": 1}
    with pytest.raises(InputError, match=next(iter(mistake))):
        finite_ruin(**terms | mistake)


def test_moments_of_very_skewed_claims_are_warned_of():
    with pytest.warns(UserWarning, match="skewness of 40"):
        finite_ruin(**UNIT, skewness=40, premium=0.3, surplus=0.5, years=1)


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_tail_that_three_moments_miss_is_warned_of():
    """With 100 lognormal claims (0, 1.1) a year, ruin 5 deviations out is 3 times the gamma's."""
    year = {**UNIT, "skewness": math.exp(1.5 * 1.1**2) / 10, "premium": 0.5, "years": 1}
    finite_ruin(**year, surplus=2.5)
    with pytest.warns(UserWarning, match="at a surplus of 4.5 ruin lies further"):
        finite_ruin(**year, surplus=[2.5, 4.5])
