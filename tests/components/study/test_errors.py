"""Stated errors against the spread of the same figures over independent portfolios."""

from dataclasses import replace

import numpy as np
import pytest

from catdfa.components.retrocession.aps_terms import ApsTerms
from catdfa.components.study.measures import MEASURES
from catdfa.components.study.projection.trials import Trials
from catdfa.components.study.scores import Scorer
from catdfa.components.study.settings import StudySettings
from catdfa.components.study.strategy_settings import Strategy
from catdfa.scenarios.market.settings import MarketSettings
from tests.components.study.synthetic import synthetic_inputs

RISKY = Strategy(leverage=1.4, response="aggressive", debt_ratio=0.2, raise_below=0.7)
STRATEGIES = {
    "plain": RISKY,
    "layer": RISKY.model_copy(update={"layer_attachment": 80.0, "layer_limit": 200.0}),
    "aps": RISKY.model_copy(update={"retrocession": "aps"}),
}
APS = ApsTerms(smoothing_factor=0.6, credibility=0.1, premium_principle="variance", loading=0.5)


def spread_over_stated(strategy, portfolios, years, weighted=False):
    """By measure. Trials outnumber the years, so an error that counts trials is too small."""
    settings = StudySettings(measures=list(MEASURES), capital_test_return_period=50)
    scorer, scores = Scorer(settings, {}), []
    for seed in range(portfolios):
        inputs = synthetic_inputs(years, settings, seed)
        current = inputs.programmes["current"]
        inputs = replace(inputs, programmes={"current": current, "aps": replace(current, aps=APS)})
        if weighted:
            weight = np.where(inputs.book.gross_loss > 200, 0.3, 1.0)
            inputs = replace(inputs, book=replace(inputs.book, weight=weight))
        trials = Trials(inputs, MarketSettings(), np.arange(2 * years))
        scores.append(scorer.score(trials.project(strategy)).estimates)
    return {
        key.measure: np.std([score[key].value for score in scores], ddof=1)
        / np.sqrt(np.mean([score[key].se ** 2 for score in scores]))
        for key in scores[0]
    }


def test_errors_include_the_thresholds_and_the_calibration():
    ratios = spread_over_stated(STRATEGIES["layer"], portfolios=40, years=1000)
    for measure in ("shareholder_return", "surplus_decline", "capital_test", "revenue_shortfall"):
        assert 0.7 < ratios[measure] < 1.35, measure


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "weighted"), [*((name, False) for name in STRATEGIES), ("plain", True)]
)
def test_every_measures_error_is_honest(name, weighted):
    ratios = spread_over_stated(STRATEGIES[name], portfolios=150, years=4000, weighted=weighted)
    # Each ratio is uncertain by 0.06. The lowest, 0.79, is that of the combined ratio under APS.
    assert {measure: ratio for measure, ratio in ratios.items() if not 0.75 < ratio < 1.25} == {}
