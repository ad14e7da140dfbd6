"""Priced again at its break-even or target premium, a candidate's profit or value added is 0."""

import numpy as np
import pandas as pd
import pytest

import catdfa

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CLAIMS = np.arange(1, 101) ** 2 / 50
LOSSES = pd.DataFrame({"year": range(1, 101), "event_id": range(100), "cedant": "A"}).assign(
    day=5, loss=CLAIMS
)
HELD = "contract_id,cedant,type,attachment,limit,share,premium\nHeld,A,xl,0,150,1,80\n"
MODEL = "years = 100\ncompany.constraints = [{ tvar_return_period = 10 }]\n"
INVESTED = """
company.surplus = 5
company.assets = [{ asset_class = "cash", weight = 1 }]
economy.scenarios = 10
"""
LAYER = {"cedant": "A", "type": "xl", "attachment": 50, "limit": 100, "share": 0.5, "premium": 20}
QUOTA_SHARE = {"cedant": "A", "type": "qs", "share": 0.5, "premium": 70}
COVER = {"type": "xl", "priority": 1, "attachment": 60, "limit": 50, "share": 0.5, "premium": 9}
FOLLOWING = {"type": "qs", "priority": 2, "share": 0.3, "commission": 0.2}
APS = {"type": "aps", "priority": 3, "smoothing_factor": 0.5, "limit": 30, "payback_limit": 10}
PROFIT = {"profit_commission": 0.4}
CAPPED = PROFIT | {"profit_commission_cap": 0.1}
SLIDING = {"sliding_scale": "0.5:0.35|0.7:0.2"}

CASES = {
    "funds that run out": (INVESTED, None, LAYER),
    "a profit commission": ("", None, LAYER | PROFIT),
    "a capped profit commission": (INVESTED, None, LAYER | CAPPED),
    "a sliding scale": ("", None, QUOTA_SHARE | SLIDING),
    "under an APS treaty": ("", APS | {"loading": 0.5}, LAYER),
    "under a cover's profit commission": ("", FOLLOWING | PROFIT, LAYER),
    "under a cover's sliding scale": ("", FOLLOWING | {"commission": None} | SLIDING, LAYER),
    "a cover before an APS treaty": ("", APS | {"loading": 0.5}, COVER),
    "a cover before a quota share": ("", FOLLOWING | CAPPED, COVER),
    "a cover with a sliding scale": ("", None, FOLLOWING | {"commission": None} | SLIDING),
    "an APS treaty": (INVESTED, None, APS | {"premium": 4}),
}


def table(name, terms):
    return pd.DataFrame([{"contract_id": name} | terms])


@pytest.mark.parametrize("case", CASES)
def test_premiums_are_roots(run_model, case):
    settings, cover, terms = CASES[case]
    held = {} if cover is None else {"retrocession": table("Cover", cover)}
    book = catdfa.open_book(run_model(MODEL + settings, losses=LOSSES, contracts=HELD, **held))

    def quote(**premium):
        return book.quote(table("New", terms | premium), retro="cedant" not in terms).iloc[0]

    first = quote()
    for premium, zero in (("break_even", "expected_profit"), ("target", "value_added")):
        assert abs(first[zero]) > 0.01
        assert quote(premium=first[f"{premium}_premium"])[zero] == pytest.approx(0, abs=1e-7)


def test_a_sliding_scales_pure_and_technical_premiums_by_a_plain_sum(run_model):
    run = run_model(MODEL + "company.allocation_return_period = 10", losses=LOSSES, contracts=HELD)
    quote = catdfa.price(run, table("New", QUOTA_SHARE | SLIDING)).iloc[0]

    def result(premium):
        return premium * (1 - np.interp(CLAIMS / premium, [0.5, 0.7], [0.35, 0.2])) - CLAIMS

    assert result(quote["pure_premium"]).mean() == pytest.approx(0, abs=1e-7)
    technical = np.sort(result(quote["technical_premium"]))
    assert technical.mean() == pytest.approx(-0.1 * technical[:10].mean())
