"""What the page says, read from its HTML."""

import html
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import catdfa
from catdfa.reports.page import Page, Verdict, render
from catdfa.reports.sections.verdict import _is_in_doubt
from catdfa.reports.units import CHANCE, MoneyUnit
from catdfa.storage.run_folder import RunFolder


def source(run):
    """The page without its two scripts."""
    return Path(run.path, "report.html").read_text("utf-8").partition("</main>")[0]


def text(markup):
    markup = re.sub(r"<(script|style).*?</\1>", "", markup, flags=re.S)
    words = html.unescape(re.sub(r"<[^>]*>", " ", markup)).replace("\N{MINUS SIGN}", "-")
    return " ".join(words.split())


def headings(run):
    return re.findall(r"<h2>(.*?)</h2>", source(run))


def figures(run):
    found = re.findall(r'aria-label="(.*?)".*?application/json">(.*?)</script>', source(run), re.S)
    return {html.unescape(title): json.loads(figure) for title, figure in found}


def test_opens_with_capital_held_against_required(example_run):
    opening = text(source(example_run).partition("<nav>")[0])
    capital, held = example_run.capital, example_run.manifest["model"]["company"]["surplus"]
    binding = capital.loc[capital["required_surplus"].idxmax()]
    required = binding["required_surplus"]
    assert f"USD {held / 1e6:.1f}m held against USD {required / 1e6:.1f}m required" in opening
    assert binding["constraint"] in opening
    assert f"Expected return {example_run.years['operating_result'].mean() / held:.1%}" in opening


@pytest.mark.parametrize(
    ("surplus", "verdict"),
    [(100, "is adequate: USD 100.0 held against"), (60, "is short by USD 14.0: USD 60.0 held")],
)
def test_verdict_follows_the_surplus(tmp_path, surplus, verdict):
    # Year y loses y, and one year in five may lose half the surplus: 2 x 37 is required.
    rows = "".join(f"{year},{year},{year}\n" for year in range(1, 46))
    (tmp_path / "ylt.csv").write_text(f"year,event_id,loss\n{rows}")
    company = {"surplus": surplus, "constraints": [{"surplus_decline": 0.5, "probability": 0.2}]}
    run = catdfa.run(
        tmp_path / "ylt.csv", out=tmp_path / "run", years=45, set={"company": company}, direct=True
    )
    page = text(source(run)).replace(".00", ".0")
    assert f"Capital {verdict}" in page
    assert "USD 74.0 required" in page
    assert "The model has no premium" in page
    assert "too few years to test" not in page


def test_a_pass_on_too_few_years_is_qualified(run_model):
    run = run_model("years = 1\ncompany.surplus = 90", losses="year,event_id,loss\n1,1,5\n")
    assert "too few years to test 3 of the default constraints" in text(source(run))
    assert 'class="verdict plain"' in source(run)


@pytest.mark.parametrize(("held", "doubt"), [(1, False), (9, True), (70, True), (90, False)])
def test_a_clear_breach_is_not_put_down_to_sampling_error(held, doubt):
    rows = [
        {"required_surplus": required, "required_surplus_se": se, "met": held >= required}
        for required, se in ((40, 21), (8, 0.1))
    ]
    assert _is_in_doubt(rows, held) == doubt


def test_covers_show_their_marginal_cost_and_the_error_of_the_saving(example_run):
    covers, page = example_run.retrocession, text(source(example_run))
    for cover in covers.query("marginal_surplus > 2 * marginal_surplus_se").itertuples():
        assert f" {cover.marginal_cost / cover.marginal_surplus:.1%} " in page
    whiskers = figures(example_run)["What each cover saves"]["data"][0]["error_x"]["array"]
    assert whiskers == pytest.approx(2 * covers["marginal_surplus_se"] / 1e6, rel=1e-6)


def test_each_kind_has_the_sections_that_apply(example_run, bare_run, awkward_study):
    of_run = ["Capital", "Balance sheet and risks", "Losses", "Result", "What drives the tail"]
    of_run += ["Retrocession", "Zones", "Against the industry", "Economy", "Assumptions"]
    assert headings(example_run) == of_run
    assert headings(awkward_study) == ["Efficient frontier", "The years ahead", *of_run]
    assert headings(bare_run) == ["Losses", "Exact check", "Assumptions"]
    assert awkward_study.manifest["study"]["verdict"] in text(source(awkward_study))
    assert "Surplus" not in text(source(bare_run))


def test_curves_pass_through_the_hand_worked_points(year_table_run):
    # Years total 11 y gross. The 5-year loss is the second worst of ten, less 30 recovered.
    curves = figures(year_table_run)["The year's total loss (AEP)"]["data"]
    at_five = {c["name"]: c["y"][c["x"].index(5)] for c in curves if "name" in c}
    assert at_five == {"Gross": 99, "Net": 69}


def test_bands_are_two_standard_errors(example_run):
    band, line = figures(example_run)["The year's total loss (AEP)"]["data"][:2]
    point = example_run.ep.set_index(["basis", "curve", "return_period"]).loc["gross", "AEP", 100]
    edges = [y for x, y in zip(band["x"], band["y"], strict=True) if x == 100]
    expected = (point["loss"] + np.array([2, -2]) * point["loss_se"]) / 1e6
    assert line["y"][line["x"].index(100)] == pytest.approx(point["loss"] / 1e6, rel=1e-6)
    assert edges == pytest.approx(expected, rel=1e-6)


