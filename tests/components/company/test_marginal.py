"""Marginal effects on ten years that can be worked by hand."""

import numpy as np
import pytest

from catdfa.components.company.capital import OperatingResults
from catdfa.components.company.marginal import Margin
from catdfa.components.company.settings import Constraint
from catdfa.estimates import Sample

BASE = np.array([-100.0, -60, -10, 5, 10, 20, 30, 40, 50, 60])
CLAIMS = np.array([10.0, 30, 0, 0, 0, 0, 0, 0, 0, 20])


def results(result):
    return OperatingResults(np.asarray(result, dtype=float), np.zeros(10))


def margin(weight=None):
    sample = Sample(np.arange(10) % 2, weight)
    return Margin(results(BASE), sample, [Constraint(tvar_return_period=5)], cost_of_capital=0.1)


def test_a_contract_needs_surplus_for_its_claims_in_the_worst_years_less_its_premium():
    effect = margin().effect(results(BASE + 8 - CLAIMS))
    assert effect["expected_profit"] == pytest.approx(8 - 6)
    assert effect["expected_profit_se"] == pytest.approx(abs(10 - 50) / 5 / 2)
    assert effect["surplus_change"] == pytest.approx((10 + 30) / 2 - 8)
    assert effect["value_added"] == pytest.approx(2 - 0.1 * 12)


def test_the_target_premium_earns_the_cost_of_capital():
    premiums = margin().premiums(8, results(BASE + 8 - CLAIMS), results(np.ones(10)))
    assert premiums["break_even_premium"] == pytest.approx(6)
    assert premiums["target_premium"] == pytest.approx((6 + 0.1 * 20) / 1.1)


def test_weights_count_in_profit_and_surplus():
    weight = np.array([1, 3, 2, 2, 2, 2, 2, 2, 2, 2.0])
    effect = margin(weight).effect(results(BASE + 8 - CLAIMS))
    assert effect["expected_profit"] == pytest.approx(8 - (10 + 90 + 40) / 20)
    assert effect["surplus_change"] == pytest.approx((10 + 90) / 4 - 8)
