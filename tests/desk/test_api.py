"""Quotes and the basket, through the API. Right values come from `price` and from full runs."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import catdfa
from catdfa.desk.optimised import load_optimisation
from catdfa.errors import InputError
from catdfa.flows import working_book
from tests.desk.calls import COVER, LAYER, answer, change, deal, problem

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def rerun(client, model, folder, **settings):
    """A full run on the desk's exports."""
    for key in ("contracts", "retrocession"):
        settings[f"book.{key}"] = file = folder / f"{key}.csv"
        file.write_bytes(client.get(f"/api/basket/{key}.csv").content)
    return catdfa.run(model, out=folder / "next", set=settings, direct=True)


def test_an_open_book_quotes_what_price_does_however_it_is_edited(small_run, small_model):
    book, losses = catdfa.open_book(small_run), small_model / "Cedar.csv"
    tower = pd.DataFrame(
        [LAYER | {"cedant": "Cedar"}, LAYER | {"contract_id": "A2", "cedant": "Acme"}]
    ).assign(replaces=["", "A2"])
    revised = pd.read_csv(losses).assign(cedant="Cedar", mean_loss=lambda t: t["mean_loss"] / 2)
    book.quote(tower, losses=losses)
    for table, options in (
        (tower.assign(share=["25%", "10%"], premium=["2m", "3.5m"]), {"losses": losses}),
        (tower, {"losses": revised, "cost_of_capital": 0.2}),
        (pd.DataFrame([COVER]), {"retro": True}),
    ):
        expected = catdfa.price(small_run, table, **options)
        assert_frame_equal(book.quote(table, **options), expected, check_exact=True)


def test_only_plain_edits_of_share_and_premium_skip_the_reader(small_run, monkeypatch):
    book, layer, reads = catdfa.open_book(small_run), LAYER | {"cedant": "Birch"}, []
    read = working_book.read_candidates
    monkeypatch.setattr(
        working_book, "read_candidates", lambda *a, **k: reads.append(1) or read(*a, **k)
    )

    def quote(**cells):
        return book.quote(pd.DataFrame([layer | cells]))

    quote()
    edited = quote(share="12.5%", premium="2.4m")
    assert len(reads) == 1
    table = pd.DataFrame([layer | {"share": 0.125, "premium": 2.4e6}])
    assert_frame_equal(edited, catdfa.price(small_run, table), check_exact=True)
    for cells in ({"share": "120%"}, {"share": "12"}, {"premium": "5%"}, {"premium": "x"}):
        with pytest.raises(InputError):
            quote(**cells)
    with pytest.warns(UserWarning, match="same units"):
        quote(premium="0.002m")


def test_the_book_is_the_stored_runs(client, small_run):
    book, position = answer(client.get("/api/book")), answer(client.get("/api/basket"))["after"]
    for column in ("required_surplus", "required_surplus_se"):
        assert_allclose(pd.DataFrame(position["constraints"])[column], small_run.capital[column])
    curves = small_run.net_zone_ep.query("curve == 'OEP' and return_period == 50")
    zones = pd.DataFrame(position["zones"])
    assert list(zones["zone"]) == list(curves["zone"])
    assert_allclose(zones["headroom"], 15e6 - curves["loss"].to_numpy())
    allocated = small_run.allocation.query("by == 'contract' and name == 'B1'")["allocated_surplus"]
    expected = small_run.contracts["expected_profit"][2] / allocated.item()
    assert book["contracts"][2]["return_on_allocated_surplus"] == pytest.approx(expected)


