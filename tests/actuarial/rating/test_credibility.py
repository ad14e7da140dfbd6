import numpy as np
import pytest
from scipy import integrate, special, stats

from catdfa.actuarial import buhlmann_straub, exact_credibility, kernel_credibility
from catdfa.errors import InputError


def test_hachemeister_matches_actuar(public_data):
    table = np.loadtxt(public_data / "hachemeister.csv", delimiter=",", skiprows=1)
    found = buhlmann_straub(table[:, 1:13], table[:, 13:])
    premiums = [2055.16535, 1523.70628, 1793.44360, 1442.96655, 1603.28540]
    assert found.premiums == pytest.approx(premiums, abs=1e-5)
    structure = found.collective, found.between_variance, found.within_variance
    assert structure == pytest.approx((1684, 89639, 139120026), abs=0.5)


def test_buhlmann_by_hand_with_a_missing_period():
    """Means 8 and 12, within variance 5, between variance 8 - 5/3."""
    found = buhlmann_straub([[5, 8, 11, np.nan], [np.nan, 11, 13, 12]])
    assert found.factors == pytest.approx([19 / 24] * 2)
    assert found.premiums == pytest.approx([10 - 19 / 12, 10 + 19 / 12])


def test_indistinguishable_risks_pay_the_mean():
    found = buhlmann_straub([[0, 10], [9, 3]], [[1, 1], [2, 2]])
    assert found.between_variance == 0
    assert found.premiums == pytest.approx([34 / 6] * 2)


@pytest.mark.parametrize(
    ("law", "prior", "dispersion", "likelihood"),
    [
        ("poisson", stats.gamma(3, scale=0.1), 1, lambda x, w, m: stats.poisson.pmf(x * w, m * w)),
        ("normal", stats.norm(1, 0.5), 4, lambda x, w, m: stats.norm.pdf(x, m, 2 / w**0.5)),
        ("binomial", stats.beta(2, 5), 1, lambda x, w, m: stats.binom.pmf(x * w, w, m)),
        (
            "negative_binomial",
            stats.betaprime(2, 6),
            1,
            lambda x, w, m: stats.nbinom.pmf(x * w, w, 1 / (1 + m)),
        ),
        (
            "gamma",
            stats.invgamma(5, scale=2),
            0.5,
            lambda x, w, m: stats.gamma.pdf(x, 2 * w, scale=m / (2 * w)),
        ),
    ],
)
def test_exact_credibility_is_bayes_rule(law, prior, dispersion, likelihood):
    ratios, weights = np.array([0.5, 0.25, 0.75]), np.array([2, 8, 4])
    grid = np.linspace(-1 if law == "normal" else 1e-9, 1 - 1e-9 if law == "binomial" else 9, 20001)
    density = prior.pdf(grid) * likelihood(ratios, weights, grid[:, None]).prod(axis=1)
    mean = np.average(grid, weights=density)
    found = exact_credibility(ratios, weights, law=law, prior=prior, dispersion=dispersion)
    assert found.premium == pytest.approx(mean, rel=1e-3 if law == "normal" else 1e-6)
    assert found.premium == pytest.approx(found.factor * 6 / 14 + (1 - found.factor) * prior.mean())
    variance = np.average((grid - mean) ** 2, weights=density)
    assert found.posterior.var() == pytest.approx(variance, rel=1e-2)


def youngs_portfolio(generator):
    level = np.log(2000) - 0.25 + 0.5**0.5 * generator.normal(size=(100, 1))
    return np.exp(level + 0.5 * generator.normal(size=(100, 5)))


@pytest.mark.parametrize("law", ["gamma", "normal", "inverse_gaussian"])
@pytest.mark.parametrize(("mean", "weight"), [(50, 1), (3000, 1), (3000, 400), (9000, 3)])
def test_kernel_premium_matches_a_fine_grid(law, mean, weight):
    model = kernel_credibility(youngs_portfolio(np.random.default_rng(1))[:20], law=law)
    theta, precision = np.geomspace(1e-2, 4e4, 40_001), weight / model.dispersion
    likelihood = {
        "gamma": lambda: stats.gamma.pdf(mean, precision, scale=theta / precision),
        "normal": lambda: stats.norm.pdf(mean, theta, precision**-0.5),
        "inverse_gaussian": lambda: stats.invgauss.pdf(mean, theta / precision, scale=precision),
    }[law]()
    prior = model.prior_pdf(theta)
    assert integrate.trapezoid(prior, theta) == pytest.approx(1, abs=1e-5)
    expected = np.average(theta, weights=likelihood * prior * theta)
    assert model.premium(mean, weight) == pytest.approx(expected, rel=1e-4)

    first, second, third = (integrate.trapezoid(prior * theta**k, theta) for k in (1, 2, 3))
    within = {"normal": 1, "gamma": second, "inverse_gaussian": third}[law] * model.dispersion
    factor = weight / (weight + within / (second - first**2))
    linear = factor * mean + (1 - factor) * first
    assert model.linear_premium(mean, weight) == pytest.approx(linear, rel=1e-3)


@pytest.mark.slow
def test_youngs_table_4_1():
    """Bandwidth and squared errors over 200 portfolios, to the sampling error of both studies."""
    generator, log_mu = np.random.default_rng(4), np.log(2000) - 0.25
    nodes, weights = special.roots_legendre(12)
    claim = 3250 * (1 + nodes)
    weights = 3250 * weights * stats.lognorm.pdf(claim, 0.75**0.5, scale=np.exp(log_mu))
    truth = np.exp((0.25 * log_mu + 0.5 * np.log(claim)) / 0.75 + 0.25 * 1.25 / 1.5)
    rows = []
    for _ in range(200):
        claims = youngs_portfolio(generator)
        kernel, line = kernel_credibility(claims), buhlmann_straub(claims)
        factor = 1 / (1 + line.within_variance / line.between_variance)
        estimates = kernel.premium(claim), line.collective + factor * (claim - line.collective)
        rows.append([kernel.bandwidth, *((np.array(estimates) - truth) ** 2 @ weights)])
    printed, sd = np.array([564.35, 16_450, 74_559]), np.array([91.64, 13_146, 37_539])
    assert (abs(np.mean(rows, axis=0) - printed) < 3 * sd * (2 / 200) ** 0.5).all()


def test_kernel_premium_trusts_a_vast_exposure_within_the_priors_range():
    model = kernel_credibility([[9, 11], [19, 21]], bandwidth=1)
    assert model.premium([10.5, 100], 1e20) == pytest.approx([10.5, 20 + 5**0.5])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: buhlmann_straub([[1, 2]]), "two or more risks"),
        (lambda: buhlmann_straub([[1], [2]]), "two or more periods"),
        (lambda: buhlmann_straub([[1, 2], [3, 4]], [[1, 1], [0, 0]]), "risk 2 has no"),
        (lambda: buhlmann_straub([[1, 2], [3, 4]], [[1, -1], [1, 1]]), "at least 0"),
        (lambda: kernel_credibility([[1, 2], [2, 1]]), "bandwidth"),
        (lambda: exact_credibility([1], law="poisson", prior=stats.lognorm(1)), "is a gamma"),
        (lambda: exact_credibility([2], law="binomial", prior=stats.beta(1, 1)), "exceed 1"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
