"""Estimates against plain loops, with equal and unequal weights."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from catdfa.actuarial import exceedance
from catdfa.errors import InputError
from catdfa.estimates import Sample

years = st.lists(st.tuples(st.integers(-20, 20), st.integers(0, 4)), min_size=3, max_size=40)


def unpack(rows):
    loss, weight = np.array([(-21, 5), *rows], dtype=float).T
    return loss, weight, np.arange(len(loss)) % 3


def plain_curve(loss, weight, period):
    """Walk down the years until their chances add up to one over the return period."""
    rows = sorted((-x, w / weight.sum()) for x, w in zip(loss, weight, strict=True) if w)
    passed = total = 0.0
    for k, (negated, chance) in enumerate(rows):
        if (passed + chance) * period >= 1 - 1e-12:
            at = -negated
            if k and at:
                shorter, longer = 1 / (passed + chance), 1 / passed
                at += (-rows[k - 1][0] - at) * (period - shorter) / (longer - shorter)
            return at, period * (total + (1 / period - passed) * at)
        passed, total = passed + chance, total - negated * chance
    raise AssertionError("the chances do not add up to 1")


@given(years)
def test_whole_weights_give_the_means_and_chances_of_repeated_years(rows):
    loss, weight, replicate = unpack(rows)
    times = weight.astype(int)
    weighted, repeated = Sample(replicate, weight), Sample(np.repeat(replicate, times))
    for values in (loss, loss > 3):
        ours, theirs = weighted.mean(values), repeated.mean(np.repeat(values, times))
        assert ours.value == pytest.approx(np.repeat(values, times).mean())
        assert ours.values == pytest.approx(theirs.values)
    ranked = weighted.ranked(loss)[0]
    assert ranked.chance_above(3) == pytest.approx(np.mean(np.repeat(loss, times) > 3))
    assert ranked.mean_excess(3) == pytest.approx(np.maximum(np.repeat(loss, times) - 3, 0).mean())


@given(years, st.floats(1, 5))
def test_a_weighted_curve_and_its_error_follow_the_plain_rule(rows, period):
    loss, weight, replicate = unpack([(7, 1), (2, 1), *rows])
    sample = Sample(replicate, weight)
    curve = sample.curve(loss, [period])
    assert [*curve.loss, *curve.tvar] == pytest.approx(plain_curve(loss, weight, period), abs=1e-6)
    found = sample.ranked(loss)[1:]
    for group, ranked in enumerate(found):
        kept = replicate != group
        expected = plain_curve(loss[kept], weight[kept], period)
        assert np.ravel(ranked.loss_and_tvar([period])) == pytest.approx(expected, abs=1e-6)


@given(years, st.floats(1, 4), st.booleans())
def test_tail_shares_give_the_tvar_in_any_order(rows, period, weighted):
    loss, weight, replicate = unpack([(7, 1), *rows])
    weight = weight if weighted else np.ones(len(loss))
    shares = Sample(replicate, weight).tail_shares(loss, period)
    assert shares.sum() == pytest.approx(1)
    assert shares.min() >= -1e-12
    tvar = exceedance(loss, period, weights=weight).tvar[0]
    assert shares @ loss == pytest.approx(tvar, abs=1e-9)
    backwards = Sample(replicate, weight[::-1]).tail_shares(loss[::-1], period)
    assert backwards[::-1] == pytest.approx(shares)


def test_tied_years_share_their_part_of_the_tail():
    shares = Sample(np.zeros(6, int)).tail_shares(np.array([9.0, 4, 4, 4, -1, -2]), 3)
    assert shares == pytest.approx([1 / 2, 1 / 6, 1 / 6, 1 / 6, 0, 0])


def test_the_error_of_a_mean_is_that_of_the_replicates_means():
    values, replicate = np.random.default_rng(1).normal(size=200), np.arange(200) % 10
    sample, expected = Sample(replicate), values.reshape(-1, 10).mean(0).std(ddof=1) / 10**0.5
    assert sample.mean(values).se == pytest.approx(expected)
    general = sample.estimate(lambda kept, some: some.average(values[kept]))
    assert general.se == pytest.approx(expected)
    assert sample.sd(values) == pytest.approx(values.std(ddof=1))


@pytest.mark.parametrize("weights", [[1, -1], [0, 0], [1], [1, np.nan]])
def test_impossible_weights_are_refused(weights):
    with pytest.raises(InputError, match="weights must be"):
        exceedance([1, 2], [2], weights=weights)