def test_a_quote_and_its_charts(client, small_run):
    typed = deal(limit="20m xs 15m", attachment="")
    (row,) = answer(client.post("/api/quote", json=typed))["prices"]
    plain = pd.DataFrame([LAYER | {"cedant": "Birch", "attachment": 15e6}])
    expected = catdfa.price(small_run, plain).iloc[0]
    assert {name: row[name] for name in expected.index} == expected.to_dict()
    assert row["rate_on_line"] == 0.1

    sizes = pd.DataFrame(answer(client.post("/api/quote/line-sizes", json=typed))["points"])
    at_triple = catdfa.price(small_run, plain.assign(share=0.3))["value_added"].item()
    assert sizes["value_added"][np.isclose(sizes["share"], 0.3)].item() == pytest.approx(at_triple)

    def check_curve(typed, largest):
        curve = pd.DataFrame(answer(client.post("/api/quote/loss-curve", json=typed))["points"])
        by_rank = np.sort(largest.reindex(range(1, 1001), fill_value=0))[::-1]
        rank = np.ceil(1000 / curve["return_period"] - 1e-9).astype(int)
        assert (by_rank[rank - 1] * (1 - 1e-9) <= curve["loss"]).all()
        assert (curve["loss"] <= by_rank[rank - 2] * (1 + 1e-9)).all()

    events = small_run.occurrences
    floods = events[events["peril"] == "flood"].groupby("year")
    check_curve(typed | {"currency": "EUR"}, floods["event_id"].max() * 1e6 / 1.25)
    ilw = COVER | {"type": "ilw", "attachment": "20bn", "perils": "flood"}
    check_curve({"retro": True, "layers": [ilw]}, floods["industry_loss"].max())
    check_curve(
        {"retro": True, "layers": [COVER]}, 0.9 * events.groupby("year")["gross_loss"].max()
    )


def test_a_layer_above_every_loss_needs_no_premium(small_model, tmp_path):
    tail = {"catastrophe.sampling": "tail"}
    book = catdfa.open_book(catdfa.run(small_model, out=tmp_path / "run", set=tail, direct=True))
    price = book.quote(pd.DataFrame([LAYER | {"cedant": "Birch", "currency": "EUR"}])).iloc[0]
    assert_allclose(price[["target_premium", "target_premium_se"]].tolist(), 0, atol=1e-3)


def test_mistakes_name_their_cells(client):
    typed = {"cedant": "Birch", "layers": [LAYER, LAYER | {"contract_id": "", "share": "15"}]}
    found = problem(client.post("/api/quote", json=typed))
    assert (found["file"], found["row"], found["column"]) == ("layers", 2, "share")
    assert problem(change(client, "deals", deal("Bircch")))["column"] == "cedant"
    assert (
        "12.5%"
        in problem(change(client, "shares", {"contract_id": "A1", "share": "15"}))["message"]
    )
    assert (
        "A1" in problem(change(client, "shares", {"contract_id": "A11", "share": 0.1}))["message"]
    )
    upload = client.post("/api/losses?name=x.csv", content=b"event_id,mean_loss\n1,5\n99,7\n")
    assert (problem(upload)["row"], problem(upload)["column"]) == (3, "event_id")
    assert client.desk.basket.revision == 0


def test_expiring_and_pasted_layers_come_as_people_write_them(client):
    renewal = answer(client.get("/api/expiring?cedant=Acme"))["layers"][1]
    assert renewal == {
        "contract_id": "A2", "cedant": "Acme", "type": "xl", "attachment": "30m", "limit": "40m",
        "share": "12.5%", "premium": "4m", "reinstatements": "1", "reinstatement_rates": "100%",
        "inception": "2027-07-01", "territory": "South", "replaces": "A2",
    }  # fmt: skip
    sheet = "Layer\tSigned line %\tROL\tReinstatements\n8m xs 4m\t7.5\t12.5%\t1 free + 1 @ 50%\n"
    (layer,) = answer(client.post("/api/layers?name=a.tsv", content=sheet))["layers"]
    assert layer == {
        "type": "xl", "attachment": "4m", "limit": "8m", "share": "7.5%", "premium": "1m",
        "reinstatements": "2", "reinstatement_rates": "0%|50%",
    }  # fmt: skip


