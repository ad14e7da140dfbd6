"""The other commands on a group, each against runs of the changed model."""

import numpy as np
import pandas as pd
import pytest

import catdfa
from tests.desk.pages import Person, Server
from tests.flows.group.plain_group import entity_text, random_book

YEARS = 300
COVERS = """contract_id,type,buyer,reinsurer,priority,attachment,limit,share,premium,reinstatements
Q,quota_share,B,A,1,,,0.3,,
CAR,quota_share,A,Car,2,,,0.2,,
"""
SETTINGS = f"""years = {YEARS}
economy = {{ scenarios = 20 }}
company.constraints = [{{ tvar_return_period = 10 }}]
company.assets = [{{ asset_class = "bonds", duration = 5, weight = 1 }}]
stresses.rates.economy = {{ short_yield = 0.07, long_yield = 0.08 }}
{entity_text("A", subject='"desk=A|C"', company="{ surplus = 300 }")}
{entity_text("B", company="{ surplus = 100 }")}
{entity_text("Car", owned=0.25, collateral=40, company="{ surplus = 40 }")}
"""


@pytest.fixture
def tables():
    losses, contracts = random_book(np.random.default_rng(3), YEARS)
    return {"losses": losses, "contracts": contracts, "retrocession": COVERS}


def by_entity(run, column):
    return run.entities.set_index("entity")[column]


@pytest.mark.filterwarnings("ignore::catdfa.errors.FindingWarning")
def test_a_price_is_the_change_in_the_entity_and_in_the_group(run_model, tables):
    run = run_model(SETTINGS, **tables)
    offer = tables["contracts"].iloc[[2]].assign(contract_id="NEW", share=0.5)
    (row,) = catdfa.price(run, offer).to_dict("records")
    both = pd.concat([tables["contracts"].assign(share=1), offer])
    after = run_model(SETTINGS, **tables | {"contracts": both})
    profit = by_entity(after, "expected_operating_result") - by_entity(
        run, "expected_operating_result"
    )
    assert row["entity"] == "B"
    assert row["entity_expected_profit"] == pytest.approx(profit["B"])
    assert row["expected_profit"] == pytest.approx(profit @ by_entity(run, "owned"))
    assert row["entity_headroom"] == pytest.approx(by_entity(after, "excess_surplus")["B"])
    at_target = catdfa.price(run, offer.assign(premium=row["entity_target_premium"]))
    assert at_target["entity_value_added"][0] == pytest.approx(0, abs=1e-6)
    with pytest.raises(catdfa.InputError, match="is in no entity"):
        catdfa.price(run, offer.assign(desk="Z"))


@pytest.mark.filterwarnings("ignore::catdfa.errors.FindingWarning")
def test_an_internal_cover_is_priced_for_both_sides(run_model, tables, tmp_path):
    run, cover = run_model(SETTINGS, **tables), "X,xl,B,A,3,20,50,1,12,1"
    (tmp_path / "cover.csv").write_text(f"{COVERS.splitlines()[0]}\n{cover}")
    (row,) = catdfa.price(run, tmp_path / "cover.csv", retro=True).to_dict("records")
    after = run_model(SETTINGS, **tables | {"retrocession": COVERS + cover})
    need = by_entity(after, "surplus_employed") - by_entity(run, "surplus_employed")
    assert need["B"] < 0 < need["A"]
    assert row["entity_marginal_surplus"] == pytest.approx(need["B"])
    assert row["reinsurer_marginal_surplus"] == pytest.approx(need["A"])
    assert (row["premium"], row["expected_profit"]) == pytest.approx((12, 0), abs=1e-9)
    saved = after.retrocession.set_index("contract_id")["buyer_marginal_surplus"]["X"]
    assert saved == pytest.approx(-need["B"])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_desk_tells_the_groups_headroom_from_an_entitys(run_model, tables, tmp_path, browser):
    settings = SETTINGS.replace("surplus = 300", "surplus = 3e9")
    server = Server(tmp_path / "desk")
    try:
        server.start(run_model(settings.replace("surplus = 100", "surplus = 2e9"), **tables))
        ann = Person(browser.new_context(), server.address + "/?token=secret")
        ann.quotes("Bx", limit="40", excess="30", premium="12", desk="B")
        ann.sees("#verdict", "headroom of USD 5bn. In B, it")
        ann.sees("#verdict", "headroom of USD 2bn.")
    finally:
        server.stop()


@pytest.mark.filterwarnings("ignore::catdfa.errors.FindingWarning")
def test_an_event_costs_each_entity_its_part(run_model, tables):
    losses = tables["losses"].assign(loss=lambda t: t["loss"].mask(t["event_id"] == 1, 100.0))
    found = catdfa.event(run_model(SETTINGS, **tables | {"losses": losses}), 1, trials=100)
    # B cedes 60 of its 200 to A, whose fifth of 460 is more than the sidecar's collateral.
    entities = found["entities"].set_index("entity")
    assert entities["net_loss"].to_dict() == pytest.approx({"A": 420, "B": 140, "Car": 40})
    assert entities["collateral_left"]["Car"] == pytest.approx(0, abs=1e-9)
    assert found["events"]["net_loss"][0] == pytest.approx(420 + 140 + 10)
    assert found["covers"]["expected_recovery"].tolist() == pytest.approx([60, 40])


