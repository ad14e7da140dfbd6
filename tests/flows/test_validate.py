"""`catdfa validate`, against runs made by hand and histories of a known truth."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import catdfa
from catdfa.actuarial._laws.law_settings import SizeLaw
from catdfa.analysis.validation.back_test import back_test_table, count_test, mean_test
from catdfa.analysis.validation.burning_cost import burn
from catdfa.analysis.validation.levers import _scaled_law
from catdfa.analysis.validation.stresses import least_breaking_factor
from catdfa.cli.options import parse_set
from catdfa.errors import Findings
from catdfa.estimates import Sample
from catdfa.flows import validate as flow
from catdfa.flows.reruns import stored_model
from catdfa.inputs.history import read_history
from catdfa.inputs.table_options import TableFile

FILES = {
    "losses.csv": "event_id,peril,rate,cedant,loss,sd_independent,exposure\n"
    "1,wind,0.6,A,10,4,500\n2,wind,0.1,A,60,20,500\n3,quake,0.03,A,120,40,500\n"
    "4,hail,0.5,B,0.01,0,1\n",
    "contracts.csv": "contract_id,cedant,type,attachment,limit,share,premium,reinstatements,"
    "currency\n"
    "Low,A,xl,5,45,0.5,14,1,\nHigh,A,xl,50,450,1,6,0,EUR\nTiny,B,xl,0,1,1,0.01,9,\n",
    "retro.csv": "contract_id,type,attachment,limit,premium,reinstatements\nRetro,xl,30,20,2,0\n",
    "model.toml": """
        years = 2000
        exchange_rates = { EUR = 1.0 }
        catastrophe.losses = "losses.csv"
        catastrophe.adjustments = [{ perils = ["wind"], severity = 1.05 }]
        book = { contracts = "contracts.csv", retrocession = "retro.csv" }
        economy = { scenarios = 50 }
        validation.seeds = 2
        [company]
        surplus = 150
        reserves = 60
        reserve_volatility = 0.15
        constraints = [{ tvar_return_period = 50 }]
    """,
}
EVENTS = pd.DataFrame(
    {"year": [2001, 2001, 2001, 2004], "cedant": "A", "cedant_loss": [45, 95, 55, 8]}
)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("validated")
    for name, text in FILES.items():
        (folder / name).write_text(text)
    catdfa.run(folder, out=folder / "run", direct=True)
    return folder


@pytest.fixture(scope="module")
def validation(model):
    return catdfa.validate(model / "run", EVENTS, model / "validation", direct=True)


def required(model, out, **options):
    shutil.rmtree(out / "by-hand", ignore_errors=True)
    run = catdfa.run(model, out=out / "by-hand", direct=True, **options)
    return run.headlines()["surplus_employed"]


def test_each_reverse_stress_reaches_the_surplus_in_a_run_by_hand(validation, model, tmp_path):
    table = validation.reverse_stress.set_index(["lever", "scope"])
    assert "cannot break" in table.loc[("severity", "hail"), "outcome"]
    found = table.dropna(subset="factor")
    assert {("severity", "all"), ("frequency", "quake"), ("reserves", "all")} <= set(found.index)
    for row in found.itertuples():
        by_hand = required(model, tmp_path, set=parse_set([row.set]))
        assert by_hand == pytest.approx(row.surplus_employed, rel=1e-9)
        assert 150 < by_hand <= 151.5


@pytest.mark.slow
def test_sensitivities_and_stability_equal_runs_by_hand(validation, model, tmp_path):
    moves = validation.sensitivities
    assert moves.groupby("rank")["change"].agg(lambda c: -c.abs().max()).is_monotonic_increasing
    for row in moves.drop_duplicates("lever").itertuples():
        by_hand = required(model, tmp_path, set=parse_set([row.set]))
        assert by_hand == pytest.approx(row.surplus_employed, rel=1e-9), row.set
    rows = validation.stability.query("measure == 'surplus_employed'").drop_duplicates("trial")
    assert len(rows) == 3
    for row in rows.itertuples():
        by_hand = required(model, tmp_path, seed=row.seed, years=row.years)
        assert by_hand == pytest.approx(row.value, rel=1e-9)


def test_the_ruin_years_are_those_of_the_run(validation, model):
    run, parts = catdfa.open_run(model / "run"), validation.ruin_years.set_index(["kind", "name"])
    ruined = run.years.query("operating_result < -150")
    assert parts.loc[("years", "all"), "years"] == len(ruined) > 0
    assert parts.loc["risk", "mean_loss"].sum() == pytest.approx(-ruined["operating_result"].mean())
    assert parts.loc["event", "mean_loss"].sum() == pytest.approx(ruined["gross_loss"].mean())
    assert parts.loc[("cover", "Retro"), "years"] == (ruined["ceded_loss"] > 19.9999).sum()


def test_past_events_go_through_todays_layers(validation):
    """In 2001 Low pays 40, 45 and its last 5 at a half; High pays 45 and 5; Retro all of its 20."""
    assert validation.back_test[["year", "actual"]].to_numpy().tolist() == [
        [2001, 95], [2002, 0], [2003, 0], [2004, 1.5],
    ]  # fmt: skip
    costs = validation.burning_cost.set_index("contract_id")["burning_cost"]
    assert costs.to_dict() == {"Low": 46.5 / 4, "High": 50 / 4, "Tiny": 0, "Retro": 20 / 4}


def test_few_years_fail_stability_and_show_says_so(validation, cli):
    outcomes = validation.tests.set_index("subject")["outcome"]
    assert (outcomes["sampling error"], outcomes["required surplus"]) == ("fail", "pass")
    assert outcomes["mean annual loss"] == "inconclusive"
    code, printed = cli("show", validation.path)
    assert code == 0 and "It fails: stability, sampling error" in printed
    assert len(catdfa.report(validation, excel=True, csv=True)) == 9


def test_back_tests_fail_a_true_model_rarely_and_half_the_frequency_nearly_always():
    random = np.random.default_rng(3)

    def years(rate, size):
        return random.gamma(random.poisson(rate, size), 10)

    modelled, sample = years(1, 20_000), Sample(np.arange(20_000) % 10)
    true, twice = ([years(rate, 100) for _ in range(300)] for rate in (1, 2))
    counts = [[count_test(h, modelled, sample, 5, 0.05) for h in own] for own in (true, twice)]
    failed = [np.mean([test.p_value < 0.05 for test in own]) for own in counts]
    assert 0.01 < failed[0] < 0.07
    assert failed[1] == pytest.approx(counts[0][0].power, abs=0.03) and failed[1] > 0.95
    assert mean_test(twice[0], modelled, sample, 0.05).p_value < 0.05
    # The mean of 100 such years is nearly normal.
    found = mean_test(np.full(100, 12.0), modelled, sample, 0.05).p_value
    assert found == pytest.approx(
        2 * stats.norm(modelled.mean(), modelled.std() / 10).sf(12), abs=0.03
    )


@pytest.mark.parametrize(
    "law",
    [
        {"law": "lognormal", "mu": 0, "sigma": 1, "shift": 2},
        {"law": "laplace_lognormal", "mu": 1, "sigma": 1, "scale": 0.2},
        {"law": "generalised_pareto", "shape": 0.2, "scale": 3, "threshold": 5},
        {"law": "mixture", "components": [{"law": "exponential", "mean": 4, "weight": 1}]},
    ],
)
def test_a_lines_severity_lever_multiplies_its_claims(law):
    quantiles = [SizeLaw(**own).build().ppf([0.1, 0.9]) for own in (law, _scaled_law(law, 1.3))]
    assert quantiles[1] == pytest.approx(1.3 * quantiles[0])


def test_a_percentile_weighs_the_years_and_halves_ties():
    sample = Sample(np.arange(3), np.array([0.6, 0.3, 0.1]))
    table = back_test_table(pd.Series([0, 7, 99.0]), np.array([0, 5, 10.0]), sample)
    assert table["percentile"].tolist() == pytest.approx([0.3, 0.9, 1])


@pytest.mark.parametrize(("root", "found"), [(3, 3), (0.5, 0.5), (11, None), (0.05, None)])
def test_the_least_breaking_factor(root, found):
    def shortfall(factor):
        return (factor / root) ** 2 - 1

    factor = least_breaking_factor(shortfall, {f: shortfall(f) for f in (0.9, 1, 1.1)}, 10)
    assert factor is None if found is None else found < factor < 1.005 * found


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("year,loss\n", "no rows"),
        ("year,cost\n2001,5\n", "loss"),
        ("year,loss\n2001,5\n2002,lots\n", "row 3, column loss"),
        ("year,loss\n2001,EUR 5\n", "EUR"),
        ("year,loss,currency\n2001,5,EUR\n", "in EUR, not USD"),
        ("year,cedant,cedant_loss\n2001,Z,5\n", "no cedant 'Z'"),
    ],
)
def test_a_bad_history_is_refused_before_any_work(model, tmp_path, text, message):
    (tmp_path / "past.csv").write_text(text)
    with pytest.raises(catdfa.InputError, match=message):
        catdfa.validate(model / "run", tmp_path / "past.csv", tmp_path / "out", direct=True)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("has_cover", [False, True])
def test_a_model_of_lines_alone_takes_a_history_by_event(run_model, has_cover):
    line = """
        years = 1000
        validation.seeds = 2
        [[lines]]
        name = "storm"
        frequency = { law = "poisson", mean = 1 }
        severity = { law = "exponential", mean = 40 }
    """
    cover = "contract_id,type,attachment,limit,premium,reinstatements,perils\nX,xl,50,30,9,1,storm"
    run = run_model(line, **({"retrocession": cover} if has_cover else {}))
    history = EVENTS.drop(columns="cedant").rename(columns={"cedant_loss": "loss"})
    tested = catdfa.validate(run, history, Path(run.path).parent / "tested", direct=True)
    assert tested.table("back_test")["actual"].tolist() == [195, 0, 0, 8]
    if has_cover:
        assert tested.table("burning_cost")["burning_cost"].tolist() == [(30 + 5) / 4]


def read(text, folder, findings):
    (folder / "past.csv").write_text(text)
    return read_history(TableFile(path=str(folder / "past.csv")), findings)


@pytest.mark.parametrize(
    ("text", "is_one_event"),
    [
        ("date,cedant,loss\n2020-05-01,A,25\n2020-05-01,B,20", True),
        ("date,cedant,loss\n2020-05-01,A,25\n2020-05-02,B,20", False),
        ("date,cedant,loss\n2020-05-01,A,25\n2020-05-01,A,20", False),
        ("date,loss\n2020-05-01,25\n2020-05-01,20", False),
        ("date,name,cedant,loss\n2020-05-01,Ian,A,25\n2020-05-03,Ian,B,20", True),
        ("date,name,loss\n2020-05-01,Hail,25\n2020-08-01,Hail,20", False),
        ("year,name,loss\n2020,Ian,25\n2020,Ian,20", True),
        ("year,name,loss\n2020,,25\n2020,,20\n2020,Ian,1", False),
    ],
)
def test_a_historys_rows_are_joined_into_events(model, tmp_path, text, is_one_event):
    inputs, past = stored_model(str(model / "run")).inputs, read(text, tmp_path, Findings())
    _, layers = burn(inputs, past, Findings())
    assert layers["burning_cost"].tolist() == [45 - 30 if is_one_event else 0]


@pytest.mark.parametrize(("other", "warnings"), [("A", 0), ("B", 1)])
def test_cedants_rows_that_cannot_be_joined_are_doubted(model, tmp_path, other, warnings):
    past = read(f"year,cedant,cedant_loss\n2020,A,25\n2020,{other},20", tmp_path, Findings())
    burn(stored_model(str(model / "run")).inputs, past, findings := Findings())
    assert len(findings.warnings) == warnings


def test_an_event_in_two_regions_is_refused_if_a_cover_depends_on_them(run_model, tmp_path):
    run = run_model(
        "years = 200",
        losses="event_id,region,rate,loss\n1,north,0.5,10\n2,south,0.5,10\n",
        retrocession="contract_id,type,attachment,limit,premium,reinstatements,regions\n"
        "X,xl,5,20,2,0,north\n",
    )
    past = read("year,name,region,loss\n2020,Ian,north,2\n2020,Ian,south,9", tmp_path, Findings())
    with pytest.raises(catdfa.InputError, match="2020 has several regions"):
        burn(stored_model(run.path).inputs, past, Findings())


def test_a_mistyped_year_is_doubted(tmp_path):
    read("year,loss\n202,4\n2021,5\n2022,3\n", tmp_path, findings := Findings())
    assert "no row between 202 and 2021" in findings.warnings[0]


def test_a_history_may_be_named_by_its_recipe(model, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "past.csv").write_text("year,cost\n2001,5\n2002,lots\n")
    recipe = '{ path = "past.csv", columns.loss = "cost" }'
    with pytest.raises(catdfa.InputError, match="row 3, column cost"):
        catdfa.validate(model / "run", recipe, direct=True)


def test_an_interrupted_validation_keeps_its_finished_runs(validation, model, monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(flow, "_store_tests", stop)
        catdfa.validate(model / "run", EVENTS, model / "resumed", direct=True)
    monkeypatch.setattr(flow, "lever_results", stop)
    resumed = catdfa.validate(model / "run", EVENTS, model / "resumed", direct=True)
    pd.testing.assert_frame_equal(resumed.reverse_stress, validation.reverse_stress)
    assert not Path(resumed.path, ".work").exists()
