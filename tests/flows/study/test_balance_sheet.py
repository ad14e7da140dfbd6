"""A whole balance sheet through a study's years, against one-year runs and plain arithmetic."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import catdfa
from catdfa.analysis.book import Book
from catdfa.analysis.simulator import GeneratedYears, Simulator
from catdfa.analysis.study.years import ceded_years, driver_years, gross_years
from catdfa.components.company.capital import constraints_for, required_surplus
from catdfa.components.study.coverage import required_by_year, required_today, year_ends
from catdfa.components.study.projection.inputs import ProjectionInputs
from catdfa.components.study.projection.trials import Trials
from catdfa.components.study.strategy_settings import Strategy
from catdfa.flows.run import load
from tests.components.study.synthetic import WHOLE_SHEET

SIZES = stats.lognorm(1.1, scale=20).ppf((np.arange(300) + 0.5) / 300)
LOSSES = pd.DataFrame({"event_id": range(300), "rate": 0.008, "cedant": "a", "loss": SIZES})
EURO = {
    "name": "euro",
    "amount": 90,
    "currency": "EUR",
    "pattern": [0.3, 0.3, 0.4],
    "volatility": 0.1,
}
COMPANY = WHOLE_SHEET | {
    "surplus": 700,
    "expenses": 10,
    "payment_pattern": [0.5, 0.3, 0.2],
    "reserve_classes": [*WHOLE_SHEET["reserve_classes"], EURO],
    "constraints": [
        {"var_return_period": 200, "multiple": 1.2, "from_mean": True},
        {"surplus_decline": 0.35, "probability": 0.04},
        {"epd_ratio": 0.01},
    ],
}
PAIRS = [["catastrophe", "economy", 0.5], ["short", "long", 0.5], ["economy", "credit", 0.6]]
MODEL = {
    "years": 10_000,
    "exchange_rates.EUR": 1.1,
    "economy.scenarios": 1000,
    "company": COMPANY,
    "dependence": {"copula": "t", "degrees_of_freedom": 5, "correlations": PAIRS},
    "market": {"retention_share": 0},  # a run has no key that moves cedants' retentions
}


def book(exposure=1.0, premium=1.0, cover_price=1.0):
    """Return the keys of a book of all the losses, with one cover, at multiples of today's size."""
    terms = {"contract_id": "in", "cedant": "a", "type": "quota_share", "premium": 170 * premium}
    cover = {"contract_id": "out", "type": "xl", "attachment": 120 * exposure, "reinstatements": 1}
    cover |= {"limit": 100 * exposure, "premium": 12 * exposure * cover_price}
    return {
        "catastrophe.losses": LOSSES.assign(loss=SIZES * exposure),
        "book.contracts": pd.DataFrame([terms]),
        "book.retrocession": pd.DataFrame([cover]),
    }


def simulated(keys):
    simulator = Simulator(load(LOSSES, set=MODEL | book() | keys))
    return Book.of(simulator, GeneratedYears(simulator)).held()


def required_by_a_run(today):
    accounts, model = today.accounts, today.simulator.model
    constraints = constraints_for(model.company, model.years)
    return required_surplus(
        accounts.results, constraints, accounts.sample, errors=False
    ).value.max()


@pytest.fixture(scope="module")
def today():
    return simulated({})


@pytest.fixture(scope="module")
def trials(today):
    simulator, model = today.simulator, today.simulator.model
    inputs = ProjectionInputs(
        gross_years(today.accounts.years, simulator.catastrophes.path_groups()),
        {"current": ceded_years(today)}, simulator.inputs.economy, np.array([1.0, 0]),
        model.company, model.study, model.seed,
        dependence=model.dependence, drivers=driver_years(simulator),
    )  # fmt: skip
    return Trials(inputs, model.market, np.arange(10_000))


def test_the_first_year_is_the_runs(today, trials):
    accounts, years = trials.project(Strategy()), today.accounts.years
    for ours, theirs in {"profit": "operating_result"}.items() | {
        (name, name) for name in ("reserve_development", "reserve_revaluation", "operational_loss")
    }:
        np.testing.assert_allclose(accounts[ours][:, 0], years[theirs], atol=1e-9)
    assert required_today(accounts).value == pytest.approx(required_by_a_run(today))


def test_opening_surplus_and_the_result_make_closing_assets_less_liabilities(trials):
    a = trials.project(Strategy(leverage=3, debt_ratio=0.3, tax_rate=0.2, raise_below=0.5))
    moved = a["opening_surplus"] + a["profit"] + a["capital_raised"] - a["dividends"]
    np.testing.assert_allclose(a["assets"] - a["debt"] - a["reserves"], moved, atol=1e-8)
    assert 0 < a["ruined"][:, -1].mean() < 0.5


