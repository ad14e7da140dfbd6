"""Covers on part of the book, against a loop that keeps each contract's net loss in each zone."""

import math
import zipfile
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import catdfa
from catdfa.analysis.book import Book
from catdfa.analysis.simulated_years import HeldYears
from catdfa.analysis.simulator import GeneratedYears, Simulator
from catdfa.analysis.study.years import ceded_years
from catdfa.components.contracts.change import BookChange, Candidates
from catdfa.components.contracts.terms import terms_of
from catdfa.components.retrocession.zones import net_by_scope
from catdfa.flows.run import load
from tests.components.contracts import plain_loop

CONTRACTS = """contract_id,cedant,type,attachment,limit,share,premium,reinstatements,desk,segment
A1,A,xl,5,40,0.5,30,1,London,regional
A2,A,xl,45,60,1,8,1,Bermuda,regional
B1,B,xl,0,50,0.8,20,2,London,national
B2,B,xl,50,70,0.5,10,1,Zurich,national
"""
SUBJECTS = {
    "": {"A1", "A2", "B1", "B2"},
    "desk=London": {"A1", "B1"},
    "desk=London|Bermuda; segment=regional": {"A1", "A2"},
    "cedant=B": {"B1", "B2"},
    "contract_id=A2|B2": {"A2", "B2"},
}
HEADER = "contract_id,type,priority,attachment,limit,share,premium,reinstatements,subject\n"


def tables(several):
    rng = np.random.default_rng(5)
    events = pd.DataFrame({"event_id": range(30), "rate": 0.1, "region": ["east", "west"] * 15})
    if several:
        events = pd.concat([events, events[:20:2].assign(region="west")])
    events["industry_loss"] = rng.gamma(2, 300, len(events))
    losses = pd.concat(
        events[["event_id", "region"]].assign(cedant=name, loss=rng.gamma(1, 30, len(events)))
        for name in "AB"
    ).assign(sd_independent=3, sd_correlated=2, exposure=900)
    return {"events": events, "losses": losses, "contracts": CONTRACTS}


@pytest.fixture(scope="module", params=["one region", "several regions"])
def book(request, tmp_path_factory):
    folder, keys = tmp_path_factory.mktemp("subjects"), {"years": 25, "book.contracts": "c.csv"}
    (folder / "c.csv").write_text(CONTRACTS)
    (folder / "model.toml").write_text("")
    given_tables = tables(request.param == "several regions")
    keys |= {f"catastrophe.{name}": given_tables[name] for name in ("events", "losses")}
    simulator = Simulator(load(folder, set=keys))
    return Book.of(simulator, GeneratedYears(simulator)).held()


@st.composite
def programmes(draw):
    """Shares are small enough that the covers of one priority cannot exceed a loss."""
    covers = []
    for name in "VWXYZ"[: draw(st.integers(1, 5))]:
        kind = draw(st.sampled_from(["quota_share", "xl", "xl", "aggregate_xl", "ilw"]))
        terms = {term.name: term.default for term in terms_of(outward=True)} | {
            "contract_id": name,
            "type": kind,
            "priority": draw(st.integers(1, 3)),
            "share": draw(st.sampled_from([0.1, 0.2])),
            "subject": draw(st.sampled_from(list(SUBJECTS))),
            "regions": draw(st.sampled_from(["", "", "east", "west"])),
            "default_probability": draw(st.sampled_from([0.0, 0.0, 1.0])),
            "recovery_rate": 0.25,
            "stressed_default_probability": math.nan,
            "exhaustion": math.nan,
            "premium": 3.0,
            "currency": "USD",
            "begins": 0,
            "length": 365,
        }
        if kind != "quota_share":
            terms["attachment"] = draw(st.sampled_from([5.0, 30.0])) * (20 if kind == "ilw" else 1)
            terms["limit"] = draw(st.sampled_from([20.0, 90.0]))
        if kind == "xl":
            terms |= {"reinstatements": draw(st.integers(0, 1)), "reinstatement_rates": "1"}
        covers.append(terms)
    return covers


