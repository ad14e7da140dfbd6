"""Mistakes in a model are named by file, row and column, all at once, before any work."""

import subprocess
import sys

import pytest

import catdfa

LOSSES = "event_id,rate,loss\n1,0.1,10\n2,0.2,20\n"
YEARS = "year,event_id,loss\n1,1,10\n3,2,20\n"


def test_all_mistakes_come_at_once_before_any_server(write_model, tmp_path):
    model = write_model(
        "book.other_business = 'absent.csv'",
        events="event_id,rate\n1,0.1\n2,-0.2\n1,0.1\n",
        losses="event_id,cedant,loss\n1,Acme,NaN\n9,Acme,5\n",
        contracts="contract_id,cedant,type,attachment,share\nA,Acne,xl,1,1.5\nA,Acme,xl,1,1\n",
    )
    script = (
        "import sys\nfrom catdfa.cli.app import main\ntry: main(sys.argv[1:])\n"
        "finally: print('prefect' in sys.modules, 'dask' in sys.modules)"
    )
    command = [sys.executable, "-c", script, "run", ".", "--out", tmp_path / "out"]
    done = subprocess.run(command, cwd=model, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout) == (2, "False False\n")
    for message in (
        "absent.csv: no such file",
        "events.csv, row 3, column rate",
        "events.csv, row 4, column event_id: duplicate id",
        "losses.csv, row 2, column loss",
        "losses.csv, row 3, column event_id: unknown event 9",
        "contracts.csv, row 2, column cedant: unknown cedant 'Acne'",
        "contracts.csv, row 2, column share",
        "contracts.csv, row 3, column contract_id: duplicate id",
        "contracts.csv, row 2, column limit",
    ):
        assert message in done.stderr
    assert "Traceback" not in done.stderr and not (tmp_path / "out").exists()


@pytest.mark.parametrize("column", ["shaer", "premum", "Reinstatments", "brokerge"])
def test_a_misspelt_term_is_refused(write_model, column):
    contracts = f"contract_id,type,attachment,limit,{column}\nA,xl,1,1,5\n"
    with pytest.raises(
        catdfa.InputError, match=f"column {column}: this reads like a contract term"
    ):
        catdfa.check(write_model(losses=LOSSES, contracts=contracts))


def test_other_columns_are_labels(run_model):
    contracts = (
        "contract_id,type,broker,line,Desk Name,label_limit,expected_loss\nA,qs,X,Marine,N,high,3\n"
    )
    run = run_model("years = 50", losses=LOSSES, contracts=contracts)
    labels = ["broker", "line", "desk_name", "label_limit", "label_expected_loss"]
    assert run.contracts[labels].iloc[0].tolist() == ["X", "Marine", "N", "high", "3"]


@pytest.mark.parametrize(
    ("terms", "row", "message"),
    [
        ("attachment,limit", "xl,1,0", "column limit: is 0"),
        ("attachment,limit", "surplus,1,1", "column type: unknown type 'surplus'"),
        ("attachment", "quota_share,5", "column attachment: is for type xl"),
        ("attachment,limit", "ilw,5,5", "needs the events' industry_loss"),
        ("attachment,limit,aggregate_limit", "aggregate_xl,5,5,9", "no second pair"),
        ("attachment,limit,reinstatements", "aggregate_xl,5,5,1", "for xl and ilw only"),
        ("attachment,limit,reinstatements,reinstatement_rates", "xl,1,1,3,1|1", "lists 2 rates"),
        ("attachment,limit,reinstatements,reinstatement_rates", "xl,1,1,1,100", "write 100% as 1"),
        ("perils", "qs,wind", "no event has the peril 'wind'; give events a peril"),
        ("currency", "qs,eur", "EUR has no exchange rate; add exchange_rates.EUR"),
        ("inception,expiry", "qs,2027-05-01,2027-01-01", "column expiry: is before inception"),
        ("attachment,limit", "stop_loss,80%,40%", "column attachment: is a percentage"),
        ("brokerage,commission", "qs,0.6,0.6", "exceeds the premium"),
    ],
)
def test_terms_that_cannot_apply(write_model, terms, row, message):
    with pytest.raises(catdfa.InputError, match=message):
        catdfa.check(write_model(losses=LOSSES, contracts=f"contract_id,type,{terms}\nA,{row}\n"))


