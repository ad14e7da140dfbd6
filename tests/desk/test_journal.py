"""The journal, statuses and conflicts, through the API; and the baskets of earlier releases."""

import io
import json
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

import catdfa
from catdfa.desk import applied_basket
from catdfa.errors import InputError, RunError
from tests.desk.calls import COVER, LAYER, answer, change, deal, problem

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def share(name, text, retro=False):
    return {"contract_id": name, "share": text, "retro": retro}


def by_item(client, what, body, seen, **options):
    query = {"seen": seen} | options.pop("params", {})
    return client.post(f"/api/basket/{what}", params=query, json=body, **options)


def test_only_the_same_item_conflicts_and_a_repeated_request_changes_nothing(client):
    answer(by_item(client, "shares", share("A1", "25%"), 0))
    answer(by_item(client, "shares", share("B1", "35%"), 0))
    for _ in range(2):
        basket = answer(by_item(client, "deals", deal(), 0, headers={"Idempotency-Key": "k"}))
    assert (basket["revision"], len(basket["deals"]), len(basket["shares"])) == (3, 1, 2)

    refused = by_item(client, "shares", share("A1", "5%"), 0)
    conflict = refused.json()["conflict"]
    assert (refused.status_code, conflict["theirs"]["share"], conflict["revision"]) == (
        409,
        0.25,
        1,
    )
    answer(by_item(client, "shares", share("A1", "5%"), conflict["revision"]))

    # An edit of a deal that has been removed meanwhile can still be made to stand.
    answer(client.delete("/api/basket/deals/1?seen=3"))
    gone = by_item(client, "deals", deal(share="5%"), 3, params={"editing": 1}).json()["conflict"]
    assert gone["theirs"] is None
    back = answer(by_item(client, "deals", deal(share="5%"), 5, params={"editing": 1}))
    assert back["deals"][0]["layers"][0]["share"] == 0.05
    assert "revision" in problem(client.post("/api/basket/deals", json=deal()))["message"]


def test_only_pencilled_and_bound_changes_count(client, small_run):
    price = catdfa.price(small_run, pd.DataFrame([LAYER | {"cedant": "Birch"}]))
    answer(change(client, "deals", deal(), status="quoted"))
    answer(change(client, "deals", deal(premium="3m"), status="quoted"))  # an alternative
    for status, counts in (("pencilled", 1), ("declined", 0), ("bound", 1)):
        basket = answer(change(client, "status", {"item": "deal 1", "status": status}))
        gain = basket["change"]["expected_operating_result"]
        assert gain == pytest.approx(counts * price["expected_profit"].item())
        assert client.get("/api/basket/contracts.csv").text.count("New") == counts
    both = change(client, "status", {"item": "deal 2", "status": "pencilled"})
    assert "has New already" in problem(both)["message"]
    answer(change(client, "shares", share("A1", "1%")))
    declined = answer(change(client, "status", {"item": "contract A1", "status": "declined"}))
    assert declined["after"] == basket["after"]


def test_undo_history_and_audit_come_from_the_journal(open_desk):
    client = open_desk()
    first = answer(change(client, "deals", deal(contract_id="=1+1")))
    answer(change(client, "deals", deal(contract_id="=1+1", share="20%"), editing=1))
    emptied = client.delete("/api/basket?revision=2")

    client = open_desk()
    assert client.post("/api/history/2/undo?seen=0").json()["conflict"]["revision"] == 3
    answer(client.post(f"/api/history/{emptied.headers['Change-Number']}/undo?seen=0"))
    back = answer(client.post("/api/history/2/undo?seen=0"))
    assert (back["deals"], back["after"]) == (first["deals"], first["after"])
    assert "no change 9" in problem(client.post("/api/history/9/undo?seen=0"))["message"]

    (edit,) = answer(client.get("/api/history?before=3&most=1"))["changes"][0]["edits"]
    assert edit["differences"] == ["=1+1: share 10% \u2192 20%"]
    audit = pd.read_csv(io.BytesIO(client.get("/api/basket/audit.csv").content))
    assert list(audit["action"]) == ["pencilled", "edited", "emptied", "undid 3", "undid 2"]
    assert list(audit["before"][1:].fillna("")) == list(audit["after"][:-1].fillna(""))
    assert audit["differences"][1].startswith("'=")  # no spreadsheet runs it


def test_a_lapse_is_priced_as_a_full_run_without_the_layer(client, small_model, tmp_path):
    upper = answer(client.get("/api/expiring?cedant=Acme"))["layers"][1]
    body = {"layers": [upper], "lapses": ["A1"]}
    quote = answer(client.post("/api/quote", json=body))
    basket = answer(change(client, "deals", body))
    book = pd.read_csv(small_model / "contracts.csv").query("contract_id != 'A1'")
    book = book.assign(inception=["2027-07-01", "2027-01-01"], term_basis="whole")
    run = catdfa.run(small_model, out=tmp_path / "next", set={"book.contracts": book}, direct=True)
    required = pytest.approx(list(run.capital["required_surplus"]))
    assert [row["required_after"] for row in quote["constraints"]] == required
    assert [row["required_surplus"] for row in basket["after"]["constraints"]] == required
    assert [row["contract_id"] for row in quote["prices"]] == ["A2", "(all together)"]
    again = change(client, "deals", deal("Acme", replaces="A1"))
    assert "A1 is renewed, or lapses, already" in problem(again)["message"]
    assert "no 'A3'" in problem(change(client, "deals", deal() | {"lapses": ["A3"]}))["message"]


