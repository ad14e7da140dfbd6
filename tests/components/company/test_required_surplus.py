"""Required surplus is that at which a company holding and investing it just meets a constraint."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from catdfa.components.company.adequacy import CapitalAdequacy
from catdfa.components.company.capital import required_surplus
from catdfa.components.company.constraints import DeclineChance, DeficitRatio, TVaR
from catdfa.components.company.results import Investment, OperatingResults
from catdfa.components.company.settings import CompanySettings
from catdfa.estimates import Sample

CONSTRAINTS = [DeclineChance(0.03, surplus_decline=0.2), TVaR(50), DeficitRatio(0.01)]


def results_of(underwriting, funds, rate, held):
    investment = Investment(underwriting, np.full(len(rate), float(funds)), rate)
    return OperatingResults(-investment.loss_at(held), np.full(len(rate), 50.0), investment)


def random_years(seed, years=600):
    rng = np.random.default_rng(seed)
    return 80 - rng.gamma(1, 50, years), rng.normal(0.04, 0.05, years), rng.uniform(0.2, 3, years)


@given(st.integers(0, 10**6), st.booleans(), st.sampled_from([-300, 40]))
def test_holding_the_required_surplus_just_meets_the_constraint(seed, weighted, funds):
    underwriting, rate, weight = random_years(seed)
    sample = Sample(np.arange(600) % 10, weight if weighted else None)
    required = required_surplus(results_of(underwriting, funds, rate, 0), CONSTRAINTS, sample).value
    result = [underwriting + rate * max(funds + surplus, 0) for surplus in required]
    assert sample.curve(-result[0], 1 / 0.03).loss[0] == pytest.approx(0.2 * required[0])
    assert sample.curve(-result[1], 50).tvar[0] == pytest.approx(required[1])
    assert sample.average(np.maximum(-result[2] - required[2], 0)) == pytest.approx(0.01 * 50)


@pytest.mark.parametrize(("funds", "profit"), [(-300, 0), (40, 0), (40, 1000)])
def test_a_multiple_of_the_loss_from_its_mean_is_just_met_whatever_the_profit(funds, profit):
    underwriting, rate, weight = random_years(1)
    sample, results = (
        Sample(np.arange(600) % 10, weight),
        results_of(underwriting + profit, funds, rate, 0),
    )
    (required,) = required_surplus(results, [TVaR(50, multiple=2, from_mean=True)], sample).value
    loss = -underwriting - rate * max(funds + required, 0)
    beyond_mean = sample.curve(loss, 50).tvar[0] - np.average(loss, weights=weight)
    assert 2 * beyond_mean == pytest.approx(required)


@pytest.mark.parametrize("held", [1000, 206])
def test_the_surplus_held_does_not_change_the_surplus_required(run_model, held):
    """A loss of 100 on day 365 is unpaid at the year's end, so 4% is earned on S + 20 x 0.625."""
    steady = ("short_yield", "long_yield", "inflation")
    settings = f"""
        years = 100
        company.surplus = {held}
        company.constraints = [{{ surplus_decline = 0.2, probability = 0.03 }}]
        [economy]
        short_yield_mean = 0.04
        long_yield_mean = 0.04
    """ + "".join(f"\n{name}_volatility = 0" for name in steady)
    losses = "year,event_id,day,loss\n" + "".join(f"{y},{y},365,500\n" for y in range(1, 101, 10))
    book = "contract_id,type,attachment,limit,premium,reinstatements\nL,xl,0,100,20,0\n"
    capital = run_model(settings, losses=losses, contracts=book).capital
    assert capital["required_surplus"].item() == pytest.approx((80 - 0.04 * 12.5) / (0.2 + 0.04))
    assert capital["met"].item() == (held == 1000)


def test_errors_match_the_scatter_between_runs():
    sample, found = Sample(np.arange(4000) % 10), []
    for seed in range(80):
        underwriting, rate, _ = random_years(seed, 4000)
        found.append(required_surplus(results_of(underwriting, 0, rate, 0), CONSTRAINTS, sample))
    stated = np.sqrt(np.mean([estimate.se**2 for estimate in found], axis=0))
    assert stated == pytest.approx(np.std([e.value for e in found], axis=0, ddof=1), rel=0.25)


def test_assets_too_risky_for_any_surplus_are_said_to_be():
    rate = 0.2 * norm.ppf((np.arange(1000) + 0.5) / 1000)
    company = CompanySettings(
        surplus=500, constraints=[{"surplus_decline": 0.2, "probability": 0.03}]
    )
    results = results_of(np.full(1000, -5.0), 0, rate, held=500)
    capital = CapitalAdequacy(company, results, Sample(np.arange(1000) % 10))
    assert "no surplus would meet '3% chance of a 20% fall" in capital.findings.warnings[0]
    assert not capital.constraints["met"].item()
    assert capital.surplus_employed == pytest.approx((5 + 100 * norm.isf(0.03)) / 0.2, rel=0.01)
