import math
import re

import pytest

import catdfa
from catdfa.examples import write_example

GAMMA = "--method=translated_gamma"
YEAR = ["--mean", 500, "--sd", 53.29, "--skewness", 0.583, "--premium", 600]


def figures(printed, start):
    """The numbers in each table row that begins with ``start``."""
    rows = [row for row in printed.splitlines() if row.strip().startswith(start)]
    return [[float(x) for x in re.findall(r"\d[\d.]*", row.replace(",", ""))] for row in rows]


def test_ultimate_ruin_of_a_law(cli):
    law = ["--severity", "exponential:mean=2"]
    code, printed = cli("ruin", *law, "--loading", 0.25, "--surplus", 10, 30)
    assert code == 0
    assert figures(printed, "30") == [pytest.approx([30, 0.8 * math.exp(-3)], rel=1e-5)]
    assert "ruin is certain" in cli("ruin", *law, "--loading", -0.1, "--surplus", 10)[1]


def test_ultimate_ruin_of_a_table(cli, tmp_path):
    """Below the one claim size, survival is (1 - rho) exp(rho u / size)."""
    (tmp_path / "claims.csv").write_text("id,paid\n1,8\n2,8\n")
    options = ["--column", "paid", "--loading", 1, "--surplus", 4]
    code, printed = cli("ruin", tmp_path / "claims.csv", *options)
    assert code == 0
    assert figures(printed, "4") == [pytest.approx([4, 1 - 0.5 * math.exp(0.25)], rel=1e-5)]


def test_finite_ruin_gives_dickson_and_waters_table_3a(cli):
    printed = cli("ruin", *YEAR, "--surplus", 20, "--years", 5)[1]
    assert figures(printed, "20") == [pytest.approx([20, 0.0267, 0.2494], abs=2e-4)]


def test_finite_ruin_from_laws(cli):
    laws = ["--frequency", "poisson:mean=8", "--severity", "exponential:mean=1"]
    printed = cli("ruin", *laws, "--premium", 10, "--surplus", 3, "--years", 0.5, GAMMA)[1]
    assert "mean 8, standard deviation 4 and skewness 0.750" in printed
    assert "At a year end" not in printed


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "--loading"),
        (YEAR, "--years"),
        ([*YEAR, "--years", 1, "--loading", 0.1], "no --loading"),
        ([*YEAR[2:], "--years", 1], "--mean, --sd and --skewness"),
        (["--severity", "pareto:alpha=1,threshold=1", "--loading", 0.1], "infinite"),
        ([*YEAR, "--years", 1, "--method=exact"], "needs --frequency"),
        (["absent.csv", "--loading", 0.1], "absent.csv"),
    ],
)
def test_ruin_names_mistakes(cli, arguments, message):
    code, printed = cli("ruin", *arguments, "--surplus", 1)
    assert code == 2
    assert message in printed


def test_retentions_of_the_example_are_tables_1_2_and_4d(cli, tmp_path):
    code, printed = cli("retention", write_example(tmp_path, "insurer"), "--profit", 50e6, GAMMA)
    shares, layers = figures(printed, "Least variance")
    assert code == 0
    assert shares == pytest.approx([50, 100, 75.3, 23.1, 394, 1157**0.5, 1.47], rel=3e-3)
    assert layers[:5] == pytest.approx([50, 2.08, 4.15, 397, 213**0.5], rel=3e-3)
    assert figures(printed, "Least ruin")[0][:4] == pytest.approx([88.4, 100, 100, 42], abs=0.1)


def test_expenses_come_out_of_the_profit(cli, tmp_path):
    options = ["--cover", "quota_share", "--profit", 40e6, "--set", "company.expenses=1e7"]
    printed = cli("retention", write_example(tmp_path, "insurer"), *options)[1]
    assert figures(printed, "Least variance")[0][:4] == [40, 100, 75.3, 23.1]


def test_retention_from_options_when_only_xl_has_a_variance(cli):
    """A margin of 1 buys 2 of the expected claims of 10, and 10 / (1 + 4) is 2."""
    line = ["--frequency", "poisson:mean=10", "--severity", "lomax:alpha=2,scale=1"]
    code, printed = cli("retention", *line, "--loading", 0.5, "--premium", 13, "--profit", 2)
    assert code == 0
    assert figures(printed, "Least variance")[0][:3] == [2, 4, 8]
    assert "quota_share: the retained claims have infinite variance" in printed


def test_retention_names_mistakes(cli, tmp_path):
    model = write_example(tmp_path, "insurer")
    for arguments, message in [
        ([], "give a model"),
        ([model, "--premium", 5], "not both"),
        ([model, "--profit", 2e8], "out of reach"),
        ([model, "--out", tmp_path / "new.csv"], "add --cover"),
        ([model, "--cover=xl", "--out", tmp_path / "retro.csv"], "exists already"),
        ([model, "--surplus", -1], "--surplus"),
        ([model, "--set", "lines.2.name=glass"], "same name"),
    ]:
        code, printed = cli("retention", *arguments)
        assert code == 2
        assert message in printed


def test_a_horizon_too_long_for_year_ends_still_gives_continuous_ruin(cli):
    year = "--mean=10", "--sd=2", "--skewness=0", "--premium=11"
    code, printed = cli("ruin", *year, "--surplus=2", "--years=500")
    assert code == 0
    assert "0.367879" in printed  # Brownian motion: exp(-2 * drift * surplus / variance)


def test_ruin_from_skewed_claims_is_exact_unless_asked_otherwise(cli):
    laws = "--frequency=poisson:mean=100", "--severity=lognormal:mu=9,sigma=2.5"
    options = "ruin", *laws, "--premium=22e6", "--surplus=10e6", "--years=1"
    printed = cli(*options)[1]
    assert figures(printed, "10,000,000")[0][1] == pytest.approx(0.0996, abs=5e-5)
    assert "Warning" not in printed
    assert "can understate it many times over" in cli(*options, GAMMA)[1]


@pytest.mark.parametrize("cover", ["quota_share", "xl"])
def test_a_run_of_the_written_covers_has_the_profit_asked_for(cli, write_model, cover):
    """Expected claims are 50, so a profit of 5 leaves 10 to cede half of them, for 35."""
    folder = write_model(
        """
        years = 4000
        [[lines]]
        name = "fire, ré"
        premium = 65
        frequency = { law = "table", probabilities = [0.25, 0, 0.25, 0.5] }
        severity = { law = "exponential", mean = 25 }
        loadings = { quota_share = 0.4, xl = 0.4 }
        """
    )
    assert (
        cli("retention", folder, "--cover", cover, "--profit=5", "--out", folder / "r.csv")[0] == 0
    )
    model = folder / "model.toml"
    model.write_text('book.retrocession = "r.csv"\n' + model.read_text())
    years = catdfa.run(folder, out=folder / "run", direct=True).years
    assert years["ceded_premium"].to_numpy() == pytest.approx(35)
    assert years["net_loss"].mean() == pytest.approx(25, rel=0.05)
