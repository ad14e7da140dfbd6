"""`catdfa event`, against figures worked out by hand, and the run that follows it."""

import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import catdfa
from catdfa.inputs.model_file import load_model
from catdfa.inputs.read import read_inputs

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

LOSSES = "event_id,rate,loss,industry_loss\n1,0.1,20,500\n2,0.1,16,300\n3,0.1,5,50\n4,0.1,40,900\n"
CONTRACTS = """\
contract_id,type,attachment,limit,share,premium,reinstatements,brokerage,inception,losses_to_date,nth_event
Worn,xl,10,10,1,2,1,,2027-01-01,15,
July,xl,10,10,0.5,4,1,10%,2026-07-01,3,
Annual,aggregate_xl,30,20,1,1,,,,,
Second,xl,10,10,1,1,0,,2027-01-01,,2
"""
COVERS = """\
contract_id,type,priority,attachment,limit,share,premium,reinstatements
Half,quota_share,1,,,0.5,1,
Retro,xl,2,2,4,1,1,1
"""
YEAR = "as_of = 2027-01-01\nyears = 200\n"


def write(folder, settings=YEAR, **tables):
    sections = {"losses": "catastrophe", "contracts": "book", "retrocession": "book"}
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text)
        settings += f'{sections[name]}.{name} = "{name}.csv"\n'
    (folder / "model.toml").write_text(settings)
    return catdfa.run(folder, out=folder / "run", direct=True)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("event")
    return write(folder, losses=LOSSES, contracts=CONTRACTS, retrocession=COVERS)


def column(table, name):
    return table.set_index(table.columns[0])[name].to_dict()


def test_one_event_meets_the_terms_in_force_after_their_losses_to_date(run):
    tables = catdfa.event(run, 1, date="2027-09-15", trials=100)
    # Worn has 5 left, and July has renewed. The quota share takes 5 of the 10, and Retro 3.
    assert column(tables["contracts"], "expected_loss") == {"Worn": 5, "July": 5}
    assert column(tables["contracts"], "cover_before") == {"Worn": 5, "July": 10}
    assert column(tables["contracts"], "cover_left") == {"Worn": 0, "July": 5}
    assert column(tables["contracts"], "aggregate_exhaustion_probability") == {"Worn": 1, "July": 0}
    assert column(tables["covers"], "cover_left") == {"Half": np.inf, "Retro": 5}
    assert column(tables["summary"], "mean") == pytest.approx(
        {
            "industry_loss": 500,
            "gross_loss": 10,
            "ceded_loss": 8,
            "net_loss": 2,
            "reinstatement_premium": 2,
            "ceded_reinstatement_premium": 0.75,
            "other_costs": 0.2,
            "net_cost": 0.95,
        }
    )
    expected = {"Worn": 25, "July": 10, "Annual": 20, "Second": 10, "Retro": 3}
    assert column(tables["losses_to_date"], "losses_to_date") == expected
    assert column(tables["losses_to_date"], "inception")["July"] == pd.Timestamp("2027-07-01")


def test_a_sequence_runs_in_order_of_date_across_a_renewal(run):
    storms = pd.DataFrame({"event_id": [2, 1], "date": ["2027-08-01", "2027-03-01"]})
    tables = catdfa.event(run, storms, trials=100)
    assert tables["events"]["gross_loss"].tolist() == [5 + 5, 3 + 6 + 6]
    paid = {"Worn": 5, "July": 8, "Annual": 6, "Second": 6}
    assert column(tables["contracts"], "expected_loss") == paid
    assert column(tables["losses_to_date"], "losses_to_date")["July"] == 6


def test_similar_events_are_weighted_and_a_second_event_cover_takes_the_median(run):
    similar = pd.DataFrame({"event_id": [1, 3], "weight": [0.3, 0.7], "name": ["Ida", "IDA"]})
    tables = catdfa.event(run, similar, date="2027-09-15", trials=3000)
    gross = tables["summary"].set_index("measure").loc["gross_loss"]
    assert (gross["mean"], gross["p50"], gross["p75"]) == pytest.approx((3, 0, 10))
    assert column(tables["contracts"], "attachment_probability")["July"] == pytest.approx(0.3)
    to_date = column(tables["losses_to_date"], "losses_to_date")
    assert (to_date["July"], to_date["Second"]) == pytest.approx((3, 0))


