import numpy as np
import pandas as pd
import pytest

import catdfa
from catdfa.analysis.study.checks import check_study
from catdfa.flows.run import load
from catdfa.storage.schema import STUDY_TABLES

MODEL = """
years = 600
exchange_rates = { EUR = 1.1 }
[catastrophe]
losses = "losses.csv"
[book]
contracts = "contracts.csv"
retrocession = "retro.csv"
[company]
surplus = 150
invested_assets = 180
expenses = 3
expense_ratio = 0.02
payment_pattern = [0.6, 0.3, 0.1]
reserves = 25
reserve_volatility = 0.2
reserve_inflation = 0.02
reserve_inflation_sensitivity = 2
constraints = [{ ruin_probability = 0.03 }, { tvar_return_period = 20, surplus_decline = 0.5 }]
assets = [{ asset_class = "cash", weight = 0.7 }, { asset_class = "equities", weight = 0.3 }]
[economy]
scenarios = 20
years = 2
"""
STUDY = """
[study]
programmes = { layer = "layer.csv" }
constraints = [{ measure = "ruin", at_most = 0.08 }]
surface = { leverage = [0.8, 1.2], equity_share = [0, 0.5] }
grid = { leverage = [0.6, 1.4] }
search = { ranges = { leverage = [0.5, 3] }, evaluations = 30 }
[study.strategies]
engine = { retrocession = "layer" }
[study.strategies.own]
retrocession = "none"
leverage = 0.8
layer_attachment = 40
layer_limit = 30
layer_share = 0.5
"""
LOSSES = """event_id,rate,mean_loss,industry_loss
1,0.8,30,900
2,0.2,90,4000
3,0.02,400,20000"""
CONTRACTS = """contract_id,cedant,type,attachment,limit,premium,reinstatements,brokerage,currency
A,losses,xl,10,50,40,2,0.1,USD
B,losses,xl,60,200,25,1,0.1,EUR"""
RETRO = """contract_id,type,priority,attachment,limit,share,premium,reinstatements,commission,\
smoothing_factor,carry_forward,deposit,loading
QS,quota_share,1,,,0.2,,,0.25,,,,
XL,xl,2,60,50,1,5,1,,,,,
APS,aps,3,,30,1,,,,0.3,0.5,5,0.5"""
LAYER = """contract_id,type,attachment,limit,share,premium,reinstatements
L,xl,40,30,0.5,9,1"""
FILES = {
    "losses.csv": LOSSES,
    "contracts.csv": CONTRACTS,
    "retro.csv": RETRO,
    "layer.csv": LAYER,
    "plain.toml": MODEL,
    "model.toml": MODEL + STUDY,
}


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    for name, text in FILES.items():
        (folder / name).write_text(text + "\n")
    return folder


@pytest.fixture(scope="module")
def stored(model):
    return catdfa.study(model, out=model / "first", direct=True, workers=1, chunks=1)


def assert_same_tables(one, other):
    for name in (*STUDY_TABLES, "years"):
        pd.testing.assert_frame_equal(one.table(name), other.table(name), check_exact=True)


def test_year_one_agrees_with_the_portfolio_run(stored):
    first = stored.trials.query("strategy == 'current' and year == 1")
    assert first["portfolio_year"].tolist() == stored.years["year"].tolist()
    for ours, theirs in (
        ("underwriting_result",) * 2,
        ("profit", "operating_result"),
        ("reserves", "closing_reserves"),
    ):
        np.testing.assert_allclose(first[ours], stored.years[theirs], atol=1e-9)


def test_stored_trials_balance_and_match_the_expected_results(stored):
    t = stored.trials
    moved = t["profit"] - t["dividends"] + t["capital_raised"]
    np.testing.assert_allclose(t["closing_surplus"], t["opening_surplus"] + moved, atol=1e-9)
    np.testing.assert_allclose(
        t["assets"], t.eval("closing_surplus + debt + reserves + aps_liability"), atol=1e-9
    )
    efficient = stored.strategies.query("efficient")["strategy"]
    assert set(t["strategy"]) == {*efficient, "current", "engine", "own", "searched"}
    means = t.query("strategy == 'own'").groupby("year")["profit"].mean()
    np.testing.assert_allclose(stored.strategy_years.query("strategy == 'own'")["profit"], means)