def test_a_pasted_sheet_keeps_its_currency_whatever_the_deals(client):
    def currency(header, cell, of_deal):
        sheet = f"Limit{header}\tExcess{header}\tPremium{header}\n{cell}8m\t{cell}4m\t{cell}1m\n"
        read = client.post(f"/api/layers?name=a.tsv&currency={of_deal}", content=sheet.encode())
        (layer,) = answer(read)["layers"]
        assert "contract_id" not in layer
        return layer.get("currency", of_deal)

    for of_deal in ("USD", "EUR"):
        assert currency("", "", of_deal) == of_deal
        assert currency(" (USD)", "", of_deal) == currency("", "$", of_deal) == "USD"
        assert currency(" (EUR)", "", of_deal) == currency("", "€", of_deal) == "EUR"
    typed = client.post("/api/quote", json=deal(limit="$20m") | {"currency": "EUR"})
    assert problem(typed)["column"] == "limit"


@pytest.mark.parametrize("title", ["Currency\tEUR", "Currency:\tEUR\t\t", "CCY\tGBP"])
def test_a_row_above_the_header_gives_the_currency(client, title):
    """The book has a label, territory, that the sheet lacks."""
    sheet = f"{title}\nLimit\tExcess\tShare\tPremium\n10m\t5m\t10%\t1m\n"
    read = answer(client.post("/api/import/layers?name=a.tsv", content=sheet.encode()))
    assert read["problems"] == []
    assert [
        each for each in read["findings"] if each["severity"] != "note" and each["recipe"]
    ] == []
    (layer,) = read["layers"]
    assert (layer["currency"], layer["limit"]) == (title.split()[1], "10m")


def test_a_full_run_on_the_export_is_the_book_after(open_desk, small_model, tmp_path):
    client, cedar = open_desk(), small_model / "Cedar.csv"
    upload = answer(client.post("/api/losses?name=Cedar.csv", content=cedar.read_bytes()))["upload"]
    new = deal("Cedar", contract_id="=SUM(1)") | {"losses": upload["id"], "currency": "EUR"}
    answer(change(client, "deals", new))
    answer(change(client, "shares", {"contract_id": "B1", "share": "45%"}))
    answer(change(client, "shares", {"contract_id": "XL", "retro": True, "share": 0.9}))
    answer(change(client, "deals", {"retro": True, "layers": [COVER]}))
    renewals = answer(client.get("/api/expiring?cedant=Acme"))["layers"]
    renewal = {"layers": [renewals[0] | {"share": "35%", "attachment": "12m"}]}
    foretold = answer(client.post("/api/quote", json=renewal))["constraints"]
    shown = answer(change(client, "deals", renewal))

    client = open_desk()
    assert answer(client.get("/api/basket")) == shown
    run = rerun(
        client, small_model, tmp_path, **{"catastrophe.losses": ["losses.csv", "Cedar.csv"]}
    )
    required = run.capital["required_surplus"]
    assert_allclose([row["required_surplus"] for row in shown["after"]["constraints"]], required)
    assert_allclose([row["required_after"] for row in foretold], required)
    for name in ("premium", "expected_operating_result"):
        assert shown["after"]["measures"][name] == pytest.approx(run.headlines()[name])

    # Later quotes count the basket.
    later = deal(replaces="B1")
    (row,) = answer(client.post("/api/quote", json=later))["prices"]
    expected = catdfa.price(run, pd.DataFrame(later["layers"]).assign(cedant="Birch")).iloc[0]
    for name in ("marginal_surplus", "target_premium", "renewal_value_added"):
        assert row[name] == pytest.approx(expected[name], rel=1e-7)

    book = openpyxl.load_workbook(io.BytesIO(client.get("/api/basket/basket.xlsx").content))
    figures = {row[0]: row[2] for row in book["Before and after"].values}
    assert figures["Required surplus"] == pytest.approx(required.max())
    assert (book["Deals"]["C2"].value, book["Deals"]["C2"].data_type) == ("=SUM(1)", "s")

    # On that next run the deals are in the book already, so they are set aside and not doubled.
    client = open_desk(run)
    deals = answer(client.get("/api/basket"))["deals"]
    assert "already has Top" in deals[1]["problems"][0]["message"]
    assert "no longer fits" in problem(client.get("/api/basket/contracts.csv"))["message"]


