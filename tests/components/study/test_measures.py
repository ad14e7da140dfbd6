import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from catdfa.components.study.coverage import required_by_year
from catdfa.components.study.frontier import efficient, near_frontier
from catdfa.components.study.measures import MEASURES
from catdfa.components.study.plan import letters, plan_study
from catdfa.components.study.projection.trials import Trials
from catdfa.components.study.scores import Scorer
from catdfa.components.study.search import search_strategy
from catdfa.components.study.settings import SearchSettings, StudySettings
from catdfa.components.study.strategy_settings import Strategy
from catdfa.errors import InputError
from catdfa.scenarios.market.settings import MarketSettings
from tests.components.study.synthetic import synthetic_inputs

RISKY = Strategy(leverage=1.6, response="aggressive", debt_ratio=0.2, raise_below=0.7, growth=0.03)


@pytest.fixture(scope="module")
def trials():
    return Trials(synthetic_inputs(1000), MarketSettings(), np.arange(1000))


def plain_measures(accounts, years):
    """Every measure from its definition, one trial at a time."""
    inputs, level = accounts.trials.inputs, accounts.trials.cost_level
    probable = np.sort(inputs.book.gross_loss - inputs.programmes["current"].loss)[-10]
    book, rows, flows = inputs.book, [], np.zeros(years)
    industry = book.industry_ceded_loss * book.gross_loss.mean() / book.industry_ceded_loss.mean()
    reinstated, acquisition = 0.08, book.acquisition_cost.mean()
    for k in range(1000):
        a = {name: values[k, :years] for name, values in accounts.items()}
        paid_in, end = a["capital_raised"] / 0.95, a["closing_surplus"][-1]
        flows += (a["dividends"] - paid_in + max(end, 0) * (np.arange(years) == years - 1)) / 1000
        received = sum(d * 1.08 ** (years - t) for t, d in enumerate(a["dividends"], 1))
        invested = 450 + sum(c / 1.08**t for t, c in enumerate(paid_in, 1))
        net_premium = a["premium"] + a["reinstatement_premium"] - a["ceded_premium"]
        plan = a["premium"][0] * level[k, :years] * 1.03 ** np.arange(years)
        costs, price, prices = a["net_loss"] + a["expenses"], a["price_index"], level[k, :years]
        market_loss = industry[accounts.trials.years[k, :years]] * prices * price**-0.3
        market_premium = sum(price**0.7 * (240 * prices + reinstated * market_loss))
        market_costs = sum(market_loss + prices * (12 + price**0.7 * (acquisition + 0.02 * 240)))
        after_year = a["opening_surplus"] + a["profit"] + a["capital_raised"]
        events = {
            "rating_downgrade": after_year < 0.75 * 450 * a["volume"] * prices,
            "behind_industry": [
                costs.sum() / net_premium.sum() > market_costs / market_premium + 0.02
            ],
            "ruin": [False],
            "coverage": a["closing_surplus"] < required_by_year(accounts)[k, :years],
            "surplus_decline": a["profit"] < -0.2 * a["opening_surplus"],
            "net_surplus_decline": [end < 360],
            "combined_ratio": a["net_loss"] + a["expenses"] > 1.1 * net_premium,
            "capital_test": a["opening_surplus"] + a["profit"]
            < probable * a["volume"] * level[k, :years],
            "revenue_shortfall": a["premium"] < 0.75 * plan,
        }
        rows.append(
            {name: end < 0 or any(event) for name, event in events.items()}
            | {
                "mean_trial_return": ((received + max(end, 0)) / invested) ** (1 / years) - 1,
                "costs": costs.sum(),
                "net_premium": net_premium.sum(),
                "market_costs": market_costs,
                "market_premium": market_premium,
                "final_surplus": max(end, 0),
                "deficit": max(-end - a["debt"][-1], 0),
                "claims": a["net_loss"].sum(),
                "profit": a["profit"].sum(),
                "employed": a["opening_surplus"].clip(0).sum(),
            }
        )
    means = {name: np.mean([row[name] for row in rows]) for name in rows[0]}
    roots = np.roots([-450, *flows])
    return means | {
        "shareholder_return": roots[abs(roots.imag) < 1e-9].real.max() - 1,
        "margin_over_industry": means["market_costs"] / means["market_premium"]
        - means["costs"] / means["net_premium"],
        "policyholder_deficit": means["deficit"] / means["claims"],
        "return_on_surplus": means["profit"] / means["employed"],
        "standard_deviation": np.std([row["mean_trial_return"] for row in rows], ddof=1),
    }


