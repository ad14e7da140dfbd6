"""The underwriting tail, equal deficit ratios and regional markets, against plain calculations."""

import numpy as np
import pandas as pd
import pytest

import catdfa
from catdfa.analysis.tables.breakdown import Group
from catdfa.analysis.tables.deficit_allocation import deficit_allocation_table, deficit_curve
from catdfa.estimates import Sample

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TABLE_1 = {"A": [6_900, 10_000, 13_100], "B": [2_000, 10_000, 18_000]}


def allocate(groups, surplus):
    sample = Sample(np.arange(3), np.array([0.2, 0.6, 0.2]))
    curves = [
        deficit_curve(Group("cedant", name, np.empty(0)), np.array(losses, float), sample)
        for name, losses in groups.items()
    ]
    return deficit_allocation_table(pd.concat(curves), surplus, has_lines=False)


def test_the_papers_table_1():
    table = allocate(TABLE_1, 10_900)
    assert table["allocated_surplus"].tolist() == pytest.approx([3_000, 7_900])
    assert table["deficit_ratio"].tolist() == pytest.approx([0.002, 0.002])
    assert table["capital_ratio"].tolist() == pytest.approx([0.30, 0.79])


def test_a_group_that_needs_no_capital_gets_none():
    table = allocate(TABLE_1 | {"empty": [0, 0, 0]}, 3_000)
    assert table["allocated_surplus"].tolist() == pytest.approx([0, 3_000])
    assert table["deficit_ratio"].tolist() == pytest.approx([0.062, 0.1], rel=0.02)


def test_surplus_beyond_the_worst_years_is_still_allocated():
    table = allocate(TABLE_1, 11_100 + 311)
    assert table["allocated_surplus"].tolist() == pytest.approx([3_100 + 131, 8_000 + 180])


MODEL = """\
years = 1000
return_periods = [10, 100]
catastrophe = { events = "events.csv", losses = "losses.csv", named_events = "named.csv" }
book = { contracts = "contracts.csv", retrocession = "retro.csv" }
company = { expenses = 1, constraints = [{ tvar_return_period = 100 }] }
[industry]
retention = 100
ceded_share = 0.5
regions.East = { retention = 20, limit = 200, loss_ratio = 0.6 }
"""
FILES = {
    "model.toml": MODEL,
    "events.csv": "event_id,rate,region,industry_loss\n1,0.3,east,150\n2,0.2,west,400\n"
    "3,0.05,east,900\n3,0.05,west,300\n3,0.05,north,100\n",
    "losses.csv": "event_id,cedant,region,loss,sd_independent,exposure\n1,E,east,10,5,200\n"
    "2,W,west,15,5,200\n3,E,east,60,20,200\n3,W,west,25,10,200\n",
    "named.csv": "event_id\n3\n",
    "contracts.csv": "contract_id,cedant,type,premium\nE,E,quota_share,9\nW,W,quota_share,6\n",
    "retro.csv": "contract_id,type,attachment,limit,premium,reinstatements\nR,xl,40,30,2,1\n",
}
REINSURED = {"east": {1: 65, 3: 100}, "west": {2: 150, 3: 112.5}, "north": {3: 37.5}}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    for name, text in FILES.items():
        (folder / name).write_text(text)
    return folder


@pytest.fixture(scope="module")
def run(folder):
    return catdfa.run(folder, out=folder / "run", direct=True)


def by_year(rows, amounts):
    return np.bincount(rows["year"] - 1, amounts, 1000)


def losses_of(run, contract):
    paid = run.payments[run.payments["contract_id"] == contract]
    return by_year(paid, paid["loss"])


def test_the_underwriting_tail_with_and_without_retrocession(run):
    years, tail = run.years, run.underwriting_tail.set_index(["basis", "return_period"])
    losses = {"gross": years["gross_loss"] + 1 - 15, "net": -years["underwriting_result"]}
    for basis, loss in losses.items():
        worst = np.sort(loss)[::-1][:10]
        found = tail.loc[basis, 100]
        assert (found["var"], found["tvar"]) == pytest.approx((worst[-1], worst.mean()))
    assert tail["var"]["net", 100] < tail["var"]["gross", 100]


def test_the_allocation_leaves_equal_ratios_and_adds_up(run):
    table, surplus = run.deficit_allocation, run.headlines()["surplus_employed"]
    assert table.groupby("by")["allocated_surplus"].sum().to_numpy() == pytest.approx(surplus)
    regions = table[table["by"] == "region"].set_index("group")
    for region, contract in (("east", "E"), ("west", "W")):
        loss = losses_of(run, contract)
        deficit = np.maximum(loss - loss.mean() - regions["allocated_surplus"][region], 0)
        assert deficit.mean() / loss.mean() == pytest.approx(regions["deficit_ratio"]["east"], 0.01)


def test_each_region_has_its_own_market_and_fund(run):
    events, table = run.occurrences, run.regional_index.set_index("region")
    markets = {
        region: by_year(events, events["event_id"].map(amounts).fillna(0))
        for region, amounts in REINSURED.items()
    }
    assert run.years["industry_ceded_loss"].to_numpy() == pytest.approx(sum(markets.values()))
    assert run.named_events["industry_ceded_loss"][0] == pytest.approx(250)
    for region, contract, fund_loss in (("east", "E", 0.6 * 9), ("west", "W", None)):
        book, market, found = losses_of(run, contract), markets[region], table.loc[region]
        fund = market * (fund_loss or book.mean()) / market.mean()
        assert found["industry_ceded_loss"] == pytest.approx(market.mean())
        assert found["market_share"] == pytest.approx(book.mean() / market.mean())
        assert found["fund_loss_sd"] == pytest.approx(fund.std(ddof=1))
        assert found["fund_aep_100"] == pytest.approx(np.sort(fund)[-10])
        assert found["correlation"] == pytest.approx(np.corrcoef(book, market)[0, 1])


def test_reuse_gives_the_same_tables(folder, run):
    change = {"company.expenses": 5}
    fresh = catdfa.run(folder, set=change, out=folder / "fresh", direct=True)
    reused = catdfa.run(folder, set=change, out=folder / "reused", direct=True, reuse=run)
    for name in ("underwriting_tail", "deficit_allocation", "regional_index", "named_events"):
        pd.testing.assert_frame_equal(reused.table(name), fresh.table(name), check_exact=True)
    assert not reused.deficit_allocation.equals(run.deficit_allocation)


def test_an_unknown_region_is_refused(folder):
    with pytest.raises(catdfa.InputError, match="no event has the region 'eest'; did you mean"):
        catdfa.run(folder, set={"industry.regions.eest.limit": 5}, out=folder / "x", direct=True)
