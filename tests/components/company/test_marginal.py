"""Marginal effects on ten years that can be worked by hand."""

import numpy as np
import pytest
from scipy.stats import norm

from catdfa.components.company.constraints import RuinChance, TVaR
from catdfa.components.company.marginal import Margin
from catdfa.components.company.results import OperatingResults
from catdfa.estimates import Sample

BASE = np.array([-100.0, -60, -10, 5, 10, 20, 30, 40, 50, 60])
CLAIMS = np.array([10.0, 30, 0, 0, 0, 0, 0, 0, 0, 20])


def results(result):
    return OperatingResults(np.asarray(result, dtype=float), np.zeros(10))


def margin(weight=None):
    sample = Sample(np.arange(10) % 2, weight)
    return Margin(results(BASE), sample, [TVaR(5)], cost_of_capital=0.1)


def test_a_contract_needs_surplus_for_its_claims_in_the_worst_years_less_its_premium():
    effect = margin().effect(results(BASE + 8 - CLAIMS))
    assert effect["expected_profit"] == pytest.approx(8 - 6)
    assert effect["expected_profit_se"] == pytest.approx(abs(10 - 50) / 5 / 2)
    assert effect["surplus_change"] == pytest.approx((10 + 30) / 2 - 8)
    assert effect["value_added"] == pytest.approx(2 - 0.1 * 12)


def test_the_target_premium_earns_the_cost_of_capital():
    premiums = margin().premiums(lambda premium: results(BASE + premium - CLAIMS), near=8)
    assert premiums.break_even == pytest.approx(6)
    assert premiums.target == pytest.approx((6 + 0.1 * 20) / 1.1)


def test_weights_count_in_profit_and_surplus():
    weight = np.array([1, 3, 2, 2, 2, 2, 2, 2, 2, 2.0])
    effect = margin(weight).effect(results(BASE + 8 - CLAIMS))
    assert effect["expected_profit"] == pytest.approx(8 - (10 + 90 + 40) / 20)
    assert effect["surplus_change"] == pytest.approx((10 + 90) / 4 - 8)


def test_smoothing_steadies_a_small_lines_surplus_and_its_premium_has_an_honest_error():
    """For normal results a small line needs its covariance with the book times the quantile."""
    sample, constraints = Sample(np.arange(5000) % 10), [RuinChance(0.03)]
    found = []
    for seed in range(60):
        book, other = np.random.default_rng(seed).normal(size=(2, 5000))
        claims = 1 + (book + other) / 2

        def results_at(premium, book=book, claims=claims):
            return OperatingResults(-100 * book + premium - claims, claims)

        margin = Margin(OperatingResults(-100 * book, 0 * book), sample, constraints, 0.1)
        effect, premiums = margin.effect(results_at(1)), margin.premiums(results_at, near=1)
        found.append([effect["surplus_change"], effect["marginal_surplus"], *premiums[1:3]])
    plain, smooth, target, stated = np.array(found).T
    assert smooth.mean() == pytest.approx(norm.isf(0.03) / 2, rel=0.03)
    assert smooth.std() < plain.std() / 3
    assert np.sqrt(np.mean(stated**2)) == pytest.approx(target.std(ddof=1), rel=0.25)


@pytest.mark.parametrize(("sign", "expected"), [(1, 16), (-1, 8)])
def test_of_several_roots_the_one_beyond_which_it_always_pays_is_given(sign, expected):
    def cubic(premium):
        return results(BASE + sign * (premium - 8) * (premium - 11) * (premium - 16) / 50)

    for guess in (8, 11, 16):

        def line(premium, guess=guess):
            return results(BASE + sign * (premium - guess))

        assert margin().premiums(line, 10, cubic, several=True).break_even == pytest.approx(
            expected
        )


def test_no_premium_is_given_if_none_breaks_even():
    premiums = margin().premiums(
        lambda premium: results(BASE + premium - 9), 8, lambda _: results(BASE - 1)
    )
    assert np.isnan(premiums).all()