@pytest.mark.parametrize("years", [2, 5])
def test_measures_match_their_definitions(trials, years):
    accounts = trials.project(RISKY)
    expected = plain_measures(accounts, years)
    for name, definition in MEASURES.items():
        assert expected[name] != 0, name
        estimate = definition.estimate(accounts, definition.level or 0, years)
        assert estimate.value == pytest.approx(expected[name]), name


def test_blends_constraints_and_own_measures(trials):
    own = {
        "each": lambda a: a["closing_surplus"][:, -1] < 0,
        "all": lambda a: np.mean(a["closing_surplus"][:, -1] < 0),
    }
    settings = StudySettings(
        risk=[{"measure": "each", "weight": 2}, {"measure": "all", "weight": 3}],
        constraints=[{"measure": "ruin", "at_most": 0.01}, {"measure": "all", "at_least": 0}],
    )
    accounts, scorer = trials.project(RISKY), Scorer(settings, own)
    score, ruin = scorer.score(accounts), MEASURES["ruin"].estimate(accounts, 0, 5)
    assert score.risk.value == pytest.approx(5 * ruin.value)
    assert score.shortfall == pytest.approx(ruin.value / 0.01 - 1)
    assert [row["measure"] for row in scorer.rows(score) if not row["met"]] == ["ruin"]


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda a: a["profit"], r"gave shape \(1000, 5\)"),
        (lambda a: np.nan, "NaN"),
        (lambda a: a["proft"], "the accounts are"),
    ],
)
def test_a_faulty_measure_is_named(trials, function, message):
    with pytest.raises(InputError, match=f"'mine'.*{message}"):
        Scorer(StudySettings(), {"mine": function}).score(trials.project(RISKY))


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4), st.booleans()), min_size=1))
def test_efficient_means_feasible_and_undominated(points):
    expected = [
        ok
        and not any(f and p >= gain and r <= risk and (p, r) != (gain, risk) for p, r, f in points)
        for gain, risk, ok in points
    ]
    assert efficient(*map(np.array, zip(*points, strict=True))).tolist() == expected


def test_ties_are_judged_on_paired_differences():
    noise = np.append(0, np.tile([0.01, -0.01], 5))
    performance = np.array([1 + noise, 0.999 - noise, 0.999 + noise, 0.5 - noise])
    near = near_frontier(performance, np.zeros((4, 11)), np.ones(4, bool))
    assert near.tolist() == [False, True, False, False]


def test_search_is_as_good_as_a_fine_grid(trials):
    settings = StudySettings(constraints=[{"measure": "surplus_decline", "at_most": 0.2}])
    scorer = Scorer(settings, {})
    search = SearchSettings(ranges={"leverage": (0.3, 3), "debt_ratio": (0, 0.5)}, margin=0)
    found = scorer.score(trials.project(search_strategy(trials, scorer, Strategy(), search)))
    grid = [
        scorer.rough_standing(trials, Strategy(leverage=leverage, debt_ratio=debt))
        for leverage in np.linspace(0.3, 3, 55)
        for debt in np.linspace(0, 0.5, 6)
    ]
    assert found.shortfall == 0
    assert (
        found.performance.value > max(s.performance.value for s in grid if not s.shortfall) - 0.002
    )


