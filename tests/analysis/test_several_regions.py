"""One storm in two regions, against sums worked by hand."""

import numpy as np
import pandas as pd
import pytest

import catdfa
from catdfa.components.contracts.change import BookChange, Candidates
from catdfa.errors import InputError
from catdfa.flows.run import load

# Two years. Event 1 strikes both regions in the first; event 2 strikes the gulf in the second.
EVENTS = """event_id,peril,region,industry_loss
1,wind,florida,900
1,wind,gulf,300
2,wind,gulf,500
"""
LOSSES = """year,event_id,cedant,region,loss
1,1,A,florida,60
1,1,A,gulf,40
1,1,B,gulf,30
2,2,A,gulf,50
"""
CONTRACTS = """contract_id,cedant,type,attachment,limit,premium,reinstatements,regions
All,A,xl,50,100,9,0,
Gulf,A,xl,10,100,9,0,gulf
B,B,qs,,,9,,
Index,,ilw,400,7,1,0,gulf
"""
COVERS = """contract_id,type,priority,attachment,limit,premium,reinstatements,regions
Gulf,xl,1,60,100,1,0,gulf
All,xl,2,72,100,1,0,
Index,ilw,3,400,5,1,0,gulf
"""
TABLES = {"events": EVENTS, "losses": LOSSES, "contracts": CONTRACTS, "retrocession": COVERS}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("regions")
    for name, text in TABLES.items():
        (folder / f"{name}.csv").write_text(text)
    keys = [f'catastrophe.{name} = "{name}.csv"' for name in ("events", "losses")]
    keys += [f'book.{name} = "{name}.csv"' for name in ("contracts", "retrocession")]
    (folder / "model.toml").write_text("\n".join([*keys, "years = 2", "return_periods = [2]"]))
    return catdfa.run(folder, out=folder / "run", direct=True)


def test_it_is_one_occurrence_of_which_a_scope_sees_its_part(run):
    """The book loses 30 in florida and 20 + 30 + 30 in the gulf. Covers pay 20, then 18."""
    columns = ["region", "industry_loss", "gross_loss", "net_loss"]
    assert run.occurrences[columns].to_numpy().tolist() == [
        ["florida", 1200, 110, 72],
        ["gulf", 500, 47, 42],
    ]
    first = run.payments[run.payments["year"] == 1].set_index(["contract_id", "region"])["loss"]
    expected = {
        ("All", "florida"): 30,
        ("All", "gulf"): 20,
        ("Gulf", "gulf"): 30,
        ("B", "gulf"): 30,
    }
    assert first.to_dict() == pytest.approx(expected)


def test_tables_by_zone_count_the_part_in_the_zone(run):
    def largest(name):
        curves = run.table(name).query("curve == 'OEP'")
        return curves["loss"].tolist()

    zones = run.table("contract_zones").groupby("region")["expected_loss"].sum()
    assert zones.to_dict() == pytest.approx({"florida": 15, "gulf": (80 + 47) / 2})
    assert run.breakdown.query("by == 'region'")["expected_loss"].tolist() == pytest.approx(
        zones.tolist()
    )
    assert largest("breakdown_ep") == pytest.approx([110, 30, 80, 30, 80])
    assert largest("net_zone_ep") == pytest.approx([30 - 18 / 3, 60 - 18 * 2 / 3])
    assert run.table("industry_share")["industry_loss"].tolist() == [900, 500]
    florida = run.table("allocation").set_index("name")["co_tvar"]["wind/florida"]
    assert florida == pytest.approx(30 - 9 * 30 / 50)


def test_a_new_cedant_may_bring_an_event_into_a_further_region(run):
    offer = pd.DataFrame({"contract_id": ["N"], "cedant": "C", "type": "xl", "attachment": 10})
    offer = offer.assign(limit=100, premium=1, reinstatements=0)
    losses = pd.DataFrame({"year": 2, "event_id": 2, "cedant": "C", "loss": [24, 36]})
    with pytest.warns(UserWarning, match="further part"):
        price = catdfa.price(run, offer, losses=losses.assign(region=["florida", "gulf"]))
    # It pays 20 + 30, of which the gulf's cover takes 77 - 60, and the other 80 - 72.
    assert price["expected_loss"][0] == pytest.approx(50 / 2)
    assert price["expected_profit"][0] == pytest.approx(1 - (50 - 17 - 8) / 2)
    with pytest.raises(InputError, match="no such event in texas"):
        catdfa.price(run, offer, losses=losses.assign(region=["texas", "gulf"]))