def test_the_next_run_goes_on_as_if_both_events_were_one_sequence(run, cli, tmp_path):
    code, printed = cli("event", run.path, 1, "--date", "2027-09-15", "--out", tmp_path / "storm")
    assert code == 0
    assert "Contracts hit" in printed
    roll = {"as_of": "2027-10-01", "book.losses_to_date": tmp_path / "storm/losses_to_date.csv"}
    model = Path(run.path).parent
    october = catdfa.run(model, set=roll, out=tmp_path / "october", direct=True)
    assert not [warning for warning in october.warnings if "losses_to_date.csv" in warning]
    later = catdfa.event(october, 4, date="2027-11-01", trials=100)
    storms = pd.DataFrame({"event_id": [1, 4], "date": ["2027-09-15", "2027-11-01"]})
    both = catdfa.event(run, storms, trials=100)
    assert later["events"].iloc[0].to_dict() == both["events"].iloc[1].to_dict()
    assert later["events"]["gross_loss"][0] == 5 + 20 + 10
    pd.testing.assert_frame_equal(later["losses_to_date"], both["losses_to_date"])

    next_year = roll | {"as_of": "2028-01-01"}
    january = catdfa.run(model, set=next_year, out=tmp_path / "january", direct=True)
    renewed = catdfa.event(january, 4, date="2028-02-01", trials=100)["contracts"]
    assert column(renewed, "cover_before") == {"Worn": 20, "July": 5, "Annual": 20}
    with pytest.raises(catdfa.InputError, match="move as_of past 2027-09-15"):
        catdfa.run(model, set=roll | {"as_of": "2027-01-01"}, out=tmp_path / "x", direct=True)

    kept = (tmp_path / "storm/losses_to_date.csv").read_bytes()
    code, printed = cli("event", run.path, 4, "--out", tmp_path / "storm")
    assert (code, "no file is ever replaced" in printed) == (2, True)
    assert (tmp_path / "storm/losses_to_date.csv").read_bytes() == kept


@pytest.mark.parametrize(
    ("events", "options", "message"),
    [
        (9, {}, "the run has no event 9"),
        ([], {}, "events"),
        ("storms.csv", {}, "no such file"),
        (1, {"date": "2028-01-01"}, "outside the run's year, 2027-01-01 to 2027-12-31"),
        (1, {"date": "15/9"}, "is not a date"),
        (1, {"trials": 0}, "trials must be"),
        ({"event_id": [1, 2], "weight": [0.5, 0.5], "name": ["a", "b"]}, {}, "add up to 0.5"),
        ({"event_id": [1, 2], "weight": [1, None]}, {}, "column weight: is blank"),
        ({"event_id": [1, 2], "probability": [0.9, 0.1]}, {}, "is not applied"),
        ({"event_id": [1, 2], "date": ["2027-02-01", None]}, {}, "other rows have dates"),
    ],
)
def test_mistakes_are_refused(run, events, options, message):
    with pytest.raises(catdfa.InputError, match=message):
        catdfa.event(run, pd.DataFrame(events) if isinstance(events, dict) else events, **options)


def test_the_models_file_options_leave_the_written_table_alone(write_model):
    folder = write_model(
        YEAR + 'files = { decimal = ",", separator = ";" }\nbook.losses_to_date = "so_far.csv"',
        losses="event_id;rate;loss\n1;0,1;20",
        contracts="contract_id;type;attachment;limit;reinstatements\nA;xl;10;10;1",
        so_far="contract_id,side,losses_to_date\nA,inward,1.125\nGone,inward,2",
    )
    inputs = read_inputs(load_model(folder))
    assert inputs.contracts["losses_to_date"].tolist() == [1.125]
    assert any("(Gone first), so their losses are ignored" in text for text in inputs.warnings)


