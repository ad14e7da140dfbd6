import numpy as np
import pytest
from scipy import stats

from catdfa.actuarial import aggregate, limited_moment
from catdfa.errors import InputError
from catdfa.scenarios.lines.settings import LineSettings
from catdfa.scenarios.lines.tabulation import line_sampler

YEARS = np.arange(1, 20_001)
FIRE = {
    "law": "mixture",
    "components": [
        {"law": "loggamma", "alpha": 1.4177, "shape": 5.1003, "threshold": 100, "cap": 35e6},
        {"law": "loggamma", "alpha": 1.1220, "shape": 3.2477, "threshold": 100, "cap": 402500},
    ],
}
LOGNORMAL = {"law": "lognormal", "mu": 0, "sigma": 1}
STORM = {"law": "translated_gamma", "mean": 5.734, "sd": 13.14, "skewness": 2.649}


def line(severity=LOGNORMAL, name="a", threshold=None, **frequency):
    return LineSettings(name=name, frequency=frequency, severity=severity, threshold=threshold)


@pytest.mark.parametrize(
    "settings",
    [
        line(FIRE, mean=15787.8),
        line(STORM, mean=4.36),
        line(STORM, mean=300),
        line(law="negative_binomial", mean=200, variance_to_mean=30),
        line(law="fixed", mean=60),
        line(LOGNORMAL | {"cap": 1.5}, mean=5000),
        line({"law": "normal", "mean": 125, "sd": 4.3}, law="fixed", mean=1),
    ],
)
def test_annual_totals_match_the_fft(settings):
    claims = line_sampler(settings).draw(YEARS, 1)
    totals = np.bincount(claims.slot, claims.loss, len(YEARS))
    exact = aggregate(settings.frequency.build(), settings.severity.build(), points=2**18)
    amounts = exact.ppf(np.linspace(0.005, 0.995, 199))
    gap = abs(stats.ecdf(totals).cdf.evaluate(amounts) - exact.cdf(amounts)).max()
    assert gap < stats.kstwo.ppf(0.999, len(YEARS))
    assert abs(totals.mean() - exact.mean()) < 3.5 * exact.std() / len(YEARS) ** 0.5
    assert totals.std() == pytest.approx(exact.std(), rel=0.03)


def test_each_block_has_the_moments_of_its_small_claims():
    settings = line(FIRE, mean=15787.8)
    sampler = line_sampler(settings)
    top, share = sampler.threshold, sampler.large_share
    first, second = (
        (limited_moment(settings.severity.build(), top, order=k) - share * top**k) / (1 - share)
        for k in (1, 2)
    )
    assert 2 ** len(sampler.blocks) > 16_500
    for power, (amounts, cdf) in enumerate(sampler.blocks):
        masses = np.diff(cdf, prepend=0)
        mean = masses @ amounts
        assert mean == pytest.approx(2**power * first, rel=1e-7)
        variance = masses @ (amounts - mean) ** 2
        assert variance == pytest.approx(2**power * (second - first**2), rel=1e-4)


def test_large_claims_are_the_laws_own_tail():
    settings = line(FIRE, mean=15787.8)
    sampler, size = line_sampler(settings, 1e6), settings.severity.build()
    ranks = np.geomspace(1e-4, 0.999, 300)
    assert sampler._size(ranks) == pytest.approx(size.isf(ranks * size.sf(1e6)), rel=2e-6)
    claims = sampler.draw(YEARS[:5000], 1)
    large = claims.loss[~claims.pooled]
    assert (sampler.threshold, large.max()) == (pytest.approx(1e6), 35e6)
    assert len(large) / 5000 == pytest.approx(15787.8 * size.sf(1e6), rel=0.01)
    assert stats.chisquare(np.bincount(claims.day[~claims.pooled], minlength=365)).pvalue > 0.001


def test_a_year_depends_only_on_seed_name_and_number():
    def year_seven(settings, years, seed=1, threshold=np.inf):
        claims = line_sampler(settings, threshold).draw(np.array(years), seed)
        return claims.loss[claims.slot == years.index(7)].tolist()

    alone = year_seven(line(mean=900), [7])
    assert year_seven(line(mean=900), [2, 7, 30]) == alone
    assert year_seven(line(mean=900), [7], threshold=20) == alone
    assert year_seven(line(mean=900), [7], seed=2) != alone
    assert year_seven(line(mean=900, name="b"), [7]) != alone
    deeper = year_seven(line(mean=900, threshold=3), [7])
    assert len(deeper) > len(alone)
    assert deeper[1 : len(alone)] == pytest.approx(alone[1:], rel=1e-5)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (line({"law": "pareto", "alpha": 0.9, "threshold": 1}, mean=3), "give severity a cap"),
        (line(mean=20_000, threshold=0), "at most 500"),
    ],
)
def test_lines_that_cannot_be_simulated_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        line_sampler(settings)


@pytest.mark.parametrize(
    ("law", "shape", "factor"),
    [
        ("laplace_lognormal", None, 1 / (1 - 0.2**2)),
        ("uniform_lognormal", None, np.expm1(0.2) / 0.2),
        ("gamma_lognormal", 2, 0.8**-2),
        ("power_lognormal", 2, 2 * (1 - 0.8 * np.exp(0.2)) / 0.2**2),
    ],
)
def test_a_line_of_mixed_lognormal_claims_has_their_mean(law, shape, factor):
    """``factor`` is the mean of exp(0.2 times the standard mixing law)."""
    severity = {"law": law, "mu": 1, "sigma": 0.5, "scale": 0.2, "shape": shape}
    line = LineSettings(name="a", frequency={"mean": 30}, severity=severity)
    claims = line_sampler(line).draw(np.arange(1, 4001), 1)
    assert claims.loss.sum() / 4000 == pytest.approx(30 * np.exp(1.125) * factor, rel=0.012)