def test_search_follows_the_edge_of_the_companys_constraints():
    """The peer takes a grid of layers, each at the most leverage that the constraints allow."""
    market = MarketSettings(layer_deviation_load=0.25)
    trials = Trials(synthetic_inputs(2000), market, np.arange(2000))
    scorer = Scorer(StudySettings(apply_company_constraints=True), {})
    ranges = {"layer_attachment": (40, 200), "layer_limit": (20, 200), "layer_share": (0, 1)}
    best = 0.0
    for attachment, limit, share in itertools.product((100, 200), (100, 200), (0.5, 1)):
        layer = {"layer_attachment": attachment, "layer_limit": limit, "layer_share": share}
        low, high = 0.2, 3.0
        for _ in range(12):
            score = scorer.standing(
                trials, Strategy(leverage=(middle := (low + high) / 2), **layer)
            )
            low, high = (low, middle) if score.shortfall else (middle, high)
            best = max(best, 0.0 if score.shortfall else score.performance.value)
    search = SearchSettings(ranges=ranges | {"leverage": (0.2, 3)})
    found = scorer.standing(trials, search_strategy(trials, scorer, Strategy(), search))
    assert found.shortfall == 0
    assert found.performance.value > best - 2e-4 > 0


def test_a_grid_or_search_can_include_going_without_the_layer():
    layers = {"layer_attachment": [50, 80], "layer_limit": [0, 30]}
    settings = StudySettings(grid=layers, search={"ranges": layers})
    assert len(plan_study(settings, MarketSettings(), 1000).strategies) == 5


def test_a_grids_strategies_are_put_in_words():
    grid = {"response": ["level"], "operating_leverage": [0.65], "layer_limit": [25e6]}
    plan = plan_study(StudySettings(grid=grid), MarketSettings(), 1000)
    assert list(plan.titles.values()) == [
        "Current strategy",
        "Level response, premium 65% of surplus, layer of 25m",
    ]


def test_default_plan_holds_exhibit_7():
    plan = plan_study(StudySettings(), MarketSettings(), 40_000)
    assert (plan.trials, len(plan.strategies), next(iter(plan.strategies))) == (
        20_000,
        19,
        "current",
    )
    assert [letters(k) for k in (0, 25, 26, 702)] == ["A", "Z", "AA", "AAA"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"grid": {"leverage": list(range(1, 102)), "growth": [0.0] * 100}}, "limit is 10,000"),
        ({"trials": 10**6}, "limit is 2,000,000"),
        ({"grid": {"levrage": [1]}}, "did you mean 'leverage'"),
        ({"grid": {"leverage": [2, 2]}}, "twice"),
        ({"strategies": {"x": {"debt_ratio": 1.2}}}, "strategies.x: debt_ratio = 1.2"),
        ({"strategies": {"x": {"response": [[1, 1], [0.5, 1]]}}}, "prices rising"),
        ({"strategies": {"x": {"retrocession": "non"}}}, "did you mean 'none'"),
        ({"strategies": {"x": {"layer_attachment": 5}}}, "needs a layer_limit"),
        ({"grid": {"layer_share": [0.2, 0.5]}}, "layer_share needs a layer_limit"),
        ({"current": {"layer_share": 0.2}}, "layer_share needs a layer_limit"),
        ({"strategies": {"current": {}}}, "reserved"),
        ({"surface": {"leverage": [1]}}, "two of"),
        ({"markets": {"m": {"fall": 2}}}, "markets.m: fall"),
        ({"markets": {"m": {"claims_trend": -1}}}, "leaves no claims"),
        ({"markets": {"m": {"claims_trend": [0.1, 5]}}}, "write 3% as 0.03"),
        ({"markets": {"m": {"claims_trend": [0.1, 0.1]}}}, "reaches year 3 of 5"),
        ({"search": {"ranges": {"response": [0, 1]}}}, "not a continuous"),
        ({"search": {"ranges": {"leverage": [0, 1]}}}, "leverage = 0"),
        ({"risk": "shareholder_return"}, "measures return"),
        ({"risk": "rune"}, "did you mean 'ruin'"),
        ({"risk": {"measure": "surplus_decline", "level": 20}}, "is a fraction"),
        ({"risk": {"measure": "ruin", "years": 9}}, "past the horizon"),
        ({"constraints": [{"measure": "ruin", "at_most": 5}]}, "is a probability"),
    ],
)
def test_impossible_studies_are_refused(keys, message):
    settings = StudySettings(**keys)
    with pytest.raises(InputError, match=message):
        plan_study(settings, MarketSettings(), 1000)
        Scorer(settings, {})