def test_bonds_shared_limits_and_subjects_on_a_run_of_whole_terms(tmp_path):
    contracts = """\
contract_id,type,attachment,exhaustion,limit,premium,reinstatements,aggregate_limit,shared_limit,desk,inception
Bond,cat_bond,10,50,8,1,,,,a,2027-01-01
Low,xl,10,,6,1,1,9,both,b,2027-01-01
Top,xl,30,,6,1,1,,both,b,2027-01-01
Later,xl,1,,6,1,1,,,b,2027-12-01
"""
    covers = "contract_id,type,attachment,limit,premium,reinstatements,subject\nB,xl,2,9,1,0,desk=b"
    settings = YEAR + 'book.term_basis = "whole"\n'
    run = write(tmp_path, settings, losses=LOSSES, contracts=contracts, retrocession=covers)
    tables = catdfa.event(run, 1, date="2027-09-15", trials=100)
    assert column(tables["contracts"], "cover_left") == {"Bond": 6, "Low": 3}
    expected = {"Bond": 2, "Low": 6, "Top": 0, "B": 4}
    assert column(tables["losses_to_date"], "losses_to_date") == expected


def test_secondary_uncertainty_matches_the_beta_for_landed_and_named_events(tmp_path):
    (tmp_path / "named.csv").write_text("event_id,name\n1,Storm\n")
    run = write(
        tmp_path,
        'years = 2000\ncatastrophe.named_events = "named.csv"\nindustry.retention = 1e9\n',
        losses="event_id,rate,loss,sd_independent,exposure,industry_loss\n"
        "1,0.02,90e6,45e6,1e9,5e9\n2,0.005,300e6,0,1e9,9e9\n3,0.1,1e6,0,1e9,1e9\n",
        contracts="contract_id,type,attachment,limit\nLayer,xl,100e6,100e6\n",
    )
    size = 90 * 910 / 45**2 - 1
    loss = stats.beta(0.09 * size, 0.91 * size, scale=1e9)
    expected, chance = integrate.quad(loss.sf, 100e6, 200e6)[0], loss.sf(100e6)
    assert (round(expected / 1e6, 1), round(chance, 2)) == (13.2, 0.36)

    tables = catdfa.event(run, 1)
    gross = tables["summary"].set_index("measure").loc["gross_loss"]
    assert gross["mean"] == pytest.approx(expected, abs=4 * gross["sd"] / 100)
    assert gross["p95"] == pytest.approx(loss.ppf(0.95) - 100e6, rel=0.07)
    assert tables["contracts"]["attachment_probability"][0] == pytest.approx(chance, abs=0.02)

    named = run.named_events.iloc[0]
    assert named["gross_loss"] == 0
    assert named["expected_gross_loss_se"] < 0.01 * expected
    assert named["expected_gross_loss"] == pytest.approx(expected, rel=0.03)
    assert named["attachment_probability"] == pytest.approx(chance, abs=0.01)
    assert (named["rate"], named["industry_return_period"]) == pytest.approx((0.02, 40))
    assert named["industry_ceded_loss"] == 4e9
    as_costly = 0.005 + 0.02 * loss.sf(100e6 + expected)
    assert named["return_period"] == pytest.approx(1 / as_costly, rel=0.4)


def test_a_year_tables_samples_without_a_row_count_as_no_loss(tmp_path):
    (tmp_path / "named.csv").write_text("event_id\n7\n")
    losses = "year,sample,event_id,loss\n1,1,7,10\n1,2,7,30\n1,4,7,20\n2,3,8,1\n"
    run = write(tmp_path, 'years = 2\ncatastrophe.named_events = "named.csv"\n', losses=losses)
    trials = catdfa.event(run, 7, trials=100)["trials"]
    assert trials["gross_loss"].value_counts().to_dict() == {0: 25, 10: 25, 20: 25, 30: 25}
    assert run.named_events["expected_gross_loss"][0] == pytest.approx(15)


def test_a_run_of_format_1_serves(tmp_path):
    with zipfile.ZipFile(Path(__file__).parents[1] / "storage/format_1.zip") as archive:
        archive.extractall(tmp_path)
    run = catdfa.open_run(next(tmp_path.rglob("years.parquet")).parent)
    worst = run.occurrences.dropna(subset="event_id").sort_values("gross_loss").iloc[-1]
    tables = catdfa.event(run, worst["event_id"], trials=200)
    gross = tables["summary"].set_index("measure")["mean"]["gross_loss"]
    assert 0 < gross == pytest.approx(tables["contracts"]["expected_loss"].sum())
