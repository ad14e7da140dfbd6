from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from catdfa.components.company.settings import CompanySettings, Holding
from catdfa.components.retrocession.aps_terms import ApsTerms
from catdfa.components.study.projection.calibration import Calibration
from catdfa.components.study.projection.inputs import asset_mix
from catdfa.components.study.projection.trials import Trials
from catdfa.components.study.settings import StudySettings
from catdfa.components.study.strategy_settings import Strategy
from catdfa.errors import InputError
from catdfa.scenarios.market.settings import MarketSettings
from tests.components.study.certain import STILL, certain
from tests.components.study.plain_projection import plain_trial
from tests.components.study.synthetic import STRATEGY, WHOLE_SHEET, synthetic_inputs

APS = ApsTerms(
    smoothing_factor=0.4, limit=80, stop_loss_limit=30, carry_forward=0.7, interest_rate=0.04,
    settlement=0.6, term=3, settlement_years=2, deposit=10, premium=4,
)  # fmt: skip
strategies = st.builds(
    Strategy,
    leverage=st.floats(0.3, 5),
    response=st.sampled_from(["level", "aggressive", ((0.9, 0.0), (1.2, 2.0))]),
    growth=st.floats(-0.2, 0.2),
    debt_ratio=st.floats(0, 0.5),
    debt_after_loss=st.sampled_from(["hold", "repay", "borrow"]),
    dividend_payout=st.floats(0, 1),
    special_dividend_share=st.floats(0, 1),
    raise_below=st.floats(0, 1),
    tax_rate=st.floats(0, 0.4),
)


@pytest.fixture(scope="module")
def trials():
    inputs = synthetic_inputs(1000)
    current = inputs.programmes["current"]
    inputs = replace(inputs, programmes={"current": current, "aps": replace(current, aps=APS)})
    return Trials(inputs, MarketSettings(volatility=0.05), np.arange(1000))


@pytest.fixture(scope="module")
def reserved(trials):
    """The same trials with a whole balance sheet and a claims trend."""
    inputs = trials.inputs
    keys = {"payment_pattern": (0.4, 0.3, 0.2, 0.1)}
    company = CompanySettings(**inputs.company.model_dump() | keys | WHOLE_SHEET)
    drawn = np.random.default_rng(2).uniform(size=(4, 1000))
    inputs = replace(
        inputs, company=company, drivers=dict(zip(company.drivers, drawn, strict=True))
    )
    return Trials(inputs, MarketSettings(claims_trend=0.03), np.arange(1000))


@given(strategies, st.sampled_from(["current", "aps"]))
def test_balance_sheet_balances_and_surplus_rolls_forward(reserved, strategy, programme):
    a = reserved.project(strategy.model_copy(update={"retrocession": programme}))
    liabilities = a["debt"] + a["reserves"] + a["aps_liability"]
    np.testing.assert_allclose(a["assets"], liabilities + a["closing_surplus"], atol=1e-8)
    moved = a["profit"] - a["dividends"] + a["capital_raised"]
    np.testing.assert_allclose(a["closing_surplus"], a["opening_surplus"] + moved, atol=1e-8)
    assert (a["opening_surplus"][:, 0] == 450).all()
    assert (a["opening_surplus"][:, 1:] == a["closing_surplus"][:, :-1]).all()
    assert all((a[name] >= 0).all() for name in ("dividends", "capital_raised", "debt", "tax"))


@given(strategies)
def test_compiled_projection_matches_a_plain_loop(trials, strategy):
    accounts = trials.project(strategy)
    worst_first = np.argsort(accounts["closing_surplus"].min(axis=1))
    for k in worst_first[[0, 10, 100, 500]]:
        rows = plain_trial(trials, strategy, k)
        for name in rows[0]:
            assert accounts[name][k] == pytest.approx([row[name] for row in rows], abs=1e-8), name


