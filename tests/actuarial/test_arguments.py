"""A slip in any public function's arguments is an InputError that says what to do."""

import pytest
from scipy import stats

from catdfa import InputError
from catdfa import actuarial as ac

CLAIM, COUNT = stats.expon(), stats.poisson(3)
LINES = {"fire": ac.Line(severity=stats.lomax(1.1), frequency=COUNT, loading=0.5)}
XL = {"cover": "xl", "premium": 60}
SLIPS = [
    (lambda: ac.neyman_a([1, 2], 1), "one number"),
    (lambda: ac.aggregate(COUNT, [0, 1], span="a"), "span must be numeric"),
    (lambda: ac.aggregate(COUNT, [0, 1]).cdf("a"), "must be numeric"),
    (lambda: ac.aggregate(COUNT, stats.Normal(mu=3)), "frozen distribution"),
    (lambda: ac.ultimate_ruin([1, 2], loading=0.1, surplus=1), r"empirical\(amounts\)"),
    (lambda: ac.simulate_ruin(CLAIM, loading=0.1, surplus=1, seed=-1), "seed"),
    (lambda: ac.stop_loss(CLAIM, [1, 2], limit=[1, 2]), "limit must be one number"),
    (lambda: ac.limited_moment(stats.cauchy(), 0), "negative tail"),
    (lambda: ac.capped(CLAIM, [1, 2]), "cap must be one number"),
    (lambda: ac.mixture(CLAIM), "as a list"),
    (lambda: ac.exceedance([1, 2, 3], [2], replicate=[0, 1]), "replicate must be"),
    (lambda: ac.exceedance([1, 2], [2], replicate=[0, -1]), "replicate must be"),
    (lambda: ac.empirical([]), "amounts must be a list"),
    (lambda: ac.mixed_lognormal(stats.laplace(0, 1e-8), 1), "plain lognormal"),
    (lambda: ac.fit_sizes(["1,000"]), "claims must be numeric"),
    (lambda: ac.fit_counts(["none"]), "counts must be numeric"),
    (lambda: ac.lognormal_sum_density(1, [0], [[1]], seed=-1), "seed"),
    (lambda: ac.retained([*LINES.values()], {}, **XL), "by name"),
    (lambda: ac.retained(LINES, {"fire": "all"}, **XL), "must be numeric"),
    (lambda: ac.minimum_ruin_retentions(LINES, profit=20, surplus=[1, 2], **XL), "one number"),
    (lambda: ac.minimum_variance_retentions(LINES, profit=29.5, **XL), "beyond any likely claim"),
    (lambda: ac.exact_credibility([1], law="poisson", prior=2), "frozen distribution"),
    (lambda: ac.kernel_credibility([[5, 8], [9, 13]]).premium([1, 2, 3], [1, 2]), "one weight"),
    (lambda: ac.bonus_malus({1: [1, 2], 2: [1, 2]}, 0.1), "as a list"),
    (lambda: ac.bonus_malus([[0, 1], [0, 1]], [0.1]), "map each class"),
]


@pytest.mark.parametrize(("call", "message"), SLIPS)
def test_slips_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
