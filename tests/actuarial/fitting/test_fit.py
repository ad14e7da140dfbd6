import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from catdfa import InputError
from catdfa import actuarial as ac
from catdfa.actuarial._fitting.fit_claims import apparent_truncation, may_be_truncated

CLAIMS = stats.lognorm(1.2, scale=1e4).rvs(1500, random_state=1)


def only(law, claims, **options):
    return ac.fit_sizes(claims, laws=[law], **options).best


def test_plain_fits_match_scipy():
    logs = np.log(CLAIMS)
    assert only("lognormal", CLAIMS).parameters == pytest.approx(
        {"mu": logs.mean(), "sigma": logs.std()}, rel=1e-5
    )
    for law, family in [("gamma", stats.gamma), ("weibull", stats.weibull_min)]:
        shape, _, scale = family.fit(CLAIMS, floc=0)
        fit = only(law, CLAIMS)
        assert fit.parameters == pytest.approx({"shape": shape, "scale": scale}, rel=1e-4)
        assert fit.aic == pytest.approx(4 - 2 * family.logpdf(CLAIMS, shape, 0, scale).sum())
        assert fit.distance == pytest.approx(stats.kstest(CLAIMS, fit.distribution.cdf).statistic)


def test_censoring_matches_scipy():
    data = stats.CensoredData.right_censored(np.minimum(CLAIMS, 3e4) / 1e4, CLAIMS >= 3e4)
    shape, _, scale = stats.weibull_min.fit(data, floc=0)
    expected = {"shape": shape, "scale": scale * 1e4}
    assert only("weibull", CLAIMS, limit=3e4).parameters == pytest.approx(expected, rel=1e-3)


def test_claim_by_claim_truncation_and_limits_have_closed_forms():
    rng = np.random.default_rng(2)
    floor, top = rng.choice([2e3, 5e3], 1500), rng.choice([4e4, np.inf], 1500)
    claims, floor, top = (values[floor < CLAIMS] for values in (CLAIMS, floor, top))
    paid, exact = np.minimum(claims, top), (claims < top).sum()
    exponential = only("exponential", claims, truncation=floor, limit=top)
    expected = {"mean": (paid - floor).sum() / exact, "truncation": 2e3}
    assert exponential.parameters == pytest.approx(expected, rel=1e-5)
    pareto = only("pareto", claims, truncation=floor, limit=top)
    assert pareto.parameters["alpha"] == pytest.approx(exact / np.log(paid / floor).sum())


@pytest.mark.parametrize(
    ("law", "truth"),
    [
        ("lognormal", {"mu": 9, "sigma": 1.2}),
        ("burr", {"alpha": 0.6, "tau": 3, "scale": 5e3}),
        ("loggamma", {"alpha": 2, "shape": 3, "threshold": 1500}),
    ],
)
def test_the_true_law_is_recovered_through_truncation_and_censoring(law, truth):
    claims = ac.size_law(law, **truth).rvs(size=60_000, random_state=3)
    rivals = {law, "weibull", "pareto", "lognormal"}
    best = ac.fit_sizes(claims[claims > 2e3], truncation=2e3, limit=1e5, laws=rivals).best
    assert best.law == law
    assert best.parameters == pytest.approx(truth | {"truncation": 2e3}, rel=0.06)
    assert best.distance < 0.006


def test_a_law_without_a_maximum_is_left_out():
    ranking = ac.fit_sizes(stats.gamma(5).rvs(200, random_state=4), laws=["gamma", "lomax"])
    assert [fit.law for fit in ranking.fits] == ["gamma"]
    assert "no maximum" in ranking.left_out["lomax"]


def test_truncation_is_noticed_only_where_there_is_some():
    assert apparent_truncation(CLAIMS) == 0
    assert apparent_truncation(stats.lognorm(0.05).rvs(500, random_state=5)) == 0
    assert apparent_truncation(CLAIMS[CLAIMS > 2500]) == 2500
    assert apparent_truncation(CLAIMS[CLAIMS > 25_000]) == 25_000


def test_count_fits_match_scipy_and_denuit():
    policies = [7840, 1317, 239, 42, 14, 4, 4, 1]
    fits = {fit.law: fit for fit in ac.fit_counts(range(8), weights=policies).fits}
    size = np.geomspace(0.3, 3, 20_001)[:, None]
    mean = np.average(range(8), weights=policies)
    profile = stats.nbinom.logpmf(range(8), size, size / (size + mean)) @ policies
    assert fits["negative_binomial"].log_likelihood == pytest.approx(profile.max(), abs=1e-5)
    theta = fits["poisson_goncharov"].distribution.theta
    assert_allclose(theta, [-0.18798, -0.08748, -0.02277], atol=1e-5)


