import numpy as np
import pytest

import catdfa
from catdfa.errors import Findings
from catdfa.inputs.economy import read_economy
from catdfa.inputs.table_options import TableFile
from catdfa.scenarios.economy.paths import SERIES, generate_economy
from catdfa.scenarios.economy.settings import EconomySettings

SPOT = {"USD": 1.0, "JPY": 0.008}
TABLE = """\
Scenario,Year,Currency,Inflation,Exchange Rate,Short Yield,Long Yield,Cash Return,Equity Return,Bond Return 5
1,0,usd,,,0.03,0.04,,,
1,0,JPY,,0.008,0.001,0.01,,,
2,1,JPY,0.01,0.006,0.002,0.012,0.001,-0.1,0.011
2,1,USD,0.02,1,0.03,0.04,0.03,0.2,0.041
1,1,USD,0.03,1,0.035,0.045,0.032,0.1,0.022
1,1,JPY,0.0,0.01,0.0,0.01,0.001,0.05,0.012
1,1,CHF,0.0,1.1,0.0,0.01,0.001,0.05,0.012
"""  # noqa: E501


@pytest.fixture
def read(tmp_path):
    def call(text, spot=SPOT):
        (tmp_path / "economy.csv").write_text(text)
        findings = Findings()
        found = read_economy(TableFile(path=str(tmp_path / "economy.csv")), spot, findings)
        return found and found[0], findings

    return call


def test_a_vendors_table_is_read_in_any_order(read):
    economy, findings = read(TABLE)
    assert (findings.problems, findings.warnings) == ([], [])
    assert economy.currencies == ("USD", "JPY")
    assert economy.inflation.tolist() == [[[0.03, 0.0]], [[0.02, 0.01]]]
    assert economy.exchange_gain[:, 0, 1] == pytest.approx([1.25, 0.75])
    assert economy.bond_return(5)[:, 0, 0].tolist() == [0.022, 0.041]
    assert economy.bond_return(11)[0, 0, 0] == pytest.approx(1.04**11 / 1.045**10 - 1)


def test_movements_apply_to_the_models_rates_in_any_home_currency(read):
    economy, findings = read(TABLE.replace("usd,,,", "usd,,1,"), {"JPY": 1.0, "USD": 150.0})
    assert economy.exchange_rate[:, 0] == pytest.approx(np.array([[1, 120], [1, 200]]))
    assert "values USD today at 125 JPY" in findings.warnings[0]


def test_one_currency_needs_no_currency_or_exchange_rate(read):
    economy, _ = read(
        "scenario,year,inflation,short_yield,long_yield,cash_return,equity_return\n"
        "a,0,,3%,4%,,\na,1,2%,3%,4%,3%,7%\n",
        {"EUR": 1.0},
    )
    assert (economy.equity_return.item(), economy.exchange_rate.item()) == pytest.approx((0.07, 1))


def test_a_stored_economy_can_be_read_back(read):
    stored = generate_economy(EconomySettings(scenarios=12), SPOT, 1, 3)
    economy, _ = read(stored.to_frame().to_csv(index=False))
    for name in SERIES:
        assert getattr(economy, name) == pytest.approx(getattr(stored, name))
    assert economy.bond_return(4) == pytest.approx(stored.bond_return(4))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Inflation", "CPI", "no column 'inflation'"),
        ("JPY", "EUR", "no scenarios for JPY"),
        ("2,1,USD", "1,1,USD", "row 6, column Scenario: repeats"),
        ("2,1,USD", "2,1,GBP", "scenario 2 has no row for year 1 in USD"),
        (",1,JPY", ",2027,JPY", "must count 1, 2, 3"),
        ("1,0,JPY", "1,0,GBP", "lacks today's yields and exchange rate for JPY"),
        ("1,1,CHF", "2,0,JPY", "must be the same in every scenario"),
        ("0.001,-0.1", "0.001,", "row 4, column Equity Return: is blank"),
        ("0.001,-0.1", "0.001,-1.5", "must be above -1"),
        ("0.01,0.006", "0.01,0", "must be above 0"),
        (",,0.008,", ",,125,", "upside down"),
        ("Bond Return 5", "Bond Return", "does not say its duration"),
    ],
)
def test_mistakes_are_named(read, old, new, message):
    economy, findings = read(TABLE.replace(old, new))
    assert economy is None
    assert message in "\n".join(map(str, findings.problems))


def test_percentages_without_their_sign_are_refused(read):
    frame = generate_economy(EconomySettings(scenarios=5), SPOT, 1, 1).to_frame()
    _, findings = read(frame.assign(long_yield=100 * frame["long_yield"]).to_csv(index=False))
    assert "percentages" in str(findings.problems[0])


def test_a_model_runs_on_a_vendors_table_with_its_own_headers(tmp_path):
    (tmp_path / "economy.csv").write_text(TABLE.replace("Inflation", "CPI"))
    (tmp_path / "losses.csv").write_text("year,event_id,loss\n1,1,100\n2,2,100\n")
    (tmp_path / "model.toml").write_text(
        'years = 2\ncatastrophe.losses = "losses.csv"\n'
        "company = { surplus = 1000, claim_lag = 1 }\n"
        'economy.file = { path = "economy.csv", columns = { inflation = "CPI" } }\n'
    )
    run = catdfa.run(tmp_path, out=tmp_path / "run", direct=True)
    years = run.table("years").sort_values("scenario")
    assert years["gross_loss"].tolist() == pytest.approx([103, 102])
    assert years["investment_result"].tolist() == pytest.approx([32, 30])