def test_deterministic_case_matches_a_calculation_by_hand():
    strategy = Strategy(
        leverage=0.8, debt_ratio=0.2, debt_spread=0.1, debt_spread_slope=0, tax_rate=0.2,
        dividend_payout=0.5, special_dividend_above=1.1, special_dividend_share=0.5,
    )  # fmt: skip
    a = certain([10, 220, 20], cash_return=0.04).project(strategy)
    # Year 1: capital 250 at leverage 0.8 writes today's book, and needs surplus of 200.
    # 80 + 10 - 5 = 85, less tax 17. Dividends: 34, and half of 234 - 220. Debt: 227 / 4.
    # Year 2: -130 + 4% of 283.75 - 5.675. The debt is held, and no tax is due.
    # Year 3: capital 159.425 supports 159.425 / (0.8 x 250) of the book. Past losses cover tax.
    third = 159.425 / 200 * 70 + 0.04 * 159.425 - 5.675
    expected = {
        "volume": [1, 1, 159.425 / 200],
        "tax": [17, 0, 0],
        "profit": [68, -124.325, third],
        "dividends": [41, 0, 0],
        "closing_surplus": [227, 102.675, 102.675 + third],
        "debt": [56.75, 56.75, (102.675 + third) / 4],
    }
    for name, values in expected.items():
        assert a[name][0] == pytest.approx(values), name


@pytest.mark.parametrize(("action", "debt"), [("hold", 50), ("repay", 40), ("borrow", 90)])
def test_debt_action_after_a_loss(action, debt):
    strategy = Strategy(
        leverage=0.8, debt_ratio=0.2, debt_spread=0, debt_spread_slope=0, debt_after_loss=action
    )
    assert certain([130]).project(strategy)["debt"][0, 0] == pytest.approx(debt)


def test_capital_is_raised_up_to_the_need_or_the_limit():
    for limit, raised in ((1.0, 110), (0.25, 50)):
        a = certain([200]).project(Strategy(raise_below=0.6, raise_limit=limit))
        assert a["capital_raised"][0, 0] == pytest.approx(raised)


def test_ruin_ends_a_trial_even_if_capital_could_be_raised():
    a = certain([400, 0, 0], aps=APS, cash_return=0.05).project(Strategy(leverage=2, raise_below=1))
    assert a["ruined"][0].tolist() == [1, 1, 1]
    for name in ("premium", "ceded_premium", "investment_result", "profit", "capital_raised"):
        assert not a[name][0, 1:].any(), name


def test_growth_worsens_the_price_achieved():
    market = MarketSettings(rise=0, fall=0, growth_penalty=0.2)
    a = certain([30], market).project(Strategy(leverage=1.5))
    assert (a["premium"][0, 0], a["net_loss"][0, 0]) == pytest.approx((150 / 1.1, 45))


def test_inflation_starts_in_the_second_year_as_the_first_already_holds_it():
    a = certain([30, 30, 30], inflation=0.1).project(Strategy())
    assert a["net_loss"][0] == pytest.approx([30, 33, 36.3])
    assert a["premium"][0] == pytest.approx([100, 110, 121])


@pytest.mark.parametrize("debt_ratio", [0, 0.3])
@pytest.mark.parametrize(("operating_leverage", "leverage"), [(0.8, 1), (0.5, 1.15)])
def test_operating_leverage_sets_premium_whatever_the_debt(
    trials, operating_leverage, leverage, debt_ratio
):
    keys = {
        "operating_leverage": operating_leverage,
        "leverage": leverage,
        "debt_ratio": debt_ratio,
    }
    premium = trials.project(Strategy(**keys))["premium"][:, 0]
    assert premium == pytest.approx(450 * operating_leverage * leverage)


def test_a_premium_that_no_volume_brings_is_refused(trials):
    with pytest.raises(InputError, match=r"no volume brings more than 6\.67 times"):
        trials.project(Strategy(operating_leverage=5))


@pytest.mark.parametrize(
    ("trend", "losses"), [(0.1, [30, 33, 36.3]), ((0.1, -0.5), [30, 33, 16.5])]
)
def test_a_claims_trend_moves_losses_and_leaves_premium(trend, losses):
    a = certain([30, 30, 30], STILL.model_copy(update={"claims_trend": trend})).project(Strategy())
    assert a["net_loss"][0] == pytest.approx(losses)
    assert a["premium"][0] == pytest.approx([100, 100, 100])


