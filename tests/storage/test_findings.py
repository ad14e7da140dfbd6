"""Findings have a code and a place, and keep them when they are stored."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest

import catdfa
from catdfa.errors import Code, Findings

COLUMNS = ["code", "severity", "file", "row", "column", "message"]
SETTINGS = "years = 400\ncompany = { surplus = 50, constraints = [{ ruin_probability = 0.005 }] }"
LOSSES = "event_id,rate,cedant,mean_loss\n1,0.2,Acme,9000\n2,0.05,Acme,30000\nTotal,0.25,,39000\n"
CONTRACTS = """
    contract_id,cedant,type,attachment,limit,Share,premium,reinstatements
    Low,Acme,xl,5000,5000,10%,1200,1
    High,Acme,xl,10000,10000,,900,1
"""
BLANK_SHARE = {
    "code": "blank_term",
    "severity": "warning",
    "file": "contracts.csv",
    "row": 3,
    "column": "Share",
    "message": "contracts.csv, 1 contract (High): share is blank, so 100%",
}


def messages(findings, severity):
    return findings["message"][findings["severity"] == severity].tolist()


@pytest.fixture
def model(write_model, monkeypatch):
    monkeypatch.chdir(write_model(SETTINGS, losses=LOSSES, contracts=CONTRACTS))
    return Path()


def test_check_gives_each_finding_its_code_and_place(model, cli):
    checked = catdfa.check(model)
    found = checked.findings
    assert list(found.columns) == COLUMNS
    assert BLANK_SHARE in found.to_dict("records")
    skipped = found.loc[found["code"] == "skipped", ["severity", "file", "row"]]
    assert skipped.to_numpy().tolist() == [["note", "losses.csv", 4]]
    assert messages(found, "warning") == checked.warnings
    assert messages(found, "note") == checked.notes
    assert f"Warning: {BLANK_SHARE['message']} [blank_term]" in cli("check", model)[1]


def test_a_run_keeps_the_findings_on_its_inputs_and_results(model):
    run = catdfa.open_run(catdfa.run(model, out=model / "run", direct=True).path)
    found = run.findings
    assert BLANK_SHARE in found.to_dict("records")
    assert "few_years" in set(found["code"])  # 0.5% of 400 years is two
    assert messages(found, "warning") == run.warnings
    assert messages(found, "note") == run.manifest["notes"]
    reused = catdfa.run(model, out=model / "again", reuse=run, direct=True)
    pd.testing.assert_frame_equal(reused.findings, found)


def test_a_study_adds_its_own_findings(model):
    study = catdfa.study(model, out=model / "study", direct=True)
    assert BLANK_SHARE in study.findings.to_dict("records")
    own = study.findings[study.findings["code"] == "missing_industry_loss"]
    assert len(own) == 1 and own["message"].iloc[0] in study.manifest["study"]["warnings"]
    assert (study.findings["code"] != "").all()


def test_an_optimisation_has_findings(model):
    run = catdfa.run(model, out=model / "run", direct=True)
    offer = pd.read_csv("contracts.csv")[:1].assign(contract_id="New", Share=None)
    best = catdfa.optimise(run, candidates=offer, out=model / "best", direct=True)
    assert ["blank_term", "Share"] in best.findings[["code", "column"]].to_numpy().tolist()
    assert messages(best.findings, "warning") == best.warnings
    assert (best.findings["code"] != "").all()


def test_a_layer_in_other_units_is_placed_at_its_row(write_model):
    model = write_model(losses=LOSSES, contracts=CONTRACTS.replace(",900,", ",900000,"))
    found = catdfa.check(model).findings.set_index("code").loc["mismatched_amounts"]
    assert (Path(found["file"]).name, found["row"], found["column"]) == (
        "contracts.csv",
        3,
        "premium",
    )


@pytest.mark.parametrize("kind", ["study", "comparison", "optimisation"])
def test_an_older_results_findings_have_a_blank_code(format_2, kind):
    manifest = json.loads((format_2 / kind / "manifest.json").read_text())
    found = catdfa.open_run(format_2 / kind).findings
    of_study = manifest.get("study", {}).get("warnings", [])
    assert messages(found, "warning") == list(dict.fromkeys(manifest["warnings"] + of_study))
    assert messages(found, "note") == manifest["notes"]
    assert list(found.columns) == COLUMNS and set(found["code"]) <= {""}


def test_new_findings_on_an_older_run_have_their_code(format_1, tmp_path):
    found = catdfa.study(run=format_1 / "study", out=tmp_path / "study", direct=True).findings
    assert {"", "earlier_release"} <= set(found["code"])
    compared = catdfa.compare(format_1 / "study", tmp_path / "study", out=tmp_path / "comparison")
    assert list(compared.findings["code"]) == ["earlier_release"] * 2


def test_a_later_releases_code_is_read_as_stored():
    later = BLANK_SHARE | {"code": "not_yet_invented"}
    found = Findings.from_record({"findings": [later | {"new_field": 1}]})
    assert found.table().to_dict("records") == [later]


def test_an_error_has_the_same_fields(write_model, monkeypatch):
    monkeypatch.chdir(write_model(losses="event_id,Rate,mean_loss\n1,-0.2,9000\n"))
    with pytest.raises(catdfa.InputError) as raised:
        catdfa.check(".")
    (problem,) = raised.value.problems
    assert [getattr(problem, name) for name in COLUMNS[1:5]] == ["error", "losses.csv", 2, "Rate"]
    assert Code[problem.code].severity == "error"
    assert str(problem) == f"losses.csv, row 2, column Rate: {problem.message}"


def test_the_source_uses_every_code_and_no_other():
    source = "".join(path.read_text("utf-8") for path in Path(catdfa.__file__).parent.rglob("*.py"))
    assert set(re.findall(r"\bCode\.(\w+)", source)) == {code.name for code in Code}
