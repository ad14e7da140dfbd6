"""A study's shortcuts, against full runs of the changed model."""

import re

import numpy as np
import pandas as pd
import pytest

import catdfa
from catdfa.reports.run_view import RunView
from catdfa.reports.sections import frontier, projection

MODEL = """
years = 400
[company]
surplus = 200
expenses = 4
expense_ratio = 0.02
constraints = [{ ruin_probability = 0.03 }]
[economy]
scenarios = 10
[study]
horizon = 2
surface = {}
markets = {}
fixed_expense_share = 1
"""
LINE = """
[[lines]]
name = "fire"
premium = 30
threshold = 10
frequency = { law = "poisson", mean = 1 }
severity = { law = "gamma", shape = 1, scale = 25 }
"""
WITH_LINE = MODEL.replace("[study]", LINE + "[study]")
LOSSES = pd.DataFrame(
    {
        "event_id": [1, 2, 3],
        "peril": ["wind", "quake", "wind"],
        "rate": [0.8, 0.2, 0.1],
        "loss": [30, 150, 300],
    }
)
CONTRACTS = "contract_id,type,attachment,limit,premium,reinstatements,brokerage,share\n"
CONTRACTS += "A,xl,10,280,{},2,0.1,{}"
COVERS = """contract_id,type,priority,attachment,limit,share,premium,reinstatements,commission,\
default_probability,smoothing_factor,perils,loading
XL,xl,1,{},{},1,{},1,,0.3,,,
QS,quota_share,2,,,0.3,,,0.25,,,,
"""
APS = "APS,aps,4,,60,1,,,,,0.3,{},0.4\n"


def study_of(write_model, covers, strategy, model=MODEL):
    settings = f"{model}strategies.other = {strategy}"
    tables = {"losses": LOSSES, "contracts": CONTRACTS.format(90, 0.5), "retrocession": covers}
    folder = write_model(settings, **tables)
    return catdfa.study(folder, out=folder / "study", direct=True)


def assert_first_year_is(study, run):
    first = study.trials.query("strategy == 'other' and year == 1")
    np.testing.assert_allclose(first["profit"], run.years["operating_result"], atol=1e-8)


def test_more_volume_is_a_run_of_larger_shares_at_a_worse_price(write_model, run_model):
    study = study_of(write_model, COVERS.format(40, 30, 12), "{ leverage = 1.5 }")
    contracts, covers = CONTRACTS.format(90 / (1 + 0.15 * 0.5), 0.75), COVERS.format(60, 45, 18)
    assert_first_year_is(
        study, run_model(MODEL, losses=LOSSES, contracts=contracts, retrocession=covers)
    )


@pytest.mark.parametrize("aps", ["", APS.format(""), APS.format("wind|quake")])
def test_a_strategys_layer_is_a_run_with_that_cover(write_model, run_model, aps):
    covers = COVERS.format(40, 30, 12) + aps
    layer = "{ layer_attachment = 25, layer_limit = 40, layer_share = 0.8 }"
    study = study_of(write_model, covers, layer, WITH_LINE)
    premium = study.strategies["first_year_layer_premium"].iloc[1] / 0.8
    covers += f"L,xl,3,25,40,0.8,{premium},1,,,,,"
    contracts = CONTRACTS.format(90, 0.5)
    assert_first_year_is(
        study, run_model(WITH_LINE, losses=LOSSES, contracts=contracts, retrocession=covers)
    )


@pytest.fixture
def overstretched(write_model):
    """A study whose current strategy, with its debt, breaks the company's constraint."""
    settings = MODEL.replace("surplus = 200", "surplus = 100") + (
        "current = { debt_ratio = 0.3 }\nstrategies.small = { leverage = 0.2 }"
    )
    folder = write_model(settings, losses=LOSSES, contracts=CONTRACTS.format(90, 1))
    return catdfa.study(folder, out=folder / "study", direct=True)


def test_a_strategy_outside_the_companys_constraints_is_not_called_feasible(overstretched):
    flags = overstretched.strategies[["feasible", "meets_company_constraints"]]
    assert flags.to_numpy().tolist() == [[True, False], [True, True]]
    study = frontier.StudyView(RunView(overstretched))
    verdict = overstretched.manifest["study"]["verdict"]
    assert "2 compared, 1 feasible" in verdict and "current one breaks the company's" in verdict
    assert frontier.study_verdict(study).tone == "bad"
    assert frontier.standing(study.current) == "Infeasible"
    warnings = overstretched.findings.query("severity == 'warning'")
    assert overstretched.warnings == warnings["message"].tolist()
    assert "missing_industry_loss" in set(warnings["code"]), "a warning of the study's own"


def test_two_figures_for_todays_surplus_are_explained(overstretched):
    note = projection.measure_tables(frontier.StudyView(RunView(overstretched)))[1].note
    stated = [float(x) for x in re.findall(r"\d+(?:\.\d+)?", note)[1:]]
    ours = overstretched.strategy_constraints["surplus_needed"][0]
    assert stated == pytest.approx([ours, overstretched.capital["required_surplus"][0]], abs=0.5)
    assert "investment income" in note and "interest on its debt" in note and "tax" not in note