def test_reserves_run_off_as_in_a_calculation_by_hand():
    # Claims of 100 a year leave 50 + 20 unpaid: 50 is due in the next year and 20 in the one after.
    company = {"payment_pattern": (0.5, 0.3, 0.2), "reserves": 70, "reserve_inflation": 0.1}
    keep_all = Strategy(dividend_payout=0, special_dividend_share=0)
    a = certain([40, 0, 0, 0], cash_return=0.05, **company).project(keep_all)
    paid_late = np.array([55, 24.2 + 13.2, 9.68, 0])
    assert a["reserve_development"][0] == pytest.approx([7, 4.2, 0.88, 0])
    assert a["reserves"][0] == pytest.approx([22 + 20, 8.8, 0, 0])
    assert a["underwriting_result"][0] == pytest.approx([43, 85.8, 89.12, 90])
    assets, expected = 270.0, []
    for late, own_year in zip(paid_late, [20, 0, 0, 0], strict=True):
        assets += 0.05 * (assets - late / 2) + 90 - late - own_year
        expected.append(assets)
    assert a["assets"][0] == pytest.approx(expected)
    assert a["closing_surplus"][0, -1] == pytest.approx(assets)


def test_retrocession_cost_follows_the_cycle_and_volume(trials):
    cover = trials.inputs.programmes["current"]
    zero = 0 * cover.loss
    excess = replace(
        cover, shared_premium=zero, shared_reinstatement_premium=zero, reinstatement_premium=zero
    )
    market = MarketSettings(retrocession_sensitivity=1.5)
    own = Trials(replace(trials.inputs, programmes={"current": excess}), market, np.arange(100))
    a = own.project(Strategy(leverage=1.2))
    np.testing.assert_allclose(
        a["ceded_premium"], 14 * a["volume"] * own.cost_level * a["price_index"] ** 1.5
    )


def test_more_leverage_raises_ruin(trials):
    ruin = [trials.project(Strategy(leverage=x))["ruined"][:, -1].mean() for x in (0.5, 1, 2, 4)]
    assert (np.diff(ruin) > 0).all()


def test_a_trial_is_the_same_among_any_others(trials):
    numbers = np.array([3, 64, 700])
    alone = Trials(trials.inputs, trials.market, numbers).project(STRATEGY)
    assert (alone["profit"] == trials.project(STRATEGY)["profit"][numbers]).all()


def test_an_account_that_was_not_kept_is_worked_out_when_asked_for(reserved):
    strategy = STRATEGY.model_copy(update={"retrocession": "aps", "leverage": 3})
    few = reserved.project(strategy, ["tax"])
    for name, values in reserved.project(strategy).items():
        assert values.any() and (few[name] == values).all(), name


def test_layer_pays_and_is_priced_by_its_rule(trials):
    cover = trials.inputs.programmes["current"]
    years, losses = np.array([0, 0, 0, 1]), np.array([300.0, 400, 500, 125])
    cover = replace(
        cover, occurrence_year=years, occurrence_loss=losses, occurrence_inured=losses,
        occurrence_time=np.full(len(years), 0.5), occurrence_in_aps=losses > 0,
    )  # fmt: skip
    strategy = Strategy(layer_attachment=100, layer_limit=50, layer_share=0.5)
    market = MarketSettings(layer_loss_multiple=2, layer_deviation_load=0.1, layer_minimum_rate=0)
    inputs = replace(trials.inputs, programmes={"current": cover})
    bought = Calibration(inputs, market).protection(strategy).ceded
    paid = np.array([50, 12.5] + [0] * 998)
    np.testing.assert_allclose(bought.loss - cover.loss, paid, atol=1e-12)
    premium, reinstated = (
        bought.premium - cover.premium,
        bought.reinstatement_premium - cover.reinstatement_premium,
    )
    assert reinstated[:3] / premium[:3] == pytest.approx([1, 0.5, 0])
    assert (premium + reinstated).mean() == pytest.approx(2 * paid.mean() + 0.1 * paid.std(ddof=1))
    floored = Calibration(inputs, MarketSettings(layer_minimum_rate=0.1)).protection(strategy).ceded
    assert floored.premium[0] - cover.premium[0] == pytest.approx(2.5)


def test_equity_share_keeps_the_other_holdings_in_proportion():
    mix = (
        Holding(asset_class="cash", weight=0.25),
        Holding(asset_class="bonds", weight=0.75, duration=2),
    )
    held = asset_mix(Strategy(equity_share=0.2), CompanySettings(assets=mix), StudySettings())
    weights = {holding.asset_class: holding.weight for holding in held}
    assert weights == pytest.approx({"equities": 0.2, "cash": 0.2, "bonds": 0.6})
