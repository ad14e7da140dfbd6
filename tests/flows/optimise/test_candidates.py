"""Renewals and other candidates: what they gain, and how they count towards the limits."""

import numpy as np
import pandas as pd
import pytest

LOSSES = np.random.default_rng(2).lognormal(2.5, 1, (200, 2, 2))
LAYER = {"type": "xl", "attachment": 10, "limit": 40, "share": 0.3, "premium": 40}
LAYER |= {"reinstatements": 0, "desk": "East"}
COVER = {"contract_id": "X", "type": "xl", "attachment": 5, "limit": 10, "share": 0.5}
COVER |= {"premium": 4, "reinstatements": 0, "subject": "contract_id=Q0|Q1"}
SETTINGS = "as_of = 2027-01-01\ncompany.constraints = [{ tvar_return_period = 10 }]"
ERODED = {"inception": "2027-01-01", "losses_to_date": 8}


@pytest.fixture(scope="module")
def run(run_of_years):
    return run_of_years(LOSSES, LAYER, SETTINGS, pd.DataFrame([COVER]).to_csv(index=False))


def offers(*rows):
    return pd.DataFrame([LAYER | {"contract_id": "New", "cedant": "c0"} | row for row in rows])


def test_a_renewal_as_expiring_gains_nothing(run_of_years, optimise):
    """The run has both with some of their limit gone, which is no merit of the renewals."""
    covers = pd.DataFrame([COVER | ERODED]).to_csv(index=False)
    run = run_of_years(LOSSES, LAYER | ERODED, SETTINGS, covers)
    best = optimise(
        run,
        pd.DataFrame({"contract_id": ["X"], "min_share": 0.5, "max_share": 0.5}),
        candidates=offers({"contract_id": "Q0", "replaces": "Q0"}),
        retro_candidates=pd.DataFrame([COVER | {"replaces": "X"}]),
    )
    paid = np.minimum(np.clip(LOSSES - 10, 0, 40).cumsum(axis=1), [40, 32])
    gross = 0.3 * np.diff(paid, axis=1, prepend=0).sum(axis=2)
    recovered = np.minimum(np.clip(gross - 5, 0, 10).sum(axis=1), 10)
    profit = 24 - gross.sum(axis=1) + 0.5 * (recovered - 4)
    assert best.frontier["expected_profit"].tolist() == pytest.approx([profit.mean()] * 2)
    assert best.manifest["optimisation"]["verdict"] == "unclear"
    assert "its figures differ from the run's" in best.warnings[-1]


@pytest.mark.parametrize(
    ("premium", "share"), [(60, 14.4 / 60), (40, 0.3), (5, None)], ids=["dearer", "same", "cheap"]
)
def test_a_renewals_turnover_is_its_change_in_premium(run, optimise, premium, share):
    """Today's premium is 24, of which 12 expires. A tenth of it, 2.4, may move."""
    options = {"vary": 0, "max_turnover": 0.1, "surplus": 100}
    options["candidates"] = offers({"contract_id": "Q0", "replaces": "Q0", "premium": premium})
    if share is None:
        with pytest.raises(ValueError, match=r"turnover \(at most 2.4, against 10.5\)"):
            optimise(run, **options)
        return
    best = optimise(run, **options)
    assert best.shares.query("offered")["share"].item() == pytest.approx(share)
    used = best.limits.set_index("limit")["used"]["turnover"]
    assert used == pytest.approx(premium * share - 12)


def test_a_cap_counts_a_label_in_any_capitals_and_warns_of_a_blank(run, optimise):
    rows = {"desk": "east", "attachment": 50}, {"contract_id": "Bare", "cedant": "c1", "desk": ""}
    best = optimise(run, vary=0, candidates=offers(*rows), max_limit={"desk=East": 28}, surplus=100)
    assert best.shares.query("offered")["share"].tolist() == pytest.approx([4 / 40, 0.3])
    assert any("does not count Bare, whose desk is blank" in text for text in best.warnings)


def test_warnings_of_alternatives_and_of_tables_that_will_not_run(run_of_years, optimise):
    settings = f'{SETTINGS}\nbook.only = {{ desk = ["East"] }}\nfiles.scale = 10'
    run = run_of_years(LOSSES, LAYER, settings, pd.DataFrame([COVER]).to_csv(index=False))
    rows = {"replaces": "Q0"}, {"contract_id": "Other", "replaces": "Q0", "attachment": 15}
    warnings = " ".join(optimise(run, vary=0, candidates=offers(*rows), surplus=1e4).warnings)
    assert "New and Other overlap, and both are written" in warnings
    assert "the subject of X names the contract_id Q0" in warnings
    assert "book.only" in warnings
    assert "scale = 1 " in warnings


def test_growth_under_a_cover_at_a_fixed_price_is_warned_of(run, optimise):
    def recovered(share):
        paid = np.minimum(np.clip(LOSSES - 10, 0, 40).cumsum(axis=1), 40)
        gross = share * np.diff(paid, axis=1, prepend=0).sum(axis=2)
        return 0.5 * np.minimum(np.clip(gross - 5, 0, 10).sum(axis=1), 10).mean()

    best = optimise(run, vary_covers=0, surplus=100)
    assert best.shares["share"].tolist() == [0.375, 0.375, 0.5]
    assert f"(X) expect to pay {recovered(0.375) - recovered(0.3):.6g} a year" in best.warnings[0]
