"""Small books on which a careless shortcut gives a wrong figure with a small error."""

import pandas as pd
import pytest

import catdfa

BOOK = "contract_id,type,premium\nBook,quota_share,30\n"
ZONE_LIMIT = "years = 20000\ncompany.constraints = [{ occurrence_return_period = 100 }]"
TOP = {"contract_id": "Top", "type": "xl", "attachment": 400, "limit": 500, "premium": 9}
TOP |= {"reinstatements": 0}


def stepped(chance_of_worst):
    """Return losses that step from 300 to 900 at about this chance."""
    return f"event_id,rate,loss\n1,0.05,100\n2,0.02,300\n3,{chance_of_worst},900\n"


def test_a_cover_beyond_the_tested_loss_saves_no_surplus(run_model, tmp_path):
    bare = run_model(ZONE_LIMIT, losses=stepped(0.0085), contracts=BOOK)
    quote = catdfa.price(bare, pd.DataFrame([TOP]), retro=True).iloc[0]
    assert quote["surplus_change"] == 0
    assert abs(quote["marginal_surplus"]) < min(3 * quote["marginal_surplus_se"] + 1e-6, 15)
    assert quote["verdict"] == "no"

    covered = run_model(
        ZONE_LIMIT, losses=stepped(0.0085), contracts=BOOK, retrocession=pd.DataFrame([TOP])
    )
    assert covered.retrocession["marginal_surplus"][0] < 15
    best = catdfa.optimise(covered, out=tmp_path / "best", points=1, holdout=0, direct=True)
    top = best.shares.set_index("contract_id").loc["Top"]
    assert top["share"] == 0.75
    assert abs(top["marginal_surplus"]) < 15


def test_a_step_at_the_tested_loss_leaves_no_verdict(run_model):
    run = run_model(ZONE_LIMIT, losses=stepped(0.00995), contracts=BOOK)
    with pytest.warns(catdfa.FindingWarning, match="smoothed but .* between two runs") as caught:
        quote = catdfa.price(run, pd.DataFrame([TOP]), retro=True).iloc[0]
    assert [warning.message.finding.code for warning in caught] == ["quantile_at_step"]
    assert (quote["at_step"], quote["verdict"]) == (True, "unclear")
    for either in (0, -500):
        assert abs(quote["marginal_surplus"] - either) < 3 * quote["marginal_surplus_se"]


def test_a_price_warns_only_if_the_binding_constraint_rests_on_few_years(run_model, recwarn):
    def run(decline):
        thick = f"{{ tvar_return_period = 20, surplus_decline = {decline} }}"
        keys = f"years = 1000\ncompany.constraints = [{{ tvar_return_period = 200 }}, {thick}]"
        return run_model(keys, losses=stepped(0.002), contracts=BOOK)

    thin, cover = run(1), pd.DataFrame([TOP])
    with pytest.warns(catdfa.FindingWarning, match="'200-year TVaR.*fewer than 10 years"):
        catdfa.price(thin, cover, retro=True)
    with pytest.warns(catdfa.FindingWarning, match="fewer than 10 years"):
        catdfa.open_book(thin)
    thick = run(0.1)
    recwarn.clear()
    catdfa.open_book(thick)
    assert not recwarn.list


@pytest.mark.parametrize("rate", [0, 1])
def test_the_sustainable_figures_are_those_of_a_run_with_the_cover_priced_again(
    run_model, cli, tmp_path, rate
):
    def run(premium, *contracts):
        return run_model(
            "years = 2000\ncompany.constraints = [{ tvar_return_period = 50 }]",
            losses="event_id,rate,cedant,loss\n1,0.05,Old,200\n1,0.05,New,100\n",
            contracts=pd.DataFrame(contracts).assign(type="quota_share"),
            retrocession="contract_id,type,attachment,limit,premium,reinstatements,"
            f"reinstatement_rates\nCover,xl,100,400,{premium},unlimited,{rate}\n",
        )

    def paid(run):
        return run.retrocession[["premium", "expected_reinstatement_premium"]].sum(axis=None)

    old, new = ({"contract_id": c, "cedant": c, "premium": p} for c, p in (("Old", 25), ("New", 2)))
    today = run(10, old)
    pd.DataFrame([new]).assign(type="quota_share").to_csv(
        offer := tmp_path / "new.csv", index=False
    )
    with pytest.warns(catdfa.FindingWarning, match="only while retrocession keeps its price"):
        quote = catdfa.price(today, offer).iloc[0]
    # The offer doubles the cover's recoveries, so the cover will cost twice as much.
    assert quote["retrocession_charge"] == pytest.approx(2 * paid(today) - paid(run(10, old, new)))
    if not rate:
        assert quote["sustainable_premium"] == pytest.approx(10)
        change = pd.Series(run(20, old, new).headlines()) - pd.Series(today.headlines())
        value = change["expected_operating_result"] - 0.1 * change["surplus_employed"]
        assert quote["sustainable_value_added"] == pytest.approx(value)
        assert "the sustainable premium is" in cli("price", today.path, offer)[1]


@pytest.mark.parametrize(
    ("limit", "tight", "loose"),
    [
        ("surplus", {"surplus": 61}, {"surplus": 67.1}),
        ("premium", *({"surplus": 99, "max_premium": {"all": most}} for most in (12, 13.2))),
    ],
)
def test_a_limits_cost_stops_where_another_limit_binds(run_model, tmp_path, limit, tight, loose):
    run = run_model(
        "years = 2000\ncompany.constraints = [{ tvar_return_period = 50 }]",
        losses="event_id,rate,cedant,loss\n1,0.05,A,100\n2,0.05,B,100\n",
        contracts="contract_id,cedant,type,share,premium\nA,A,qs,0.5,15\nB,B,qs,0.5,6\n",
    )
    bounds = pd.DataFrame({"contract_id": ["A"], "min_share": 0, "max_share": 0.62})
    first, second = (
        catdfa.optimise(run, bounds, holdout=0, points=1, direct=True, out=tmp_path / name, **own)
        for name, own in (("first", tight), ("second", loose))
    )
    assert second.shares["share"][0] == 0.62
    gain = second.frontier["expected_profit"].max() - first.frontier["expected_profit"].max()
    row = first.limits.set_index("kind").loc[limit]
    assert row["cost"] == pytest.approx(gain)
    assert 0 < gain < 0.9 * 0.1 * row["shadow_price"] * row["allowed"]
