import math

import pytest
from scipy import stats

BETA_HEADER = "event_id,rate,mean_loss,sd_independent,sd_correlated,exposure\n"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def figures(printed, title, row=0):
    cells = printed.split(title)[1].splitlines()[3 + row].split()
    return [float(cell.replace(",", "").replace("infinite", "inf").strip("%")) for cell in cells]


def test_two_laws(cli):
    """A geometric count of exponential claims: P(S > x) = 0.75 exp(-x / 4000)."""
    code, printed = cli(
        "aggregate",
        "--frequency=negative_binomial:mean=3,variance_to_mean=4",
        "--severity=exponential:mean=1000",
        "--return-periods=100",
        "--retention=8000",
    )
    aep, chance = 4000 * math.log(75), 0.75 * math.exp(-2)
    assert code == 0
    assert figures(printed, "A year's total")[:3] == pytest.approx([3, 3000, 15e6**0.5], abs=0.01)
    expected = [100, aep, aep + 4000, 1000 * math.log(297)]
    assert figures(printed, "Exceedance") == pytest.approx(expected, rel=1e-4)
    assert figures(printed, "Stop loss") == pytest.approx([8000, 4000 * chance, 100 * chance], 1e-4)


def test_us_hurricane(cli, public_data):
    _, printed = cli("aggregate", public_data / "ushurricane.csv", "--return-periods", 10, 100)
    assert figures(printed, "Exceedance") == [10, 13_165_200, 17_996_036, 7_335_000]
    assert figures(printed, "Exceedance", 1) == [100, 23_762_200, 27_840_216, 16_144_279]


def test_cedants_add_up_and_rates_come_from_the_events(cli, tmp_path):
    (tmp_path / "l.csv").write_text("event_id,cedant,loss\n1,A,30\n1,B,70\n2,A,100\n")
    (tmp_path / "e.csv").write_text("event_id,rate\n1,0.5\n2,1.5\n3,9\n")
    _, printed = cli("aggregate", "l.csv", "--events=e.csv", "--return-periods=100")
    assert figures(printed, "Exceedance")[1] == 100 * stats.poisson.ppf(0.99, 2)
    law = "--frequency=negative_binomial:variance_to_mean=2"
    _, printed = cli("aggregate", "l.csv", "--events=e.csv", law)
    assert figures(printed, "A year's total")[1:3] == [200, 200]


def test_secondary_uncertainty_is_a_beta(cli, tmp_path):
    (tmp_path / "l.csv").write_text(BETA_HEADER + "1,0.1,1000,600,400,20000\n")
    _, printed = cli("aggregate", "l.csv", "--return-periods=1000", "--span=1")
    assert figures(printed, "A year's total")[1:3] == pytest.approx([100, 2e5**0.5], abs=0.01)
    largest = stats.beta(0.9, 17.1, scale=20_000).isf(-math.log(0.999) / 0.1)
    assert figures(printed, "Exceedance")[3] == pytest.approx(largest, rel=1e-3)


def test_uncertainty_left_out_is_a_warning(cli, tmp_path):
    rows = "1,0.1,10,6,4,200,A\n1,0.1,10,6,4,200,B\n"
    (tmp_path / "l.csv").write_text(BETA_HEADER.replace("\n", ",cedant\n") + rows)
    assert "the tail is understated" in cli("aggregate", "l.csv")[1]


def test_an_infinite_mean_is_said_to_be_so(cli):
    """A grid that reaches the tail is coarse, yet the 10-year loss is the law's own 10 ** 2."""
    laws = ["--frequency=fixed:mean=1", "--severity=pareto:alpha=0.5,threshold=1"]
    code, printed = cli("aggregate", *laws, "--return-periods=10")
    assert code == 0
    assert figures(printed, "Exceedance") == pytest.approx([10, 100, math.inf, 100], rel=1e-3)
    assert "give them a cap" in printed


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("event_id,loss\n1,5\n", [], "--events"),
        ("event_id,rate,loss\n1,0.1,5\n1,0.1,5\n", [], "row 3, column event_id"),
        ("event_id,rate,loss,cedant\n1,0.1,5,A\n1,0.2,5,B\n", [], "row 3, column rate"),
        ("event_id,rate,loss,currency\n1,0.1,5,USD\n2,0.2,5,JPY\n", [], "mixes currencies"),
        ("year,event_id,loss\n1,1,5\n", [], "year table"),
        ("event_id,rate,loss\n1,0,5\n", [], "every rate is zero"),
        ("event_id,rate,loss\n1,1,5\n", ["--frequency=poisson:mean=3"], "leave the mean out"),
        ("event_id,rate,loss\n1,1,5\n", ["--return-periods=0.99"], "above 1"),
        ("event_id,rate,loss\n1,1,5\n", ["--severity=exponential:mean=1"], "or else two laws"),
    ],
)
def test_mistakes_exit_2(cli, tmp_path, text, options, message):
    (tmp_path / "bad.csv").write_text(text)
    code, printed = cli("aggregate", "bad.csv", *options)
    assert code == 2
    assert message in printed


@pytest.mark.slow
def test_return_periods_past_the_default_grid(cli):
    """One claim a year, so P(S > x) = 1 / (1 + x) ** 2."""
    laws = "--frequency=fixed:mean=1", "--severity=lomax:alpha=2,scale=1"
    _, printed = cli("aggregate", *laws, "--return-periods", 100, 1e8)
    assert figures(printed, "Exceedance") == pytest.approx([100, 9, 19, 9], rel=1e-3)
    assert figures(printed, "Exceedance", 1) == pytest.approx([1e8, 9999, 19999, 9999], rel=1e-3)


def test_a_span_that_inflates_the_variance_is_pointed_out(cli):
    laws = "--frequency=poisson:mean=20000", "--severity=exponential:mean=1"
    assert "raises the standard deviation from 200 " in cli("aggregate", *laws, "--span=10")[1]
    assert "Warning" not in cli("aggregate", *laws, "--span=0.1")[1]


def test_a_table_of_past_claims(cli, tmp_path):
    (tmp_path / "c.csv").write_text("year,loss\n2020,10\n2020,30\n2021,10\n2021,30\n")
    for options, mean, variance in [
        ([], 40, 2 * 500),
        (["--years=8"], 10, 0.5 * 500),
        (["--frequency=negative_binomial:variance_to_mean=2"], 40, 2 * 100 + 4 * 400),
        (["--frequency=table:0.5,0.5"], 10, 0.5 * 100 + 0.25 * 400),
    ]:
        _, printed = cli("aggregate", "--claims=c.csv", *options)
        assert figures(printed, "A year's total")[1:3] == pytest.approx([mean, variance**0.5], 1e-3)
        assert "largest in the table, 30," in printed
    (tmp_path / "c.csv").write_text("loss\n10\n")
    assert "--years" in cli("aggregate", "--claims=c.csv")[1]


def test_a_low_retention_under_a_heavy_tail(cli):
    laws = "--frequency=poisson:mean=10", "--severity=pareto:alpha=0.8,threshold=1"
    _, printed = cli("aggregate", *laws, "--retention=20", "--return-periods=10")
    assert figures(printed, "Stop loss")[2] == pytest.approx(91.4, abs=0.05)
