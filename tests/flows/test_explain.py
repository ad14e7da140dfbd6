"""`catdfa explain`, against runs made by hand."""

import zipfile
from pathlib import Path

import pandas as pd
import pytest

import catdfa
from catdfa.reports.history_page import history_page
from catdfa.reports.page import render

LOSSES = """\
event_id,peril,rate,cedant,loss,sd_independent,exposure
1,wind,0.6,A,10,4,500
2,wind,0.1,A,60,20,500
2,wind,0.1,B,30,9,500
3,quake,0.03,B,120,40,500
"""
HEADER = (
    "contract_id,cedant,type,attachment,limit,share,premium,reinstatements,currency,inception\n"
)
OLD, KEPT = "Old,A,xl,5,45,0.5,14,1,,2026-07-01\n", "Kept,B,xl,20,80,0.5,6,0,EUR,\n"
BIGGER, NEW = KEPT.replace("0.5", "0.8"), "New,A,xl,30,90,1,5,1,,\n"
FILES = {
    "losses.csv": LOSSES,
    "worse.csv": LOSSES.replace("120,", "150,"),
    "more.csv": LOSSES + "3,quake,0.03,C,50,9,500\n",
    "contracts.csv": HEADER + OLD + KEPT,
    "ended.csv": HEADER + KEPT,
    "changed.csv": HEADER + BIGGER,
    "new.csv": HEADER + NEW + BIGGER,
    "cedant.csv": HEADER + OLD + KEPT + NEW.replace(",A,", ",C,"),
    "retro.csv": "contract_id,type,attachment,limit,premium,reinstatements\nRetro,xl,30,20,2,0\n",
    "low.csv": "contract_id,type,attachment,limit,premium,reinstatements,perils\n"
    "Low,xl,0.2,20,2,9,motor\n",
    "model.toml": """
        years = 1000
        as_of = 2027-01-01
        exchange_rates = { EUR = 1.0 }
        catastrophe.losses = "losses.csv"
        book.contracts = "contracts.csv"
        economy = { scenarios = 50 }
        company = { surplus = 150, constraints = [{ tvar_return_period = 50 }] }
    """,
}
STEPS = {
    "date": {"as_of": "2027-04-01"},
    "exchange rates": {"exchange_rates.EUR": 1.3},
    "economy": {"economy.inflation_mean": 0.06},
    "losses": {"catastrophe.losses": "worse.csv"},
    "contracts ended": {"book.contracts": "ended.csv"},
    "contracts changed": {"book.contracts": "changed.csv"},
    "contracts new": {"book.contracts": "new.csv"},
    "retrocession": {"book.retrocession": "retro.csv"},
    "reserves": {"company.reserves": 80, "company.reserve_volatility": 0.2},
    "assets": {
        "company.assets": [
            {"asset_class": "equities", "weight": 0.1},
            {"asset_class": "cash", "weight": 0.9},
        ]
    },
    "dependence": {"dependence.correlations": [["catastrophe", "reserves", 0.6]]},
    "company": {"company.constraints": [{"tvar_return_period": 50}, {"ruin_probability": 0.02}]},
    "sampling": {"seed": 2, "years": 1200},
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Run the model by hand with some keys set."""
    folder, made = tmp_path_factory.mktemp("explained"), {}
    for name, text in FILES.items():
        (folder / name).write_text(text)

    def run(keys):
        if repr(keys) not in made:
            made[repr(keys)] = catdfa.run(
                folder, set=keys, out=folder / f"run{len(made)}", direct=True
            )
        return made[repr(keys)]

    return run


def explained(before, after, out, **options):
    steps = catdfa.explain(before, after, out, direct=True, **options).steps
    totals = steps.groupby("measure").agg(start=("value", "first"), change=("change", "sum"))
    for measure, value in after.headlines().items():
        if measure in totals.index:
            assert totals.loc[measure].sum() == pytest.approx(value, rel=1e-9, abs=1e-9), measure
    return {
        step: rows.set_index("measure")["value"] for step, rows in steps.groupby("step", sort=False)
    }


def assert_is_run(values, by_hand):
    expected = by_hand.headlines()
    expected |= {
        f"constraint: {r.constraint}": r.required_surplus for r in by_hand.capital.itertuples()
    }
    risks = by_hand.risk_capital.query("risk != 'total'")
    expected |= {f"risk: {r.risk}": r.contribution for r in risks.itertuples()}
    assert values[list(expected)].to_dict() == pytest.approx(expected, rel=1e-9, abs=1e-9)


def test_each_step_is_a_run_made_by_hand(run, tmp_path, cli):
    keys, by_hand = {}, {"opening": run({})}
    for step, changes in STEPS.items():
        keys = keys | changes
        by_hand[step] = run(keys)
    steps = explained(run({}), by_hand["sampling"], tmp_path)
    assert list(steps) == list(by_hand)
    for step, values in steps.items():
        assert_is_run(values, by_hand[step])
    moved = catdfa.open_run(tmp_path).step_contracts.groupby("step")["contract_id"].first()
    assert (moved["contracts new"], moved["retrocession"]) == ("New", "Retro")
    assert "contracts changed" in cli("show", tmp_path)[1]
    assert "order affects" in (tmp_path / "report.html").read_text()


def test_a_new_seed_is_all_sampling_and_the_same_run_has_no_step(run, tmp_path):
    assert list(explained(run({}), run({"seed": 2}), tmp_path / "a")) == ["opening", "sampling"]
    assert list(explained(run({}), run({}), tmp_path / "b")) == ["opening"]


def test_the_order_changes_the_split(run, tmp_path):
    after = run(STEPS["losses"] | STEPS["retrocession"])
    steps = explained(run({}), after, tmp_path, order=["Retrocession"])
    assert list(steps) == ["opening", "retrocession", "losses"]
    assert_is_run(steps["retrocession"], run(STEPS["retrocession"]))


def test_a_cedant_comes_and_goes_with_its_contracts(run, tmp_path):
    wider = run({"catastrophe.losses": "more.csv", "book.contracts": "cedant.csv"})
    assert list(explained(run({}), wider, tmp_path / "a"))[1:] == ["contracts new and losses"]
    assert list(explained(wider, run({}), tmp_path / "b"))[1:] == ["losses and contracts ended"]


def test_a_lower_cover_on_a_line_sees_each_claim(run, tmp_path):
    line = {"name": "motor", "premium": 200, "frequency": {"law": "poisson", "mean": 200}}
    keys = {"lines": [line | {"severity": {"law": "lognormal", "mu": -1, "sigma": 1.2}}]}
    covered = keys | {"book.retrocession": "low.csv"}
    steps = explained(run(keys), run(covered | {"company.expenses": 3}), tmp_path)
    assert_is_run(steps["retrocession"], run(covered))


def test_a_label_is_renamed_together_with_the_cover_that_names_it(run_model, tmp_path):
    runs = [
        run_model(
            "years = 500",
            losses=LOSSES,
            contracts=f"{HEADER.strip()},desk\n{OLD.strip()},{desk}\n{NEW.strip()},Bermuda\n",
            retrocession="contract_id,type,attachment,limit,premium,reinstatements,subject\n"
            f"Retro,xl,5,20,2,0,desk={desk}\n",
        )
        for desk in ("Lon", "London")
    ]
    steps = explained(*runs, tmp_path / "why")
    assert list(steps) == ["opening", "contracts changed and retrocession"]


def test_a_stresss_revaluation_is_named(run, tmp_path):
    keys = {"company.assets": [{"asset_class": "cash", "currency": "EUR", "weight": 1}]}
    base = run(keys := keys | {"stresses.dearer.exchange_rates.EUR": 1.5})
    model = Path(base.path).parent
    stressed = catdfa.run(model, set=keys, stress="dearer", out=tmp_path / "run", direct=True)
    (warning,) = catdfa.explain(base, stressed, tmp_path / "why", direct=True).warnings
    assert "dearer moves the surplus held by +75 " in warning


def test_a_blend_is_dealt_by_its_seed_so_the_two_change_together(run, tmp_path):
    def blend(weight):
        views = [("losses.csv", weight), ("worse.csv", 1 - weight)]
        return {"catastrophe": {"views": [{"name": f, "losses": f, "weight": w} for f, w in views]}}

    steps = explained(run(blend(0.5)), run(blend(0.25) | {"seed": 2}), tmp_path)
    assert list(steps) == ["opening", "losses and sampling"]


def test_a_vendors_years_keep_their_calendar_days(run_model, tmp_path):
    table = "year,event_id,day,cedant,loss\n1,1,30,A,40\n1,2,200,A,50\n2,3,250,A,45\n3,4,80,A,90\n"
    tables = {"losses": table, "contracts": HEADER + OLD}
    dates = ("years = 4\nas_of = 2027-01-01", "years = 4\nas_of = 2027-04-01")
    last = dates[1] + "\nseed = 2\ncompany.expenses = 1"
    limit = "\ncompany.constraints = [{ tvar_return_period = 2 }]"
    runs = [run_model(settings + limit, **tables) for settings in (*dates, last)]
    steps = explained(runs[0], runs[2], tmp_path / "why")
    assert list(steps) == ["opening", "date", "company", "sampling"]
    assert_is_run(steps["date"], runs[1])


@pytest.mark.parametrize("number", [1, 2])
def test_a_run_of_an_earlier_format_is_explained(number, tmp_path):
    with zipfile.ZipFile(Path(__file__).parents[1] / "storage" / f"format_{number}.zip") as archive:
        archive.extractall(tmp_path)
    old = catdfa.open_run(tmp_path / "study")
    keys = {"company.expenses": 3}
    new = catdfa.run(tmp_path / "model", set=keys, out=tmp_path / "new", direct=True)
    forward, back = explained(old, new, tmp_path / "a"), explained(new, old, tmp_path / "b")
    assert forward["opening"]["surplus_employed"] == pytest.approx(
        old.headlines()["surplus_employed"]
    )
    assert (
        set(forward) - {"release"} == {"opening", "company"} == set(back) - {"second run's release"}
    )
    assert number == 2 or "release" in forward  # format 1 worked out required surplus otherwise


def test_refusals(run, tmp_path):
    in_euros = run({"currency": "EUR"})
    with pytest.raises(catdfa.InputError, match="EUR and USD; use one currency"):
        catdfa.explain(run({}), in_euros, tmp_path / "out")
    with pytest.raises(catdfa.InputError, match="did you mean 'losses'"):
        catdfa.explain(run({}), run({}), tmp_path / "out", order=["loses"])
    assert not (tmp_path / "out").exists()


def test_the_history_page_has_each_quarters_coverage(run):
    runs = {"2026Q4": run({"currency": "EUR"}), "2027Q1": run({}), "2027Q2": run(STEPS["losses"])}
    page = history_page(runs)
    table = pd.DataFrame(page.sections[0].blocks[-1].rows).set_index("quarter")
    assert table["coverage_ratio"].to_dict() == {
        name: 150 / runs[name].headlines()["surplus_employed"] for name in ("2027Q2", "2027Q1")
    }
    assert b"2026Q4 are in another currency" in render(page)


@pytest.mark.slow
def test_a_group_is_explained_and_validated(tmp_path):
    model, small = catdfa.init(tmp_path / "m", example="group"), {"years": 600, "direct": True}
    covers = pd.read_csv(model.with_name("retro.csv"))
    keys = {"book.retrocession": covers.assign(share=covers["share"] / 2)}
    before, between = (
        catdfa.run(model, set=k, out=tmp_path / n, **small) for n, k in (("a", {}), ("b", keys))
    )
    after = catdfa.run(model, set=keys, seed=2, out=tmp_path / "c", **small)
    steps = explained(before, after, tmp_path / "why")
    assert list(steps) == ["opening", "retrocession", "sampling"]
    for name, rows in between.entity_capital.groupby("entity"):
        assert steps["retrocession"][f"entity: {name}"] == pytest.approx(
            rows["required_surplus"].max()
        )
    past = pd.DataFrame({"year": [2020, 2020], "loss": [3e7, 9e7]})
    quick = {"validation.seeds": 2, "validation.max_factor": 1.1}
    validation = catdfa.validate(before, past, tmp_path / "v", set=quick, direct=True)
    assert validation.tests["outcome"][0] == "pass" and validation.back_test["actual"][0] == 12e7