def test_mistakes_that_give_plausible_figures_bring_warnings(client, small_model):
    def warnings(body):
        return " ".join(answer(client.post("/api/quote", json=body))["warnings"])

    new = {"inception": "2027-03-01"}
    assert warnings(deal(**new)) == warnings(deal(**new, share="100%")) == ""
    assert "priced at a share of 100%" in warnings(deal(**new, share=""))
    assert "0.5 is read as 50%" in warnings(deal(**new, share="0.5"))
    assert "takes Acme's A1 out of the book" in warnings(deal(replaces="A1"))
    as_held = {"attachment": "5m", "limit": "30m", "inception": "2027-01-01"}
    assert "same layer as B1" in warnings(deal(**as_held))
    assert warnings(deal(**as_held, replaces="B1")) == ""
    both = answer(client.get("/api/expiring?cedant=Acme"))["layers"]
    assert warnings({"layers": [layer | {"replaces": "A1|A2"} for layer in both]}) == ""

    # A second tab pencils the same draft.
    for _ in range(2):
        basket = answer(change(client, "deals", deal(**new, contract_id="")))
    assert "Birch 2 is the same layer as Birch 1" in basket["deals"][1]["warnings"][0]

    table = (small_model / "Cedar.csv").read_bytes()
    revised = answer(client.post("/api/losses?name=Birch.csv", content=table))["upload"]["id"]
    assert "another loss table for Birch" in warnings(deal() | {"losses": revised})


def test_findings_have_codes_and_places_beside_their_warnings(client):
    typed = {"cedant": "Birch", "layers": [LAYER, LAYER | {"contract_id": "Up", "share": "0.5"}]}
    quote = answer(client.post("/api/quote", json=typed))
    (pencilled,) = answer(change(client, "deals", typed))["deals"]
    for reply in (quote, pencilled):
        found = {each["code"]: (each["row"], each["column"]) for each in reply["findings"]}
        assert (found["doubtful_units"], found["double_count"]) == ((2, "share"), (2, None))
        warned = [each["message"] for each in reply["findings"] if each["severity"] == "warning"]
        assert reply["warnings"] == warned


def test_cures_are_ones_that_can_be_followed_at_the_desk(client):
    def message(typed):
        return problem(client.post("/api/quote", json=typed))["message"]

    assert message(deal(inception="03/04/2027")).endswith("write it like 2027-04-01")
    assert message(deal(premium="1,5m")).endswith("write all its numbers one way")
    assert message(deal(limit="€20m") | {"currency": "USD"}).endswith("correct one of them")
    tiny = deal(limit="20", attachment="5", premium="2")
    (units,) = answer(client.post("/api/quote", json=tiny))["warnings"]
    assert units.endswith("are in the same units")
    assert problem(client.post("/api/quote", json=deal("")))["column"] == "cedant"
    answer(change(client, "deals", deal()))
    assert "a pencilled deal has New already" in message(deal("Acme"))


def test_a_return_is_shown_only_where_surplus_clearly_rises(client):
    for cells, is_shown in (({"attachment": "5m"}, True), ({"attachment": "45m"}, False)):
        (row,) = answer(client.post("/api/quote", json=deal(**cells)))["prices"]
        assert (row["marginal_surplus"] > 2 * row["marginal_surplus_se"]) == is_shown
        assert row["shown_return"] == (row["return_on_surplus"] if is_shown else None)


@pytest.mark.parametrize("retro", [False, True])
def test_a_sliding_scale_and_a_capped_profit_commission_can_be_typed(client, small_run, retro):
    treaty = {"contract_id": "Q", "type": "quota_share", "share": "10%"}
    treaty |= {"priority": "3"} if retro else {"cedant": "Birch", "premium": "8m"}
    typed = {"sliding_scale": "50%:35%|70%:20%", "profit_commission_cap": "2%"}
    plain = {"sliding_scale": "0.5:0.35|0.7:0.2", "profit_commission_cap": 0.02}
    treaty["profit_commission"] = "20%"
    body = {"retro": retro, "layers": [treaty | typed]}
    (row,) = answer(client.post("/api/quote", json=body))["prices"]
    expected = catdfa.price(small_run, pd.DataFrame([treaty | plain]), retro=retro).iloc[0]
    for name in ("expected_profit", "target_premium"):
        assert row[name] == pytest.approx(expected[name])

    # The terms survive the basket, the export and the reading of a sheet.
    gain = answer(change(client, "deals", body))["change"]["expected_operating_result"]
    assert gain == pytest.approx(expected["expected_profit"])
    sheet = client.get(f"/api/basket/{'retrocession' if retro else 'contracts'}.csv").content
    read = answer(client.post(f"/api/layers?name=a.csv&retro={retro}", content=sheet))["layers"][-1]
    assert read["profit_commission_cap"] == "2%"
    assert read["sliding_scale"] in (typed["sliding_scale"], plain["sliding_scale"])


