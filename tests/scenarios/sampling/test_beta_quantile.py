"""The compiled beta quantile, against SciPy's and against 40-digit arithmetic."""

import itertools

import mpmath
import numpy as np
import pytest
from scipy import special

from catdfa.scenarios.sampling.beta_quantile import _quantiles, beta_quantile


def test_usual_shapes_are_solved_by_the_kernel_and_match_scipy():
    rng = np.random.default_rng(1)
    a, b = 10 ** rng.uniform(-1, 2, 20_000), 10 ** rng.uniform(0, 4, 20_000)
    score = rng.uniform(-5, 5, 20_000)
    expected = special.betaincinv(a, b, special.ndtr(score))
    np.testing.assert_allclose(_quantiles(a, b, score), expected, rtol=1e-8)


def test_the_true_quantile_is_within_a_hair_for_any_shape():
    """The hair is well inside the margin that pruning leaves, 1e-6 of a normal score."""
    rng = np.random.default_rng(2)
    a, b = 10 ** rng.uniform(-2, 5.5, (2, 50_000))
    score = rng.uniform(-5.5, 5.5, 50_000)
    x = beta_quantile(a, b, score)
    low, high = np.maximum(x * (1 - 1e-12) - 1e-300, 0), np.minimum(x * (1 + 1e-12) + 1e-300, 1)
    assert (special.betainc(a, b, low) <= special.ndtr(score + 1e-7)).all()
    assert (special.betainc(a, b, high) >= special.ndtr(score - 1e-7)).all()


@pytest.mark.parametrize(
    ("a", "b", "score"), list(itertools.product([0.2, 1, 7.5], [3, 400], [-8.5, -1, 0, 2, 8.5]))
)
def test_far_tails_match_high_precision(a, b, score):
    x = float(beta_quantile(np.array([a]), np.array([b]), np.array([score]))[0])
    with mpmath.workdps(40):
        tail = mpmath.betainc(a, b, *((x, 1) if score > 0 else (0, x)), regularized=True)
        assert float(tail / mpmath.ncdf(-abs(score))) == pytest.approx(1, rel=1e-7)


def test_arguments_broadcast_and_infinite_scores_give_the_ends():
    a, scores = np.array([[1e-4], [2.0], [1e8]]), np.array([-np.inf, 0.3, np.inf])
    expected = special.betaincinv(a, 5.0, special.ndtr(scores))
    np.testing.assert_allclose(beta_quantile(a, np.array(5.0), scores), expected, rtol=1e-9)


def test_a_draw_does_not_depend_on_those_solved_beside_it():
    rng = np.random.default_rng(3)
    a, b, score = *10 ** rng.uniform(-2, 4, (2, 1000)), rng.uniform(-6, 6, 1000)
    some = rng.permutation(1000)[:301]
    alone = beta_quantile(a[some], b[some], score[some])
    np.testing.assert_array_equal(alone, beta_quantile(a, b, score)[some])
