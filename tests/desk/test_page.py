"""The page in a real browser: what an underwriter does by habit loses and misprices nothing."""

import pandas as pd
import pytest
from playwright.sync_api import expect

import catdfa
from catdfa.desk.optimised import load_optimisation
from tests.desk.calls import COVER, LAYER, answer, change, deal
from tests.desk.pages import EXCEL, Person, Server

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

MARKUP = "<img src=x onerror=f()>"


@pytest.fixture
def server(small_run, tmp_path):
    serving = Server(tmp_path / "desk")
    serving.start(small_run)
    yield serving
    serving.stop()


@pytest.fixture
def arrive(browser, server):
    people = []

    def person(token="secret"):
        context = browser.new_context(viewport={"width": 1366, "height": 900})
        people.append(Person(context, server.address + (f"/?token={token}" if token else "")))
        return people[-1]

    yield person
    for each in people:
        each.context.close()
    assert [fault for each in people for fault in each.faults] == []


def basket(server):
    return answer(server.api.get("/api/basket"))


def test_typed_terms_are_shown_as_read_and_doubtful_ones_are_questioned(arrive, server):
    ann = arrive()
    ann.quotes(premium="12%")
    ann.sees("#grid", "10% of USD 20m xs 35m \u00b7 2.4m = 12.0% ROL")
    ann.sees("#beside", "2.16m (10.8%)")
    assert "Rate on line" in ann.text_content("#add-term")

    ann.types_layer(share="0.4")
    ann.sees("#grid .doubt", "0.4 is read as 40%")
    ann.sees("#verdict", "Check the marked cells")
    ann.types_layer(share="10%", type="ilw", excess="30")
    ann.sees("#grid .doubt", "industry loss of USD 30,")
    ann.sees("#prices .verdict-word", "check")

    ann.types_layer(type="xl", excess="0", limit="1,250,000,000,000.25", share="90%", premium="9m")
    limit = ann.cell("Limit, layer 1")
    assert limit.evaluate("cell => cell.scrollWidth <= cell.clientWidth")

    # This layer pays for its capital, but needs more than the company holds.
    ann.types_layer(limit="39m", premium="39m", reinstatements="0", share="100%")
    ann.cell("Cost of capital %").fill("1")
    ann.cell("Cedant").fill("Acme")
    ann.sees("#verdict", "Worth writing, but it breaks a capital constraint")
    ann.sees("#prices .verdict-word.no", "yes, breach")

    ann.get_by_label("Buy cover").check()
    assert ann.grid("Share") == []
    ann.sees("#cover-terms", "The run has 1: QS; 2: XL.")
    ann.sees("#cover-terms", "Commission is")
    ann.click("#expiring")
    ann.has_figures()
    ann.types_layer(3, limit="5m")
    assert (ann.grid("Share")[2], ann.grid("Priority")[2]) == ("", "")


def test_a_slip_is_read_in_any_layout_or_comes_to_the_import_screen(arrive, server):
    ann = arrive()
    ann.open("quote")
    ann.cell("Cedant").fill("Acme")
    ann.pastes(EXCEL, "<html xmlns:x='urn:schemas-microsoft-com:office:excel'><table></table>")
    ann.has_figures()
    assert (ann.grid("Limit"), ann.grid("Premium or ROL")) == (["20m", "40m"], ["3m", "3m"])
    ann.pastes("Limit\t10m\t20m\nExcess\t5m\t15m\nShare\t10%\t5%\nPremium\t1m\t1.2m\n")
    expect(ann.cell("Excess of, layer 2")).to_have_value("15m")
    ann.pastes("Port\u00e9e\tPriorit\u00e9\tPart\tPrime\n10 000 000\t7 000 000\t12,5%\t1 000 000\n")
    expect(ann.cell("Excess of, layer 1")).to_have_value("7m")
    assert ann.grid("Share") == ["12.5%"]

    # Headers that are refused are mended by menu, once for all slips of that layout.
    slip = "2027 Limit\t2027 Excess\tShare\tPremium\tReinstatements\n{}\t5m\t10%\t1m\t{}\n"
    ann.pastes(slip.format("8m", "some"))
    ann.cell("Read 2027 Limit as").select_option("limit")
    ann.sees("#import-recipe", "limit = 2027 Limit")
    ann.cell("Read 2027 Excess as").select_option("attachment")
    ann.sees("#import-problems", "'some' does not say")
    expect(ann.locator("td[data-fate=refused] input")).to_have_value("some")
    ann.cell("Cell E2").fill("1")
    ann.sees("#import-result", "8m")
    ann.keyboard.type(" @ 50%")  # the cursor has stayed
    ann.sees("#import-result", "50%")
    ann.click("#import-use")
    expect(ann.cell("At, layer 1")).to_have_value("50%")
    assert ann.grid("Premium or ROL") == ["1m"]
    ann.pastes(slip.format("9m", "1"))
    ann.sees("#notice", "by its layout's recipe")
    assert ann.grid("Limit") == ["9m"]


