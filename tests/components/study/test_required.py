"""The shortcut for a later year's required surplus, against ranking all the years at that state."""

from dataclasses import replace

import numpy as np
import pytest

from catdfa.components.company.settings import CompanySettings
from catdfa.components.retrocession.aps_terms import ApsTerms
from catdfa.components.study.coverage import required_by_year, requirement, year_ends
from catdfa.components.study.projection.trials import Trials
from catdfa.components.study.strategy_settings import Strategy
from catdfa.scenarios.market.settings import MarketSettings
from tests.components.study.certain import certain
from tests.components.study.synthetic import STRATEGY, WHOLE_SHEET, synthetic_inputs

YEARS = 10_000
LAYER = {"layer_attachment": 150, "layer_limit": 200, "equity_share": 0.3}
TAIL = {"constraints": [{"tvar_return_period": 100, "from_mean": True}]}


@pytest.mark.parametrize(
    ("company", "aps", "changes"),
    [
        ({}, None, {}),
        ({}, ApsTerms(smoothing_factor=0.4, limit=80, loading=0.1), LAYER),
        ({"reserves": 900, "reserve_volatility": 0.2, "payment_pattern": [0.2] * 5}, None, {}),
        (WHOLE_SHEET | TAIL | {"payment_pattern": [0.5, 0.5]}, None, {"leverage": 0.4}),
    ],
)
def test_critical_years_give_the_requirement_of_all_the_years(company, aps, changes):
    inputs = synthetic_inputs(YEARS)
    company = CompanySettings(**inputs.company.model_dump() | company)
    drawn = np.random.default_rng(5).uniform(size=(len(company.drivers), YEARS))
    inputs = replace(
        inputs,
        company=company,
        drivers=dict(zip(company.drivers, drawn, strict=True)),
        programmes={"current": replace(inputs.programmes["current"], aps=aps)},
    )
    trials = Trials(inputs, MarketSettings(claims_trend=0.02), np.arange(400))
    accounts = trials.project(STRATEGY.model_copy(update=changes))
    found, exact = [], []
    for t, states in enumerate(year_ends(accounts)):
        for k in np.flatnonzero(accounts["closing_surplus"][:8, t] > 0):
            found.append(required_by_year(accounts)[k, t])
            exact.append(requirement(accounts).exactly(states.take([k])).value)
    assert len(found) > 20 and found == pytest.approx(exact, rel=0.05)


def test_a_company_that_writes_nothing_requires_its_fixed_expenses():
    trials = certain([0, 0], expenses=10, constraints=[{"ruin_probability": 0.05}])
    idle = trials.project(Strategy(response=[(0.5, 0), (2, 0)]))
    assert required_by_year(idle) == pytest.approx(5)