def test_economy_fan_matches_the_scenarios(example_run):
    median = figures(example_run)["Exchange rate, EUR"]["data"][-1]
    euro = example_run.economy.query("currency == 'EUR'")
    expected = [1.1, *euro.groupby("year")["exchange_rate"].median()]
    assert median["y"] == pytest.approx(expected, rel=1e-6)


def test_contours_put_each_point_at_its_settings(awkward_study):
    contour = figures(awkward_study)["Risk and return over two settings"]["data"][0]
    for point in awkward_study.surface.itertuples():
        row, column = (contour[side].index(round(100 * getattr(point, side))) for side in "yx")
        assert contour["z"][row][column] == pytest.approx(100 * point.expected_return, rel=1e-6)


def test_every_axis_has_a_unit(example_run, bare_run, awkward_study, awkward_comparison):
    for run in (example_run, bare_run, awkward_study, awkward_comparison):
        for title, figure in figures(run).items():
            for axis in (figure["layout"]["xaxis"], figure["layout"]["yaxis"]):
                label = axis["title"]["text"]
                is_names = not label and "ticktext" in axis
                assert is_names or label == "Year" or re.search(r" \(.+\)$", label), title
        assert not re.search(r"\b(nan|inf|None)\b", text(source(run)))


def test_lists_warnings_and_input_hashes(awkward_study):
    page = text(source(awkward_study))
    assert awkward_study.warnings
    for fact in [*awkward_study.warnings, *awkward_study.manifest["inputs"].values()]:
        assert " ".join(fact.split()) in page


def test_control_characters_are_spelt_out():
    page = render(Page("Comparison", "a\x1bb", "", [Verdict("Under c\u202ed: 12")], [])).decode()
    assert r"a\x1bb" in page and r"Under c\u202ed: 12" in page


def test_policy_forbids_the_network(bare_run):
    policy = re.search(r'Content-Security-Policy" content="(.*?)"', source(bare_run))[1]
    sources = {word for rule in policy.split("; ") for word in rule.split()[1:]}
    assert policy.startswith("default-src 'none'; script-src 'sha256-")
    assert {s for s in sources if "sha256" not in s} == {
        "'none'",
        "'unsafe-inline'",
        "data:",
        "blob:",
    }


def test_study_with_no_feasible_strategy_shows_the_nearest(awkward_model, tmp_path):
    settings = {"study.constraints": [{"measure": "shareholder_return", "at_least": 5}]}
    study = catdfa.study(awkward_model, out=tmp_path / "study", set=settings, direct=True)
    best = study.strategies.loc[study.strategies["expected_return"].idxmax(), "label"]
    page = text(source(study))
    assert 'class="verdict bad"' in source(study).partition("Capital is")[0]
    assert f"Nearest to feasible ({best})" in page
    assert page.count("Breaks the limit on shareholder return") == len(study.strategies)


def test_comparison_opens_with_the_change(awkward_comparison):
    runs = [catdfa.open_run(path) for path in awkward_comparison.runs["path"]]
    before, after = (run.capital["required_surplus"].max() / 1e6 for run in runs)
    headline = f"rises under “=<b>other</b>”: by USD {after - before:.1f}m, to USD {after:.1f}m."
    assert headline in text(source(awkward_comparison))


@pytest.mark.parametrize(
    ("loss", "years", "headline"),
    [(0, 100, "No simulated year has a loss."), (7, 1, "Losses average"), (7, 3, "Losses average")],
)
def test_tiny_and_empty_books(tmp_path, loss, years, headline):
    (tmp_path / "elt.csv").write_text(f"event_id,rate,loss\n1,9,{loss}\n")
    run = catdfa.run(tmp_path / "elt.csv", out=tmp_path / "run", years=years, direct=True)
    catdfa.report(run, excel=True, csv=True, ept=True)
    assert headline in text(source(run))
    assert "nan" not in text(source(run)).split()
    assert "stays at" in text(source(catdfa.compare(run, run, out=tmp_path / "same")))


def test_redrawing_gives_the_same_page_without_the_large_tables(
    awkward_study, tmp_path, monkeypatch
):
    copy = shutil.copytree(awkward_study.path, tmp_path / "copy")
    (copy / "report.html").unlink()
    read, original = [], RunFolder.read_bytes
    monkeypatch.setattr(
        RunFolder, "read_bytes", lambda self, name: read.append(name) or original(self, name)
    )
    [path] = catdfa.report(copy)
    assert Path(path).read_bytes() == Path(awkward_study.path, "report.html").read_bytes()
    assert "ep.parquet" in read
    assert not [name for name in read if name.startswith(("occurrences", "payments", "trials"))]


def test_drawing_imports_nothing_heavy(example_run):
    code = f"import sys, catdfa; catdfa.report({example_run.path!r}); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert not {"plotly", "xlsxwriter", "scipy.stats", "prefect"} & set(done.stdout.split())


def test_figures_read_as_people_write_them():
    assert MoneyUnit("USD", [381e6]).full(-12.34e6) == "−USD\xa012.3m"
    assert MoneyUnit("JPY", [5e10, float("inf")]).full(5e10) == "JPY\xa050.00bn"
    assert MoneyUnit("USD", [2e10]).full(-340e3) == "−USD\xa0340.0k"
    assert MoneyUnit("EUR", [700])(-0.001) == "0.0"
    assert [CHANCE(p) for p in (0.03, 0.00002, 0, float("nan"))] == [
        "3.00%",
        "0.002%",
        "0.00%",
        "–",
    ]