def test_reserves_move_with_their_stated_inflation_and_volatility(stored):
    development = stored.years["reserve_development"]
    assert development.mean() == pytest.approx(25 * 0.02, abs=0.15)
    assert development.std() == pytest.approx(25 * 1.02 * 0.2, rel=0.05)
    parts = stored.allocation.query("by == 'contract'").set_index("name")["co_tvar"]
    assert "reserves" in parts
    assert parts.sum() == pytest.approx(-stored.years["operating_result"].nsmallest(6).mean())


def test_strategies_are_tested_against_the_companys_constraints(stored):
    tested = stored.strategy_constraints.query("constraint.str.contains('TVaR')").set_index(
        "strategy"
    )
    for name, first in stored.trials.query("year == 1").groupby("strategy", observed=True):
        needed = -first["profit"].nsmallest(30).mean() / 0.5
        assert tested["surplus_needed"][name] == pytest.approx(needed)
        assert tested["met"][name] == (needed <= 150)
    table = stored.strategies.set_index("strategy")
    met = stored.strategy_constraints.groupby("strategy")["met"].all()
    assert table["meets_company_constraints"].to_dict() == met.to_dict()
    assert set(met) == {True, False}


def test_the_companys_constraints_bind_only_when_applied(stored, tmp_path):
    assert stored.strategies.eval("feasible and not meets_company_constraints").any()
    assert "frontier, but outside the company's" in stored.manifest["study"]["verdict"]
    keys = {"study.surface": {}, "study.markets": {}, "study.apply_company_constraints": True}
    table = catdfa.study(run=stored, out=tmp_path, direct=True, set=keys).strategies
    assert not table.eval("feasible and not meets_company_constraints").any()
    assert table["feasible"].iloc[-1], "the search keeps within them"


def test_a_layer_is_stated_in_the_amounts_to_buy(stored):
    own = stored.strategies.set_index("strategy").loc["own"]
    assert (own["first_year_layer_attachment"], own["first_year_layer_limit"]) == pytest.approx(
        (32, 24)
    )
    ceded = stored.trials.query("strategy == 'own' and year == 1")
    quiet = stored.years["gross_loss"].to_numpy() == 0
    years = stored.years[quiet]
    priced = 0.8 / (1 - 0.15 * 0.2)
    kept = priced * (0.98 * years["premium"] - years["acquisition_cost"]) - 3 * 0.9
    before_layer = (kept - years["reserve_development"]).to_numpy()
    paid = before_layer - ceded["underwriting_result"].to_numpy()[quiet]
    assert paid == pytest.approx(own["first_year_layer_premium"])


def test_own_layer_recovers_what_the_contract_engine_does(stored):
    first = stored.strategy_years.query("year == 1").set_index("strategy")["net_loss"]
    assert first["own"] == pytest.approx(0.8 * first["engine"])
    assert first["own"] < stored.years["gross_loss"].mean()


def test_prices_follow_the_industry_loss(stored):
    second = stored.trials.query("strategy == 'current' and year == 2")["price_index"].to_numpy()
    loss = stored.years["industry_loss"].to_numpy()
    assert second[loss == 0].max() < 1 < second[loss > 15_000].min()


def test_search_is_confirmed_on_other_trials(stored):
    returns = stored.search.query("measure == 'shareholder_return'").set_index("sample")
    assert 0 < abs(returns["value"].diff().iloc[1]) < 3 * returns.loc["fresh", "se"]
    table = stored.strategies.set_index("strategy")
    assert table.loc["searched", "leverage"] == stored.search_settings["value"][0]
    assert table.loc["searched", "feasible"]


def test_results_do_not_depend_on_workers_or_chunks(model, stored, tmp_path):
    assert_same_tables(stored, catdfa.study(model, out=tmp_path, direct=True, workers=3, chunks=7))


