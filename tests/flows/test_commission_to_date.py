"""Losses to date count in commissions, and dropping them is warned of."""

import numpy as np
import pandas as pd
import pytest

import catdfa

MODEL = "as_of = 2027-01-01\nyears = 100\n"
LOSSES = pd.DataFrame({"event_id": [1], "rate": [1.5], "loss": [30]})
TERM = {"inception": "2027-01-01", "expiry": "2027-12-31"}
SHARE = {"contract_id": "Q", "type": "quota_share", "premium": 100, "share": 0.5, **TERM}
COMMISSIONS = [
    {"profit_commission": 0.2, "reinsurer_margin": 0.5},
    {"sliding_scale": "0.2:0.4|0.5:0.1"},
]


def book(side, commission):
    if side == "inward":
        return {"contracts": pd.DataFrame([SHARE | commission])}
    cover = {"contract_id": "R", "type": "quota_share", "share": 0.4, **TERM}
    return {"contracts": pd.DataFrame([SHARE]), "retrocession": pd.DataFrame([cover | commission])}


def cost(tables):
    return tables["summary"].set_index("measure").loc["net_cost", "mean"]


@pytest.mark.parametrize("renew", [True, False])
@pytest.mark.parametrize("commission", COMMISSIONS)
@pytest.mark.parametrize("side", ["inward", "outward"])
def test_two_storms_cost_the_same_across_a_roll(write_model, side, commission, renew):
    if side == "outward" and not renew:  # in run-off, the book's premium is not the whole term's
        commission = commission | {"premium": 50}
    folder = write_model(MODEL, losses=LOSSES, **book(side, commission))
    january = catdfa.run(folder, out=folder / "january", direct=True)
    (folder / "storms.csv").write_text("name,date,event_id\nA,2027-08-01,1\nB,2027-10-15,1\n")
    both = catdfa.event(january, folder / "storms.csv", trials=100)
    first = catdfa.event(january, 1, date="2027-08-01", trials=100, out=folder / "first")
    roll = {"as_of": "2027-10-01", "book.losses_to_date": "first/losses_to_date.csv"}
    october = catdfa.run(folder, set=roll | {"book.renew": renew}, out=folder / "oct", direct=True)
    second = catdfa.event(october, 1, date="2027-10-15", trials=100)
    assert cost(first) + cost(second) == pytest.approx(cost(both))
    assert cost(first) != pytest.approx(cost(second))


@pytest.mark.parametrize("side", ["inward", "outward"])
def test_the_term_and_its_renewal_have_their_own_accounts(run_model, side):
    share, to_date = (0.5, 40) if side == "inward" else (0.2, 20)  # each is 40% of the premium
    terms = book(side, {"profit_commission": 0.2, "losses_to_date": to_date})
    run = run_model("as_of = 2027-10-01\nyears = 100", losses=LOSSES, **terms)
    due, left = [], 92 / 365
    for year in run.years["year"]:
        days = run.occurrences.loc[run.occurrences["year"] == year, "day"]
        old, new = 30 * (days > 273).sum(), 30 * (days <= 273).sum()
        profit = max(60 - old, 0) - (1 - left) * 60 + max(100 * (1 - left) - new, 0)
        due.append(0.2 * share * profit)
    found = run.years["acquisition_cost"] if side == "inward" else 20 - run.years["ceded_premium"]
    np.testing.assert_allclose(found, due, atol=1e-9)


def test_cover_that_whole_terms_restore_is_stated(write_model):
    layer = SHARE | {"type": "xl", "attachment": 5, "limit": 20, "reinstatements": 1}
    tables = {"losses": LOSSES, "contracts": pd.DataFrame([layer | {"losses_to_date": 30}])}
    folder = write_model("as_of = 2027-10-01\nyears = 100", **tables)
    whole = catdfa.run(folder, set={"book.term_basis": "whole"}, out=folder / "whole", direct=True)
    assert any("restores USD 15 of cover" in text for text in whole.warnings)
    run = catdfa.run(folder, out=folder / "run", direct=True)
    assert not any("restores" in text for text in run.warnings)
    with pytest.warns(UserWarning, match="restores USD 15 of cover"):
        catdfa.price(run, pd.DataFrame([layer | {"replaces": "Q"}]))
