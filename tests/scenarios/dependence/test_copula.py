import numpy as np
import pytest

from catdfa.estimates import Sample
from catdfa.scenarios.dependence.copula import Copula, uniform_ranks
from catdfa.scenarios.dependence.settings import DependenceSettings

NAMES = ["a", "b", "c"]


def paired(years, weighted=False, seed=1, **keys):
    """Return three drivers after pairing, and their sample. Weights are light in a's tail."""
    rng = np.random.default_rng(seed)
    drawn = dict(zip(NAMES, rng.uniform(size=(3, years)), strict=True))
    weight = 1.02 - drawn["a"] if weighted else np.ones(years)
    drawn["a"] = uniform_ranks(drawn["a"], weight, np.uint64(seed))
    replicate = np.arange(years) % 10
    copula = Copula(DependenceSettings(**keys), NAMES, drawn.get, replicate, weight, seed)
    return [drawn[name][copula.partners(name)] for name in NAMES], Sample(replicate, weight)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    ("keys", "chances"),
    [({}, [0.0324015, 0.0012939]), ({"copula": "t", "degrees_of_freedom": 4}, [0.03842, 0.002877])],
)
def test_joint_tails_match_the_bivariate_integrals(keys, chances, weighted):
    pairs = [("a", "b", 0.5), ("b", "c", 0.5)]
    (a, b, c), sample = paired(300_000, weighted, correlations=pairs, **keys)
    for one, other in ((a, b), (b, c)):
        found = [sample.average(np.minimum(one, other) > level) for level in (0.9, 0.99)]
        assert found[0] == pytest.approx(chances[0], abs=0.0012)
        assert found[1] == pytest.approx(chances[1], abs=0.0003)
    assert [sample.average(b > x) for x in (0.5, 0.99)] == pytest.approx([0.5, 0.01], rel=0.06)


def test_a_correlation_of_one_ranks_two_drivers_alike():
    (_, b, c), _ = paired(1000, correlations=[("b", "c", 1)])
    assert np.array_equal(np.argsort(b[::10]), np.argsort(c[::10]))


def test_a_later_driver_does_not_move_an_earlier_one():
    t = {"copula": "t", "degrees_of_freedom": 3}
    (_, before, _), _ = paired(1000, correlations=[("a", "b", 0.3)], **t)
    (_, after, _), _ = paired(1000, correlations=[("c", "b", 0.6), ("a", "b", 0.3)], **t)
    assert np.array_equal(before, after)


@pytest.mark.parametrize("weighted", [False, True])
def test_stated_errors_match_the_spread_over_seeds(weighted):
    keys = {"copula": "t", "degrees_of_freedom": 4, "correlations": [("a", "b", 0.6)]}
    found = []
    for seed in range(80):
        (a, b, _), sample = paired(2000, weighted, seed, **keys)
        found.append(sample.mean(np.minimum(a, b) > 0.8))
    stated = np.sqrt(np.mean([each.se**2 for each in found]))
    assert 0.55 < np.std([each.value for each in found]) / stated < 1.2