def test_euros_stay_euros_and_a_loss_table_is_asked_about(arrive, server):
    ann = arrive()
    ann.open("quote")
    ann.cell("Cedant").fill("Acme")
    terms = "Limit\tExcess\tShare\tPremium\n{0}10m\t{0}5m\t10%\t{0}1m\n"
    in_title = "All amounts in euros\t\t\t\n" + terms.format("")
    for slip in (terms.format("\u20ac"), terms.format("\u20ac").partition("\n")[2], in_title):
        ann.click("#clear")
        ann.select_option("#currency", "USD")
        ann.pastes(slip)
        if slip == in_title:
            ann.button("Confirm, and use these layers").click()
        ann.sees("#grid", "10% of EUR 10m xs 5m")
    ann.click("#clear")

    ann.drops("export (3).csv", "event_id,mean_loss\n1,5e6\n2,7e6\n")
    ann.fill("#import-cedant", "Dogwood")
    expect(ann.locator("#import-use")).to_be_disabled()
    assert basket(server)["uploads"] == []
    ann.select_option("#import-currency", "EUR")
    ann.click("#import-use")
    ann.sees("#notice", "Read 2 rows of Dogwood, in EUR.")
    assert (ann.input_value("#cedant"), ann.input_value("#currency")) == ("Dogwood", "EUR")


def test_a_removed_layer_lapses_and_another_cedant_makes_another_deal(arrive, server, small_run):
    ann = arrive()
    ann.button("Acme").first.click()
    ann.sees("#beside", "Expiring")
    ann.cell("Remove layer 1").dblclick()
    ann.sees("#lapses", "A1 lapses")
    ann.sees("#prices", "All together")
    ann.click("#pencil")
    ann.sees("#basket-count", "1")
    assert list(server.desk.after.working.book.contracts["contract_id"]) == ["B1", "A2"]

    ann.open("basket")
    ann.cell("Edit Acme").click()
    ann.cell("Cedant").fill("Birch")
    ann.button("Pencil in").click()
    ann.sees("#basket-count", "2")
    first, second = (each["layers"][0] for each in basket(server)["deals"])
    assert (first["cedant"], first["replaces"]) == ("Acme", "A2")
    assert (second["cedant"], second["replaces"]) == ("Birch", "")


def test_a_share_is_questioned_cancelled_kept_and_retried(arrive, server, small_run):
    ann = arrive()
    share = ann.cell("Share of A1")
    share.fill("35%")
    share.press("Escape")
    expect(share).to_have_value("20%")
    share.fill("1")
    share.press("Enter")
    ann.sees("#contracts", "1 would be read as 100%")
    assert server.desk.basket.revision == 0
    ann.button("1%").click()
    ann.sees("#basket-count", "1")
    assert basket(server)["shares"][0]["share"] == 0.01

    # A share that is refused can be tried again once the obstacle has gone.
    rest = COVER | {"attachment": "5m", "share": "40%"}
    answer(change(server.api, "deals", {"retro": True, "layers": [rest]}))
    ann.get_by_label("Covers").check()
    for name, text in (("QS", "15%"), ("XL", "70%")):
        ann.cell(f"Share of {name}").fill(text)
        ann.keyboard.press("Enter")
    ann.sees("#contracts", "Top would no longer fit")
    expect(ann.locator("#contracts [aria-invalid]")).to_have_value("70%")
    answer(server.api.delete("/api/basket/deals/1?seen=9"))
    ann.button("Retry").click()
    expect(ann.locator("#contracts .changed")).to_have_count(2)

    server.stop()
    ann.cell("Share of XL").fill("80%")
    ann.keyboard.press("Enter")
    ann.sees("#contracts", "The desk does not answer")
    ann.wait_for_selector("#offline")
    server.start(small_run)
    ann.reload()
    ann.get_by_label("Covers").check()
    ann.button("Retry").click()
    expect(ann.locator("#contracts [aria-invalid]")).to_have_count(0)
    expect(ann.locator("#contracts .message")).to_have_count(0)
    assert server.desk.basket.shares["cover XL"].share == 0.8


