"""Small cases that this kind of software gets wrong, and public data with known answers."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import catdfa

LAYER = "contract_id,type,attachment,limit,premium,reinstatements,reinstatement_rates\n"


def curve(run, name, basis="gross"):
    ep = run.ep
    return ep[(ep["basis"] == basis) & (ep["curve"] == name)].set_index("return_period")


def gross(run):
    return run.summary.set_index("measure").loc["gross_loss"]


def test_empty_years_count(run_model):
    run = run_model("years = 4", losses="year,event_id,loss\n1,1,10\n1,2,20\n4,3,10\n")
    assert gross(run)[["mean", "sd"]].tolist() == pytest.approx([10, 14.1421], abs=1e-4)


def test_the_declared_years_set_the_return_periods(run_model):
    losses = "year,event_id,loss\n2,1,100\n3,2,50\n"
    run = run_model("years = 10", losses=losses)
    assert gross(run)["mean"] == 15
    assert curve(run, "AEP")["loss"].to_dict() == {2: 0, 5: 50, 10: 100}
    with pytest.raises(catdfa.InputError, match="number of years that it spans"):
        run_model(losses=losses)


def test_a_book_without_loss_has_whole_tables(run_model):
    run = run_model(
        "years = 100",
        losses="event_id,rate,loss\n1,0.5,5\n2,0.5,8\n",
        contracts=LAYER + "A,xl,100,10,,,\n",
    )
    for name in run.tables:
        assert not run.table(name).isna().any(axis=None), name
    assert len(run.years) == 100 and len(run.ep) == 4 * 7
    assert not run.ep[["loss", "loss_se", "tvar", "tvar_se"]].any(axis=None)
    assert run.contracts["expected_loss"].tolist() == [0]


@pytest.mark.parametrize("weighted", [True, False])
def test_rounding_does_not_shift_a_rank(run_model, weighted):
    losses = pd.DataFrame({"year": np.arange(1, 21) * 7, "event_id": np.arange(20), "loss": 100})
    run = run_model("years = 10000", losses=losses.assign(weight=0.0001) if weighted else losses)
    assert curve(run, "AEP")["loss"][[250, 500]].tolist() == [0, 100]


@pytest.mark.parametrize(
    "losses",
    [
        "year,event_id,day,loss\n1,7,300,55\n1,9,10,80\n1,8,20,100\n",
        "year,event_id,loss\n1,3,55\n1,1,80\n1,2,100\n",
        "year,loss\n1,80\n1,100\n1,55\n",
    ],
)
def test_limits_are_used_up_in_date_order(run_model, losses):
    contracts = LAYER + "low,xl,20,30,0,1,\nhigh,xl,50,50,0,1,\n"
    run = run_model("years = 1", losses=losses, contracts=contracts)
    paid = run.payments.pivot(index="occurrence", columns="contract_id", values="loss").fillna(0)
    assert paid["low"].tolist() == [30, 30, 0]
    assert paid["high"].tolist() == [30, 50, 5]


@pytest.mark.parametrize(("rates", "premium"), [("0|1", 1.0), ("1|0.5", 2.5), ("", 3.0)])
def test_each_reinstatement_has_its_own_rate(run_model, rates, premium):
    run = run_model(
        "years = 1",
        losses="year,event_id,day,loss\n1,1,1,20\n1,2,2,15\n",
        contracts=LAYER + f"A,xl,10,10,2,2,{rates}\n",
    )
    assert run.years["reinstatement_premium"].item() == pytest.approx(premium)
    assert run.years["underwriting_result"].item() == pytest.approx(2 + premium - 15)


def test_a_rare_large_event_beside_a_frequent_small_one(run_model):
    run = run_model(losses="event_id,rate,loss\nA,1,1\nB,0.01,100\n")
    assert gross(run)["mean"] == pytest.approx(2, abs=0.02)
    assert (run.years["gross_loss"] == 0).mean() == pytest.approx(0.36422, abs=0.002)
    repeats = run.occurrences.query("event_id == 'A'").groupby("year").size()
    assert (repeats >= 2).sum() / 40_000 == pytest.approx(0.26424, abs=0.002)


UNCERTAIN = "event_id,rate,mean_loss,sd_independent,sd_correlated,exposure\n"


def test_a_spread_that_no_beta_fits_keeps_its_mean_and_range(run_model):
    run = run_model(losses=UNCERTAIN + "1,10,100,300,500,4000\n2,1e-9,100,400,500,4000\n")
    assert [w for w in run.warnings if "beta" in w] == [run.warnings[0]]
    assert "no beta fits 2 of the 2 losses" in run.warnings[0]
    losses = run.occurrences["gross_loss"]
    assert losses.mean() == pytest.approx(100, abs=4 * 624.5 / len(losses) ** 0.5)
    assert 0 <= losses.min() < 1 and 3999 < losses.max() <= 4000


def test_secondary_uncertainty_raises_a_layers_loss(run_model):
    events = [(100, 100), (200, 150), (1100, 600)]
    rows = [
        f"{i},{1.6 / 3},{mean},{sd * 0.6},{sd * 0.4},2500\n" for i, (mean, sd) in enumerate(events)
    ]
    tables = {"losses": UNCERTAIN + "".join(rows), "contracts": LAYER + "A,xl,1000,1000,,,\n"}
    at_means = run_model("catastrophe.secondary_uncertainty = false", **tables)
    assert gross(at_means)["mean"] == pytest.approx(53.333, abs=0.1)
    drawn = gross(run_model("years = 100000", **tables))
    assert drawn["mean_se"] < 1.2
    assert drawn["mean"] == pytest.approx(154.214, abs=3)


def test_cedants_are_correlated_through_their_correlated_fractions(run_model):
    rows = "event_id,cedant,rate,mean_loss,sd_independent,sd_correlated,exposure\n"
    run = run_model("years = 5000", losses=rows + "1,A,4,50,2,8,100\n1,B,4,30,5,5,100\n")
    drawn = run.payments.pivot(index=["year", "occurrence"], columns="contract_id", values="loss")
    scores = {}
    for name, mean in (("A", 0.5), ("B", 0.3)):
        size = mean * (1 - mean) / 0.1**2 - 1
        scores[name] = stats.norm.ppf(
            stats.beta(mean * size, (1 - mean) * size).cdf(drawn[name] / 100)
        )
        assert stats.kstest(scores[name], "norm").pvalue > 1e-3
    assert np.corrcoef(*scores.values())[0, 1] == pytest.approx(0.8 * 0.5, abs=0.025)


def test_a_remote_layer_matches_the_betas_integral(run_model):
    run = run_model(losses=UNCERTAIN + "1,20,10,6,4,1000\n", contracts=LAYER + "A,xl,45,30,,,\n")
    size = 10 * 990 / 100 - 1
    exact = 20 * integrate.quad(stats.beta(0.01 * size, 0.99 * size, scale=1000).sf, 45, 75)[0]
    assert gross(run)["mean"] == pytest.approx(exact, rel=0.05)


def test_us_hurricane_table(public_data, tmp_path):
    """The answers are by FFT and, for occurrences, in closed form."""
    run = catdfa.run(public_data / "ushurricane.csv", out=tmp_path, direct=True)
    assert gross(run)["mean"] == pytest.approx(6_309_377.06, rel=1e-3)
    assert gross(run)["sd"] == pytest.approx(5_116_657.73, rel=5e-3)
    aep = curve(run, "AEP")
    assert aep["tvar"][[10, 100]].tolist() == pytest.approx([17_996_036, 27_840_216], rel=0.01)
    assert abs(aep["tvar"][100] - 27_840_216) < 4 * aep["tvar_se"][100] < 0.02 * 27_840_216
    assert curve(run, "OEP")["loss"][[10, 100]].tolist() == pytest.approx(
        [7_335_000, 16_144_279], rel=1e-3
    )


@pytest.mark.parametrize(
    ("table", "settings", "calculation", "sample_type"),
    [
        ("splt", {}, 2, 2),
        ("splt", {"files.sample_type": "analytical"}, 1, 1),
        ("mplt", {"files.sample_type": "analytical"}, 1, 1),
        (
            "melt",
            {
                "files.sample_type": "analytical",
                "years": 1000,
                "catastrophe.occurrences": "occurrence_lt.csv",
            },
            1,
            1,
        ),
    ],
)
def test_piwind_reproduces_oasis(public_data, tmp_path, table, settings, calculation, sample_type):
    folder = public_data / "piwind"
    oasis = pd.read_csv(folder / "gul_S1_ept.csv").query(f"EPCalc == {calculation}")
    settings = settings | {"return_periods": oasis["ReturnPeriod"].unique().tolist()}
    run = catdfa.run(folder / f"gul_S1_{table}.csv", out=tmp_path, set=settings, direct=True)
    kinds = [("OEP", "loss"), ("OEP", "tvar"), ("AEP", "loss"), ("AEP", "tvar")]
    for code, (name, column) in enumerate(kinds, 1):
        expected = oasis[oasis["EPType"] == code]
        assert len(expected) > 10
        found = curve(run, name)[column][expected["ReturnPeriod"]]
        np.testing.assert_allclose(found, expected["Loss"], rtol=1e-6)
    annual = pd.read_csv(folder / "gul_S1_palt.csv").set_index("SampleType").loc[sample_type]
    np.testing.assert_allclose(
        gross(run)[["mean", "sd"]], annual[["MeanLoss", "SDLoss"]], rtol=1e-6
    )


def test_an_rms_style_table(public_data, tmp_path):
    table = public_data / "plttools_eltA.csv"
    settings = {"catastrophe.adjustments": [{"frequency": 1000}]}
    run = catdfa.run(table, out=tmp_path, set=settings, direct=True)
    assert gross(run)["mean"] == pytest.approx(33_497.749, rel=0.02)
    assert "no beta fits 4 of the 6" in run.warnings[0]
