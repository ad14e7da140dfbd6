"""Lines of business in the portfolio run."""

import numpy as np
import pandas as pd
import pytest

import catdfa
from catdfa.actuarial._laws.law_settings import CountLaw
from catdfa.errors import InputError

SMALL = """
years = 300
as_of = 2027-01-01
exchange_rates = { EUR = 2.0 }
book.retrocession = "retro.csv"
[[lines]]
name = "Motor Hull"
premium = 2000
frequency = { mean = 1000 }
severity = { law = "lognormal", mu = 0, sigma = 1 }
[[lines]]
name = "storm"
premium = 40
frequency = { mean = 4 }
severity = { law = "translated_gamma", mean = 5, sd = 13, skewness = 2.6 }
"""
HEADER = "contract_id,type,perils,attachment,limit,share,premium,franchise,currency,inception\n"


@pytest.fixture(autouse=True)
def without_the_exact_counterpart(monkeypatch):
    """Its FFT would take most of these tests' time."""
    monkeypatch.setattr(
        "catdfa.analysis.tables.run_tables.exact_table", lambda simulator, notes: None
    )


def small_model(folder, *covers, extra=""):
    folder.mkdir(exist_ok=True)
    (folder / "model.toml").write_text(SMALL + extra)
    (folder / "retro.csv").write_text(HEADER + "".join(f"{cover}\n" for cover in covers))
    return folder


def run(folder, **options):
    """The run's years, and its occurrences."""
    stored = catdfa.run(folder, out=folder / "run", direct=True, **options)
    return stored.years, pd.read_parquet(folder / "run" / "occurrences.parquet")


def annual(claims, amounts):
    return np.bincount(claims["year"] - 1, amounts, 300)


@pytest.mark.parametrize(
    ("stress", "mean", "variance"),
    [(None, 458, 961), pytest.param("quota_shares", 468, 1863, marks=pytest.mark.slow)],
)
def test_the_example_has_the_moments_of_dickson_and_waters(tmp_path, stress, mean, variance):
    """Tables 2 and 1 at a profit of 80. Errors allowed: 3.5 standard errors, and the rounding."""
    model = catdfa.init(tmp_path, example="insurer")
    years = catdfa.run(model, out=tmp_path / "run", stress=stress, direct=True, years=10_000).years
    for column, moments in [("gross_loss", (500, 2840)), ("net_loss", (mean, variance))]:
        loss = years[column] / 1e6
        for sample, printed in zip((loss, (loss - loss.mean()) ** 2), moments, strict=True):
            assert abs(sample.mean() - printed) < 3.5 * sample.sem() + 0.5
    profit = years["underwriting_result"] / 1e6
    assert abs(profit.mean() - 80) < 3.5 * profit.sem()


@pytest.mark.parametrize(
    ("cover", "peril", "pays"),
    [
        ("quota_share,storm,,,0.3,,,,", "storm", lambda total: 0.3 * total),
        ("quota_share,motor hull,,,0.3,,,,2026-07-01", "motor_hull", lambda total: 0.3 * total),
        ("stop_loss,storm,10,30,1,0,,,", "storm", lambda total: np.clip(total - 10, 0, 30)),
        ("stop_loss,storm,0,30,1,0,,,", "storm", lambda total: np.clip(total, 0, 30)),
        ("stop_loss,,1650,90,1,0,,,", "", lambda total: np.clip(total - 1650, 0, 90)),
    ],
)
def test_annual_covers_count_small_and_negative_claims(tmp_path, cover, peril, pays):
    years, claims = run(small_model(tmp_path, f"A,{cover}"))
    assert (claims["gross_loss"] < 0).any()
    total = annual(claims, claims["gross_loss"] * claims["peril"].str.startswith(peril))
    assert years["ceded_loss"].to_numpy() == pytest.approx(pays(total), abs=1e-9)


@pytest.mark.parametrize(
    ("cover", "expected"),
    [  # 1000 times, for the lognormal, E[(X - 3)+], E[min(X, 3)] and E[X; X > 3]
        ("xl,motor_hull,3,unlimited,1,0,,,", 351.70),
        ("xl,motor_hull,1.5,unlimited,1,0,,EUR,", 351.70),
        ("quota_share,motor_hull,,3,1,0,,,", 1297.02),
        ("stop_loss,motor_hull,0,unlimited,1,0,3,,", 759.60),
    ],
)
def test_low_covers_lower_the_threshold(tmp_path, cover, expected):
    ceded = run(small_model(tmp_path, f"A,{cover}"))[0]["ceded_loss"]
    assert abs(ceded.mean() - expected) < 3.5 * ceded.sem()