def test_a_stress_revalues_each_entity(write_model, tables, tmp_path):
    comparison = catdfa.stress(write_model(SETTINGS, **tables), out=tmp_path / "out", direct=True)
    surplus = comparison.entities.pivot(index="entity", columns="run", values="surplus")
    kept = surplus["rates"] / surplus["base"]
    assert kept.tolist() == pytest.approx([kept["A"]] * 3)
    assert kept["A"] < 0.95
    stressed = catdfa.open_run(tmp_path / "out" / "stress-rates")
    held = stressed.capital_measures.set_index("measure")["value"]["surplus"]
    assert held == pytest.approx(surplus["rates"] @ [1, 1, 0.25])
    assert "Who cedes to whom" in (tmp_path / "out" / "base" / "report.html").read_text()


@pytest.mark.filterwarnings("ignore::catdfa.errors.FindingWarning")
def test_a_stress_revalues_entities_that_share_the_groups_surplus(write_model, tables, tmp_path):
    shared = "company.surplus = 410\n" + SETTINGS.replace("surplus = 300", "")
    stated, left = (
        catdfa.run(folder, stress="rates", out=folder / "run", direct=True)
        for folder in (write_model(own, **tables) for own in (SETTINGS, shared))
    )
    assert by_entity(left, "surplus")["A"] < 0.95 * 300
    assert by_entity(left, "surplus").tolist() == pytest.approx(list(by_entity(stated, "surplus")))


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        ("", "surplus of 110 counts none for A,"),
        ("surplus = 300, discounting = true", "discounting changes nothing without reserves"),
        ("surplus = 300, reserves = 9, discounting = true", None),
    ],
)
def test_an_entitys_own_settings_are_checked(write_model, tables, keys, warning):
    warnings = catdfa.check(write_model(SETTINGS.replace("surplus = 300", keys), **tables)).warnings
    found = [own for own in warnings if "counts none" in own or "changes nothing" in own]
    assert [warning in own for own in found] == [True] * bool(warning)


@pytest.mark.slow
def test_the_optimiser_sizes_an_internal_cover_to_keep_an_entity_solvent(
    run_model, tables, tmp_path
):
    need = by_entity(run_model(SETTINGS, **tables), "surplus_employed")["B"]
    # Without more of the quota share, B would have to write less of a profitable book.
    settings = SETTINGS.replace("surplus = 100", f"surplus = {0.6 * need}")
    run = run_model(settings, **tables)
    bounds = pd.DataFrame({"contract_id": [*tables["contracts"]["contract_id"], "Q"]})
    bounds = bounds.assign(min_share=[1] * 6 + [0], max_share=[1] * 6 + [0.9])
    options = {"surplus": 1e4, "holdout": 0, "points": 3, "direct": True}
    best = catdfa.optimise(run, bounds=bounds, out=tmp_path / "best", **options)
    share = best.shares.set_index("contract_id")["share"]["Q"]
    covers = COVERS.replace("1,,,0.3", f"1,,,{share}")
    after = run_model(settings, **tables | {"retrocession": covers})
    assert share > 0.3
    assert after.entity_capital["met"].all()
    used = best.limits.set_index("limit").filter(like="B: ", axis=0)
    assert used["allowed"].tolist() == pytest.approx([0.6 * need])


def test_the_optimiser_cuts_only_the_entity_that_is_short(run_model, tables, tmp_path):
    contracts = tables["contracts"].assign(premium=60.0, share=1.0, commission=0.1)
    tables = {"losses": tables["losses"], "contracts": contracts}
    need = by_entity(run_model(SETTINGS, **tables), "surplus_employed")["B"]
    settings = SETTINGS.replace("surplus = 100", f"surplus = {need / 2}")
    options = {"surplus": 1e4, "holdout": 0, "points": 1, "direct": True}
    bounds = contracts[["contract_id"]].assign(min_share=0, max_share=1)
    best = catdfa.optimise(
        run_model(settings, **tables), bounds=bounds, out=tmp_path / "b", **options
    )
    shares = best.shares["share"].to_numpy()
    after = run_model(settings, **tables | {"contracts": contracts.assign(share=shares)})
    assert shares[[0, 1, 4, 5]].tolist() == [1] * 4
    assert by_entity(after, "surplus_employed")["B"] == pytest.approx(need / 2, rel=0.01)
    assert after.entity_capital["met"].all()


@pytest.mark.slow
def test_the_study_projects_the_consolidated_group(write_model, tables, tmp_path):
    study = "study = { horizon = 1, trials = 300, grid = {}, surface = {}, markets = {} }\n"
    settings = SETTINGS.replace(
        "company = { surplus = 100", "owned = 0.7\ncompany = { surplus = 100"
    )
    settings = settings.replace(
        "surplus = 100", "surplus = 100, expense_ratio = 0.06, reserves = 50"
    )
    folder = write_model(study + settings, **tables)
    run = catdfa.study(folder, out=tmp_path / "s", direct=True)
    assert any("consolidated group" in note for note in run.findings["message"])
    first, years = (
        run.strategy_years.iloc[0],
        catdfa.run(folder, out=tmp_path / "r", direct=True).years,
    )
    assert first["opening_surplus"] == pytest.approx(300 + 70 + 10)
    for item in ("premium", "net_loss", "underwriting_result"):
        assert first[item] == pytest.approx(years[item].mean())
    assert first["investment_result"] == pytest.approx(years["investment_result"].mean(), rel=0.02)