def plain_year(book, covers, year):
    """Each cover's recoveries, and each occurrence's net loss by zone."""
    block, events = book.years.block, book.simulator.inputs.event_zones
    gross, paid = block.gross, block.payments
    regions = [region for _, region in book.simulator.inputs.context.zones]
    totals, recovered, retained = plain_loop.Year(covers, True, "year"), defaultdict(float), []
    for i in range(gross.occurrences.start[year], gross.occurrences.start[year + 1]):
        net, industry = defaultdict(float), {gross.zone[i]: gross.industry_loss[i]}
        if events is not None:
            own = events.event == gross.occurrences.event[i]
            industry = dict(zip(events.zone[own], events.industry_loss[own], strict=True))
        for row in np.flatnonzero(paid.occurrence == i):
            name = book.contracts["contract_id"][paid.contract[row]]
            net[name, block.payment_zones[row]] += paid.loss[row]
        left = np.bincount([zone for _, zone in net], list(net.values()), 2).astype(float)
        for priority in (1, 2, 3):
            before = dict(net)
            for cover in (cover for cover in covers if cover["priority"] == priority):
                zones = [z for z in (0, 1) if cover["regions"] in ("", regions[z])]
                names = SUBJECTS[cover["subject"]] | ({None} if not cover["subject"] else set())
                seen = {key: x for key, x in before.items() if key[0] in names and key[1] in zones}
                of_industry = {(None, z): industry[z] for z in zones if z in industry}
                loss = sum((of_industry if cover["type"] == "ilw" else seen).values())
                now = plain_loop.place(cover, gross.occurrences.day[i], True, "year")
                owed = totals.pay(cover, now, plain_loop.event_loss(cover, max(loss, 0), 0))[0]
                owed, kept = owed * cover["share"], 1 - 0.75 * cover["default_probability"]
                recovered[cover["contract_id"]] += owed * kept
                positive = {key: x for key, x in seen.items() if x > 0}
                placed = min(owed, sum(positive.values()))
                for amount, weights in ((placed, positive), (owed - placed, of_industry)):
                    for key, weight in weights.items():
                        net[key] -= amount * weight / sum(weights.values())
                        left[key[1]] -= kept * amount * weight / sum(weights.values())
        retained.append(left)
    return recovered, np.reshape(retained, (-1, 2))


@given(covers=programmes())
@settings(max_examples=15)
def test_overlapping_subjects_match_a_plain_loop(book, covers):
    frame = pd.DataFrame(covers).astype(dict.fromkeys(["inception", "expiry"], "datetime64[s]"))
    ((block, cession),) = book.with_covers(frame).cessions()
    by_zone = net_by_scope(block.gross, cession, np.array([[1, 0], [0, 1], [1, 1]], dtype=bool))
    for year, gross in enumerate(block.annual["gross_loss"]):
        recovered, retained = plain_year(book, covers, year)
        expected = [recovered[name] for name in cession.covers]
        np.testing.assert_allclose(cession.recovery[:, year], expected, atol=1e-9)
        assert cession.ceded_loss[year] + retained.sum() == pytest.approx(gross, abs=1e-9)
        scoped = np.c_[retained, retained.sum(axis=1)]
        figures = np.c_[scoped.sum(axis=0), scoped.max(axis=0, initial=0)]
        np.testing.assert_allclose(by_zone[:, :, year], figures, atol=1e-9)


def test_a_quota_share_takes_its_subjects_premium_net_of_earlier_covers(book_of):
    """London has 15 + 16 of the book's 44 of premium, and the line 12."""
    covers = "Q,qs,1,,,0.25,,,\nX,xl,2,30,40,1,3.9,0,segment=national\nS,qs,3,,,0.5,,,desk=london"
    line = 'name = "motor"\npremium = 12\nfrequency = { mean = 3 }\n'
    line += 'severity = { law = "gamma", shape = 9, scale = 0.3 }'
    book = book_of(f"years = 50\n[[lines]]\n{line}", **tables(False), retrocession=HEADER + covers)
    ((block, cession),) = book.cessions()
    london = 0.75 * (15 + 16) - 3.9 * 16 / (16 + 5)
    assert cession.premium[:, 0] == pytest.approx([0.25 * (44 + 12), 3.9, 0.5 * london])
    paid = block.payments
    reinstated = paid.reinstatement_premium[np.isin(paid.contract, [0, 2])].sum()
    assert cession.reinstatement_premium[2].sum() == pytest.approx(0.5 * 0.75 * reinstated)
    claims = block.gross.occurrences.event < 0
    assert cession.collected[claims] == pytest.approx(0.25 * block.gross.loss[claims])


COVERS = HEADER + "S,qs,1,,,0.5,,,desk=London\nR,xl,2,50,30,1,2,1,cedant=A\nX,xl,3,70,40,1,4,1,\n"
LIMIT = "company.constraints = [{ occurrence_return_period = 20, surplus_decline = 0.25 }]"


