import math
import pickle

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from catdfa import InputError
from catdfa import actuarial as ac
from catdfa.actuarial._laws.counts import pgf

N = np.arange(40)
LAWS = [
    ac.neyman_a(2, 1.5),
    ac.poisson_pascal(2, -0.5, 1.5),
    ac.poisson_pascal(2, 0, 1.5),
    ac.generalised_poisson(2, 0.4),
    ac.generalised_negative_binomial(5, 2, 0.2),
    ac.poisson_goncharov(-1, -0.1, -0.002),
    ac.zero_modified(stats.nbinom(3, 0.4), 0.3),
    ac.zero_modified(stats.poisson(1e-4), 0),
]


@pytest.mark.parametrize("law", LAWS, ids=lambda law: type(law).__name__)
def test_counts_look_like_scipys(law):
    n = np.arange(400)
    twin = stats.rv_discrete(values=(n, law.pmf(n)))
    assert_allclose(law.cdf([-1, 0, 2.5, 9]), twin.cdf([-1, 0, 2.5, 9]), atol=1e-12)
    assert_allclose(law.sf(N), twin.sf(N), atol=1e-12)
    assert_allclose(law.stats("mvsk"), twin.stats(moments="mvsk"), rtol=1e-4)
    assert_allclose(law.ppf([0.01, 0.5, 0.999]), twin.ppf([0.01, 0.5, 0.999]))
    assert law.pmf([-1, 0.5, np.inf]).tolist() == [0, 0, 0]
    draws = pickle.loads(pickle.dumps(law)).rvs(size=20_000, random_state=1)
    assert abs(draws.mean() - law.mean()) < 4 * law.std() / math.sqrt(20_000)
    z = np.array([0.3 + 0.4j, -0.9, 1, 0])
    assert_allclose(pgf(law, z), z[:, None] ** n @ law.pmf(n), atol=1e-12)


@pytest.mark.parametrize(("a", "b"), [(0, 2.5), (0.4, 0.6), (0.4, -0.2), (-0.25, 2)])
def test_ab0_satisfies_its_recursion(a, b):
    p = ac.ab0(a, b).pmf(np.arange(8))
    assert_allclose(p[1:] / p[:-1], a + b / np.arange(1, 8))


def test_neyman_a_has_rahmans_moments():
    """Equations 2.13 to 2.16."""
    skewness, kurtosis = (1 + 9 + 9) / (6**0.5 * 4**1.5), (1 + 21 + 54 + 27) / (6 * 16)
    assert_allclose(ac.neyman_a(2, 3).stats("mvsk"), [6, 24, skewness, kurtosis])


def test_many_clusters_do_not_underflow():
    law = ac.neyman_a(2000, 1.0)
    assert law.logpmf(0) == pytest.approx(-2000 * (1 - math.exp(-1)))
    assert_allclose(law.stats(), [2000, 4000])


def test_a_table_that_would_take_minutes_is_refused():
    with pytest.raises(InputError, match="too large to tabulate"):
        ac.poisson_pascal(2e4, -0.5, 600).pmf(200_000)


def test_poisson_pascal_special_cases():
    negative_binomial = stats.nbinom(2 / math.log(2.5), 1 / 2.5)
    assert_allclose(ac.poisson_pascal(2, 0, 1.5).pmf(N), negative_binomial.pmf(N))
    clusters = np.arange(1, 41)[:, None]
    polya_aeppli = stats.poisson.pmf(clusters, 2) * stats.nbinom.pmf(N - clusters, clusters, 0.4)
    assert_allclose(ac.poisson_pascal(2, 1, 1.5).pmf(N[1:]), polya_aeppli.sum(axis=0)[1:])
    inverse_gaussian = stats.invgauss(1 / 3, scale=9)  # mean 3, variance 3
    law = ac.count_law("poisson_pascal", mean=3, variance_to_mean=2, r=-0.5)
    assert law.pmf(4) == pytest.approx(inverse_gaussian.expect(lambda m: stats.poisson.pmf(4, m)))


def test_generalised_laws_match_their_definitions():
    consul = [
        2 * (2 + 0.4 * n) ** (n - 1) * math.exp(-2 - 0.4 * n) / math.factorial(n) for n in range(40)
    ]
    assert_allclose(ac.generalised_poisson(2, 0.4).pmf(N), consul)
    assert_allclose(ac.generalised_poisson(2, 0.97).stats(), [2 / 0.03, 2 / 0.03**3])
    gupta = [5 / (5 + 2 * n) * math.comb(5 + 2 * n, n) * 0.2**n * 0.8 ** (5 + n) for n in range(40)]
    assert_allclose(ac.generalised_negative_binomial(5, 2, 0.2).pmf(N), gupta)
    assert_allclose(ac.generalised_negative_binomial(5, 1, 0.2).pmf(N), stats.nbinom.pmf(N, 5, 0.8))


def test_zero_truncated_poisson():
    law = ac.zero_modified(stats.poisson(2), 0)
    assert law.mean() == pytest.approx(2 / (1 - math.exp(-2)))
    assert (law.pmf(0), law.ppf(1e-9), law.support()[0]) == (0, 1, 1)


def test_goncharov_is_stable_where_its_polynomials_cancel():
    """Denuit's (2.1) in 120 digits; in double precision it is 16% out by n = 60."""
    with mpmath.workdps(120):
        u = [-6 - mpmath.mpf("0.3") * i - mpmath.mpf("0.002") * i * i for i in range(121)]
        g = [mpmath.mpf(1)]
        for n in range(1, 121):
            g.append(-sum(u[i] ** (n - i) / math.factorial(n - i) * g[i] for i in range(n)))
        expected = [float(value * mpmath.exp(end)) for value, end in zip(g, u, strict=True)]
    law = ac.poisson_goncharov(-6, -0.3, -0.002)
    assert_allclose(law.pmf(range(121)) * (1 - law.missing_mass), expected, rtol=1e-11)


def test_goncharov_nears_the_generalised_poisson_law():
    expected = ac.generalised_poisson(3, 0.2).pmf(N)
    assert_allclose(ac.poisson_goncharov(-3, -0.2, -1e-13).pmf(N), expected, rtol=1e-8)


@pytest.mark.parametrize(
    ("law", "arguments", "message"),
    [
        (ac.ab0, (1, 1), "a < 1"),
        (ac.ab0, (-0.3, 1), "whole number"),
        (ac.neyman_a, (math.nan, 1), "rate must be a positive"),
        (ac.poisson_pascal, (1, -1, 1), "above -1"),
        (ac.generalised_poisson, (1, 1), "finite mean"),
        (ac.generalised_negative_binomial, (1, 2, 0.5), "below 1 / alpha"),
        (ac.poisson_goncharov, (1, 0, 0), "theta1 < 0"),
        (ac.poisson_goncharov, (-5, -0.5, -0.1), "infinite with probability"),
        (ac.zero_modified, (stats.poisson(-1), 0.2), "outside their range"),
        (ac.zero_modified, (stats.poisson(1), 1), "below 1"),
        (ac.zero_modified, (stats.expon(), 0.5), "distribution on 0, 1, 2"),
    ],
)
def test_bad_parameters_are_refused(law, arguments, message):
    with pytest.raises(InputError, match=message):
        law(*arguments)
