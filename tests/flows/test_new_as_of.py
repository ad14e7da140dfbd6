"""A new as_of keeps every draw, in the run and in prices on it."""

import numpy as np
import pandas as pd
import pytest

import catdfa
from catdfa.scenarios.occurrences import Occurrences

MODEL = 'years = 200\nbook.term_basis = "whole"\n'
UNCERTAIN = {"loss": [20, 60, 150], "sd_independent": [15, 50, 120], "exposure": 900}
LOSSES = pd.DataFrame({"event_id": [1, 2, 3], **UNCERTAIN})
RATED = LOSSES.assign(rate=[2, 1, 0.5])
_RANDOM = np.random.default_rng(1)
GIVEN = pd.DataFrame(
    {"year": np.arange(600) // 3 + 1, "event_id": _RANDOM.integers(1, 4, 600)}
).drop_duplicates()
DATED = GIVEN.assign(day=_RANDOM.integers(1, 366, len(GIVEN)))
CONTRACT = """contract_id,type,attachment,limit,premium,reinstatements,inception,expiry
{},xl,30,400,60,5,2027-06-01,2027-11-30
"""
LINE = """[[lines]]
name = "fire"
premium = 30
threshold = 10
frequency = { law = "poisson", mean = 1 }
severity = { law = "gamma", shape = 1, scale = 25 }
"""
SEASON = "catastrophe.seasonality = [{ months = [1, 1, 1, 0, 0, 1, 2, 4, 4, 1, 0, 1] }]\n"
CASES = {
    "own days": ("", {"losses": RATED.assign(day=[45, 200, 250])}),
    "seasons and a line": (SEASON + LINE, {"losses": RATED}),
    "uncertain rates": ("catastrophe.adjustments = [{ frequency_sd = 0.4 }]", {"losses": RATED}),
    "given years, changed": (
        "catastrophe.adjustments = [{ frequency = 0.7 }]",
        {"losses": LOSSES, "occurrences": DATED},
    ),
    "undated years and a line": (LINE, {"losses": LOSSES, "occurrences": GIVEN}),
}


def assert_priced_as_run(run, folder):
    """A copy of the run's contract costs what that contract does."""
    (folder / "copy.csv").write_text(CONTRACT.format("Copy"))
    price = catdfa.price(run, folder / "copy.csv")
    assert price["expected_loss"][0] == pytest.approx(run.contracts["expected_loss"][0], rel=1e-9)


@pytest.mark.filterwarnings("ignore:.*looks like the renewal")
@pytest.mark.parametrize(("settings", "tables"), CASES.values(), ids=CASES)
def test_every_occurrence_keeps_its_day_and_loss(write_model, settings, tables):
    folder, found = write_model(MODEL + settings, contracts=CONTRACT.format("A"), **tables), []
    for as_of in ("2027-01-01", "2027-08-15"):
        run = catdfa.run(folder, set={"as_of": as_of}, out=folder / as_of, direct=True)
        single = run.occurrences.query("not pooled")[["year", "day", "event_row", "gross_loss"]]
        found.append(single.sort_values(list(single), ignore_index=True))
        assert_priced_as_run(run, folder)
        paid = run.payments.groupby(["year", "occurrence"])["loss"].sum()
        stated = run.occurrences.set_index(["year", "occurrence"])["gross_loss"]
        np.testing.assert_allclose(stated[paid.index], paid)
    pd.testing.assert_frame_equal(*found)


@pytest.mark.filterwarnings("ignore:.*looks like the renewal")
def test_a_run_that_numbered_its_draws_from_as_of_is_priced_on_them(write_model, monkeypatch):
    folder = write_model(MODEL, contracts=CONTRACT.format("A"), losses=RATED)
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(Occurrences, "from_day", lambda self, *_: self)
        run = catdfa.run(folder, set={"as_of": "2027-04-01"}, out=folder / "run", direct=True)
    assert "calendar_position" not in run.occurrences
    assert_priced_as_run(run, folder)