@pytest.mark.parametrize("several", [False, True])
def test_a_changed_book_is_the_book_written_that_way(book_of, several):
    def written(contracts, covers):
        own = tables(several) | {"contracts": contracts, "retrocession": covers}
        return book_of(f"years = 300\n{LIMIT}", **own)

    book = written(CONTRACTS, COVERS)
    extra = book.contracts[3:].assign(contract_id="B3", attachment=120.0, desk="London")
    contracts = CONTRACTS.replace("A2,A,xl,45,60,1,", "A2,A,xl,45,60,0.3,")
    contracts = contracts.replace("B2,B,xl,50,70,0.5,10,1,Zurich", "B3,B,xl,120,70,0.5,10,1,London")
    expected = written(contracts, COVERS.replace("R,xl,2,50,30,1,2,1,cedant=A\n", "")).amounts
    for start in (book, book.held()):
        changed = (
            start.apply(BookChange.adding(Candidates(extra, start.simulator.inputs.losses)))
            .apply(BookChange.removing(["B2"]))
            .apply(BookChange.removing(["R"], outward=True))
        )
        for name, values in changed.apply(BookChange.resizing({"A2": 0.3})).amounts.items():
            np.testing.assert_allclose(values, expected[name], atol=1e-9, err_msg=name)
    assert ceded_years(book).loss == pytest.approx(book.amounts["ceded_loss"])


def test_a_programme_without_subjects_reads_no_payments(book_of):
    book = book_of("years = 20", **tables(False), retrocession=HEADER + "X,xl,1,20,40,1,4,1,")
    block = next(book.years.blocks())
    unread = HeldYears(type(block)(block.annual, block.gross, pytest.fail))
    assert Book.of(book.simulator, unread).amounts["ceded_loss"].any()


@pytest.mark.slow
def test_a_stored_run_is_reused_and_priced_with_subjects(write_model, tmp_path):
    def model(covers, contracts=CONTRACTS):
        own = tables(True) | {"contracts": contracts, "retrocession": covers}
        return write_model("years = 300\ncompany.surplus = 200", **own)

    def run(folder, **options):
        return catdfa.run(folder, out=folder / "run", direct=True, **options)

    def profit(stored):
        return stored.years["operating_result"].mean()

    without = run(model(COVERS.replace("S,qs,1,,,0.5,,,desk=London\n", "")))
    whole = run(model(COVERS), reuse=without)
    pd.testing.assert_frame_equal(whole.table("allocation"), run(model(COVERS)).table("allocation"))
    sidecar = pd.DataFrame({"contract_id": ["S"], "type": "qs", "share": 0.5})
    price = catdfa.price(without, sidecar.assign(subject="desk=London"), retro=True).iloc[0]
    assert price["premium"] == pytest.approx(0.5 * (15 + 16))
    assert price["expected_profit"] == pytest.approx(profit(whole) - profit(without))
    assert whole.table("retrocession")["marginal_cost"][0] == pytest.approx(-price.expected_profit)

    row = "N,B,xl,30,20,1,6,1,London,national"
    offer = pd.DataFrame([row.split(",")], columns=CONTRACTS.split()[0].split(","))
    added = profit(run(model(COVERS, CONTRACTS + row))) - profit(whole)
    assert catdfa.price(whole, offer)["expected_profit"][0] == pytest.approx(added)
    with pytest.warns(UserWarning, match="is priced outside S, whose subject is desk=London"):
        assert catdfa.price(whole, offer.drop(columns="desk"))["expected_profit"][0] != added


@pytest.mark.slow
def test_a_run_stored_in_format_1_prices_a_subject(tmp_path):
    with zipfile.ZipFile(Path(__file__).parents[1] / "storage" / "format_1.zip") as archive:
        archive.extractall(tmp_path)
    run = catdfa.open_run(tmp_path / "study")
    contract = run.contracts.sort_values("expected_loss").iloc[-1]
    cover = pd.DataFrame({"contract_id": ["S"], "type": "qs", "share": 0.5, "priority": 0})
    cover["subject"] = f"contract_id={contract['contract_id']}"
    price = catdfa.price(run, cover, retro=True).iloc[0]
    assert price["standalone_loss"] == pytest.approx(0.5 * contract["expected_loss"])


@pytest.mark.slow
def test_a_studys_programme_may_have_subjects(write_model):
    """A named programme gives the strategy the results that it has as the model's own."""

    def study(retrocession, choice):
        keys = "years = 300\ncompany.surplus = 200\n[study]\ntrials = 300\n"
        keys += f'programmes = {{ other = "other.csv" }}\nstrategies.tried = {{ {choice} }}'
        folder = write_model(keys, **tables(True), retrocession=retrocession, other=COVERS)
        strategies = catdfa.study(folder, out=folder / "run", direct=True).table("strategies")
        return strategies.set_index("strategy")["expected_return"]

    named = study(HEADER + "X,xl,1,20,40,1,4,1,", 'retrocession = "other"')
    own = study(COVERS, 'retrocession = "none"')
    assert named["tried"] == pytest.approx(own["current"])
    assert named["tried"] != pytest.approx(named["current"])
