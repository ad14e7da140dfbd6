import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from catdfa import InputError
from catdfa import actuarial as ac
from catdfa.actuarial._fitting.fit_claims import apparent_truncation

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
