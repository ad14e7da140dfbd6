"""A model and all that was stored from it in format 2 stay usable in every later release.

The model has weighted years, two vendors' views, an event in two regions, a cover on part of the
book, a bond, a zone limit and reserves.
"""

import json
from contextlib import closing

import pandas as pd
import pytest

import catdfa
from catdfa.desk.desk import Desk


@pytest.mark.parametrize("kind", ["study", "comparison", "optimisation"])
def test_every_table_opens_whole_and_is_reported(format_2, kind, cli):
    assert json.loads((format_2 / kind / "manifest.json").read_text())["format_version"] == 2
    run, files = catdfa.open_run(format_2 / kind), list((format_2 / kind).glob("*.parquet"))
    assert len(files) > 3
    for file in files:
        written = pd.read_parquet(file)
        pd.testing.assert_frame_equal(run.table(file.stem)[written.columns], written)
    assert cli("show", run.path)[0] == cli("report", run.path, "--excel")[0] == 0


def test_its_years_give_the_same_price(format_2):
    then = pd.read_csv(format_2 / "model" / "price.csv")
    now = catdfa.price(format_2 / "study", format_2 / "model" / "offer.csv")
    pd.testing.assert_frame_equal(now[then.columns], then, rtol=1e-6)


def test_its_basket_still_counts(format_2):
    with closing(Desk(catdfa.open_run(format_2 / "study"))) as desk:
        shares = desk.after.working.book.contracts.set_index("contract_id")["share"]
    assert (shares["A1"], shares["A2"]) == (0.4, 0.5)


def test_its_model_gives_the_same_tables_and_years(format_2, tmp_path):
    then = catdfa.open_run(format_2 / "study")
    now = catdfa.study(format_2 / "model", out=tmp_path, direct=True)
    for name in then.tables:
        assert set(then.table(name).columns) <= set(now.table(name).columns), name
    pd.testing.assert_frame_equal(now.years[then.years.columns], then.years, rtol=1e-6)
