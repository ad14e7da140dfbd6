"""A run that takes its earlier stages from another has the tables of a fresh one."""

import pandas as pd
import pytest

import catdfa
from catdfa.flows import reuse, run_stages
from tests.inputs.workbook_files import xlsx

CHANGES = {
    "book.retrocession": "retro_xl.csv",
    "company.assets": [{"asset_class": "cash", "weight": 1}],
}

LOSSES = "event_id,rate,loss\n1,0.5,10\n"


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


@pytest.mark.parametrize("begun_with_reuse", [True, False])
def test_a_stopped_run_is_finished_with_or_without_reuse(
    write_model, monkeypatch, begun_with_reuse
):
    model = write_model("years = 50", losses=LOSSES)
    base = catdfa.run(model, out=model / "base", direct=True)
    first, second = (base, None) if begun_with_reuse else (None, base)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(run_stages, "apply_retrocession", lambda *_: 1 / 0)
        catdfa.run(model, out=model / "run", direct=True, reuse=first)
    finished = catdfa.run(model, out=model / "run", direct=True, reuse=second)
    for name in base.tables:
        pd.testing.assert_frame_equal(finished.table(name), base.table(name), check_exact=True)


def test_years_simulated_by_another_release_are_refused_whoever_stored_them(
    write_model, monkeypatch
):
    model = write_model("years = 50", losses=LOSSES)
    with monkeypatch.context() as patch:
        patch.setattr(reuse, "__version__", "0.0.1")
        copied = catdfa.run(model, out=model / "base", direct=True)
    with pytest.raises(catdfa.InputError, match="another release"):
        catdfa.run(model, out=model / "run", direct=True, reuse=copied)


def test_new_losses_in_the_retrocessions_workbook_are_noticed(write_model):
    model = write_model("years = 50\ncatastrophe.losses = 'a.xlsx'\nbook.retrocession = 'a.xlsx'")

    def run(loss, **options):
        sheets = {
            "Losses": [["event_id", "rate", "loss"], [1, 0.5, loss]],
            "Covers": [["contract_id", "type", "attachment", "limit"], ["R", "xl", 5, 5]],
        }
        (model / "a.xlsx").write_bytes(xlsx(sheets))
        return catdfa.run(model, out=model / f"run-{loss}", direct=True, **options)

    before = run(10)
    with pytest.raises(catdfa.InputError, match="other input files"):
        run(20, reuse=before)
