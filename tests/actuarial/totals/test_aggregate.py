import math
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from catdfa import InputError
from catdfa import actuarial as ac

COUNTS = [
    stats.poisson(mu=3),
    stats.nbinom(0.7, 0.3),
    stats.binom(12, p=0.9),
    ac.generalised_poisson(1.5, 0.4),
    ac.zero_modified(stats.poisson(2), 0.5),
]
severities = st.lists(st.integers(0, 9), min_size=1, max_size=8).filter(any)


def slow_total(count, severity, points):
    total, power = np.zeros(points), np.eye(1, points)[0]
    for chance in count.pmf(range(400)):
        total += chance * power
        power = np.convolve(power, severity)[:points]
    return total


@given(st.sampled_from(COUNTS), severities, st.sampled_from(["fft", "recursion", "convolution"]))
def test_every_method_matches_a_slow_loop(count, weights, method):
    severity = np.divide(weights, sum(weights))
    total = ac.aggregate(count, severity, method=method)
    assert_allclose(total.pmf(range(60)), slow_total(count, severity, 60), atol=1e-13)
    twin = ac.empirical(total.amounts, total.probabilities)
    assert_allclose([total.mean(), total.var()], twin.stats(), rtol=1e-8, atol=1e-9)


@pytest.mark.parametrize(
    "count",
    [
        stats.geom(0.3),
        stats.poisson(2, loc=3),
        stats.betabinom(9, 2, 3),
        stats.binom(3, 1),
        stats.rv_discrete(values=([0, 5], [0.4, 0.6])),
        ac.neyman_a(2, 1),
    ],
)
def test_any_count_will_do(count):
    total = ac.aggregate(count, [0.2, 0.5, 0.3])
    assert_allclose(total.pmf(range(40)), slow_total(count, [0.2, 0.5, 0.3], 40), atol=1e-14)
    twin = ac.empirical(total.amounts, total.probabilities)
    assert_allclose(total.stats("mvsk"), twin.stats("mvsk"), rtol=1e-7)
    assert_allclose([total.moment(k) for k in (2, 3, 4)], [twin.moment(k) for k in (2, 3, 4)])


@pytest.mark.parametrize("method", ["fft", "recursion"])
def test_a_large_mean_does_not_underflow(method):
    """Thinning a Poisson count leaves a Poisson count; P(S = 0) is exp(-10000)."""
    total, n = (
        ac.aggregate(stats.poisson(20_000), [0.5, 0.5], method=method),
        np.arange(9500, 10500),
    )
    assert_allclose(total.pmf(n), stats.poisson.pmf(n, 10_000), rtol=1e-5)
    assert total.ppf(0.999) == stats.poisson.ppf(0.999, 10_000)


def test_recursion_keeps_tiny_probabilities():
    total = ac.aggregate(stats.poisson(1000), [0.5, 0.5], method="recursion")
    assert_allclose(total.pmf([0, 100]), stats.poisson.pmf([0, 100], 500), rtol=1e-10)


@pytest.mark.parametrize("mean", [5, 60])
def test_a_short_grid_does_not_wrap_round(mean):
    severity = ac.discretise(stats.lomax(0.7), 1, points=64)
    total = ac.aggregate(stats.poisson(mean), severity)
    expected = slow_total(stats.poisson(mean), severity.probabilities, 64)
    assert_allclose(total.probabilities, expected, atol=1e-10)
    assert total.beyond == pytest.approx(1 - expected.sum())
    assert total.mean() == ac.stop_loss(total, 10) == np.inf
    for question in (lambda: total.ppf(0.99), lambda: total.cdf(100)):
        with pytest.raises(InputError, match="the grid ends at 63"):
            question()


def test_stop_loss_includes_the_tail_past_the_grid():
    total = ac.aggregate([0, 1], stats.lomax(1.5), span=0.25, points=100)
    assert_allclose(ac.stop_loss(total, [0, 3, 24]), [2, 1, 0.4], rtol=1e-9)


def test_geometric_sum_of_exponentials_on_a_chosen_grid():
    total = ac.aggregate(stats.geom(0.2), stats.expon(scale=1000))
    exact, levels = stats.expon(scale=5000), np.array([0.1, 0.5, 0.99, 0.9999])
    assert_allclose(total.ppf(levels), exact.ppf(levels), atol=total.span)
    assert_allclose(ac.tvar(total, levels), exact.ppf(levels) + 5000, rtol=1e-7)
    assert total.span <= 2


@pytest.mark.parametrize("points", [None, 1500])
def test_negative_claims(points):
    total = ac.aggregate(stats.poisson(6), stats.norm(1, 3), span=0.01, points=points)
    x, n = np.array([-20, -3, 2, 14]), np.arange(1, 60)[:, None]
    some = stats.poisson.pmf(n, 6) * stats.norm.cdf(x + 0.005, n, 3 * np.sqrt(n))
    assert_allclose(total.cdf(x), some.sum(axis=0) + math.exp(-6) * (x > 0), atol=1e-6)
    assert total.mean() == pytest.approx(6)


