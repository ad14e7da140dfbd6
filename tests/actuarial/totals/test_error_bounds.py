"""Dhaene and Sundt (1997): each bound holds, and is at least as sharp as their closed form."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from catdfa import InputError
from catdfa import actuarial as ac

RETENTIONS = np.arange(40)
SLACK = 1e-9
sizes = st.lists(st.integers(0, 9), min_size=1, max_size=5).filter(any)


def severity(weights):
    return ac.empirical(np.arange(1, len(weights) + 1), weights)


def true_errors(first, second):
    x = np.arange(max(len(first.amounts), len(second.amounts)))
    gap = ac.stop_loss(first, x) - ac.stop_loss(second, x)
    return np.abs(first.pmf(x) - second.pmf(x)).sum(), np.abs(gap).max()


def section_6(t, pi, alpha):
    """Counts of equal mean, with the closed forms. (6.22) to (6.24) are corrected."""
    mean = t * pi
    rho = mean / (alpha + mean)
    binomial, poisson = stats.binom(t, pi), stats.poisson(mean)
    negative = stats.nbinom(alpha, 1 - rho)
    root = (1 - rho) ** (alpha / t)
    return [
        (binomial, negative, 2 * mean * (1 - (1 - rho) * root), t * (pi + root - 1)),
        (binomial, poisson, 2 * mean * (1 - math.exp(-pi)), t * (pi + math.exp(-pi) - 1)),
        (poisson, negative, 2 * mean * rho, mean + alpha * math.log(1 - rho)),
    ]


@settings(max_examples=15)
@given(st.integers(1, 12), st.floats(0.02, 0.9), st.floats(0.5, 20), sizes)
def test_bounds_lie_between_the_truth_and_section_6(t, pi, alpha, weights):
    size = severity(weights)
    for count, other, probability, premium in section_6(t, pi, alpha):
        first, second = ac.aggregate(count, size), ac.aggregate(other, size)
        bound, truth = ac.error_bound(count, size, other_count=other), true_errors(first, second)
        assert truth[0] - SLACK <= bound.probability <= probability + SLACK
        assert truth[1] - SLACK <= bound.stop_loss <= size.mean() * premium + SLACK

        low, high = ac.stop_loss_error_bounds(count, size, RETENTIONS, other_count=other)
        gap = ac.stop_loss(first, RETENTIONS) - ac.stop_loss(second, RETENTIONS)
        printed = -ac.limited_moment(size, RETENTIONS) * (t * pi + other.pmf(0) - 1)
        assert (np.diff([printed, low, gap, high, 0 * high], axis=0) >= -SLACK).all()


@settings(max_examples=30)
@given(sizes, sizes, sizes, sizes)
def test_bounds_hold_for_any_counts_and_sizes(p, q, h, k):
    count, other = (ac.empirical(np.arange(len(w)), w) for w in (p, q))
    size, other_size = severity(h), severity(k)
    first = ac.aggregate(count, size)
    bound = ac.error_bound(count, size, other_count=other, other_size=other_size)
    assert (np.add(bound, SLACK) >= true_errors(first, ac.aggregate(other, other_size))).all()
    low, high = ac.stop_loss_error_bounds(count, size, RETENTIONS, other_count=other)
    gap = ac.stop_loss(first, RETENTIONS) - ac.stop_loss(ac.aggregate(other, size), RETENTIONS)
    assert (np.diff([low, gap, high], axis=0) >= -SLACK).all()


def test_capping_claims_costs_equation_5_16():
    bound = ac.error_bound(stats.poisson(3), severity([6, 3, 1]), other_size=severity([6, 4]))
    assert bound == pytest.approx((3 * 0.2, 3 * 0.1))


def test_collective_approximation_to_individual_policies():
    """(6.31), (6.32) corrected, and (6.33)."""
    chances, amounts = np.array([0.1, 0.02, 0.3, 0.05]), np.array([1, 4, 2, 7])
    individual = np.ones(1)
    for chance, amount in zip(chances, amounts, strict=True):
        individual = np.convolve(individual, np.bincount([0, amount], [1 - chance, chance]))
    exact = ac.aggregate([0, 1], individual)
    collective = ac.aggregate(stats.poisson(chances.sum()), ac.empirical(amounts, chances))
    bound, truth = ac.collective_error_bound(chances, amounts), true_errors(exact, collective)
    assert (np.array(truth) <= bound).all()
    assert bound.probability == pytest.approx(2 * chances @ (1 - np.exp(-chances)))
    assert bound.stop_loss == pytest.approx(amounts @ (chances + np.exp(-chances) - 1))
    assert (ac.stop_loss(exact, RETENTIONS) <= ac.stop_loss(collective, RETENTIONS) + SLACK).all()


def test_an_infinite_mean_is_refused():
    with pytest.raises(InputError, match="finite mean"):
        ac.error_bound(stats.poisson(1), stats.pareto(1), other_count=stats.binom(10, 0.1))
