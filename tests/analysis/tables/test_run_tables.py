"""The result tables, against sums made with pandas from the stored occurrences and payments."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import catdfa


def by_year(amounts, years):
    return amounts.reindex(range(1, years + 1), fill_value=0)


def test_a_run_is_read_without_catdfa(example_run):
    folder = Path(example_run.path)
    manifest = json.loads((folder / "manifest.json").read_text())
    assert manifest["format_version"] == 2 and manifest["seed"] == manifest["model"]["seed"]
    assert any(name.endswith("contracts.csv") for name in manifest["inputs"])
    paid = pd.read_parquet(folder / "payments.parquet").groupby("year")["loss"].sum()
    np.testing.assert_allclose(
        by_year(paid, 3000), pd.read_parquet(folder / "years.parquet")["gross_loss"]
    )


def test_contract_statistics(example_run):
    table, payments = example_run.contracts.set_index("contract_id"), example_run.payments
    annual = payments.pivot_table("loss", "year", "contract_id", "sum", fill_value=0)
    annual = by_year(annual, 3000).reindex(columns=table.index, fill_value=0)
    np.testing.assert_allclose(table["expected_loss"], annual.mean())
    np.testing.assert_allclose(table["loss_sd"], annual.std())
    np.testing.assert_allclose(table["attachment_probability"], (annual > 0).mean())
    means = annual.groupby(np.arange(3000) % 10).mean()
    np.testing.assert_allclose(table["expected_loss_se"], means.sem())
    years = example_run.years
    profit = years.eval("premium + reinstatement_premium - acquisition_cost - gross_loss").mean()
    assert table["expected_profit"].sum() == pytest.approx(profit)


def test_a_layers_chances_match_the_poisson(run_model):
    run = run_model(
        losses="event_id,rate,loss\n1,0.3,15\n2,0.2,40\n3,5,2\n",
        contracts="contract_id,type,attachment,limit,share,reinstatements\nA,xl,10,20,0.5,unlimited\nB,xl,20,20,1,1\n",
    )
    a, b = run.contracts.to_dict("records")
    assert a["loss_on_line"] == pytest.approx((0.3 * 5 + 0.2 * 20) / 20, rel=0.005)
    assert a["attachment_probability"] == pytest.approx(1 - np.exp(-0.5), abs=0.002)
    assert a["exhaustion_probability"] == pytest.approx(1 - np.exp(-0.2), abs=0.002)
    assert a["aggregate_exhaustion_probability"] == 0
    assert b["aggregate_exhaustion_probability"] == pytest.approx(1 - 1.2 * np.exp(-0.2), abs=0.001)


@pytest.mark.parametrize("column", ["peril", "region", "territory", "cedant"])
def test_results_by_any_column(example_run, column):
    rows = example_run.payments.merge(
        example_run.occurrences[["year", "occurrence", "peril", "region"]]
    )
    rows = rows.merge(example_run.contracts[["contract_id", "territory", "cedant"]])
    table, ep = example_run.by(column).set_index(column), example_run.ep_by(column)
    assert table["expected_loss"].sum() == pytest.approx(example_run.years["gross_loss"].mean())
    for name, group in list(rows.groupby(column))[:4]:
        annual = by_year(group.groupby("year")["loss"].sum(), 3000)
        largest = group.groupby(["year", "occurrence"])["loss"].sum().groupby("year").max()
        point = ep[(ep[column] == name) & (ep["return_period"] == 100)].set_index("curve")
        assert table["attachment_probability"][name] == pytest.approx((annual > 0).mean())
        assert (
            table["exhaustion_probability"][name]
            == group.query("exhausted")["year"].nunique() / 3000
        )
        assert point["tvar"]["AEP"] == pytest.approx(annual.nlargest(30).mean())
        assert point["loss"]["OEP"] == pytest.approx(by_year(largest, 3000).nlargest(30).min())


def test_an_unknown_column_is_named(example_run):
    with pytest.raises(catdfa.InputError, match="did you mean 'territory'"):
        example_run.by("teritory")


def test_allocated_capital_adds_up(example_run):
    tvar = -example_run.years["operating_result"].nsmallest(30).mean()
    totals = example_run.allocation.groupby("by")[["co_tvar", "allocated_surplus"]].sum()
    assert set(totals.index) == {"contract", "cedant", "zone"}
    np.testing.assert_allclose(totals["co_tvar"], tvar)
    np.testing.assert_allclose(
        totals["allocated_surplus"], example_run.capital["required_surplus"].max()
    )


def test_allocation_is_each_items_loss_in_the_worst_years(run_model):
    run = run_model(
        "years = 4\ncompany.allocation_return_period = 2",
        losses="year,event_id,cedant,peril,loss\n1,1,A,wind,100\n2,2,B,quake,60\n2,2,A,quake,20\n3,3,B,wind,30\n",
        contracts="contract_id,cedant,type,premium\na,A,quota_share,12\nb,B,quota_share,9\n",
    )
    found = run.allocation.set_index(["by", "name"])["co_tvar"]
    assert found["contract"].to_dict() == {"a": 60 - 12, "b": 30 - 9}
    assert found["zone"].to_dict() == pytest.approx({"wind": 50 - 10 - 3, "quake": 40 - 2 - 6})


def test_a_fixed_share_of_the_industry_is_its_own_index(run_model):
    events = pd.DataFrame(
        {
            "event_id": [1, 2, 3],
            "rate": [1, 0.2, 0],
            "region": ["a", "b", "b"],
            "industry_loss": [100, 900, 5000],
        }
    )
    run = run_model(
        "years = 2000",
        events=events,
        losses=events[["event_id"]].assign(loss=events["industry_loss"] * 0.02),
        contracts="contract_id,type,premium,share\nAll,quota_share,9,0.5\n",
        retrocession="contract_id,type,attachment,limit,default_probability\nX,xl,30,15,1\n",
        named_events="event_id,name\n3,The big one\n",
    )
    shares = run.industry_share.query("industry_loss > 0")
    assert set(shares["zone"]) == {"a", "b"}
    np.testing.assert_allclose(shares["share"], 0.01)
    named = run.named_events.iloc[0]
    assert named[["name", "gross_loss", "net_loss", "share"]].tolist() == [
        "The big one",
        50,
        35,
        0.01,
    ]
    index = run.index_fund.set_index("portfolio")
    np.testing.assert_allclose(index.loc["index fund"], index.loc["company without retrocession"])


def test_a_named_event_of_a_year_table_falls_on_its_day(run_model):
    run = run_model(
        "years = 1\nas_of = 2027-01-01",
        losses="year,event_id,day,loss\n1,7,240,100\n",
        contracts="contract_id,type,inception,expiry\nA,qs,2027-06-01,2027-11-30\n",
        named_events="event_id\n7\n",
    )
    assert run.named_events["gross_loss"].tolist() == [100]


def test_other_business_joins_last_and_independently(run_model):
    run = run_model(
        "years = 10000",
        losses="event_id,rate,loss\n1,1,10\n",
        other_business="result,probability\n5,0.75\n-20,0.25\n",
    )
    years = run.years
    assert years["other_result"].mean() == pytest.approx(-1.25, abs=0.03)
    assert abs(years["other_result"].corr(years["gross_loss"])) < 0.05
    assert (years["underwriting_result"] == years["other_result"] - years["gross_loss"]).all()


ECONOMY = (
    "scenario,year,currency,inflation,exchange_rate,short_yield,long_yield,cash_return,"
    "equity_return\n"
)


@pytest.mark.parametrize(
    ("inflation", "sterling", "kroner", "cost"), [(0, 4 / 3, 6 / 5, 4), (0.2, 7 / 5, 8 / 6, 7)]
)
def test_lowe_and_stanards_currency_example(run_model, inflation, sterling, kroner, cost):
    """Appendix A: 5 kroner, under a sterling contract that retains 3, paid from dollars."""
    rates = {"USD": (0, 1), "GBP": (0, sterling), "DKK": (inflation, kroner * sterling)}
    run = run_model(
        f"years = 1\nexchange_rates = {{ GBP = {4 / 3}, DKK = 1.6 }}\neconomy.file = 'economy.csv'",
        losses="year,event_id,loss,currency\n1,1,5,DKK\n",
        contracts="contract_id,type,attachment,limit,currency\nA,xl,3,unlimited,GBP\n",
        economy=ECONOMY
        + f"1,0,USD,,1,0,0,,\n1,0,GBP,,{4 / 3},0,0,,\n1,0,DKK,,1.6,0,0,,\n"
        + "".join(f"1,1,{c},{i},{r},0,0,0,0\n" for c, (i, r) in rates.items()),
    )
    assert run.years["gross_loss"].item() == pytest.approx(cost)


def test_a_three_percent_chance_of_losing_70_needs_350(run_model):
    run = run_model(
        "years = 100\ncompany = "
        "{ surplus = 300, constraints = [{ surplus_decline = 0.2, probability = 0.03 }] }",
        losses="year,event_id,loss\n1,1,70\n2,2,90\n3,3,200\n4,4,40\n",
    )
    assert run.capital[["required_surplus", "binding", "met"]].iloc[0].tolist() == [
        350,
        True,
        False,
    ]


def test_investments_earn_on_the_funds_held_through_the_year(run_model):
    run = run_model(
        "years = 1\neconomy.file = 'economy.csv'\ncompany = "
        "{ surplus = 1000, premium_timing = 0.25, claim_lag = 0.1 }",
        losses="year,event_id,day,loss\n1,1,183,50\n",
        contracts="contract_id,type,premium\nA,quota_share,80\n",
        economy=ECONOMY + "1,0,USD,,1,0.05,0.05,,\n1,1,USD,0,1,0.05,0.05,0.05,0\n",
    )
    income = 0.05 * (1000 + 80 * 0.75 - 50 * 0.4)
    assert run.years["operating_result"].item() == pytest.approx(30 + income)


@pytest.mark.parametrize(("renew", "loss", "premium"), [("true", 20, 365), ("false", 10, 91)])
def test_a_dated_contract_renews_afresh_or_runs_off(run_model, renew, loss, premium):
    run = run_model(
        f"years = 1\nas_of = 2027-04-01\nbook.renew = {renew}",
        losses="year,event_id,day,loss\n1,1,20,50\n1,2,100,50\n1,3,181,50\n1,4,182,50\n",
        contracts="contract_id,type,attachment,limit,reinstatements,premium,inception,expiry\nA,xl,0,10,0,365,2026-07-01,2027-07-01\n",
    )
    assert run.occurrences["day"].tolist() == [100, 181, 182, 20]
    assert run.occurrences["gross_loss"].tolist() == [10, 0, loss - 10, 0]
    assert run.years["premium"].item() == pytest.approx(premium)
