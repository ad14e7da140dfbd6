"""Ho and Carriere's mixtures, Laub's sums and the estimates of Zuanetti, Diniz and Leite."""

import math

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

from catdfa import InputError
from catdfa import actuarial as ac
from catdfa.actuarial._totals.lognormal_sum import hermite, laguerre

X = np.array([0.05, 0.7, 3, 40])
Y, SIGMA, CDF, PDF = np.log(X), 0.8, special.ndtr, stats.norm.pdf


def density(mixing):
    return ac.mixed_lognormal(mixing, SIGMA).pdf(X)


def test_normal_and_laplace_mixing():
    """(3.2) and (3.4), corrected."""
    assert_allclose(density(stats.norm(1, 0.6)), PDF(Y - 1) / X)
    a, b = 1.0, 0.6
    left = math.exp(-a / b) * X ** (1 / b - 1) * CDF((a - Y - SIGMA**2 / b) / SIGMA)
    right = math.exp(a / b) * X ** (-1 / b - 1) * CDF(-(a - Y + SIGMA**2 / b) / SIGMA)
    expected = math.exp(SIGMA**2 / (2 * b * b)) / (2 * b) * (left + right)
    assert_allclose(density(stats.laplace(a, b)), expected, rtol=1e-12)


def test_gamma_mixing():
    """(4.3), (4.4) corrected, and the difference equation (4.5)."""
    beta = 1.5
    a1, outer = Y - beta * SIGMA**2, np.exp((beta * SIGMA) ** 2 / 2) / X ** (beta + 1)
    h = [beta * outer * CDF(a1 / SIGMA)]
    h.append(beta**2 * outer * (a1 * CDF(a1 / SIGMA) + SIGMA * PDF(a1 / SIGMA)))
    h.append((beta * a1 * h[1] + (beta * SIGMA) ** 2 * h[0]) / 2)
    for alpha, expected in enumerate(h, 1):
        assert_allclose(density(stats.gamma(alpha, scale=1 / beta)), expected, rtol=1e-10)


def test_uniform_and_power_mixing():
    """(5.2), and (5.5) to (5.7)."""
    expected = (CDF((2 - Y) / SIGMA) - CDF((-1 - Y) / SIGMA)) / (3 * X)
    assert_allclose(density(stats.uniform(-1, 3)), expected, rtol=1e-11)
    theta = 2.0
    inside, top = CDF((theta - Y) / SIGMA) - CDF(-Y / SIGMA), PDF((theta - Y) / SIGMA)
    h = [inside / (theta * X), 2 * (Y * inside + SIGMA * (PDF(Y / SIGMA) - top)) / (X * theta**2)]
    h.append(1.5 * Y / theta * h[1] + 3 * SIGMA * (SIGMA * h[0] - top / X) / theta**2)
    for c, expected in enumerate(h, 1):
        assert_allclose(density(stats.powerlaw(c, scale=theta)), expected, rtol=1e-8)


@pytest.mark.parametrize("y", [-8, 0.5, 12])
@pytest.mark.parametrize(("shape", "sigma"), [(30, 1.0), (2, 0.3)])
def test_mixed_tails_hold_where_the_difference_equations_cancel(y, shape, sigma):
    with mpmath.workdps(400):
        start, end, scale = mpmath.mpf(-y) / sigma, mpmath.mpf(2 - y) / sigma, mpmath.mpf(sigma)
        h = [mpmath.ncdf(end) - mpmath.ncdf(start)]
        h.append(y * h[0] + scale * (mpmath.npdf(start) - mpmath.npdf(end)))
        for n in range(2, shape):
            h.append(
                y * h[-1] + (n - 1) * scale**2 * h[-2] - scale * 2 ** (n - 1) * mpmath.npdf(end)
            )
        expected = float(mpmath.log(shape * h[-1] / 2**shape)) - y
    law = ac.mixed_lognormal(stats.powerlaw(shape, scale=2), sigma)
    assert law.logpdf(math.exp(y)) == pytest.approx(expected, abs=1e-9)


def test_polynomials_are_orthonormal():
    z, w = special.roots_hermitenorm(20)
    values = np.array([hermite(k, z) for k in range(8)])
    assert_allclose(values * w / w.sum() @ values.T, np.eye(8), atol=1e-13)
    z, w = special.roots_genlaguerre(20, 1.5)
    values = np.array([laguerre(k, 2.5, z) for k in range(8)])
    assert_allclose(values * w / w.sum() @ values.T, np.eye(8), atol=1e-13)


