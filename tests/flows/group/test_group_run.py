"""A group's run, against a worked case, a plain loop and lone companies."""

import re

import numpy as np
import pandas as pd
import pytest

import catdfa
from tests.flows.group.plain_group import (
    DESKS,
    ECONOMY,
    entity_text,
    plain_year,
    random_book,
    random_covers,
)

LOSSES = "year,event_id,cedant,loss\n2,1,Acme,40\n3,2,Acme,100\n4,3,Acme,300"
CONTRACTS = "contract_id,cedant,type,premium,desk\nC1,Acme,quota_share,120,A"
COVERS = """contract_id,type,priority,share,reinsurer
    CAR,quota_share,1,0.25,Sidecar
    QS,quota_share,2,0.5,Affiliate""".replace(" ", "")
SMALL = "company.constraints = [{ var_return_period = 4 }]\n"


def by_entity(run, column):
    return run.entity_years.pivot(index="year", columns="entity", values=column)


def worked_case(run_model, **affiliate):
    entities = entity_text("A", company="{ surplus = 50 }")
    entities += entity_text("Sidecar", owned=0, collateral=50)
    entities += entity_text("Affiliate", company="{ surplus = 200 }", **affiliate)
    settings = f"years = 4\n{SMALL}{entities}"
    return run_model(settings, losses=LOSSES, contracts=CONTRACTS, retrocession=COVERS)


def test_a_sidecar_and_an_affiliate(run_model):
    run = worked_case(run_model)
    assumed = by_entity(run, "assumed_loss")
    assert assumed["Sidecar"].tolist() == [0, 10, 25, 50]
    assert assumed["Affiliate"].tolist() == [0, 15, 37.5, 125]
    assert run.table("years")["net_loss"].tolist() == [0, 30, 75, 250]
    covers = run.cover_years.set_index(["contract_id", "year"])
    assert covers.loc["CAR", "recovery"].tolist() == [0, 10, 25, 50]
    assert covers.loc["QS", "premium"].tolist() == [45] * 4
    sidecar = run.entities.set_index("entity").loc["Sidecar"]
    assert sidecar["exhaustion_probability"] == sidecar["loss_probability"] == 0.25
    assert sidecar["expected_return"] == pytest.approx((30 - 85 / 4) / 50)
    # In the last year A loses 80 of its 50, and the group 160 of its 250.
    measures = run.group_measures.set_index("measure")["value"]
    assert measures["hidden_ruin_probability"] == measures["entity_ruin_probability"] == 0.25
    required = run.entity_capital.set_index("entity")["required_surplus"]
    assert required.to_dict() == {"A": 80, "Sidecar": 20, "Affiliate": 80}
    assert measures["diversification_benefit"] == 0


def test_what_collateral_cannot_pay_falls_back_on_the_buyer(run_model):
    run = worked_case(run_model, collateral=100)
    assert by_entity(run, "net_loss").loc[4].to_dict() == {
        "A": 150,
        "Sidecar": 50,
        "Affiliate": 100,
    }
    assert run.table("years")["net_loss"].iloc[-1] == 250