def test_a_stored_run_gives_the_same_study(model, stored, tmp_path):
    run = catdfa.run(model / "plain.toml", out=tmp_path / "run", direct=True)
    assert_same_tables(stored, catdfa.study(model, run=run, out=tmp_path / "a", direct=True))
    changes = {"study.horizon": 2, "study.surface": {}}
    catdfa.study(run=stored.path, out=tmp_path / "b", direct=True, set=changes)
    again = catdfa.open_run(tmp_path / "b")
    assert (again.trials["year"].max(), len(again.surface)) == (2, 0)
    pd.testing.assert_frame_equal(again.ep, stored.ep)


@pytest.mark.parametrize("change", [{"seed": 2}, {"set": {"company.surplus": 99}}])
def test_a_stored_run_of_another_model_is_refused(stored, tmp_path, change):
    with pytest.raises(catdfa.InputError, match="was run with other (seed|company)"):
        catdfa.study(run=stored, out=tmp_path / "out", direct=True, **change)
    assert not (tmp_path / "out").exists()


def test_a_comparison_is_not_a_run_to_reuse(stored, tmp_path):
    with pytest.raises(catdfa.InputError, match="is a comparison"):
        catdfa.study(run=catdfa.compare(stored, stored, out=tmp_path), direct=True)


def test_a_long_frontier_is_thinned_in_the_trials_table(stored, tmp_path, monkeypatch):
    monkeypatch.setattr("catdfa.analysis.study.results.MOST_STORED_ROWS", 6 * 600 * 5)
    grid = {"study.grid": {"leverage": [0.2, 0.3, 0.4, 0.5, 0.6]}, "study.surface": {}}
    study = catdfa.study(run=stored, out=tmp_path, direct=True, set=grid)
    assert study.trials["strategy"].nunique() == 6
    assert any("stored for only 2" in text for text in study.manifest["study"]["warnings"])


def test_more_trials_on_the_same_years_do_not_hide_a_thin_tail(stored, tmp_path):
    limit = {"study.constraints.1.at_most": 0.02, "study.trials": 1800, "study.search": None}
    plain = {"study.strategies": {}, "study.surface": {}, "study.markets.slow.rise": 0.1}
    study = catdfa.study(run=stored, out=tmp_path, direct=True, set=limit | plain)
    assert any("turns on only 12 trials" in text for text in study.manifest["study"]["warnings"])


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ({"company.surplus": 0.1}, "times company.surplus"),
        ({"economy": None}, "asset mixes do not differ"),
        ({"company.claim_lag": 3, "company.payment_pattern": [1]}, "give company.payment_pattern"),
        ({"book.renew": False}, "does not project a run-off"),
    ],
)
def test_a_study_that_would_mislead_is_warned_of(model, change, warning):
    [text] = check_study(load(model, set=change)).findings.warnings
    assert warning in text


def test_cover_used_up_to_date_is_refused_unless_terms_are_whole(model, tmp_path):
    header, row = LAYER.splitlines()
    (tmp_path / "used.csv").write_text(f"{header},losses_to_date\n{row},10\n")
    keys = {"study.programmes.layer": str(tmp_path / "used.csv")}
    with pytest.raises(catdfa.InputError, match="repeat the losses_to_date of L"):
        check_study(load(model, set=keys))
    assert (
        check_study(load(model, set=keys | {"book.term_basis": "whole"})).programmes["layer"].size
    )


def test_a_sliding_scale_is_warned_of(model, tmp_path):
    header, row = LAYER.splitlines()
    (tmp_path / "slides.csv").write_text(f"{header},sliding_scale\n{row},50%:35%|70%:20%\n")
    keys = {"study.programmes.layer": str(tmp_path / "slides.csv")}
    [text] = check_study(load(model, set=keys)).findings.warnings
    assert "sliding_scale of L is applied at today's prices" in text


def test_a_capital_test_beyond_the_years_is_refused(model):
    keys = {"study.risk": "capital_test", "study.capital_test_return_period": 1000}
    with pytest.raises(catdfa.InputError, match="600 years cannot give"):
        check_study(load(model, set=keys))


