import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

from catdfa import InputError
from catdfa import actuarial as ac

LAWS = {
    "loggamma": ac.loggamma(5, 2.5, 2),
    "pareto_exponential": ac.pareto_exponential(4.5, 2),
    "truncated": ac.truncated(stats.lognorm(0.6), 1.5),
    "mixture": ac.mixture([stats.expon(), stats.gamma(9)], [3, 1]),
    "shifted": ac.size_law("loggamma", alpha=6, shape=2, threshold=1, shift=-3),
    "laplace": ac.mixed_lognormal(stats.laplace(0.5, 0.15), 0.4),
    "gamma": ac.mixed_lognormal(stats.gamma(3, scale=0.1), 0.4),
    "powerlaw": ac.mixed_lognormal(stats.powerlaw(3, scale=1.5), 0.4),
}


@pytest.mark.parametrize("law", LAWS.values(), ids=LAWS)
def test_each_law_agrees_with_its_own_density(law):
    levels = np.array([0.001, 0.3, 0.5, 0.99, 1 - 1e-7])
    x = law.ppf(levels)
    assert_allclose(law.cdf(x), levels, rtol=1e-9)
    assert_allclose(law.sf(law.isf([0.2, 1e-12])), [0.2, 1e-12], rtol=1e-9)
    assert_allclose(integrate.tanhsinh(law.pdf, law.support()[0], x[:4]).integral, levels[:4], 1e-6)
    for order in (1, 2):
        moment = integrate.tanhsinh(lambda v, k=order: v**k * law.pdf(v), law.support()[0], 1e9)
        assert law.moment(order) == pytest.approx(moment.integral, rel=1e-6)
    assert stats.kstest(law.rvs(size=300, random_state=2), law.cdf).pvalue > 0.01
    assert (law.cdf(-np.inf), law.sf(np.inf), law.pdf(-9), law.ppf(1)) == (0, 0, 0, np.inf)


def test_pareto_exponential_has_asmussen_and_binswangers_integrated_tail():
    x = np.array([0.1, 1, 10, 100, 1e4])
    expected = (8 - (8 + 12 * x) * np.exp(-1.5 * x)) / (9 * x**2)
    assert_allclose(ac.stop_loss(ac.pareto_exponential(3), x), expected, rtol=1e-9)


def test_dickson_and_waters_fire_and_storm_claims():
    """Section 2. The dwellings' 490,721 and 51.64 are misprints."""
    dwellings = ac.capped(ac.loggamma(1.4177, 5.1003, 100), 35e6)
    houses = ac.capped(ac.loggamma(1.1220, 3.2477, 100), 402_500)
    for law, mean, sd, skewness in [
        (dwellings, 33611, 490757, 51.46),
        (houses, 10727, 42560, 7.338),
    ]:
        assert_allclose([law.mean(), law.std()], [mean, sd], atol=1, rtol=0)
        assert law.stats("s") == pytest.approx(skewness, rel=1e-4)
    storm = ac.translated_gamma(5.734e6, 13.14e6, 2.649)
    assert storm.support()[0] == pytest.approx(-4.187e6, abs=500)
    assert storm.cdf(0) == pytest.approx(0.458, abs=5e-4)


def test_quantiles_land_on_atoms_and_skip_gaps():
    law = ac.mixture([ac.capped(stats.expon(), 1), stats.uniform(5, 1)])
    assert law.ppf([0.4, 0.5]).tolist() == [1, 1]
    assert law.ppf(0.75) == pytest.approx(5.5)
    assert ac.limited_moment(law, 3) == pytest.approx((1 - math.exp(-1) + 3) / 2, rel=1e-11)


@given(st.floats(-5, 15), st.floats(0.02, 3), st.floats(-4, 7), st.integers(1, 3))
def test_lognormal_limited_moments(mu, sigma, z, order):
    limit = math.exp(mu + sigma * z)
    below = math.exp(order * mu + (order * sigma) ** 2 / 2) * special.ndtr(z - order * sigma)
    found = ac.limited_moment(stats.lognorm(sigma, scale=math.exp(mu)), limit, order=order)
    assert found == pytest.approx(below + limit**order * special.ndtr(-z), rel=1e-9)