def test_later_reserves_match_a_plain_loop(trials):
    accounts, inputs = trials.project(Strategy(leverage=0.5)), trials.inputs
    economy, reserves = inputs.economy, inputs.holding(inputs.company.assets).reserves
    for k in (0, 17, 4321):
        scenario, first = trials.scenario[k], reserves.classes[0]
        due = [(own, own.amount * np.array(own.pattern)) for own in reserves.classes]
        for t, year in enumerate(trials.years[k]):
            for place, (own, amounts) in enumerate(due):
                sigma = np.sqrt(np.log(1 + own.volatility**2))
                shock = stats.lognorm(sigma, scale=np.exp(-(sigma**2) / 2))
                inflation = reserves.inflation(reserves.classes.index(own))[scenario, t]
                due[place] = (
                    own,
                    amounts[1:] * inflation * shock.ppf(inputs.drivers[own.name][year]),
                )
            due.append((first, accounts["net_loss"][k, t] * np.array([0.3, 0.2])))
            worth = 0.0
            for own, amounts in due:
                currency = economy.currency_number(own.currency)
                provision = reserves.provisions(amounts, currency, t + 1).total[scenario]
                worth += provision * economy.exchange_rate[scenario, t, currency]
            assert accounts["reserves"][k, t] == pytest.approx(worth)


def test_the_copula_holds_in_every_year_and_does_not_join_the_years(trials):
    losses = trials.inputs.book.gross_loss[trials.years]
    equities = trials.inputs.economy.equity_return[trials.scenario, :, 0]
    found = stats.spearmanr(losses, -equities).statistic[:5]
    assert np.diag(found[:, 5:]) == pytest.approx([0.47] * 5, abs=0.04)
    assert np.diag(found[:, :5], 1) == pytest.approx([0] * 4, abs=0.04)
    assert losses.mean(axis=0) == pytest.approx(losses[:, 0].mean())


def run_set_to(trials, accounts, state, k):
    """Return a one-year book in the state of trial k. Its newer claims join the first class."""
    economy, t, scenario = trials.inputs.economy, state.year - 1, trials.scenario[k]
    new, classes = np.pad(accounts.carried()[4:, k, t], (0, 1)), []
    for number, own in enumerate(COMPANY["reserve_classes"]):
        left = (
            np.array(own["pattern"])[t + 1 :] * own["amount"] * trials.run_off.moved[number, k, t]
        )
        due = np.pad(left, (0, len(new) - len(left))) + new * (number == 0)
        if due.any():
            classes.append(own | {"amount": due.sum(), "pattern": list(due / due.sum())})
        else:
            classes.append(own | {"amount": 0})
    level, surplus = state.cost_level[k], accounts["closing_surplus"][k, t]
    operational = dict(COMPANY["operational_risk"])
    operational["severity"] = operational["severity"] | {"mu": 2 + np.log(level)}
    company = COMPANY | {
        "surplus": surplus,
        "invested_assets": accounts["assets"][k, t],
        "expenses": 5 * level + 5 * state.exposure[k],
        "reserve_classes": classes,
        "operational_risk": operational,
    }
    yields = {
        f"economy.currencies.{name}.{key}": getattr(economy, key)[scenario, t, number]
        for number, name in enumerate(economy.currencies)
        for key in ("short_yield", "long_yield")
    }
    sized = book(state.exposure[k], state.premium_scale[k], state.price[k] ** 1.2)
    return simulated({"company": company} | yields | sized)


@pytest.mark.slow
def test_a_later_years_required_surplus_is_that_of_a_run_set_to_its_state(trials):
    """The states are each year's extremes of volume, reserves and price, short of ruin."""
    accounts = trials.project(Strategy(leverage=1.3, response="aggressive", debt_ratio=0.2))
    required, states = required_by_year(accounts), list(year_ends(accounts))
    for t in (0, 2, 4):
        trading = np.flatnonzero(accounts["closing_surplus"][:, t] > 0)
        state = states[t]
        extremes = -state.exposure, state.exposure, accounts["reserves"][:, t], -state.price
        for k in (trading[values[trading].argmax()] for values in extremes):
            by_run = required_by_a_run(run_set_to(trials, accounts, state, k))
            assert required[k, t] == pytest.approx(by_run, rel=0.05)


def test_a_study_stores_coverage_and_measures_it(tmp_path):
    keys = {"years": 2000, "company.surplus": 450, "study.strategies.more.leverage": 1.5}
    keys |= {"study.measures": [{"measure": "coverage", "level": 0.8}], "study.markets": {}}
    study = catdfa.study(
        LOSSES, set=MODEL | book() | keys | {"study.surface": {}}, out=tmp_path / "s", direct=True
    )
    own = study.trials.query("strategy == 'more'")
    short = own["closing_surplus"] < 0.8 * own["required_surplus"]
    measure = study.strategy_measures.query("strategy == 'more' and measure == 'coverage'").iloc[0]
    assert 0.05 < measure["value"] == pytest.approx(short.groupby(own["trial"]).any().mean())
    assert 0 < measure["se"] < 0.1
    means = own.groupby("year")[["closing_surplus", "required_surplus"]].mean().to_numpy().T
    years = study.strategy_years.query("strategy == 'more'")
    assert years["coverage_ratio"].to_numpy() == pytest.approx(means[0] / means[1])
    opening = study.coverage_fan.query("strategy == 'current' and year == 0")["p50"].item()
    assert opening == pytest.approx(450 / study.capital["required_surplus"].max())
