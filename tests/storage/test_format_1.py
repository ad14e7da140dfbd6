"""A model, a study and a comparison stored in format 1 stay usable in every later release."""

import json
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import catdfa
from catdfa.components.company.capital import Requirement


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("format_1")
    with zipfile.ZipFile(Path(__file__).with_name("format_1.zip")) as archive:
        archive.extractall(folder)
    return folder


@pytest.mark.parametrize("kind", ["study", "comparison"])
def test_every_table_opens_whole_and_is_reported(stored, kind, cli):
    assert json.loads((stored / kind / "manifest.json").read_text())["format_version"] == 1
    run, files = catdfa.open_run(stored / kind), list((stored / kind).glob("*.parquet"))
    assert len(files) > 5
    for file in files:
        written = pd.read_parquet(file)
        pd.testing.assert_frame_equal(run.table(file.stem)[written.columns], written)
    assert cli("show", run.path)[0] == cli("report", run.path, "--excel")[0] == 0


def test_its_years_give_the_same_price(stored, monkeypatch):
    """The archived prices took no income on further surplus, and are met exactly without it.

    The archived target premium was nearly a root, so today's is tested by repricing.
    """
    then = pd.read_csv(stored / "model" / "price.csv")
    corrected = catdfa.price(stored / "study", stored / "model" / "offer.csv")
    pd.testing.assert_frame_equal(corrected.iloc[:, : then.shape[1]], then, rtol=0.05)
    monkeypatch.setattr(Requirement, "solve", Requirement.at_surplus_held)
    now = catdfa.price(stored / "study", stored / "model" / "offer.csv")
    same = then.columns.drop("target_premium")
    pd.testing.assert_frame_equal(now[same], then[same], rtol=1e-6)
    offer = pd.read_csv(stored / "model" / "offer.csv").assign(premium=now["target_premium"])
    again = catdfa.price(stored / "study", offer)["value_added"][: len(offer)]
    assert again.tolist() == pytest.approx([0] * len(offer), abs=1e-9)


def test_it_can_be_broken_down_and_studied_again(stored, tmp_path):
    run = catdfa.open_run(stored / "study")
    assert run.by("cedant")["expected_loss"].sum() == pytest.approx(
        run.contracts["expected_loss"].sum()
    )
    again = catdfa.study(run=run.path, out=tmp_path, direct=True, set={"study.trials": 60})
    pd.testing.assert_frame_equal(again.years, run.years)


def test_its_model_gives_the_same_tables_and_years(stored, tmp_path):
    then = catdfa.open_run(stored / "study")
    now = catdfa.study(stored / "model", out=tmp_path / "s", direct=True)
    for name in then.tables:
        assert set(then.table(name).columns) <= set(now.table(name).columns), name
    pd.testing.assert_frame_equal(now.years[then.years.columns], then.years, rtol=1e-6)
    assert catdfa.compare(then, now, out=tmp_path / "c").comparison["change"].abs().max() < 1e-3