def test_an_aps_treaty_smooths_its_line_alone(tmp_path):
    small_model(tmp_path).joinpath("retro.csv").write_text(
        "contract_id,type,perils,smoothing_factor,pivot,premium\nA,aps,motor_hull,0.5,0.8,1\n"
    )
    years, claims = run(tmp_path)
    motor = annual(claims, claims["gross_loss"] * (claims["peril"] == "motor_hull"))
    assert years["ceded_loss"].to_numpy() == pytest.approx(0.5 * (motor - 0.8 * 2000))


def test_lines_join_catastrophes_without_changing_either(tmp_path):
    (tmp_path / "elt.csv").write_text("event_id,rate,mean_loss,peril\n1,0.5,700,quake\n")
    alone = catdfa.run(tmp_path / "elt.csv", out=tmp_path / "quakes", direct=True, years=300).years
    lines = run(small_model(tmp_path / "lines"))[0]
    folder = small_model(
        tmp_path / "both",
        "A,xl,quake,600,100,1,0,,,",
        extra='[catastrophe]\nlosses = "../elt.csv"',
    )
    both, claims = run(folder)
    total = alone["gross_loss"] + lines["gross_loss"]
    assert both["gross_loss"].to_numpy() == pytest.approx(total)
    assert both["ceded_loss"].to_numpy() == pytest.approx(alone["gross_loss"] / 7)
    assert lines["largest_gross_loss"].max() < 700  # a year's sum is not an occurrence
    paid = pd.read_parquet(folder / "run" / "payments.parquet").merge(
        claims, on=["year", "occurrence"]
    )
    assert set(paid["peril"]) == {"quake"}


def test_price_refuses_covers_below_the_threshold(tmp_path, cli):
    run(small_model(tmp_path), set={"lines.1.threshold": 4})
    for attachment, expected_code in [(4, 0), (3.9, 2)]:
        (tmp_path / "new.csv").write_text(HEADER + f"B,xl,motor_hull,{attachment},5,1,9,,,\n")
        code, printed = cli("price", tmp_path / "run", tmp_path / "new.csv", "--retro")
        assert code == expected_code, printed
    assert "row 2" in printed
    assert "--set lines.1.threshold=3.9" in printed


@pytest.mark.parametrize(
    ("cover", "changes", "message"),
    [
        ("xl,motor_hull,0.1,5,1,0,,,", {}, "line 'Motor Hull', under A: 989 claims a year"),
        ("stop_loss,motor_hull,9,5,1,0,,,2026-07-01", {}, "A dated cover"),
        ("xl,motor_hul,9,5,1,0,,,", {}, "did you mean 'motor_hull'"),
        ("xl,,9,5,1,0,,,", {"lines.2.name": "motor-hull"}, "no other line or peril"),
        ("xl,,9,5,1,0,,,", {"lines.2.frequency": {}}, "needs a mean"),
    ],
)
def test_check_names_mistakes(tmp_path, cover, changes, message):
    with pytest.raises(InputError, match=message):
        catdfa.check(small_model(tmp_path, f"A,{cover}"), set=changes)


@pytest.mark.parametrize(("cap", "warned"), [("", True), (", cap = 1e4", False)])
def test_claims_of_infinite_variance_are_warned_of(write_model, cli, cap, warned):
    severity = f'{{ law = "lomax", alpha = 1.5, scale = 1{cap} }}'
    model = write_model(f'[[lines]]\nname = "a"\nfrequency.mean = 9\nseverity = {severity}')
    code, printed = cli("check", model)
    assert (code, "infinite variance" in printed) == (0, warned)


@pytest.mark.slow
@pytest.mark.parametrize("sampling", ["stratified", "random"])
@pytest.mark.parametrize(
    "text",
    [
        "fixed",
        "binomial:trials=5",
        "poisson:zero_probability=0.4",
        "neyman_a:variance_to_mean=3",
        "poisson_pascal:variance_to_mean=3,r=-0.5",
        "generalised_poisson:variance_to_mean=3",
        "generalised_negative_binomial:variance_to_mean=3,b=2",
        "poisson_goncharov:theta2=-0.2,theta3=-0.001",
    ],
)
def test_any_count_law_is_a_perils_frequency(run_model, text, sampling):
    """Every event costs 1, so a year's loss is its count."""
    law = CountLaw.parse(text)
    stored = run_model(
        f'years = 4000\ncatastrophe.sampling = "{sampling}"\n'
        f"catastrophe.frequency = [{law.to_toml()}]",
        losses="event_id,rate,mean_loss\n1,0.5,1\n2,1.5,1\n",
    )
    counts = np.arange(12)
    observed = (stored.years["gross_loss"].to_numpy()[:, None] <= counts).mean(axis=0)
    assert observed == pytest.approx(law.build(mean=2).cdf(counts), abs=0.03)
