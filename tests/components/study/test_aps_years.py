from dataclasses import replace

import numpy as np
import pytest

from catdfa.components.retrocession.aps_terms import ApsTerms
from catdfa.components.study.projection.trials import Trials
from catdfa.components.study.strategy_settings import Strategy
from catdfa.scenarios.market.settings import MarketSettings
from tests.components.study.certain import STILL, certain
from tests.components.study.synthetic import synthetic_inputs

HALF = {"smoothing_factor": 0.5, "pivot": 0.4, "credibility": 0.5, "premium": 1}
TREND = STILL.model_copy(update={"claims_trend": 0.25})


def test_the_pivot_and_balance_are_carried():
    terms = ApsTerms(**HALF, carry_forward=1, interest_rate=0.1, term=2)
    a = certain([80, 20], aps=terms).project(Strategy())
    # Benefits: 0.5 x (80 - 40), then 0.5 x (20 - 60). All is owed back, so only interest costs.
    assert a["aps_pivot"][0] == pytest.approx([0.4, 0.6])
    assert a["aps_benefit"][0] == pytest.approx([20, -20])
    assert a["aps_liability"][0] == pytest.approx([20, 0])
    assert a["underwriting_result"][0] == pytest.approx([9, 67])
    kept = certain([80, 20], aps=ApsTerms(**HALF)).project(Strategy())
    assert kept["net_loss"][0] == pytest.approx([60, 40])


def test_a_treaty_that_runs_on_follows_a_trend_through_its_pivot_alone():
    a = certain([40, 40, 40], TREND, ApsTerms(**HALF)).project(Strategy())
    assert a["aps_pivot"][0] == pytest.approx([0.4, 0.4, 0.45])
    assert a["aps_benefit"][0] == pytest.approx([0, 5, 8.75])


def test_a_term_holds_its_price_and_is_then_renewed_at_the_new_level():
    a = certain([40] * 4, TREND, ApsTerms(**HALF, term=2)).project(Strategy())
    assert a["aps_pivot"][0] == pytest.approx([0.4, 0.4, 0.625, 0.625])
    assert a["aps_premium"][0] == pytest.approx([1, 1, 1.25**2, 1.25**2])


def test_an_old_balance_is_settled_beside_the_renewed_treaty():
    terms = ApsTerms(**HALF, carry_forward=1, term=1, settlement_years=3)
    a = certain([100, 52, 40, 40], aps=terms).project(Strategy())
    # Benefits of 30 and 6, each repaid in thirds from its own year's end.
    assert a["aps_liability"][0] == pytest.approx([20, 10 + 4, 2, 0])


@pytest.mark.parametrize("term", [None, 1])
def test_a_softening_market_gives_no_free_benefit_and_cheapens_the_treaty(term):
    """Prices fall about a fifth a year whatever the losses, so a fixed pivot would pay heavily."""
    inputs, terms = synthetic_inputs(5000), ApsTerms(smoothing_factor=0.4, credibility=0, premium=4)
    programme = replace(inputs.programmes["current"], aps=terms.model_copy(update={"term": term}))
    company = inputs.company.model_copy(update={"surplus": 1e6})
    inputs = replace(inputs, programmes={"current": programme}, company=company)
    market = MarketSettings(memory=(1,), neutral_loss=1e9, floor=0.3)
    trials = Trials(inputs, market, np.arange(5000))
    a = trials.project(Strategy())
    assert a["aps_pivot"][:, -1].mean() > 1.5 * a["aps_pivot"][0, 0]
    assert (a["aps_benefit"] / trials.cost_level).mean(axis=0) == pytest.approx(0, abs=0.01)
    repriced = 4 * a["volume"] * trials.cost_level * a["price_index"] ** 1.2
    np.testing.assert_allclose(a["aps_premium"], repriced)
