"""The index fund, reused runs and stresses, against full runs."""

import openpyxl
import pandas as pd
import pytest

import catdfa

LOSSES = pd.DataFrame(
    {"event_id": [1, 2], "rate": [0.5, 0.1], "loss": [30, 120], "industry_loss": [3000, 12000]}
)
SHARE = pd.DataFrame([{"contract_id": "Book", "type": "quota_share", "premium": 54}])
COMPANY = """
[company]
surplus = 200
reserves = 50
reserve_volatility = 0.2
constraints = [{ ruin_probability = 0.03 }]
[[lines]]
name = "fire"
premium = 70
threshold = 5
frequency = { law = "poisson", mean = 3 }
severity = { law = "gamma", shape = 1, scale = 20 }
"""


def test_a_book_that_is_a_share_of_the_market_is_its_own_index_fund(run_model):
    run = run_model(f"years = 500{COMPANY}", losses=LOSSES, contracts=SHARE)
    company, _, fund = run.index_fund.drop(columns="portfolio").to_dict("records")
    assert fund == pytest.approx(company)
    assert fund["market_share"] == pytest.approx(0.01)
    assert fund["surplus_employed"] == pytest.approx(run.capital["required_surplus"][0])
    assert "regional_index" not in run.tables, "its one region would hold the line's claims"


def test_the_fund_is_a_run_of_that_share_of_the_market(run_model):
    model = f"years = 500\nindustry.loss_ratio = 0.4{COMPANY}"
    run = run_model(model, losses=LOSSES.assign(loss=[50, 20]), contracts=SHARE)
    fund = run.index_fund.iloc[-1]
    share = 0.4 * 54 / run.years["industry_ceded_loss"].mean()
    losses = LOSSES.assign(loss=share * LOSSES["industry_loss"])
    rerun = run_model(model, losses=losses, contracts=SHARE)
    assert fund["market_share"] == pytest.approx(share)
    assert fund["surplus_employed"] == pytest.approx(rerun.capital["required_surplus"][0])


def test_a_rolled_run_with_lines_is_reused_exactly(write_model):
    term = {"inception": "2027-01-01", "profit_commission": 0.2, "losses_to_date": 10}
    cover = {"contract_id": "R", "type": "xl", "attachment": 40, "limit": 50, "premium": 9}
    folder = write_model(
        f"years = 300\nas_of = 2027-10-01\neconomy.scenarios = 10{COMPANY}",
        losses=LOSSES.assign(sd_independent=20, exposure=900),
        contracts=SHARE.assign(**term),
        retrocession=pd.DataFrame([cover]),
    )
    base = catdfa.run(folder, out=folder / "base", direct=True)
    other = cover | term | {"attachment": 20, "subject": "type=quota_share", "premium": 30}
    pd.DataFrame([other]).to_csv(folder / "retrocession.csv", index=False)
    keys = {"company.reserves": 90, "company.assets": [{"asset_class": "equities", "weight": 1}]}
    full = catdfa.run(folder, set=keys, out=folder / "full", direct=True)
    reused = catdfa.run(folder, set=keys, reuse=base, out=folder / "reused", direct=True)
    assert (reused.tables, reused.warnings) == (full.tables, full.warnings)
    for name in full.tables:
        pd.testing.assert_frame_equal(reused.table(name), full.table(name), obj=name)


def test_a_stress_with_no_effect_says_so_beside_its_figures(cli, write_model):
    folder = write_model(
        """
        years = 200
        company.surplus = 100
        catastrophe.views = [
            { name = "A", weight = 0.5, losses = "a.csv" },
            { name = "B", weight = 0.5, losses = "b.csv" },
        ]
        stresses.idle.catastrophe.losses = "worse.csv"
        stresses.poorer.company.surplus = 90
        """,
        contracts=SHARE.assign(cedant="Acme"),
        **{
            name: LOSSES.assign(cedant="Acme", loss=factor * LOSSES["loss"])
            for name, factor in {"losses": 1, "a": 1.1, "b": 0.9, "worse": 3}.items()
        },
    )
    code, printed = cli("stress", folder, "--direct", "--out", folder / "out")
    assert code == 0, printed
    lines = [line for line in printed.splitlines() if "no effect" in line]
    assert lines[0].startswith("idle") and "Warning: idle has no effect" in printed
    assert not any("poorer" in line for line in lines)
    comparison = catdfa.open_run(folder / "out" / "comparison")
    assert set(comparison.comparison.query("no_effect")["run"]) == {"idle"}
    assert ">no effect<" in (folder / "out" / "comparison" / "report.html").read_text()
    catdfa.report(comparison, excel=True)
    book = openpyxl.load_workbook(folder / "out" / "comparison" / "report.xlsx")
    assert any("No effect" in row for sheet in book for row in sheet.values)
