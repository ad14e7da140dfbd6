"""An underwriter's limits: each is kept, and those that conflict are refused by name."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import catdfa
from catdfa import InputError, RunError
from catdfa.analysis.optimise import linear_programme

PREMIUM = np.array([40, 36, 26, 30, 22, 34])
CONSTRAINT = "20-year TVaR within surplus"


@pytest.fixture(scope="module")
def run(run_of_years):
    """Two covers take the same layer. They are cheap, so only their placement limits them."""
    contracts = {"share": [0.2, 0.22, 0.3, 0.3, 0.1, 0.3], "premium": PREMIUM, "limit": 150}
    return run_of_years(
        np.random.default_rng(1).lognormal(2.2, 1.3, (400, 1, 6)),
        contracts | {"group": list("aabbcc")},
        "company.constraints = [{ tvar_return_period = 20 }]",
        "contract_id,type,attachment,limit,share,premium,reinstatements\n"
        "X1,xl,40,20,0.45,1,0\nX2,xl,40,20,0.45,1.5,0\n",
    )


def bounds(*rows):
    return pd.DataFrame(rows, columns=["contract_id", "min_share", "max_share"])


def test_every_limit_is_kept_at_once(run, optimise):
    best = optimise(
        run,
        bounds(("Q4", 0.1, 0.4)),
        vary=0.5,
        same_line="Group",
        max_limit={"group": 80, "group=A": 70},
        max_turnover=0.3,
        step=0.01,
        points=3,
    )
    for _, point in best.frontier_shares.groupby("point"):
        share = point["share"].to_numpy()
        assert share[0:6:2].tolist() == share[1:6:2].tolist()
        assert 100 * share == pytest.approx(np.round(100 * share))
        assert (300 * share[0:6:2] <= [70, 80, 80]).all()
        today = best.shares["share_before"].to_numpy()[:6]
        assert np.abs(share[:6] - today) @ PREMIUM <= 0.3 * today @ PREMIUM
        assert share[6] + share[7] <= 1 + 1e-9
    assert best.shares["share"].tolist()[6:] == [0.67, 0.33]
    limits = best.limits.set_index("limit")
    assert limits["allowed"]["limit of group a"] == 70
    assert best.shares["capped_by"].tolist()[6:] == ["placement of X1, X2"] * 2
    assert limits["binding"]["placement of X1, X2"]
    assert limits["cost"]["one line for each programme"] > 0


def test_only_listed_shares_move_and_a_blank_bound_is_todays_share(run, optimise):
    best = optimise(run, bounds(("Q0", None, 0.5), ("Q4", 0, None)), surplus=1000)
    assert best.shares["share"].tolist() == [0.5, 0.22, 0.3, 0.3, 0.1, 0.3, 0.45, 0.45]
    assert best.manifest["optimisation"]["hurdle"] == 0
    assert not (Path(best.path) / "retrocession.csv").exists()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"same_line": "group"}, ["group c", "Q5 must be at least 0.225", "Q4 at most 0.125"]),
        ({"max_premium": {"group=b": 10}}, ["premium of group b (at most 10, against 12.6)"]),
        ({"max_premium": {"group=b": 13}, "max_turnover": 0.01}, ["group b", "turnover", "bounds"]),
        ({"surplus": 1}, [CONSTRAINT, "the least found is", "bounds on shares"]),
        ({"bounds": bounds(("Q0", 0.21, 0.24)), "step": 0.05}, ["Q0", "the step of 0.05"]),
        ({"bounds": bounds(("X1", 0.6, 1))}, ["placement of X1, X2"]),
        ({"bounds": bounds(("Q0", 0.3, 0.2))}, ["column min_share", "above the max_share of Q0"]),
        ({"bounds": bounds(("q0", 0, 0.2))}, ["column contract_id", "did you mean 'Q0'"]),
        ({"bounds": bounds(("Q0", 0, 25))}, ["column max_share"]),
        ({"bounds": bounds(("Q0", 0, 1), ("Q0", 0, 1))}, ["listed twice"]),
        ({"max_limit": {"gruop": 5}}, ["did you mean 'group'"]),
        ({"max_limit": {"group=z": 5}}, ["no contract has the group 'z'"]),
        ({"vary": 25}, ["write 25% as 0.25"]),
        ({"vary": 0}, ["no share is free"]),
        ({"holdout": 30}, ["write 30% as 0.3"]),
        ({"surplus": float("nan")}, ["surplus is an amount"]),
    ],
)
def test_refusals_name_their_causes(run, optimise, tmp_path, options, words):
    with pytest.raises(InputError) as refusal:
        optimise(run, **options)
    assert all(word in str(refusal.value) for word in words), refusal.value
    assert not list(tmp_path.glob("*/[!.]*"))


def test_a_solvers_failure_is_not_stored(run, optimise, tmp_path, monkeypatch):
    failure = SimpleNamespace(status=4, message="numerical trouble", x=np.zeros(99))
    monkeypatch.setattr(linear_programme, "linprog", lambda *_, **__: failure)
    with pytest.raises(RunError, match="no optimum to show: numerical trouble"):
        optimise(run)
    assert not list(tmp_path.glob("*/manifest.json"))


@pytest.mark.slow
def test_an_unfinished_search_is_not_called_an_optimum(run, optimise, monkeypatch):
    monkeypatch.setattr("catdfa.analysis.optimise.search.MOST_STEPS", 1)
    best = optimise(run)
    assert best.manifest["optimisation"]["optimum"] == "unfinished"
    assert "not optima" in best.warnings[0]


def test_the_command_stores_a_result_that_show_and_report_take(run, cli, tmp_path):
    (tmp_path / "bounds.csv").write_text("Contract ID;Min Share;Max Share\nQ0;10%;45%\n")
    out, limits = tmp_path / "best", ("--bounds", tmp_path / "bounds.csv", "--vary", 0.1)
    caps = ("--max-premium", "group=a=20", "--points", 1)
    code, printed = cli("optimise", run.path, *limits, *caps, "--out", out, "--direct")
    assert code == 0, printed
    assert "120 years that the search did not see" in printed
    assert "Premium of group a" in printed
    assert catdfa.open_run(out).shares["max_share"][0] == 0.45
    assert cli("show", out)[1].strip() in printed
    assert cli("report", out, "--excel", "--csv")[0] == 0
    assert (out / "exports" / "shares.csv").exists()
    for wrong in (("report", out, "--ept"), ("optimise", out)):
        code, printed = cli(*wrong)
        assert (code, "is an optimisation" in printed) == (2, True)
    assert "LABEL=AMOUNT" in cli("optimise", run.path, "--max-limit", "5e7")[1]


def test_the_cost_of_the_bounds_is_the_gain_from_a_tenth_more_room(run, optimise):
    narrow, wide = (optimise(run, vary=vary, vary_covers=0, surplus=1000) for vary in (0.2, 0.22))
    gain = wide.frontier["expected_profit"].iloc[-1] - narrow.frontier["expected_profit"].iloc[-1]
    cost = narrow.limits.set_index("kind")["cost"]["bounds"]
    assert cost == pytest.approx(gain, rel=0.02)
    assert "on the years that chose them" in (Path(narrow.path) / "report.html").read_text()