def test_dickson_and_waters_annual_fire_claims():
    parts = [(1.4177, 5.1003, 35e6), (1.1220, 3.2477, 402_500)]
    size = ac.mixture([ac.capped(ac.loggamma(a, g, 100), eml) for a, g, eml in parts])
    total = ac.aggregate(stats.poisson(15_787.8), size)
    on_grid = ac.empirical(total.amounts, total.probabilities)
    assert_allclose([on_grid.mean(), on_grid.std()], [350e6, 43.875e6], rtol=2e-4)
    assert on_grid.stats("s") == pytest.approx(0.571, abs=5e-4)


def test_us_hurricane(public_data):
    table = pd.read_csv(public_data / "ushurricane.csv")
    count, size = stats.poisson(table.Rate.sum()), ac.empirical(table.Loss, table.Rate)
    total, levels = ac.aggregate(count, size, span=100), 1 - 1 / np.array([10, 100, 1000])
    assert_allclose([total.mean(), total.std()], [6_309_377.06, 5_116_657.73], atol=0.01, rtol=0)
    assert total.ppf(levels).tolist() == [13_165_200, 23_762_200, 33_201_600]
    assert_allclose(ac.tvar(total, levels), [17_996_036, 27_840_216, 36_971_649], atol=1, rtol=0)


def test_each_rounding_of_an_exponential():
    k, q = np.arange(1, 20), math.exp(-0.5)
    expected = {
        "down": (1 - q) * q**k,
        "up": (1 - q) * q ** (k - 1),
        "nearest": (1 - q) * q ** (k - 0.5),
        "mean": (1 - q) ** 2 * q ** (k - 1) / 0.5,
    }
    for rounding, masses in expected.items():
        found = ac.discretise(stats.expon(), 0.5, rounding=rounding)
        assert_allclose(found.pmf(k / 2), masses, rtol=1e-10)


@settings(max_examples=20)
@given(st.floats(0.01, 5), st.floats(0.3, 20), st.floats(0.2, 3))
def test_mean_rounding_keeps_the_mean_and_lies_between_the_others(span, cap, shape):
    size = ac.capped(stats.gamma(shape), cap)
    mean = shape * stats.gamma.cdf(cap, shape + 1) + cap * stats.gamma.sf(cap, shape)
    down, kept, up = (ac.discretise(size, span, rounding=r) for r in ("down", "mean", "up"))
    assert kept.amounts @ kept.probabilities == pytest.approx(mean, rel=1e-9)
    x = kept.amounts
    assert (down.cdf(x) + 1e-12 >= kept.cdf(x)).all()
    assert (kept.cdf(x) + 1e-12 >= up.cdf(x)).all()


@pytest.mark.parametrize("rounding", ["down", "nearest", "up", "mean"])
def test_atoms_on_the_grid_stay_there(rounding):
    assert ac.discretise(ac.empirical([0.3, 0.7]), 0.1, rounding=rounding).pmf(0.3) == 0.5
    at_cap = ac.discretise(ac.capped(stats.uniform(0, 100), 0.3), 0.1, rounding=rounding).pmf(0.3)
    assert 0.997 - 1e-9 < at_cap < 0.998 + 1e-9


@pytest.mark.parametrize(
    ("count", "size"), [(stats.poisson(0), stats.pareto(0.5)), (stats.poisson(4), [1.0])]
)
def test_no_claims_or_nil_claims_make_a_total_of_zero(count, size):
    total = ac.aggregate(count, size)
    assert (total.cdf(0), total.ppf(0.999), total.mean(), total.var()) == (1, 0, 0, 0)


@pytest.mark.parametrize(
    ("count", "size", "options", "message"),
    [
        (stats.poisson(-1), [0, 1], {}, "outside their range"),
        (stats.expon(), [0, 1], {}, "distribution on 0, 1, 2"),
        (3, [0, 1], {}, "count must list"),
        (stats.zipf(2), [0, 1], {}, "finite variance"),
        (stats.poisson(1), [0.5, 0.4], {}, "add up to 1, not 0.9"),
        (stats.poisson(1), [1.5, -0.5], {}, "none negative"),
        (stats.poisson(1), [np.nan, 1], {}, "NaN"),
        (stats.poisson(1), stats.lognorm(-1), {}, "outside their range"),
        (stats.poisson(1), [0, 1], {"span": 0}, "span must be a positive"),
        (stats.poisson(1), [0, 1], {"points": 10**9}, "points must be"),
        (stats.poisson(1), [0, 1], {"method": "ftt"}, "did you mean 'fft'"),
        (stats.poisson(1e9), [0, 1], {}, "smaller mean"),
        (stats.poisson(1e5), np.full(1000, 0.001), {}, "larger span"),
        (ac.neyman_a(1, 1), [0, 1], {"method": "recursion"}, "use the fft method"),
    ],
)
def test_bad_arguments_are_refused(count, size, options, message):
    with pytest.raises(InputError, match=message):
        ac.aggregate(count, size, **options)