def test_a_book_of_single_regions_takes_a_contract_with_several(book_of):
    losses = "event_id,rate,region,loss\n1,0.05,east,50\n2,0.05,west,70\n"
    covers = "contract_id,type,share,premium,regions\nQ,qs,0.5,1,west"
    limit = "company.constraints = [{ occurrence_return_period = 20, surplus_decline = 0.25 }]"
    book = book_of(f"years = 200\n{limit}", losses=losses, retrocession=covers).held()
    rows = pd.DataFrame(
        {"event_row": 0, "cedant": "N", "region": ["", "west"], "mean_loss": [6, 4]}
    )
    contract = book.contracts.assign(contract_id="N", cedant="N")
    added = book.apply(BookChange.adding(Candidates(contract, rows.astype({"cedant": "category"}))))
    count = book.years.block.catastrophes.annual_total(book.years.block.catastrophes.event == 0)
    change = {name: added.amounts[name] - values for name, values in book.amounts.items()}
    assert change["ceded_loss"] == pytest.approx(2 * count)
    east = next(iter(book.simulator.zone_limit_scopes))
    assert change[east] == pytest.approx(6 * (count > 0))


def test_a_cedants_regions_share_one_draw_and_frequency_follows_the_main_region(book_of):
    losses = """event_id,rate,region,loss,sd_independent,sd_correlated,exposure
        1,1,east,10,3,1,100
        1,1,west,30,9,3,300
        2,1,east,5,0,0,5
    """
    settings = 'years = 50\ncatastrophe.adjustments = [{ regions = ["west"], frequency = 2 }]'
    book = book_of(settings, losses=losses.replace("        ", "").strip())
    assert book.simulator.inputs.events["rate"].tolist() == [2, 1]
    block = next(book.years.blocks())
    storm = block.catastrophes.event[block.payments.occurrence] == 0
    east, west = (block.payments.loss[storm & (block.payment_zones == zone)] for zone in (0, 1))
    assert east.std() > 2
    np.testing.assert_allclose(west, 3 * east)


def test_what_may_be_a_mistake_is_warned_of(write_model):
    def warnings(settings="years = 2", **tables):
        return " ".join(load(write_model(settings, **tables)).warnings)

    assert "several" not in warnings(**TABLES)
    whole = EVENTS.replace("1,wind,gulf,300\n", "")
    assert "sees all of an event's industry loss" in warnings(**TABLES | {"events": whole})
    assert "are added up" in warnings(**TABLES | {"events": EVENTS.replace("300", "900")})
    unplaced = "year,event_id,loss\n1,1,5"
    assert "names no region" in warnings(events=EVENTS, losses=unplaced)
    apart = {
        "a": "event_id,rate,region,loss\n1,0.1,us,5",
        "b": "event_id,rate,region,loss\n1,0.1,jp,5",
    }
    assert "no one table says so" in warnings('catastrophe.losses = "*.csv"', **apart)


def test_a_view_may_have_several_regions_beside_a_table_that_has_not(book_of):
    view = '[[catastrophe.views]]\nname = "v"\nweight = 1\nperils = ["wind"]\nlosses = "v.csv"'
    header = "event_id,rate,cedant,peril,region,loss\n"
    book = book_of(
        f"years = 20\n{view}",
        losses=header + "7,1,A,quake,west,5",
        v=header + "1,1,A,wind,east,10\n1,1,A,wind,west,30",
    )
    block, names = next(book.years.blocks()), np.array(book.simulator.inputs.zone_names)
    found = set(zip(names[block.payment_zones], block.payments.loss, strict=True))
    assert found == {("quake/west", 5), ("wind/east", 10), ("wind/west", 30)}
