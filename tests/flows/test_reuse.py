"""A run that takes its earlier stages from another has the tables of a fresh one."""

import pandas as pd

import catdfa
from catdfa.flows import run_stages

CHANGES = {
    "book.retrocession": "retro_xl.csv",
    "company.assets": [{"asset_class": "cash", "weight": 1}],
}


def forbid_simulation(monkeypatch):
    for stage in ("draw_catastrophes", "apply_contracts"):
        monkeypatch.setattr(run_stages, stage, None)


def test_reuse_gives_identical_tables(example_model, example_run, tmp_path, monkeypatch):
    options = {"years": 3000, "set": CHANGES, "direct": True}
    fresh = catdfa.run(example_model, out=tmp_path / "fresh", **options)
    forbid_simulation(monkeypatch)
    reused = catdfa.run(example_model, out=tmp_path / "reused", reuse=example_run, **options)
    assert not reused.years["net_loss"].equals(example_run.years["net_loss"])
    assert (reused.tables, reused.warnings) == (fresh.tables, fresh.warnings)
    for name in fresh.tables:
        pd.testing.assert_frame_equal(reused.table(name), fresh.table(name), check_exact=True)


def test_only_stresses_of_retrocession_and_the_company_are_spared_simulation(
    write_model, monkeypatch
):
    stresses = "stresses.rich.company.surplus = 9\nstresses.other.seed = 2"
    model = write_model(f"years = 50\n{stresses}", losses="event_id,rate,loss\n1,0.5,10\n")
    simulated, apply = [], run_stages.apply_contracts

    def spy(run, parts):
        simulated.append(run.url.rpartition("/")[2])
        apply(run, parts)

    monkeypatch.setattr(run_stages, "apply_contracts", spy)
    catdfa.stress(model, out=model / "out", direct=True)
    assert simulated == ["base", "stress-other"]


def test_a_run_of_other_losses_or_years_is_refused(run_model, write_model, cli):
    run = run_model("years = 50", losses="event_id,rate,loss\n1,0.5,10\n")
    other = write_model("years = 60", losses="event_id,rate,loss\n1,0.5,11\n")
    code, printed = cli("run", other, "--direct", "--reuse", run.path, "--out", other / "run")
    assert code == 2
    assert "was run with other years, input files" in " ".join(printed.split())
    assert not (other / "run").exists()