def test_removal_undo_and_a_stale_export(arrive, server):
    for name in ("One", "Two", "Three"):
        answer(change(server.api, "deals", deal(contract_id=name)))
    whole = basket(server)
    ann = arrive()
    ann.open("basket")
    remove = ann.cell("Remove Birch").first.bounding_box()
    ann.mouse.move(remove["x"] + 9, remove["y"] + 9)
    for count in (1, 2):  # the second half of a slow double click lands on the next deal
        ann.mouse.down(click_count=count)
        ann.mouse.up(click_count=count)
        expect(ann.locator(".deal")).to_have_count(2)
    ann.button("Undo").click()
    expect(ann.locator(".deal")).to_have_count(3)
    assert (basket(server)["deals"], basket(server)["revision"]) == (whole["deals"], 5)

    ann.route("**/presence?*", lambda route: route.abort())
    ann.wait_for_selector("#offline")
    answer(change(server.api, "shares", {"contract_id": "A1", "share": "5%"}))
    ann.button("Export contracts").click()
    ann.sees("#notice", "nothing was exported")
    ann.sees("#shares", "A1")


def test_two_people_at_once(arrive, server):
    answer(change(server.api, "deals", deal()))
    tokens = server.users.add(MARKUP, "underwriter"), server.users.add("Manager", "manager")
    ann, bob = arrive(tokens[0]), arrive(None)
    bob.fill("#token", "wrong")
    bob.keyboard.press("Enter")
    bob.sees("#sign-in", "That token is wrong")
    bob.fill("#token", tokens[1])
    bob.keyboard.press("Enter")
    ann.sees("#who", MARKUP)
    assert ann.context.cookies() == []

    # Different items: both succeed, and each sees the other's without asking.
    ann.cell("Share of A1").fill("25%")
    bob.cell("Share of B1").fill("35%")
    bob.keyboard.press("Enter")
    expect(ann.cell("Share of B1")).to_have_value("35%")
    ann.keyboard.press("Enter")
    expect(bob.cell("Share of A1")).to_have_value("25%")

    # One item: the second sees both, and chooses.
    bob.cell("Share of A1").fill("30%")
    ann.cell("Share of A1").fill("5%")
    with ann.expect_response("**/basket/shares?*"):
        ann.keyboard.press("Enter")
    bob.keyboard.press("Enter")
    bob.sees("#conflict", f"{MARKUP} has changed contract A1")
    assert (bob.text_content("#theirs p"), bob.text_content("#mine p")) == ("5%", "30%")
    bob.button("Keep theirs").click()
    expect(bob.cell("Share of A1")).to_have_value("5%")
    for person, premium in ((ann, "3m"), (bob, "4m")):
        person.open("basket")
        person.cell("Edit Birch").click()
        person.types_layer(premium=premium, name=MARKUP)
    ann.click("#pencil")
    bob.sees("#grid-hint", "has changed it since")
    bob.click("#pencil")
    bob.sees("#theirs .differs", "3m")
    bob.sees("#mine .differs", "4m")
    bob.button("Use mine").click()
    ann.open("basket")
    ann.sees(".deal", "4m")

    # Only the manager binds, and what is bound is out of the underwriter's hands.
    assert ann.locator(".deal option:disabled").all_text_contents() == ["bound"]
    bob.open("basket")
    bob.cell("Status of Birch").select_option("bound")
    expect(ann.cell("Status of Birch")).to_be_disabled()
    ann.open("history")
    ann.sees("#changes", "premium 3m \u2192 4m")
    assert ann.locator("img").count() == bob.locator("img").count() == 0
    server.users.revoke(MARKUP)
    ann.sees("#offline", "Sign in")


