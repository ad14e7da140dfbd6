import numpy as np
import pytest

import catdfa

ONE_LOSS = "year,event_id,loss\n1,1,100\n"
COVERS = "contract_id,type,priority,attachment,limit,share,premium\n"


def year(run):
    return run.years.iloc[0]


def test_covers_at_one_priority_see_the_same_loss(run_model):
    covers = COVERS + "low,xl,1,10,20,1,0\nhigh,xl,1,30,30,1,0\n"
    assert year(run_model("years = 1", losses=ONE_LOSS, retrocession=covers))[
        ["ceded_loss", "net_loss"]
    ].tolist() == [50, 50]


@pytest.mark.parametrize(("quota_share", "xl", "net"), [(1, 2, 40), (2, 1, 35), (1, 1, 20)])
@pytest.mark.parametrize("step", [1, -1])
def test_lower_priorities_inure_whatever_the_row_order(run_model, quota_share, xl, net, step):
    rows = [f"Q,quota_share,{quota_share},,,0.5,\n", f"X,xl,{xl},40,30,1,0\n"][::step]
    run = run_model("years = 1", losses=ONE_LOSS, retrocession=COVERS + "".join(rows))
    assert year(run)[["net_loss", "largest_net_loss"]].tolist() == [net, net]


def test_a_whole_programme_worked_by_hand(run_model):
    run = run_model(
        "years = 1",
        events="event_id,peril,industry_loss\n1,wind,900\n2,quake,5000\n3,wind,2000\n",
        losses="year,event_id,day,loss\n1,1,10,100\n1,2,20,300\n1,3,30,60\n",
        contracts="contract_id,type,share,premium,brokerage\nAll,quota_share,1,200,0.1\n",
        retrocession="""
            contract_id,type,priority,attachment,limit,share,premium,reinstatements,commission,perils
            XL,xl,1,50,40,1,10,1,,wind
            QS,quota_share,2,,200,0.25,,,0.2,
            ILW,ilw,3,2000,15,1,4,0,,
            SL,stop_loss,4,250,100,0.5,6,,,
        """,
    )
    # XL: 40 + 10, reinstating 40. QS: a quarter of 60, 200 (capped) and 50. ILW: 15, once.
    # That leaves 317.5, of which the stop loss takes half above 250.
    covers = run.retrocession.set_index("contract_id")
    assert covers["expected_recovery"].tolist() == [50, 77.5, 15, 33.75]
    assert covers["premium"].tolist() == [10, 47.5, 4, 3]
    assert covers["expected_reinstatement_premium"].tolist() == [10, -2.5, 0, 0]
    assert year(run)["ceded_premium"] == pytest.approx(10 + 47.5 * 0.8 + 4 + 3)
    assert year(run)["underwriting_result"] == pytest.approx(180 - 55 - 7.5 - 283.75)


@pytest.mark.parametrize(("expiry", "days"), [("2027-06-30", 181), ("2029-12-31", 365)])
def test_a_dated_quota_share_cedes_the_premium_of_the_days_that_it_covers(run_model, expiry, days):
    run = run_model(
        "years = 1\nas_of = 2027-01-01",
        losses=ONE_LOSS,
        contracts="contract_id,type,premium\nAll,quota_share,730\n",
        retrocession=f"contract_id,type,share,inception,expiry\nQ,qs,0.5,2027-01-01,{expiry}\n",
    )
    assert year(run)["ceded_premium"] == pytest.approx(days)


def test_a_reinsurers_covers_default_together_and_still_inure(run_model):
    run = run_model(
        "years = 10000",
        losses="year,event_id,loss\n" + "".join(f"{y},1,100\n" for y in range(1, 10_001)),
        retrocession="""
            contract_id,type,priority,attachment,limit,reinsurer,default_probability,recovery_rate
            A,xl,1,80,20,Weak,0.1,0.4
            B,xl,1,70,10,Weak,,
            C,xl,2,60,99,,,
        """,
    )
    assert set(run.years["ceded_loss"]) == {40, 22}
    assert (run.years["bad_debt"] == 18).mean() == pytest.approx(0.1, abs=0.012)


def test_aps_at_the_true_mean_keeps_the_mean_and_scales_the_spread(run_model):
    run = run_model(
        "years = 4000",
        losses="event_id,rate,loss\n1,30,2\n2,5,7\n",
        contracts="contract_id,type,premium\nAll,quota_share,120\n",
        retrocession="contract_id,type,smoothing_factor,premium_principle,loading\nS,aps,0.4,variance,2\n",
    )
    gross, net = run.years["gross_loss"], run.years["net_loss"]
    assert net.mean() == pytest.approx(gross.mean())
    assert net.std() == pytest.approx(0.6 * gross.std())
    assert year(run)["ceded_premium"] == pytest.approx(2 * 0.4**2 * (gross / 120).var() * 120)
    assert run.retrocession["surplus_saved"].item() > 0


def test_aps_on_rare_claims_is_warned_of(run_model):
    run = run_model(
        "years = 1000",
        losses="event_id,rate,loss\n1,0.1,500\n",
        contracts="contract_id,type,premium\nAll,quota_share,120\n",
        retrocession="contract_id,type,smoothing_factor,premium\nS,aps,0.4,3\n",
    )
    assert any("too rare" in warning for warning in run.warnings)


def test_gross_is_ceded_plus_net_in_every_year(example_run):
    years = example_run.years.set_index("year")
    by_year = example_run.occurrences.groupby("year")[["gross_loss", "net_loss"]].sum()
    assert (years["ceded_loss"] > 0).sum() > 100
    np.testing.assert_allclose(years["gross_loss"], years["ceded_loss"] + years["net_loss"])
    np.testing.assert_allclose(by_year, years[["gross_loss", "net_loss"]], atol=1e-4)
    recoveries = example_run.retrocession["expected_recovery"].sum()
    assert recoveries == pytest.approx(years["ceded_loss"].mean())


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("A,xl,1,10,20,1,0\nB,xl,1,20,30,0.5,0\n", "place 150.0% of the loss just above 20"),
        ("A,quota_share,1,,,0.6,\nB,quota_share,1,,,0.6,\n", "place 120.0%"),
        ("A,quota_share,1,,,0.9,\nB,xl,1,10,50,1,0\n", "would recover 104 of a loss of 60"),
        ("A,xl,1,10,90,1,0\nB,stop_loss,1,10,90,1,0\n", "would recover 180 of a loss of 100"),
        ("A,stop_loss,1,10,20,1,0\nB,stop_loss,1,15,20,1,0\n", "place 200.0%"),
    ],
)
def test_a_contradictory_programme_is_refused(write_model, rows, cause):
    with pytest.raises(catdfa.InputError, match=f"row 3, column priority: A, B share .*{cause}"):
        catdfa.check(write_model("years = 1", losses=ONE_LOSS, retrocession=COVERS + rows))


def test_layers_on_different_perils_do_not_overlap(run_model):
    run = run_model(
        "years = 1",
        losses="year,event_id,peril,loss\n1,1,wind,100\n1,2,quake,15\n",
        retrocession="contract_id,type,attachment,limit,perils\nA,xl,10,20,wind\nB,xl,10,20,quake\n",
    )
    assert year(run)["ceded_loss"] == 25


def test_aps_must_come_last(write_model):
    covers = (
        "contract_id,type,attachment,limit,smoothing_factor,premium\nS,aps,,,0.5,1\nX,xl,1,1,,1\n"
    )
    with pytest.raises(catdfa.InputError, match="row 2, column priority: .*give it priority 2"):
        catdfa.check(write_model("years = 1", losses=ONE_LOSS, retrocession=covers))