@pytest.mark.filterwarnings("ignore:.*use aggregate")
def test_moment_approximations_need_their_moments():
    with pytest.raises(InputError, match="cap the claims"):
        ac.approximate_aggregate(stats.poisson(5), stats.pareto(2.5))
    normal = ac.approximate_aggregate(stats.poisson(5), stats.pareto(2.5), law="normal")
    assert normal.var() == pytest.approx(25)


def test_the_worst_year_is_not_the_end_of_the_grid():
    total = ac.aggregate(stats.poisson(1000), [0, 0.5, 0.5])
    assert (total.ppf(1), total.cdf(1e9), total.sf(1e9)) == (math.inf, 1, 0)
    assert ac.aggregate(stats.binom(1000, 0.1), [0, 0.5, 0.5]).support() == (0, 2000)


def test_a_series_is_not_read_against_its_index():
    shares = pd.Series([100, 200, 200, 100]).value_counts(normalize=True)
    with pytest.raises(InputError, match="empirical"):
        ac.aggregate(stats.poisson(2), shares)
    for index in ([0, 1, 2], [0, 100, 200]):
        listed = pd.Series([0, 0.5, 0.5], index)
        assert ac.aggregate(stats.poisson(2), listed, span=100).mean() == pytest.approx(300)


@pytest.mark.filterwarnings("ignore:.*use aggregate")
def test_moment_approximations_take_lists_too():
    total = ac.approximate_aggregate([0.5, 0.5], [0, 0.5, 0.5])
    assert (total.mean(), total.var()) == pytest.approx((0.75, 1.25 - 0.75**2))
    with pytest.raises(InputError, match="use the normal law"):
        ac.approximate_aggregate(stats.binom(10, 0.9), [0, 1])


def test_the_grid_covers_the_total_of_very_many_claims():
    total = ac.aggregate(stats.poisson(1e5), ac.discretise(stats.expon(), 0.5, rounding="up"))
    assert total.beyond == 0
    assert total.median() == pytest.approx(1e5 * 0.5 / -math.expm1(-0.5), abs=2)
    assert ac.aggregate(stats.poisson(2e4), stats.expon(), span=10).beyond == 0


def test_a_heavy_tails_grid_is_refined_for_ordinary_years():
    """The grid that reaches the tail has a span of 20, on which 20 is passed 78% of the time."""
    total = ac.aggregate(stats.poisson(10), stats.pareto(0.8))
    rng = np.random.default_rng(1)
    year = np.repeat(np.arange(100_000), rng.poisson(10, 100_000))
    years = np.bincount(year, 1 + rng.pareto(0.8, len(year)))
    assert (total.sf(20), total.cdf(20)) == pytest.approx((0.914, 0.086), abs=5e-4)
    assert total.cdf(0) == pytest.approx(np.exp(-10))
    assert (total.ppf(0.5), total.isf(0.5)) == pytest.approx([np.median(years)] * 2, rel=0.01)
    layer = np.clip(years - 15, 0, 10).mean()
    assert ac.stop_loss(total, 15, limit=10) == pytest.approx(layer, rel=0.003)


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_moment_approximation_warns_only_where_it_fails():
    ac.approximate_aggregate(stats.poisson(1e5), stats.expon(), law="normal")
    ac.approximate_aggregate(stats.poisson(30), stats.expon())
    for law in ("normal", "translated_gamma"):
        with pytest.warns(UserWarning, match="use aggregate"):
            ac.approximate_aggregate(stats.poisson(100), stats.lognorm(2), law=law)


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_lognormal_series_warns_in_the_tail_that_it_misses():
    assert ac.lognormal_sum_density(1, [0], [[1]], basis="laguerre") == pytest.approx(0.399, 0.01)
    with pytest.warns(UserWarning, match="not settled at 1 of the amounts"):
        ac.lognormal_sum_density([1, 40], [0], [[1]], basis="laguerre")


@pytest.mark.parametrize("tail", [1e-4, 1e-3, 0.99, 0.999])
def test_a_laguerre_density_over_5_percent_out_is_warned_of(tail):
    """Two terms that move as one are a single lognormal."""
    law = stats.lognorm(1, scale=2)
    amount = law.ppf(tail)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = ac.lognormal_sum_density(amount, [0, 0], np.ones((2, 2)), basis="laguerre")
    assert caught or found == pytest.approx(law.pdf(amount), rel=0.05)
