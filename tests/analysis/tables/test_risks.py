"""The whole balance sheet, against a plain loop over the years and against published figures."""

import numpy as np
import pytest
from scipy.stats import norm

import catdfa
from catdfa.analysis.book import Book
from catdfa.analysis.simulator import GeneratedYears, Simulator
from catdfa.analysis.tables.risks import risk_capital_table
from catdfa.components.company.balance_sheet import closing_balance_sheet
from catdfa.estimates import Sample
from catdfa.flows.run import load

COMPANY = """
    years = 400
    exchange_rates = { EUR = 1.25 }
    [[lines]]
    name = "motor"
    premium = 12
    frequency = { law = "poisson", mean = 5 }
    severity = { law = "exponential", mean = 2 }
    [economy]
    scenarios = 50
    short_yield = 0.04
    long_yield = 0.04
    currencies.EUR = { short_yield = 0.02, long_yield = 0.02 }
    [company]
    surplus = 300
    expenses = 3
    payment_pattern = [0.6, 0.4]
    discounting = true
    risk_margin = { cost_of_capital = 0.06 }
    operational_risk.frequency = { law = "poisson", mean = 0.3 }
    operational_risk.severity = { law = "exponential", mean = 8 }
    constraints = [{ var_return_period = 20, from_mean = true, multiple = 1.5 }]
    allocation_return_period = 20
    [[company.assets]]
    asset_class = "cash"
    weight = 0.4
    [[company.assets]]
    asset_class = "bonds"
    weight = 0.6
    duration = 3
    spread = 0.01
    spread_volatility = 0.004
    default_probability = 0.01
    [[company.reserve_classes]]
    name = "Wind"
    amount = 100
    pattern = [0.7, 0.3]
    volatility = 0.2
    [[company.reserve_classes]]
    name = "Storm"
    amount = 40
    currency = "EUR"
    pattern = [0.5, 0.5]
    volatility = 0.1
    inflation_sensitivity = 2
"""
TABLES = {
    "losses": "event_id,rate,loss\n1,0.3,60\n2,0.1,150\n",
    "contracts": "contract_id,type,attachment,limit,premium\nL,xl,10,120,45\n",
    "retrocession": """
        contract_id,type,attachment,limit,premium,priority,default_probability,smoothing_factor
        R,xl,3,40,16,1,0.1,
        S,aps,,,2,2,,0.3
    """,
}


@pytest.fixture
def model(write_model):
    return write_model(COMPANY, **TABLES)


def accounts_of(model, **keys):
    simulator = Simulator(load(model, set=keys))
    return Book.of(simulator, GeneratedYears(simulator)).accounts


@pytest.mark.parametrize("keys", [{}, {"company.invested_assets": 500}])
def test_surplus_plus_the_result_is_closing_assets_less_liabilities(model, keys):
    accounts = accounts_of(model, **keys)
    closing = closing_balance_sheet(accounts)
    owed = sum(closing[k] for k in ("reserves", "discount", "risk_margin", "other_liabilities"))
    assert closing["invested_assets"] - owed == pytest.approx(300 + accounts.results.result)


def test_closing_reserves_match_a_plain_loop(model):
    accounts = accounts_of(model)
    economy, drivers = accounts.risks.company.economy, accounts.risks.drivers
    closing, years = closing_balance_sheet(accounts), accounts.amounts

    def shock(name, volatility, year):
        sigma = np.sqrt(np.log(1 + volatility**2))
        return np.exp(sigma * norm.ppf(drivers[name][year]) - sigma**2 / 2)

    for year in range(0, 400, 9):
        s = years["scenario"][year] - 1
        prices = (1 + economy.inflation[s, 0, 1]) / (1 + economy.inflation[:, 0, 1].mean())
        claims = years["net_loss"][year] + accounts.aps_result.recovery[year]
        dollars = 30 * shock("Wind", 0.2, year) + 0.4 * claims
        euros = 20 * shock("Storm", 0.1, year) * prices**2 * economy.exchange_rate[s, 0, 1]
        short, long = economy.short_yield[s, 0], economy.long_yield[s, 0]
        at_10, at_half = (1 - np.exp(-4)) / 4, (1 - np.exp(-0.2)) / 0.2  # Nelson and Siegel's slope
        yields = long + (short - long) * (at_half - at_10) / (1 - at_10)
        assert closing["reserves"][year] == pytest.approx(dollars + euros)
        discounted = closing["reserves"][year] + closing["discount"][year]
        assert discounted == pytest.approx([dollars, euros] @ (1 + yields) ** -0.5)