@pytest.mark.parametrize("seed", range(3))
def test_random_groups_agree_with_a_plain_loop(run_model, seed):
    rng, years = np.random.default_rng(seed), 20
    owned = {"A": 1, "B": 1, "C": 0.6, "Car": 0.2, "Cell": 1}
    collateral = {"B": 30, "Car": 25}
    (losses, contracts), covers = random_book(rng, years), random_covers(rng, owned)
    text = "".join(
        entity_text(
            name, owned=share, **({"collateral": collateral[name]} if name in collateral else {})
        )
        for name, share in owned.items()
    )
    run = run_model(
        f"years = {years}\n{SMALL}{text}", losses=losses, contracts=contracts, retrocession=covers
    )
    net, result = by_entity(run, "net_loss"), by_entity(run, "operating_result")
    recovery = run.cover_years.pivot(index="year", columns="contract_id", values="recovery")
    group = run.table("years").set_index("year")
    for year in range(1, years + 1):
        plain = plain_year(losses[losses["year"] == year], contracts, covers, collateral)
        for found, expected in zip((net, result, recovery), plain, strict=True):
            assert found.loc[year].tolist() == pytest.approx([expected[c] for c in found], abs=1e-9)
        for column, expected in (("net_loss", plain[0]), ("operating_result", plain[1])):
            whole = sum(share * expected[name] for name, share in owned.items())
            assert group.loc[year, column] == pytest.approx(whole, abs=1e-9)
    items = "premium + reinstatement_premium - acquisition_cost - ceded_premium - net_loss"
    items += " - ceded_reinstatement_premium - underwriting_result"
    assert np.allclose(group.eval(items), 0)
    assert np.allclose(
        run.entity_years.eval(f"{items} + assumed_premium + assumed_reinstatement_premium"), 0
    )
    assert np.allclose(
        run.entity_years.eval("gross_loss + assumed_loss - ceded_loss - net_loss"), 0
    )
    assert np.allclose(run.risk_years.groupby("year")["loss"].sum(), -group["operating_result"])
    for _, own in run.allocation.groupby("by"):
        assert own["co_tvar"].sum() == pytest.approx(-group["operating_result"].min())


def all_in(kind):
    return f'assets = [{{ asset_class = "{kind}", weight = 1 }}]'


def invested_group():
    assets = {"A": "equities", "B": "cash", "C": "cash"}
    return "".join(
        entity_text(
            name,
            company=f"{{ surplus = 40, expenses = 2, {all_in(kind)} }}",
        )
        for name, kind in assets.items()
    )


def test_internal_covers_between_wholly_owned_entities_cancel(run_model):
    rng = np.random.default_rng(7)
    (losses, contracts), covers = random_book(rng, 40), random_covers(rng, DESKS)
    covers = covers[covers["reinsurer"] != "Outside"].assign(profit_commission=0.2)
    settings = f"years = 40\n{ECONOMY}{SMALL}company.expense_ratio = 0.05\n{invested_group()}"
    bare = run_model(settings, losses=losses, contracts=contracts)
    run = run_model(settings, losses=losses, contracts=contracts, retrocession=covers)
    assert run.cover_years[["premium", "recovery", "commission"]].any().all()
    assert bare.table("years")["investment_result"].any()
    for table in ("years", "capital", "risk_capital", "balance_sheet"):
        pd.testing.assert_frame_equal(run.table(table), bare.table(table), atol=1e-9)


def test_an_entity_with_no_internal_covers_is_a_lone_company(run_model):
    losses, contracts = random_book(np.random.default_rng(8), 40)
    contracts["profit_commission"] = 0.2
    covers = "contract_id,type,buyer,priority,attachment,limit,premium,share,reinstatements,"
    covers += "smoothing_factor\n"
    covers += "X,xl,A,1,20,30,5,1,1,\nQ,quota_share,A,2,,,,0.3,,\nS,aps,A,3,,40,2,1,,0.5"
    common = (
        f"years = 40\n{ECONOMY}company.payment_pattern = [0.6, 0.4]\ncompany.discounting = true\n"
    )
    common += "company.constraints = [{ tvar_return_period = 10 }, "
    common += '{ occurrence_return_period = 10, regions = ["north"] }]\n'
    tables = {"losses": losses, "contracts": contracts, "retrocession": covers}
    group = run_model(common + invested_group(), **tables)
    own = f"company.surplus = 40\ncompany.expenses = 2\ncompany.{all_in('equities')}"
    alone = run_model(f'book.only.desk = "A"\n{common}{own}', **tables)
    years = group.entity_years.query("entity == 'A'").reset_index(drop=True)
    shared = [column for column in years if column in alone.table("years")]
    pd.testing.assert_frame_equal(years[shared], alone.table("years")[shared], check_dtype=False)
    for table in ("capital", "risk_capital"):
        found = group.table(f"entity_{table}").query("entity == 'A'").drop(columns="entity")
        pd.testing.assert_frame_equal(found, alone.table(table))
    pd.testing.assert_frame_equal(group.cover_years, alone.cover_years)