def test_alternatives_and_rates_on_line_are_those_of_price(client, small_run):
    renewal = answer(client.get("/api/expiring?cedant=Birch"))["layers"][0]
    body = {"layers": [renewal | {"premium": "25%", "attachment": "8m"}]}
    found = answer(client.post("/api/quote/alternatives", json=body))
    for case, cells in (
        ("expiring", {}),
        ("quoted", {"premium": "7.5m", "attachment": "8m"}),
        ("less_premium", {"premium": "6.75m", "attachment": "8m"}),
    ):
        expected = catdfa.price(small_run, pd.DataFrame([renewal | cells])).iloc[0]
        for name in ("expected_profit", "marginal_surplus", "value_added"):
            assert found[case][name] == pytest.approx(expected[name])
    mixed = {"cedant": "Birch", "layers": [LAYER, LAYER | {"contract_id": "Up", "premium": "5%"}]}
    rows = answer(client.post("/api/quote", json=mixed))["prices"]
    assert [row["quoted_premium"] for row in rows[:2]] == [2e6, 1e6]
    assert problem(client.post("/api/quote", json=deal(premium="120%")))["column"] == "premium"


def test_a_restart_or_a_removal_reads_no_deal_to_write_again(open_desk, monkeypatch):
    client = open_desk()
    for name in ("One", "Two", "Three"):
        whole = answer(change(client, "deals", deal(contract_id=name)))
    monkeypatch.delattr(applied_basket, "read_candidates")
    client = open_desk()
    assert answer(client.get("/api/basket")) == whole
    two, three = answer(client.delete("/api/basket/deals/1?revision=3"))["deals"]
    assert not any("same layer" in text for text in two["warnings"])
    assert "Three is the same layer as Two" in three["warnings"][0]


def test_a_change_that_the_store_refuses_is_not_made(open_desk, monkeypatch, tmp_path):
    folder = f"memory://{tmp_path.name}"
    client = open_desk(folder=folder)
    first = answer(change(client, "shares", share("A1", "25%")))

    def fail(name, content):
        raise RunError("the store is away")

    with monkeypatch.context() as patch:
        patch.setattr(client.desk.folder.store, "write", fail)
        assert change(client, "shares", share("B1", "5%")).status_code == 500
    assert answer(client.get("/api/basket")) == first
    second = answer(change(client, "shares", share("A2", "5%")))
    assert answer(open_desk(folder=folder).get("/api/basket")) == second
    assert [each["contract_id"] for each in second["shares"]] == ["A1", "A2"]


def test_a_basket_file_is_migrated_and_left_untouched(open_desk, tmp_path):
    shares = [share("QS", 0.15, True), share("XL", 0.9, True)]
    rest = {"retro": True, "layers": [COVER | {"attachment": "5m", "share": "40%"}]}
    saved = {"revision": 7, "last_deal": 5, "deals": {"2": rest}, "shares": shares}
    file, text = tmp_path / "desk/basket.json", json.dumps({"format": 1, "basket": saved})
    file.parent.mkdir()
    file.write_text(text)
    client = open_desk()
    answer(client.delete("/api/basket/deals/2?revision=7"))
    answer(change(client, "deals", deal()))
    client = open_desk()
    basket = answer(client.get("/api/basket"))
    assert ([each["number"] for each in basket["deals"]], basket["revision"]) == ([6], 9)
    assert (file.read_text(), client.desk.warnings()) == (text, [])
    file.write_text(text + " ")
    assert "those changes do not count" in open_desk().desk.warnings()[0]


def test_only_the_overplaced_cover_is_marked(open_desk, small_model, tmp_path):
    client = open_desk()
    for name, text in (("QS", "15%"), ("XL", "90%")):
        answer(change(client, "shares", share(name, text, True)))
    covers = pd.read_csv(small_model / "retro.csv")
    covers = pd.concat([covers, covers[1:].assign(contract_id="Rest", share=0.4, premium=8e5)])
    run = catdfa.run(
        small_model, out=tmp_path / "run", set={"book.retrocession": covers}, direct=True
    )
    quota, layer = answer(open_desk(run).get("/api/basket"))["shares"]
    assert quota["problem"] is None
    assert "place 130.0%" in layer["problem"]