def test_undoing_a_removal_restores_the_cover_that_needs_the_deal(client):
    answer(change(client, "deals", deal(territory="East")))
    cover = COVER | {"attachment": "0", "limit": "1m", "priority": "3", "subject": "territory=East"}
    whole = answer(change(client, "deals", {"retro": True, "layers": [cover]}))
    edited = answer(client.post("/api/quote?editing=1", json=deal(territory="East", share="5%")))
    assert "leave out the pencilled Top" in " ".join(edited["warnings"])
    assert answer(client.delete("/api/basket/deals/1?revision=2"))["deals"][0]["problems"]
    removed = whole["deals"][0]["deal"]
    back = answer(client.put("/api/basket/deals/1?revision=3", json=removed))
    assert (back["deals"], back["after"]) == (whole["deals"], whole["after"])
    assert (
        "no place" in problem(client.put("/api/basket/deals/2?revision=4", json=removed))["message"]
    )


def test_a_change_on_an_older_basket_is_refused(client):
    first = answer(change(client, "deals", deal()))
    assert (
        "another tab" in problem(change(client, "deals", deal("Acme"), revision=0), 409)["message"]
    )
    assert client.delete("/api/basket?revision=0").status_code == 409
    assert answer(client.get("/api/basket")) == first

    number = first["deals"][0]["number"]
    other = deal(contract_id="Other", replaces="New")
    assert "pencilled already" in problem(change(client, "deals", other))["message"]
    (edited,) = answer(change(client, "deals", deal(share="20%"), editing=number))["deals"]
    assert edited["layers"][0]["share"] == 0.2
    emptied = answer(client.delete(f"/api/basket/deals/{number}?revision=2"))
    assert (emptied["deals"], emptied["after"]) == ([], first["before"])


def test_covers_cannot_be_placed_twice(client):
    rest = COVER | {"attachment": "5m", "share": "40%"}
    sizes = answer(client.post("/api/quote/line-sizes", json={"retro": True, "layers": [rest]}))
    assert [point["share"] for point in sizes["points"]] == [0.2, 0.4]
    answer(change(client, "deals", {"retro": True, "layers": [rest]}))
    more = change(client, "shares", {"contract_id": "XL", "retro": True, "share": "70%"})
    assert "Top would no longer fit" in problem(more)["message"]


def test_an_optimisation_fills_an_empty_basket(open_desk, small_run, tmp_path):
    renewal = LAYER | {"contract_id": "A2", "cedant": "Acme", "premium": "9m", "replaces": "A2"}
    best = catdfa.optimise(
        small_run, vary=0.25, vary_covers=0.25, candidates=pd.DataFrame([renewal]),
        out=tmp_path / "best", direct=True,
    )  # fmt: skip
    client = open_desk()
    with pytest.raises(InputError, match="is not a result of"):
        load_optimisation(client.desk, small_run.path)
    assert load_optimisation(client.desk, best.path) == load_optimisation(client.desk, best.path)

    chosen = best.shares[best.shares["share"] > 0].set_index("contract_id")["share"]
    exported = pd.concat(
        pd.read_csv(io.BytesIO(client.get(f"/api/basket/{name}.csv").content))
        for name in ("contracts", "retrocession")
    ).set_index("contract_id")
    assert exported["share"].to_dict() == pytest.approx(chosen.to_dict())
    assert exported["premium"]["A2"] == 9e6

    client.delete(f"/api/basket?revision={client.desk.basket.revision}")
    answer(change(client, "deals", deal()))
    with pytest.raises(InputError, match="not empty"):
        load_optimisation(client.desk, best.path)


