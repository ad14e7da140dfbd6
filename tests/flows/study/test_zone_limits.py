"""Strategies against the company's zone limits. The contract engine and pandas are the peers."""

import pytest

import catdfa

MODEL = """
years = 3000
company.surplus = 150
company.constraints = [
    { occurrence_return_period = 20, surplus_decline = 0.5, name = "any" },
    { ruin_probability = 0.4 },
    { occurrence_return_period = 10, regions = ["west"], name = "west" },
    { occurrence_return_period = 30, regions = ["east", "west"], name = "both" },
]
[study]
surface = {}
markets = {}
trials = 500
apply_company_constraints = true
search = { ranges = { leverage = [0.2, 2] }, evaluations = 40 }
[study.strategies]
half = { leverage = 0.5 }
bare = { retrocession = "none" }
layer = { layer_attachment = 20, layer_limit = 45, layer_share = 0.9, layer_reinstatements = 0 }
"""
ONE_REGION = "event_id,rate,region,loss\n1,0.7,east,50\n2,0.15,east,110\n3,0.3,west,120\n"
SEVERAL_REGIONS = ONE_REGION + "2,0.15,west,60\n"
CONTRACTS = "contract_id,cedant,type,premium\nA,losses,qs,130"
COVERS = """contract_id,type,priority,attachment,limit,share,premium,reinstatements,regions
Q,qs,1,,,0.25,9,,west
"""
LAYER = "L,xl,2,20,45,0.9,9,0,\n"


@pytest.mark.parametrize(
    "losses",
    [pytest.param(ONE_REGION, marks=pytest.mark.slow), SEVERAL_REGIONS],
    ids=["one", "several"],
)
def test_zone_limits_follow_volume_programme_and_layer(write_model, run_model, losses):
    tables = {"losses": losses, "contracts": CONTRACTS}
    folder = write_model(MODEL, retrocession=COVERS, **tables)
    study = catdfa.study(folder, out=folder / "study", direct=True)
    tested = study.strategy_constraints.set_index(["strategy", "constraint"])
    zones = ["any", "west", "both"]

    def assert_needs(strategy, run, volume=1):
        expected = run.capital.set_index("constraint").loc[zones]
        found = tested.loc[strategy].loc[zones]
        for end in ("", "_se"):
            wanted = (volume * expected[f"required_surplus{end}"]).tolist()
            assert found[f"surplus_needed{end}"].tolist() == pytest.approx(wanted, abs=1e-6)
        assert found["met"].tolist() == (volume * expected["required_surplus"] <= 150).tolist()

    assert_needs("current", study)
    assert_needs("half", study, 0.5)
    assert_needs("layer", run_model(MODEL, retrocession=COVERS + LAYER, **tables))
    largest = study.occurrences.groupby("year")["gross_loss"].max().nlargest(100).iloc[-1]
    assert tested["surplus_needed"]["bare", "both"] == pytest.approx(largest)

    table = study.strategies.set_index("strategy")
    marks = table[["meets_company_constraints", "feasible"]]
    assert marks.loc["half"].all() and not marks.loc["current"].any()
    most = 150 / tested["surplus_needed"]["current", "any"]
    assert 0.9 * most < table["leverage"]["searched"] <= most
