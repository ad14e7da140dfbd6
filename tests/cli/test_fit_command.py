import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from catdfa.scenarios.lines.settings import LineSettings


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def entry(printed):
    return tomllib.loads(printed.split("For the model file:")[1])


def write_claims(first="2015-01-01", last="2019-12-31", header="Loss", every=10):
    days = pd.date_range(first, last, freq=f"{every}D")
    amounts = stats.lognorm(1, scale=100).ppf((np.arange(len(days)) + 0.5) / len(days))
    pd.DataFrame({"Date": days, header: amounts}).to_csv("claims.csv", index=False)
    return amounts


def test_danish_fire_losses_need_no_options(cli, public_data, tmp_path):
    code, printed = cli("fit", public_data / "danishuni.csv")
    assert code == 0
    assert "start abruptly at 1," in printed
    assert "rises by about" in printed
    line = LineSettings(**entry(printed)["lines"][0])
    assert (line.frequency.law, line.frequency.mean) == ("negative_binomial", 2167 / 11)
    assert (line.severity.law, line.severity.truncation) == ("burr", 1)

    losses = pd.read_csv(public_data / "danishuni.csv").Loss.to_numpy()

    def cost(x):
        return (
            stats.burr12.logsf(1, *x[:2], 0, x[2])
            - stats.burr12.logpdf(losses, *x[:2], 0, x[2]).mean()
        )

    best = optimize.minimize(cost, [3, 0.5, 1], bounds=[(0.1, 9)] * 3, tol=1e-14).x
    fitted = line.severity
    assert (fitted.tau, fitted.alpha, fitted.scale) == pytest.approx(best, rel=1e-3)
    page = (tmp_path / "danishuni-fit.html").read_text("utf-8")
    assert page.count('<div class="chart"') == 3
    assert "2,167 claims, truncated at 1" in page


def test_truncation_and_limit_reach_the_model_file(cli):
    amounts = write_claims()
    code, printed = cli("fit", "claims.csv", "--truncation=50", "--limit=400", "--laws=exponential")
    line, kept = entry(printed)["lines"][0], amounts[amounts >= 50]
    mean = (np.minimum(kept, 400) - 50).sum() / (kept < 400).sum()
    expected = {
        "law": "exponential",
        "mean": pytest.approx(mean, rel=1e-5),
        "truncation": 50,
        "cap": 400,
    }
    assert (code, line["severity"]) == (0, expected)
    assert line["frequency"]["mean"] == pytest.approx(len(kept) / 5)


def test_part_years_do_not_lower_the_frequency(cli):
    write_claims("2014-09-01", "2018-04-01", every=5)
    _, printed = cli("fit", "claims.csv", "--laws=lognormal")
    assert "leaves out 2014 and 2018" in printed
    assert entry(printed)["lines"][0]["frequency"]["mean"] == pytest.approx(73, abs=0.4)


def test_a_mistyped_year_is_a_warning(cli, tmp_path):
    write_claims()
    with (tmp_path / "claims.csv").open("a") as file:
        file.write("1917-01-02,100\n")
    assert "no claims in 97 of the years 1917 to" in cli("fit", "claims.csv", "--laws=gamma")[1]


def test_years_without_claims_count(cli, tmp_path):
    (tmp_path / "storms.csv").write_text("year,loss\n2001,3\n2001,9\n2004,20\n2009,5\n2010,70\n")
    _, printed = cli("fit", "storms.csv", "--laws=lognormal")
    assert entry(printed)["lines"][0]["frequency"] == {"law": "poisson", "mean": 0.5}


def test_no_frequency_is_made_up(cli, tmp_path):
    (tmp_path / "bare.csv").write_text("Schaden\n3\n9\n20\n5\n70\n0\n")
    _, printed = cli("fit", "bare.csv", "--laws=lognormal")
    assert "frequency" not in entry(printed)["lines"][0]
    assert "--years" in printed
    _, printed = cli("fit", "bare.csv", "--laws=lognormal", "--years=2")
    assert entry(printed)["lines"][0]["frequency"]["mean"] == 2.5


def test_counts(cli, tmp_path):
    (tmp_path / "motor.csv").write_text("claims,policies\n0,3719\n1,232\n2,38\n3,7\n4,3\n5,1\n")
    laws = ["--laws", "poisson", "negative_binomial"]
    _, printed = cli("fit", "motor.csv", "--counts", "--weights=policies", *laws)
    frequency = entry(printed)["frequency"]
    assert (frequency["law"], frequency["mean"]) == ("negative_binomial", 346 / 4000)
    assert "add --weights policies" in cli("fit", "motor.csv", "--counts", "--laws=poisson")[1]


def test_a_name_stays_text(cli, tmp_path):
    write_claims()
    name = '</title><b>"Feuer" \\ [red] é'
    _, printed = cli("fit", "claims.csv", "--laws=gamma", "--name", name, "--plot=out/p.html")
    assert entry(printed)["lines"][0]["name"] == name
    assert '<b>"Feuer' not in (tmp_path / "out/p.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("loss\n1\n-2\n", [], "row 3, column loss"),
        ("date,loss\n2020-01-01,1\n,2\n", [], "row 3, column date"),
        ("paid,reserve\n1,2\n", [], "--column: paid, reserve"),
        ("paid,reserve\n1,2\n", ["--column=payd"], "did you mean 'paid'"),
        ("loss\n1\n2\n", [], "at least 5"),
        ("loss\n", [], "no rows"),
        ("loss\n1\n", ["--plot=bad.csv"], "ends in .html"),
        ("loss\n1\n", ["--counts", "--limit=4"], "--counts takes no"),
        ("loss\n1\n", ["--encoding=nope"], "not an encoding"),
    ],
)
def test_mistakes_exit_2_and_write_nothing(cli, tmp_path, text, options, message):
    (tmp_path / "bad.csv").write_text(text)
    code, printed = cli("fit", "bad.csv", *options)
    assert code == 2
    assert message in printed
    assert [path.name for path in tmp_path.iterdir()] == ["bad.csv"]


def test_counts_with_exposure_give_next_years_law(cli, tmp_path):
    (tmp_path / "c.csv").write_text("year,claims,policies\n2020,10,100\n2021,21,200\n2022,29,300\n")
    _, printed = cli("fit", "c.csv", "--counts", "--exposure=policies", "--next-exposure=400")
    assert entry(printed)["frequency"] == {"law": "poisson", "mean": 40}
    assert "mean=40±5.2" in printed  # 40 / sqrt(60)
    assert "Warning" not in printed
    (tmp_path / "c.csv").write_text("claims,policies\n10,100\n2,0\n")
    assert "row 3, column policies" in cli("fit", "c.csv", "--counts", "--exposure=policies")[1]


def test_doubt_about_truncation_is_stated_until_it_is_settled(cli, tmp_path):
    (tmp_path / "few.csv").write_text("loss\n103\n109\n120\n150\n270\n900\n")
    options = "fit", "few.csv", "--laws=lognormal"
    assert "leaves it in doubt" in cli(*options)[1]
    assert "leaves it in doubt" not in cli(*options, "--truncation=0")[1]
