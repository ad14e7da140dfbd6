"""Prices, events and the optimiser on a company with a whole balance sheet, against full runs."""

from pathlib import Path

import pandas as pd
import pytest

import catdfa
from tests.analysis.tables.test_risks import COMPANY

MODEL = COMPANY.replace("var_return_period = 20", "tvar_return_period = 20")
LOSSES = "event_id,rate,loss\n1,0.3,60\n2,0.1,150\n3,0.04,300\n"
BOOK = pd.DataFrame(
    {"contract_id": ["Low", "High"], "attachment": [10, 130], "limit": [120, 150]}
).assign(type="xl", premium=[45, 14], share=0.5, reinstatements=1)
OFFER = BOOK[:1].assign(contract_id="Offer", attachment=50, limit=40, premium=30)


@pytest.mark.filterwarnings("ignore:.*looks like the renewal")
def test_at_its_target_premium_a_rerun_earns_the_cost_of_the_extra_surplus(run_model):
    run = run_model(MODEL, losses=LOSSES, contracts=BOOK)
    (price,) = catdfa.price(run, OFFER).to_dict("records")

    def change(premium):
        book = pd.concat([BOOK, OFFER.assign(premium=premium)])
        after, before = run_model(MODEL, losses=LOSSES, contracts=book).headlines(), run.headlines()
        return [
            after[key] - before[key] for key in ("expected_operating_result", "surplus_employed")
        ]

    assert change(30) == pytest.approx([price["expected_profit"], price["surplus_change"]])
    profit, surplus = change(price["target_premium"])
    assert profit == pytest.approx(0.1 * surplus)


@pytest.mark.slow
def test_the_optimiser_uses_all_the_surplus_that_a_rerun_requires(run_model, tmp_path):
    run = run_model(MODEL, losses=LOSSES, contracts=BOOK)
    limit = run.headlines()["surplus_employed"]
    best = catdfa.optimise(run, holdout=0, vary=0.5, points=1, out=tmp_path / "best", direct=True)
    chosen = pd.read_csv(Path(best.path) / "contracts.csv")
    figures = run_model(MODEL, losses=LOSSES, contracts=chosen).headlines()
    assert figures["surplus_employed"] == pytest.approx(limit, rel=1e-3)
    assert figures["expected_operating_result"] > run.headlines()["expected_operating_result"]


def test_an_event_says_what_its_loss_takes_from_the_surplus(run_model, cli):
    keys = "years = 100\n[economy]\nshort_yield_mean = 0.21\nlong_yield_mean = 0.21\n"
    keys += "short_yield_volatility = 0\nlong_yield_volatility = 0\n"
    keys += "[company]\ndiscounting = true\npayment_pattern = [0.45, 0.55]"
    run = run_model(keys, losses=LOSSES, contracts=BOOK)
    printed = " ".join(cli("event", run.path, 2)[1].split())
    assert "each 100 of net loss takes 95.0 from the surplus" in printed  # 45 + 55 / 1.1


@pytest.mark.parametrize(
    ("keys", "lacking"),
    [
        ({"discounting": True}, "reserves"),
        ({"discounting": True, "reserves": 5}, "yields from [economy]"),
        ({"risk_margin": {"cost_of_capital": 0.06}, "reserves": 5}, "a volatility of the reserves"),
    ],
)
def test_a_setting_that_would_do_nothing_is_named(write_model, keys, lacking):
    (warning,) = catdfa.check(write_model(losses=LOSSES), set={"company": keys}).warnings
    assert warning.endswith(f"changes nothing without {lacking}")


WITHOUT_A_MEAN = {
    "frequency": {"law": "poisson", "mean": 1},
    "severity": {"law": "pareto", "alpha": 0.9, "threshold": 1},
}


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"operational_risk": WITHOUT_A_MEAN}, "give it a cap"),
        ({"reserve_classes": [{"name": "Storm", "amount": 5, "currency": "EUR"}]}, "is in EUR"),
    ],
)
def test_mistakes_in_the_company_are_found_before_any_work(write_model, keys, cause):
    with pytest.raises(catdfa.InputError, match=cause):
        catdfa.check(write_model(losses=LOSSES), set={"company": keys})


@pytest.mark.slow
def test_the_example_has_every_risk_of_a_reinsurer_and_is_adequate(tmp_path, cli):
    model = catdfa.init(tmp_path, example="balance-sheet")
    code, printed = cli("run", model, "--years", 3000, "--direct", "--out", tmp_path / "run")
    run = catdfa.open_run(tmp_path / "run")
    assert (code, run.warnings) == (0, [])
    assert (run.table("risk_capital")["standalone"] > 0).sum() == 7
    assert all(text in printed for text in ("Risk margin", "Diversification", "is adequate"))
    assert "Reserves by class" in (tmp_path / "run" / "report.html").read_text()