def test_an_internal_aps_treaty_moves_its_result_between_entities(run_model):
    losses, contracts = random_book(np.random.default_rng(9), 40)
    covers = "contract_id,type,buyer,reinsurer,limit,premium,smoothing_factor\nS,aps,A,B,40,2,0.5"
    settings = f"years = 40\n{SMALL}{invested_group()}"
    bare = run_model(settings, losses=losses, contracts=contracts)
    run = run_model(settings, losses=losses, contracts=contracts, retrocession=covers)
    cost = run.cover_years.eval("premium - recovery").to_numpy()
    change = by_entity(run, "operating_result") - by_entity(bare, "operating_result")
    assert run.cover_years["recovery"].any()
    assert np.allclose(change[["A", "B", "C"]], np.outer(cost, [-1, 1, 0]))
    pd.testing.assert_frame_equal(run.table("years"), bare.table("years"), atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("example", ["balance-sheet", "insurer"])
def test_a_group_of_one_has_the_lone_companys_figures(tmp_path, example):
    model = catdfa.init(tmp_path / "model", example=example)
    lone = catdfa.run(model, out=tmp_path / "lone", years=1000, direct=True)
    one = {"entities": [{"name": "Only"}]}
    group = catdfa.run(model, out=tmp_path / "group", years=1000, set=one, direct=True)
    for name in set(lone.tables) - {"payments", "economy"}:
        expected = lone.table(name)
        pd.testing.assert_frame_equal(
            group.table(name)[list(expected)], expected, rtol=1e-7, atol=1e-4, obj=name
        )


A, B = entity_text("A"), entity_text("B", subject='"desk=B|C"')
COVER = "contract_id,type,share,buyer,reinsurer\nQ,quota_share,0.5,"


@pytest.mark.parametrize(
    ("settings", "covers", "message"),
    [
        (A + entity_text("B"), None, "the contract Cx is in no entity"),
        (A + B + entity_text("C"), None, "the contract Cx is in B and in C"),
        (A + entity_text("B", subject='"desk=Z"'), None, "entity B: no contract has the desk 'Z'"),
        (A + B, COVER + "Paris,", "there is no entity 'Paris'"),
        (A + B, COVER + ",", "is blank; for Q"),
        (A + B, COVER + "A,a", "A cannot buy Q from itself"),
        (A + B, COVER + "A,B\nP,quota_share,0.5,B,A", "Q, P cede in a circle at priority 1"),
        (A + B + A, None, "the name 'A' is taken"),
        (
            f"company.surplus = 90\n{A}company.surplus = 50\n{B}company.surplus = 50",
            None,
            "company.surplus is 90, but the group's share of its entities' is 100 (A 50, B 50)",
        ),
        (
            f'company.reserve_classes = [{{ name = "Old", amount = 5 }}]\n{A}{B}',
            None,
            "'Old' is in no entity",
        ),
    ],
)
def test_mistakes_are_refused_by_name(write_model, settings, covers, message):
    losses, contracts = random_book(np.random.default_rng(1), 20)
    tables = {"losses": losses, "contracts": contracts} | (
        {"retrocession": covers} if covers else {}
    )
    with pytest.raises(catdfa.InputError, match=re.escape(message)):
        catdfa.check(write_model(f"years = 20\n{SMALL}{settings}", **tables))


def test_a_part_year_quota_share_takes_the_premium_earned_on_its_days(run_model):
    contracts = """contract_id,cedant,type,premium,inception,expiry
        C1,Acme,quota_share,365,2027-01-01,2027-12-31""".replace(" ", "")
    covers = "contract_id,type,share,inception,expiry\nQ,quota_share,0.5,2027-01-01,2027-12-31"
    settings = "years = 4\nas_of = 2027-10-01\nbook.renew = false"
    run = run_model(settings, losses=LOSSES, contracts=contracts, retrocession=covers)
    assert run.cover_years["premium"].tolist() == pytest.approx([92 / 2] * 4)