def test_blank_reinstatements_are_free_unlimited_and_counted(run_model):
    contracts = """
        contract_id,type,attachment,limit,premium,reinstatements
        A,xl,0,1,5,
        B,xl,0,1,5,
        C,xl,0,1,5,0
    """
    run = run_model("years = 1", losses="year,loss\n1,9\n1,9\n1,9\n", contracts=contracts)
    assert run.contracts["expected_loss"].tolist() == [3, 3, 1]
    assert run.years["reinstatement_premium"].item() == 0
    assert any(
        "2 contracts (A, ...): reinstatements are blank" in warning for warning in run.warnings
    )


def test_an_annual_layer_may_be_written_in_the_aggregate_columns(run_model):
    contracts = """
        contract_id,type,attachment,limit,aggregate_deductible,aggregate_limit
        A,aggregate_xl,10,15,,
        B,aggregate_xl,,,10,15
    """
    run = run_model("years = 2", losses="year,loss\n1,9\n1,9\n2,40\n", contracts=contracts)
    assert run.contracts["expected_loss"].tolist() == [11.5, 11.5]


@pytest.mark.parametrize(
    ("settings", "tables", "message"),
    [
        ("yaers = 5", {}, "unknown key yaers; did you mean 'years'"),
        ("catastrophe.sampeling = 'x'", {}, "did you mean 'sampling'"),
        ("company.seed = 1", {}, "belongs at the top of the file"),
        ("surplus = 1", {}, r"belongs under \[company\]"),
        ("years = 1e12", {}, "years is .*less than or equal to 10000000"),
        ("years = ", {}, "not valid TOML"),
        ("stresses.a.compny.surplus = 1", {}, "unknown key stresses.a.compny"),
        ("company.assets = [{ asset_class = 'cash', weight = 0.5 }]", {}, "add up to 0.5"),
        ("catastrophe.frequency = [{ perils = 'wnd' }]", {}, "no event has the peril 'wnd'"),
        ("catastrophe.frequency = [{}, {}]", {}, "shares events with entry 1"),
        ("book.only.cedant = 'x'", {}, "no contract has cedant 'x'"),
        ("years = 2", {"losses": YEARS}, "row 3, column year: year 3 is beyond the 2 declared"),
        ("years = 5", {"losses": "year,weight,loss\n1,0.1,1\n"}, "not one in the 5 years"),
        ("", {"losses": "year,weight,loss\n1,0.000033,1\n"}, "number of years that it spans"),
        ("", {"losses": "event_id,loss\n1,1\n"}, "have no rate"),
        ("", {"losses": "event_id,rate,loss\n1,9999,1\n"}, "check that they are annual rates"),
        ("", {"losses": LOSSES + "1,0.1,5\n"}, "row 4, column event_id: duplicate id.*row 2"),
        (
            "",
            {"losses": "event_id,cedant,rate,loss\n1,A,0.1,1\n1,B,0.3,1\n"},
            "rate 0.1 here but 0.3",
        ),
        (
            "",
            {"losses": "event_id,cedant,peril,rate,loss\n1,A,x,1,1\n1,B,y,1,1\n"},
            "'y' here but 'x'",
        ),
        ("", {"losses": "event_id,rate,loss,sd_independent\n1,1,1,1\n"}, "no exposure"),
        ("", {"other_business": "result,probability\n1,0.5\n"}, "add up to 0.5"),
        ("", {"retrocession": "contract_id,type,cedant\nQ,qs,A\n"}, "reads like a contract term"),
        (
            "",
            {"retrocession": "contract_id,type,smoothing_factor,premium\nS,aps,0.5,1\n"},
            "has no premium",
        ),
        ("", {"other_business": "result,p\n5,0.9\n-50,0.1\n"}, "column p: is not applied"),
        ("", {"named_events": "event_id,name\n7,Seven\n"}, "unknown event 7"),
        ("years = 5", {"losses": YEARS, "occurrences": "year,event_id\n1,1\n"}, "is a year table"),
    ],
)
def test_mistakes_in_a_model(write_model, settings, tables, message):
    with pytest.raises(catdfa.InputError, match=message):
        catdfa.check(write_model(settings, **({"losses": LOSSES} | tables)))


