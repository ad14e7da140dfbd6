"""`catdfa read` shows each cell's fate, and its recipe reads the same table in a model."""

import dataclasses
import json
import tomllib

import pandas as pd
import pytest

import catdfa
from catdfa.flows.read import KINDS, examine
from catdfa.inputs.model_file import table_file, table_in_memory

SLIP = """Gulf renewals,,,,,,
Layer,Limit,Excess,Premium,Desk,Aandeel,Stand
1,8m,4m,2m,North,25%,open
2,30m,12m,1.5m,North,10%,open
3,40m,42m,1m,North,10%,dicht
Total,78m,,4.5m,,,
"""
RECIPE = {"columns": {"share": "Aandeel"}, "drop_rows": {"Stand": ["dicht"]}, "labels": ["Desk"]}


def initials(text, kind="contracts", **options):
    """Return each row's fates by their first letters, with '~' for left out and '!' for refused."""
    sheet = examine(table_in_memory("slip.csv", text.encode(), **options), kind).sheet
    assert json.loads(json.dumps(dataclasses.asdict(sheet)))["cells"] == sheet.cells
    marks = {"": ".", "left out": "~", "refused": "!"}
    return ["".join(marks.get(fate) or fate[0] for fate in row) for row in sheet.fates]


def test_every_cell_has_its_fate():
    assert initials(SLIP, **RECIPE) == [
        "u......", "hhhhlhh", "rrrrlrr", "rrrrlrr", "~~~~~~~", "~~.~...",
    ]  # fmt: skip
    assert initials(SLIP, range="A2:E3") == [
        "~......",
        "hhhhu~~",
        "rrrru~~",
        *["~" * 7] * 2,
        "~~.~...",
    ]
    assert initials(SLIP.replace("12m", "lots"), **RECIPE)[3] == "rr!rlrr"


def test_fates_follow_a_table_on_its_side():
    text = "Layer,1,2\nLimit,8m,9m\nExcess,4m,x\nPremium,1m,1m\nKleur,rood,\n"
    assert initials(text, transpose=True) == ["hrr", "hrr", "hr!", "hrr", "uu."]


def test_a_long_frame_shows_its_ends_and_its_mistakes():
    frame = pd.DataFrame(
        {"event_id": range(500), "rate": 0.1, "loss": [5] * 200 + [-1] + [5] * 299}
    )
    sheet = examine(table_file(frame), "losses").sheet
    assert (sheet.rows[0], sheet.rows[-1], len(sheet.rows)) == (1, 501, 42)
    assert sheet.fates[0] == ["header"] * 3
    assert sheet.fates[sheet.rows.index(202)] == ["read", "read", "refused"]


def test_the_printed_recipe_gives_a_model_the_printed_totals(write_model, cli):
    model = write_model(losses="event_id,rate,loss\n1,0.1,20m\n", slip=SLIP)
    options = ["columns.share=Aandeel", "drop_rows.Stand=dicht", 'labels=["Desk", "Gulf"]']
    code, printed = cli(
        "read", model / "slip.csv", "--as", "contracts", *(f"--set={o}" for o in options)
    )
    assert code == 0 and "~dicht" in printed and "=North" in printed
    assert "2 38,000,000 5,000,000 3,500,000 650,000" in " ".join(printed.split())
    recipe = tomllib.loads(printed.partition("for model.toml\n")[2])["book"]["contracts"]
    totals = catdfa.check(model, set={"book.contracts": recipe, "files.strict": True}).totals
    assert totals[["our_limit", "our_premium"]].iloc[0].tolist() == [5e6, 650e3]


def test_a_file_with_mistakes_is_shown_and_refused(write_model, cli):
    path = write_model(losses="event_id,rate,loss\n1,often,20m\n") / "losses.csv"
    code, printed = cli("read", path, "--as", "losses")
    assert code == 2 and "!often" in printed and "row 2, column rate" in printed
    with pytest.raises(catdfa.InputError, match="row 2, column rate"):
        catdfa.read(path, "losses")
    with pytest.raises(catdfa.InputError, match="did you mean 'losses'"):
        catdfa.read(path, "loss")


def test_totals_keep_currencies_apart():
    frame = pd.DataFrame(
        {"event_id": [1, 2, 3], "rate": [0.1, 0.5, 0.2], "loss": ["€10m", "€2m", "£5m"]}
    )
    totals = catdfa.read(frame, "losses").totals.set_index("currency")
    assert totals["annual_mean"].to_dict() == {"EUR": 2e6, "GBP": 1e6}


TABLES = {
    "losses": "year,loss\n1,5\n2,7",
    "events": "event_id,rate\n1,0.1\n2,0.2",
    "occurrences": "year,event_id\n1,5\n2,7",
    "named_events": "event_id,name\n1,Ada\n2,Bo",
    "year_weights": "year,weight\n1,0.4\n2,0.6",
    "contracts": "contract_id,type,premium\nA,qs,5\nB,qs,6",
    "retrocession": "contract_id,type,share\nA,qs,0.1\nB,qs,0.2",
    "other_business": "result\n5\n-3",
    "losses_to_date": "contract_id,losses_to_date\nA,5\nB,6",
    "economy": "scenario,year,short_yield,long_yield,inflation,cash_return,equity_return\n"
    "1,0,0.02,0.03,0.02,,\n1,1,0.02,0.03,0.02,0.02,0.07\n1,2,0.02,0.03,0.02,0.02,0.05",
}


@pytest.mark.parametrize("kind", TABLES)
def test_each_kind_is_read_quietly_and_names_a_further_column(tmp_path, kind):
    assert kind in KINDS
    (path := tmp_path / "table.csv").write_text(TABLES[kind])
    reading = catdfa.read(path, kind, strict=True)
    assert (len(reading.table), reading.totals["rows"].sum()) == (2, 2)
    path.write_text(TABLES[kind].replace("\n", ",Farbe\n") + ",Farbe")
    findings = catdfa.read(path, kind).findings
    assert "'Farbe'" in findings["message"][findings["code"] == "unconfirmed"].item()