def test_limited_moments_of_other_kinds_of_law():
    limits = np.array([-1, 0, 3, 1e12])
    expected = [-1, 0, 2, 2 * math.sqrt(1 + 1e12) - 2]
    assert_allclose(ac.limited_moment(stats.lomax(0.5), limits), expected, rtol=1e-10)
    assert ac.limited_moment(stats.norm(), 0) == pytest.approx(-stats.norm.pdf(0), rel=1e-10)
    assert ac.limited_moment(stats.poisson(2), 1.5, order=2) == pytest.approx(
        stats.poisson.pmf(1, 2) + 2.25 * stats.poisson.sf(1, 2)
    )
    assert ac.limited_moment(ac.empirical([1, 4, 4, 9]), [0, 5, np.inf]).tolist() == [0, 3.5, 4.5]


@pytest.mark.parametrize(
    "law",
    [stats.pareto(2.5), stats.lomax(3), stats.burr12(2, 1.2), stats.fisk(2), ac.loggamma(3, 2)],
)
def test_a_moment_that_does_not_exist_is_infinite(law):
    assert ac.limited_moment(law, np.inf, order=3) == np.inf


def test_stop_loss_survives_scipys_nan_far_in_a_tail():
    law = stats.invgauss(2)
    expected = integrate.quad(law.sf, 60, 500, epsabs=0)[0]
    assert ac.stop_loss(law, 60) == pytest.approx(expected, rel=1e-7)


def test_stop_loss_and_tvar_closed_forms():
    retentions = np.array([0, 1, 30, 200])
    assert_allclose(ac.stop_loss(stats.expon(), retentions), np.exp(-retentions), rtol=1e-9)
    assert ac.stop_loss(stats.expon(), -2) == pytest.approx(3)
    layer = ac.stop_loss(stats.expon(), 40, limit=1)
    assert layer == pytest.approx(math.exp(-40) - math.exp(-41), rel=1e-9, abs=0)
    assert ac.stop_loss(stats.pareto(1), 10, limit=90) == pytest.approx(math.log(10))
    assert ac.stop_loss(stats.pareto(1), 10) == ac.tvar(stats.pareto(0.5), 0.9) == np.inf
    assert ac.tvar(stats.pareto(2), 0.99) == pytest.approx(20)
    assert ac.tvar(ac.empirical([0, 100], [99, 1]), 0.95) == pytest.approx(20)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ac.loggamma(0, 1), "alpha must be a positive"),
        (lambda: ac.pareto_exponential(1), "above 1"),
        (lambda: ac.translated_gamma(1, 1, -1), "skewness"),
        (lambda: ac.capped(stats.gamma(-1), 5), "outside their range"),
        (lambda: ac.truncated(stats.uniform(), 2), "no claims above"),
        (lambda: ac.mixture([stats.expon()], [1, 2]), "one weight"),
        (lambda: ac.empirical([1, np.nan]), "finite"),
        (lambda: ac.limited_moment(stats.lognorm, 1), "each parameter"),
        (lambda: ac.limited_moment(stats.expon(), np.nan), "NaN"),
        (lambda: ac.loggamma(2, 2).ppf(1.5), "between 0 and 1"),
        (lambda: ac.tvar(stats.expon(), 99), "between 0 and 1"),
        (lambda: ac.mixed_lognormal(stats.gamma(2.5), 1), "whole number"),
        (lambda: ac.mixed_lognormal(stats.beta(2, 2), 1), "norm, laplace"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_named_laws_have_infinite_moments_where_scipy_has_nonsense():
    assert ac.size_law("pareto", alpha=1.5, threshold=1).moment(2) == math.inf
    assert ac.size_law("burr", alpha=1, tau=0.5, scale=1).stats("mv") == (math.inf, math.inf)
    lomax = ac.size_law("lomax", alpha=2.5, scale=1)
    assert lomax.stats("mvs") == pytest.approx((2 / 3, 20 / 9, math.inf))


def test_laws_made_from_discrete_laws_stay_discrete():
    claims = ac.empirical([1, 2, 5, 10])
    assert ac.capped(claims, 5).pmf([2, 5, 10]).tolist() == [0.25, 0.5, 0]
    assert ac.truncated(claims, 2).pmf([2, 5, 10]).tolist() == [0, 0.5, 0.5]
    assert_allclose(ac.mixture([claims, ac.empirical([2])], [4, 1]).pmf([1, 2]), [0.2, 0.4])
    assert ac.mixture([claims, stats.expon()]).pdf(3) == pytest.approx(math.exp(-3) / 2)
    at_most_one = ac.aggregate(ac.capped(stats.poisson(3), 1), [0, 1])
    assert at_most_one.mean() == pytest.approx(1 - math.exp(-3))


def test_a_limit_past_every_claim_gives_the_whole_moment():
    assert ac.limited_moment(stats.lognorm(1), 1e120, order=2) == pytest.approx(math.exp(2))