def test_a_runs_risks_add_up_and_its_requirement_is_just_met(model):
    run = catdfa.run(model, out=model / "run", direct=True)
    risks, result = run.table("risk_years"), run.table("years")["operating_result"].to_numpy()
    assert risks.groupby("year")["loss"].sum().to_numpy() == pytest.approx(-result)
    credit = risks[(risks["risk"] == "credit") & (risks["item"] == "reinsurers")]
    assert credit["loss"].tolist() == run.table("years")["bad_debt"].tolist()
    capital = run.table("risk_capital").set_index("risk")
    assert (
        " ".join(capital.index)
        == "catastrophe lines reserves market credit operational other total"
    )
    total = np.sort(-result)[-20:].mean() + result.mean()
    assert capital["contribution"][:-1].sum() == pytest.approx(total)
    assert capital.loc["total", "standalone"] == pytest.approx(total)

    shares = run.table("allocation").query("by == 'zone'").set_index("name")["co_tvar"]
    assert shares.sum() == pytest.approx(total - result.mean())
    for risk in ("reserves", "operational"):
        assert shares[risk] == pytest.approx(
            capital.loc[risk, ["expected_loss", "contribution"]].sum()
        )
    sheet = run.table("balance_sheet").set_index("item")
    best = 70 / 1.04**0.5 + 30 / 1.04**1.5 + 25 / 1.02**0.5 + 25 / 1.02**1.5
    assert sheet.loc[["reserves", "discount"], "opening"].sum() == pytest.approx(best)
    assert sheet.loc["surplus"].tolist() == pytest.approx([300, 300 + result.mean()])

    (required,) = run.capital["required_surplus"]
    assert run.capital["coverage_ratio"].item() == pytest.approx(300 / required)
    loss = -accounts_of(model, **{"company.surplus": required}).results.result
    assert 1.5 * (np.sort(loss)[-20] - loss.mean()) == pytest.approx(required)


def test_a_lines_risk_is_its_own_claims_less_its_premium(write_model):
    model = write_model(COMPANY, losses=TABLES["losses"], contracts=TABLES["contracts"])
    run = catdfa.run(model, out=model / "run", set={"company.payment_pattern": [1]}, direct=True)
    claims = run.table("occurrences").query("peril == 'motor'").groupby("year")["gross_loss"].sum()
    motor = run.table("risk_years").query("item == 'motor'").set_index("year")["loss"]
    assert motor.tolist() == pytest.approx((claims.reindex(motor.index).fillna(0) - 12).tolist())


def test_capital_by_risk_of_mildenhall_and_majors_insco():
    units = {
        "A": np.array([15.0, 15, 5, 7, 13, 5, 15, 26, 17, 16]),
        "B": np.array([7.0, 13, 20, 33, 20, 27, 16, 19, 8, 20]),
        "C": np.array([0.0, 0, 11, 0, 7, 8, 9, 10, 40, 64]),
    }
    table = risk_capital_table(units, sum(units.values()), Sample(np.arange(10)), 5)
    assert table["contribution"].tolist() == pytest.approx([3.1, -4.3, 37.1, 35.9])
    in_tail = table["contribution"] + table["expected_loss"]
    assert in_tail.tolist() == pytest.approx([16.5, 14, 52, 82.5])
    assert table["standalone"].tolist() == pytest.approx([21.5 - 13.4, 30 - 18.3, 52 - 14.9, 35.9])


def test_one_class_has_the_figures_of_the_reserves_keys(write_model):
    model = write_model(
        "years = 400\n[economy]\n[company]\npayment_pattern = [0.5, 0.3, 0.2]", **TABLES
    )
    old = {"reserves": 90, "reserve_volatility": 0.2, "reserve_inflation_sensitivity": 2}
    new = {"name": "reserves", "amount": 90, "volatility": 0.2, "inflation_sensitivity": 2}
    by_keys = accounts_of(model, **{f"company.{key}": value for key, value in old.items()})
    assert accounts_of(model, **{"company.reserve_classes": [new]}).years.equals(by_keys.years)