@pytest.mark.parametrize(("basis", "tolerance"), [("hermite", 1e-4), ("laguerre", 3e-3)])
@pytest.mark.parametrize(
    ("mu", "covariance"),
    [
        ([0, 0], [[0.5, -0.14], [-0.14, 1]]),
        pytest.param([10, 10], [[0.04, 0.01], [0.01, 0.09]], marks=pytest.mark.slow),
    ],
)
def test_sum_of_two_lognormals_matches_quadrature(mu, covariance, basis, tolerance):
    sums = math.exp(mu[0]) * np.array([0.8, 1.5, 2, 3, 8])
    share = np.linspace(0, 1, 4001)[1:-1, None]
    logs = np.stack([np.log(share * sums), np.log((1 - share) * sums)], axis=-1)
    joint = stats.multivariate_normal(mu, covariance).pdf(logs) / (share * (1 - share) * sums)
    expected = integrate.trapezoid(joint, share, axis=0)
    found = ac.lognormal_sum_density(sums, mu, covariance, basis=basis)
    assert_allclose(found, expected, atol=tolerance * expected.max())


def test_a_series_that_has_not_converged_is_refused():
    with pytest.raises(InputError, match="has not converged"):
        ac.lognormal_sum_density(1, [0, 0], [[4, 0], [0, 0.1]], order=8)
    with pytest.raises(InputError, match="semi-definite"):
        ac.lognormal_sum_density(1, [0, 0], [[1, 2], [2, 1]])


TABLE_1 = (
    [1, 3, 0, 3, 2, 0, 3, 2, 1, 1, 1, 3, 1, 4, 3, 0, 2, 2, 0, 2],
    [6.79, 21.12, 0, 20.98, 13.56, 0, 21.82, 14.63, 6.89, 7.29, 6.54, 21.97, 7.03, 27.69, 21.58,
     0, 13.54, 14.48, 0, 14.24],
)  # fmt: skip
TABLE_4 = (
    [95, 104, 85, 92, 106, 111, 85, 86, 108, 85, 98, 86, 83, 100, 79, 95, 87, 105, 101, 100],
    [676.0, 739.3, 601.6, 652.6, 749.6, 791.9, 600.8, 606.6, 762.0, 601.1, 695.8, 612.0, 586.1,
     709.8, 553.4, 674.5, 619.8, 747.6, 717.3, 714.6],
)  # fmt: skip


def test_zuanetti_tables_2_and_5():
    for table, rate, mu, variance in [
        (TABLE_1, 1.7, 7.0632, 0.09),
        (TABLE_4, 94.55, 7.0928, 0.0955),
    ]:
        fit = ac.fit_poisson_lognormal(*table)
        assert_allclose([fit.rate, fit.mu, fit.sigma**2], [rate, mu, variance], atol=5e-5, rtol=0)


def test_covariate_estimates_are_equations_4_1_to_4_3():
    n, x = (np.array(column, dtype=float) for column in TABLE_4)
    r = n * np.random.default_rng(3).normal(size=20)
    beta = (x @ (r / n) - x.sum() * r.sum() / n.sum()) / (r @ (r / n) - r.sum() ** 2 / n.sum())
    alpha = (x.sum() - beta * r.sum()) / n.sum()
    variance = np.mean((x - alpha * n - beta * r) ** 2 / n)
    fit = ac.fit_poisson_lognormal(n, x, covariate_totals=r)
    assert_allclose([fit.mu, fit.slope, fit.sigma**2], [alpha, beta, variance])
    with pytest.raises(InputError, match="must differ"):
        ac.fit_poisson_lognormal(n, x, covariate_totals=2 * n)


def test_zuanetti_tables_3_and_6_corrected():
    """The printed tables contradict the paper's own (3.8), which gives 0.5 at the true mu."""
    few = ac.poisson_lognormal_sampling_law(2, 7.1, math.sqrt(0.1), 20)
    assert_allclose(few.cdf([7, 7.1, 7.25]), [0.024486, 0.5, 0.998180], atol=5e-7, rtol=0)
    assert_allclose(few.interval(0.95), [7.0005, 7.1995], atol=5e-5, rtol=0)
    assert few.var() == pytest.approx(
        integrate.quad(lambda v: (v - 7.1) ** 2 * few.pdf(v), 6, 8)[0]
    )
    many = ac.poisson_lognormal_sampling_law(100, 7.1, math.sqrt(0.1), 20)
    assert many.cdf(7.09) == pytest.approx(0.078689, abs=5e-7)
    assert_allclose(many.interval(0.95), [7.0861, 7.1139], atol=5e-5, rtol=0)