@pytest.mark.parametrize("name", ["Birch", pytest.param("Cedar", marks=pytest.mark.slow)])
@pytest.mark.slow
def test_an_optimisation_brings_its_new_or_revised_losses(
    open_desk, small_run, small_model, tmp_path, name
):
    losses = pd.read_csv(small_model / "Cedar.csv").assign(cedant=name)
    offers = [
        LAYER | {"cedant": name, "premium": "19m", "replaces": "B1" if name == "Birch" else ""},
        LAYER | {"contract_id": "Other", "cedant": "Acme", "premium": "19m", "share": "2%"},
    ]
    best = catdfa.optimise(
        small_run, vary=0.5, candidates=pd.DataFrame(offers), losses=losses, points=1,
        out=tmp_path / "best", direct=True,
    )  # fmt: skip
    assert load_optimisation(open_desk().desk, best.path) == []
    client = open_desk()
    basket = answer(client.get("/api/basket"))
    (upload,) = basket["uploads"]
    assert [each["deal"]["losses"] for each in basket["deals"]] == [upload["id"], None]

    # The table that the desk gives for the next run is as good as the one that was optimised on.
    (tmp_path / "new.parquet").write_bytes(client.get(f"/api/losses/{upload['id']}").content)
    others = pd.read_csv(small_model / "losses.csv").query("cedant != @name")
    for number, new in enumerate((losses, tmp_path / "new.parquet")):
        (folder := tmp_path / str(number)).mkdir()
        run = rerun(client, small_model, folder, **{"catastrophe.losses": [others, new]})
        for measure in ("surplus_employed", "expected_operating_result"):
            assert basket["after"]["measures"][measure] == pytest.approx(run.headlines()[measure])


def test_a_company_without_contracts_opens(open_desk, tmp_path):
    model = catdfa.init(tmp_path / "insurer", example="insurer")
    client = open_desk(catdfa.run(model, out=tmp_path / "run", years=1000, direct=True))
    book = answer(client.get("/api/book"))
    assert (book["contracts"], book["cedants"]) == ([], [])
    first = answer(client.get("/api/expiring?retro=true"))["layers"][:1]
    (row,) = answer(client.post("/api/quote", json={"retro": True, "layers": first}))["prices"]
    assert row["renewal_value_added"] == pytest.approx(0, abs=1e-3)


def test_a_damaged_basket_is_named_and_left_alone(open_desk, tmp_path):
    (tmp_path / "desk").mkdir()
    (tmp_path / "desk/basket.json").write_text("{")
    with pytest.raises(InputError, match="basket.json: is not a basket"):
        open_desk()
    assert (tmp_path / "desk/basket.json").read_text() == "{"


def test_a_page_of_another_desk_gets_no_figures(client):
    own = {"Desk-Id": answer(client.get("/api/book"))["desk_id"]}
    answer(client.post("/api/quote", json=deal(), headers=own))
    for path in ("quote", "basket/deals?revision=0"):
        refused = client.post(f"/api/{path}", json=deal(), headers={"Desk-Id": "another"})
        assert refused.status_code == 412
    assert client.desk.basket.deals == {}


def test_the_exports_warning_gives_the_options_that_read_it(open_desk, small_model, tmp_path):
    assert answer(open_desk().get("/api/book"))["export_warnings"] == []
    in_thousands = pd.read_csv(small_model / "contracts.csv")
    in_thousands[["attachment", "limit", "premium"]] /= 1000
    settings = {
        "book.contracts": {"path": in_thousands, "scale": 1000},
        "book.without": {"territory": ["North"]},
    }
    client = open_desk(catdfa.run(small_model, out=tmp_path / "run", set=settings, direct=True))
    options, subset = answer(client.get("/api/book"))["export_warnings"]
    assert options.endswith('book.contracts = { path = "contracts.csv", scale = 1 }')
    assert "book.without" in subset