def test_counts_that_vary_little_are_binomial():
    ranking = ac.fit_counts(range(7), weights=1000 * stats.binom.pmf(range(7), 6, 0.5))
    assert (ranking.best.law, ranking.best.parameters["trials"]) == ("binomial", 6)
    assert "no more than Poisson" in ranking.left_out["negative_binomial"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ac.fit_sizes([1, 2, np.nan]), "positive amounts"),
        (lambda: ac.fit_sizes([5] * 50), "5 different claims"),
        (lambda: ac.fit_sizes(CLAIMS, truncation=1e4), "below the truncation"),
        (lambda: ac.fit_sizes(CLAIMS, laws=["bur"]), "did you mean 'burr'"),
        (lambda: ac.fit_counts([1, 2.5]), "whole numbers"),
        (lambda: ac.fit_counts([0, 0]), "at least one claim"),
        (lambda: ac.fit_counts([3, 3, 3], laws=["neyman_a"]), "cannot fit neyman_a"),
    ],
)
def test_bad_data_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_generalised_pareto_claims_rank_that_law_first():
    claims = stats.genpareto(0.7, 10, 3).rvs(2000, random_state=1)
    best = ac.fit_sizes(claims, truncation=10).best
    shape, _, scale = stats.genpareto.fit(claims, floc=10)
    assert best.law == "generalised_pareto"
    assert best.parameters == pytest.approx({"shape": shape, "scale": scale, "threshold": 10}, 1e-3)
    assert best.distribution.ppf(0.999) == pytest.approx(
        stats.genpareto.ppf(0.999, shape, 10, scale), 1e-3
    )
    fisher = {"shape": (1 + shape) / 2000**0.5, "scale": scale * (2 * (1 + shape) / 2000) ** 0.5}
    assert best.standard_errors == pytest.approx(fisher, rel=0.05)


def test_standard_errors_of_sizes_have_closed_forms():
    sigma, n = np.log(CLAIMS).std(), len(CLAIMS)
    expected = {"mu": sigma / n**0.5, "sigma": sigma / (2 * n) ** 0.5}
    assert only("lognormal", CLAIMS).standard_errors == pytest.approx(expected, rel=1e-3)
    exact = (CLAIMS < 3e4).sum()
    for law, name in [("exponential", "mean"), ("pareto", "alpha")]:
        fit = only(law, CLAIMS, limit=3e4)
        assert fit.standard_errors == pytest.approx({name: fit.parameters[name] / exact**0.5}, 1e-3)


def test_few_truncated_claims_are_noticed_or_doubted():
    samples = np.sort(np.random.default_rng(1).lognormal(9, 1.5, (6, 60)))
    assert all(apparent_truncation(x[30:]) or may_be_truncated(x[30:]) for x in samples)
    assert sum(may_be_truncated(x) for x in samples) <= 1


def test_standard_errors_of_counts_match_the_spread_of_the_estimates():
    samples = stats.nbinom(2, 0.4).rvs((4000, 500), random_state=1)
    truth = 500 * stats.nbinom.pmf(range(60), 2, 0.4)
    errors = ac.fit_counts(range(60), weights=truth, laws="negative_binomial").best.standard_errors
    assert errors["mean"] == pytest.approx(samples.mean(axis=1).std(), rel=0.04)
    by_moments = (samples.var(axis=1) / samples.mean(axis=1)).std()  # a little less efficient
    assert 0.85 * by_moments < errors["variance_to_mean"] < by_moments


def test_exposure_explains_what_would_pass_for_contagion():
    exposure = np.linspace(1, 5, 40)
    counts = stats.poisson.rvs(30 * exposure, random_state=1)
    best = ac.fit_counts(counts, exposure=exposure).best
    assert ac.fit_counts(counts, laws=["poisson", "negative_binomial"]).best.law != best.law
    assert best.parameters == pytest.approx({"mean": counts.sum() / exposure.sum()})
    assert best.standard_errors == pytest.approx({"mean": counts.sum() ** 0.5 / exposure.sum()})
    with pytest.raises(InputError, match="one exposure for each count"):
        ac.fit_counts([1, 2], exposure=[1, 0])


def test_a_gamma_factor_on_each_periods_rate_is_recovered():
    rng = np.random.default_rng(2)
    exposure = rng.choice([0.5, 2, 8], 3000)
    best = ac.fit_counts(
        rng.poisson(3 * exposure * rng.gamma(4, 1 / 4, 3000)), exposure=exposure
    ).best
    for name, truth in {"mean": 3, "variance_to_mean": 1 + 3 / 4}.items():
        assert abs(best.parameters[name] - truth) < 3 * best.standard_errors[name] < 0.06 * truth
    assert best.distance < 0.02