DATED = "contract_id,type,attachment,limit,inception,expiry\n"


@pytest.mark.parametrize(
    ("settings", "tables", "message"),
    [
        (
            "as_of = 2027-07-01",
            {"contracts": DATED + "A,stop_loss,1,1,2027-01-01,\n"},
            "whole annual deductible",
        ),
        (
            "as_of = 2027-01-01",
            {"contracts": DATED + "A,xl,1,1,2027-06-01,2027-11-30\n"},
            "set catastrophe.seasonality",
        ),
        ("as_of = 2030-01-01", {"contracts": DATED + "A,xl,1,1,2027-01-01,\n"}, "taken as renewed"),
        ("", {"contracts": DATED + "A,xl,1,1,2027-04-01,\n"}, "latest inception, 2027-04-01"),
        ("", {"contracts": DATED + "A,xl,20m,30m,,\n"}, "in the same units"),
        ("", {"retrocession": "contract_id,type\nQ,qs\n"}, "the cover is free"),
        ("years = 5", {"occurrences": "year,event_id\n1,9\n"}, "none of its events has a loss"),
        (
            "years = 400",
            {"losses": "year,loss\n" + "".join(f"{y},1\n" for y in range(1, 101))},
            "after year 100 of 400",
        ),
    ],
)
def test_what_may_mislead_is_warned_of(write_model, settings, tables, message):
    checked = catdfa.check(write_model(settings, **({"losses": LOSSES} | tables)))
    assert any(message in warning for warning in checked.warnings)


def test_a_missing_file_hides_no_mistake_in_the_others(write_model):
    model = write_model(losses=LOSSES + "1,0.1,5\n")
    with pytest.raises(catdfa.InputError, match="(?s)gone.csv: no such file.*duplicate id"):
        catdfa.check(model, set={"catastrophe.losses": ["losses.csv", "gone.csv"]})


def test_a_book_of_warranties_needs_no_loss_table(run_model):
    run = run_model(
        events="event_id,rate,industry_loss\n1,0.1,500\n2,1,499\n",
        contracts="contract_id,type,attachment,limit\nW,ilw,500,10\n",
    )
    assert run.contracts["expected_loss"].item() == pytest.approx(1, rel=0.01)


def test_a_file_named_twice_is_not_doubled(write_model):
    model = write_model("years = 3", losses=YEARS)
    with pytest.raises(catdfa.InputError, match="named twice"):
        catdfa.check(model, set={"catastrophe.losses": ["losses.csv", "*.csv"]})


def test_ids_match_between_a_table_of_numbers_and_one_of_text(run_model):
    run = run_model("years = 9", events="event_id,rate\nX,0\n1,30\n", losses="event_id,loss\n1,2\n")
    assert set(run.occurrences["gross_loss"]) == {2}


def test_paths_follow_the_quarter(write_model):
    model = write_model("catastrophe.losses = '{quarter}.csv'", **{"2027Q2": LOSSES})
    assert "2 events" in catdfa.check(model, set={"as_of": "2027-06-30"}).description
    with pytest.raises(catdfa.InputError, match="set as_of"):
        catdfa.check(model)