def test_the_journal_of_version_1_opens_whole(open_desk, tmp_path):
    """The archive is never made again. It holds a basket on the small model, with its user."""
    with zipfile.ZipFile(Path(__file__).with_name("journal_1.zip")) as archive:
        archive.extractall(tmp_path / "desk")
    client = open_desk()
    client.headers["Authorization"] = f"Bearer {(tmp_path / 'desk/token.txt').read_text()}"
    basket = answer(client.get("/api/basket"))
    assert [each["status"] for each in basket["deals"]] == ["bound", "quoted", "pencilled"]
    assert not any(each["problems"] for each in basket["deals"])
    held = client.desk.after.working.book.contracts
    assert dict(zip(held["contract_id"], held["share"], strict=True)) == {
        "B1": 0.45, "A2": 0.125, "New": 0.1,
    }  # fmt: skip
    assert basket["uploads"][0]["cedants"] == ["Dogwood"]
    assert len(answer(client.get("/api/history"))["changes"]) == 7


def test_a_later_or_damaged_journal_is_named_and_left_alone(open_desk, tmp_path):
    file = tmp_path / "desk/journal.sqlite"
    file.parent.mkdir()
    with closing(sqlite3.connect(file)) as journal:
        journal.execute("PRAGMA user_version = 2")
    with pytest.raises(RunError, match="upgrade catdfa"):
        open_desk()
    file.write_text("not a database" * 20)
    with pytest.raises(InputError, match="journal.sqlite: is not a basket's journal"):
        open_desk()
    assert file.read_text() == "not a database" * 20


def test_changes_follow_their_contracts_to_the_next_run(open_desk, next_run):
    client = open_desk()
    renewals = answer(client.get("/api/expiring?cedant=Acme"))["layers"]
    short = LAYER | {"contract_id": "Short", "inception": "2027-01-01", "expiry": "2027-03-15"}
    answer(change(client, "shares", share("B1", "45%")))
    answer(change(client, "shares", share("XL", "70%", True)))
    answer(change(client, "deals", {"layers": [renewals[1] | {"share": "1%"}], "lapses": ["A1"]}))
    answer(change(client, "deals", {"cedant": "Birch", "layers": [short, LAYER]}))

    client = open_desk(next_run)
    basket = answer(client.get("/api/basket"))
    outcomes = [each["carried"]["outcome"] for each in (*basket["shares"], *basket["deals"])]
    assert outcomes == ["renamed", "fits", "renamed", "unfit"]
    assert "3 of its changes do not count" in client.desk.warnings()[0]
    assert "carry the basket" in problem(change(client, "shares", share("B1", "5%")))["message"]
    carried = answer(change(client, "carry", None))
    held = client.desk.after.working.book.contracts
    assert held[["contract_id", "cedant", "limit", "share"]].values.tolist() == [
        ["A1", "Birch", 30e6, 0.45],
        ["B1", "Acme", 40e6, 0.01],
    ]
    assert "Short expired" in carried["deals"][1]["problems"][0]["message"]
    undone = answer(client.post("/api/history/5/undo?seen=0"))
    assert undone["deals"] == basket["deals"]


def test_a_loss_table_with_a_recipe_comes_back_as_it_was_read(client):
    table = b"Id,Amount\n1,5\n2,7\n"
    recipe = {"columns": {"event_id": "Id", "mean_loss": "Amount"}, "scale": 1e6}
    query = {"name": "a.csv", "recipe": json.dumps(recipe)}
    preview = answer(client.post("/api/import/losses", params=query, content=table))
    assert (preview["asks"], preview["totals"][0]["mean_loss"]) == (["cedant", "currency"], 12e6)
    query["recipe"] = json.dumps(recipe | {"cedant": "Dogwood", "currency": "EUR"})
    upload = answer(client.post("/api/losses", params=query, content=table))["upload"]
    back = pd.read_parquet(io.BytesIO(client.get(f"/api/losses/{upload['id']}").content))
    assert back[["cedant", "currency", "mean_loss"]].values.tolist()[1] == ["Dogwood", "EUR", 7e6]
    for wrong in ("{", "[]", '{"path": "/etc"}', '{"scale": "x"}'):
        refused = client.post("/api/losses", params=query | {"recipe": wrong}, content=table)
        assert "the recipe" in problem(refused)["message"]


def test_no_cure_at_the_desk_needs_a_model_file(client):
    def messages(response):
        reply = response.json()
        return [each["message"] for each in reply.get("problems") or reply["findings"]]

    found = []
    for cells in (
        {"currency": "GBP"}, {"type": "risk xl"}, {"cedant": "Nobody"},
        {"inception": "2027-01-01", "expiry": "2027-05-01"},
    ):  # fmt: skip
        found += messages(client.post("/api/quote", json=deal(**cells)))
    for table in (
        b"event_id,mean_loss\n99,5\n",
        b"event_id,mean_loss,exposur\n1,5,9\n",
        b"event_id,mean_loss,currency\n1,5,GBP\n",
        b"event_id,mean_loss,sd_independent\n1,5,2\n",
        b"event_id,mean_loss,cedant\n1,5.125,Soci\xe9t\xe9\n",
    ):
        found += messages(client.post("/api/losses?name=a.csv", content=table))
    assert len(found) >= 8
    for words in ("model", "files.", "catastrophe.", "book.", "exchange_rates", "--", " = "):
        assert [message for message in found if words in message] == []