def test_a_model_without_a_study_section_gets_the_default(cli, model, tmp_path):
    code, printed = cli("study", model / "plain.toml", "--direct", "--out", tmp_path)
    assert code == 0 and "19 compared" in printed
    assert catdfa.open_run(tmp_path).frontiers["market"].nunique() == 3


def test_no_feasible_strategy_is_said_and_the_nearest_shown(cli, stored, tmp_path):
    limit = 'study.constraints=[{measure="shareholder_return", at_least=5}]'
    code, printed = cli(
        "study", "--run", stored.path, "--direct", "--out", tmp_path, "--set", limit
    )
    table = catdfa.open_run(tmp_path).strategies
    assert code == 0 and not table["efficient"].any()
    assert "No strategy meets the constraints" in printed and "(breached)" in printed
    assert f"({table['label'][table['expected_return'].idxmax()]})" in printed


def test_mistakes_are_reported_together_before_any_work(cli, model, tmp_path):
    mistakes = ["--set", "study.risk=rune", "--set", "study.programmes.x=absent.csv"]
    code, printed = cli("study", model / "losses.csv", "--out", tmp_path / "out", *mistakes)
    assert code == 2 and not (tmp_path / "out").exists()
    for text in ("opening surplus", "needs premium", "did you mean 'ruin'", "absent.csv"):
        assert text in printed
    assert cli("check", model, *mistakes)[0] == 2


@pytest.mark.parametrize("direct", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_own_measure(model, stored, tmp_path, direct):
    measures = {"ends_short": lambda trials: trials["closing_surplus"][:, -1] < 150}
    options = {"set": {"study.risk": "ends_short"}, "measures": measures, "direct": direct}
    study = catdfa.study(model, out=tmp_path, **options)
    last = stored.trials.query("strategy == 'current' and year == 5")
    assert study.strategies["risk"][0] == pytest.approx((last["closing_surplus"] < 150).mean())


@pytest.mark.slow
def test_the_flow_gives_the_same_tables(model, stored, tmp_path):
    assert_same_tables(stored, catdfa.study(model, out=tmp_path, workers=2, chunks=3))


@pytest.mark.slow
def test_the_example_shows_a_real_trade_off(tmp_path):
    study = catdfa.study(out=tmp_path, direct=True)
    table = study.strategies
    frontier = table.query("efficient").sort_values("risk")
    assert len(frontier) >= 3 and not table["feasible"].all()
    assert frontier["risk"].iloc[-1] > 2 * frontier["risk"].iloc[0]
    assert table["expected_return"].between(0.08, 0.26).all()
    assert len(table.groupby(["operating_leverage", "debt_ratio", "response"])) >= 18
    assert frontier["meets_company_constraints"].all()
    first = study.strategy_years.query("year == 1 and strategy.str.startswith('Exhibit 6')")
    # Lowe and Stanard's third strategy has 267, which is 70% of its surplus and not 65%.
    assert first["premium"].tolist() == pytest.approx([191e6, 190e6, 0.65 * 381e6, 305e6], abs=1e6)
    aps = study.strategy_years.query("strategy == 'APS'")
    assert np.ptp(aps["aps_benefit"]) < 0.3e6, "the softening market brings it no free benefit"


@pytest.mark.slow
def test_the_default_cycle_moves_as_rates_on_line_have(tmp_path):
    """Guy Carpenter's global index moved by -10% to +37% a year in 2006-09 and 2016-25."""
    changes = {"market": {}, "study": {"strategies": {"same": {}}, "surface": {}, "markets": {}}}
    trials = catdfa.study(out=tmp_path, direct=True, set=changes).trials
    rates = trials.query("strategy == 'current'")["price_index"].to_numpy().reshape(-1, 5) ** 0.7
    moves = rates[:, 1:] / rates[:, :-1] - 1
    assert np.mean((moves > -0.1) & (moves < 0.37)) > 0.9
    assert moves.std() > 0.05