@pytest.mark.slow
def test_a_basket_is_carried_to_the_next_quarter(arrive, server, next_run):
    short = deal(contract_id="Short", inception="2027-01-01", expiry="2027-03-15")
    answer(change(server.api, "shares", {"contract_id": "A1", "share": "0%"}))
    for body in ({"retro": True, "layers": [COVER]}, short):
        answer(change(server.api, "deals", body))
    server.start(next_run)
    ann = arrive()
    ann.sees(".card.renamed", "A1 is now A2")
    ann.sees(".card.absorbed", "Top, as Cat top")
    ann.sees(".card.expired", "Short expired on 2027-03-15")
    assert basket(server)["after"] == basket(server)["before"]
    ann.click("#carry-all")
    ann.sees("#carry-lead", "All of the basket is on this run")
    ann.open("book")
    shares = [ann.cell(f"Share of {name}").input_value() for name in ("A1", "A2")]
    assert shares == ["30%", "0%"]


def test_a_deal_is_edited_on_the_next_run_under_the_new_ids(arrive, server, next_run):
    upper = answer(server.api.get("/api/expiring?cedant=Acme"))["layers"][1]
    answer(change(server.api, "deals", {"cedant": "Acme", "layers": [upper], "lapses": ["A1"]}))
    ann = arrive()
    ann.open("basket")
    ann.cell("Edit Acme").click()
    server.start(next_run)  # where Acme's A1 and A2 are called A2 and B1
    ann.reload()
    ann.sees("#notice", "Your draft renews contracts of another run")
    ann.open("basket")
    ann.cell("Edit Acme").click()
    ann.sees("#lapses", "A2 lapses")
    ann.click("#pencil")
    ann.sees("#notice", "Saved deal 1")
    held = server.desk.after.working.book.contracts
    assert held[["cedant", "limit"]].values.tolist() == [["Birch", 30e6], ["Acme", 40e6]]

    # Another cedant's slip, pasted over the deal, is a second deal in which nothing lapses.
    ann.open("basket")
    ann.cell("Edit Acme").click()
    ann.pastes("Cedant\tLimit\tExcess\tShare\tPremium\nBirch\t9m\t40m\t10%\t1m\n")
    expect(ann.cell("Cedant")).to_have_value("Birch")
    ann.button("Pencil in").click()
    ann.sees("#basket-count", "2")
    assert [each["deal"]["lapses"] for each in basket(server)["deals"]] == [["A2"], []]


def test_a_cover_at_a_step_shows_both_savings(arrive, server):
    first, second = server.desk.run_book.covers
    first |= {"at_step": True, "marginal_surplus": 0.25e6, "surplus_saved": 0.75e6}
    second["at_step"] = False
    ann = arrive()
    ann.get_by_label("Covers").check()
    ann.sees("#contracts thead", "Surplus saved, unsmoothed")
    cells = [row.locator("td").all_text_contents() for row in ann.locator("#contracts tr").all()]
    smoothed, plain = (float(text.replace(",", "")) for text in cells[1][-2:])
    assert (plain, cells[2][-1]) == (pytest.approx(3 * smoothed), "")


@pytest.mark.slow
def test_an_optimisation_shows_its_losses_and_a_zone_without_a_limit_its_loss(
    arrive, server, small_model, tmp_path
):
    limit = {"occurrence_return_period": 50, "surplus_decline": 0.5, "regions": ["north"]}
    settings = {"company.constraints": [{"ruin_probability": 0.02}, limit]}
    run = catdfa.run(small_model, out=tmp_path / "run", set=settings, direct=True)
    offer = pd.DataFrame([LAYER | {"cedant": "Cedar", "premium": "19m", "currency": "EUR"}])
    options = {"candidates": offer, "losses": small_model / "Cedar.csv", "points": 1}
    best = catdfa.optimise(run, vary=0.5, out=tmp_path / "best", direct=True, **options)
    server.start(run)
    assert load_optimisation(server.desk, best.path) == []
    ann = arrive()
    south = ann.locator("#book-zones tr", has_text="south").locator("td")
    zones = {row["zone"]: row["loss"] for row in basket(server)["after"]["zones"]}
    assert float(south.nth(2).text_content()) == pytest.approx(zones["wind/south"] / 1e6, abs=0.05)
    assert (south.nth(4).text_content(), south.locator(".meter").count()) == ("none", 1)
    ann.open("basket")
    ann.sees("#basket-losses", "candidates' losses.parquet")

    light = ann.evaluate("getComputedStyle(document.body).backgroundColor")
    ann.cell("Dark theme").click()
    ann.reload()
    ann.cell("Light theme").wait_for()
    assert ann.evaluate("getComputedStyle(document.body).backgroundColor") != light
