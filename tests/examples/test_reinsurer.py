import tomllib

import numpy as np
import pandas as pd
import pytest

import catdfa
from catdfa.errors import InputError
from catdfa.examples import write_example


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_example(tmp_path_factory.mktemp("example") / "demo").parent


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def test_the_example_is_the_same_each_time(folder, tmp_path):
    write_example(tmp_path)
    assert contents(tmp_path) == contents(folder)


def test_nothing_is_replaced_or_left_half_written(tmp_path):
    (tmp_path / "model.toml").write_text("mine")
    with pytest.raises(InputError, match="already holds model.toml"):
        write_example(tmp_path)
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("model.toml", "mine")]
    with pytest.raises(InputError, match="cannot write the example"):
        write_example(tmp_path / "model.toml")
    with pytest.raises(InputError, match="did you mean 'reinsurer'"):
        write_example(tmp_path, "reinsure")


def test_industry_losses_are_of_realistic_size(folder):
    events = pd.read_csv(folder / "events.csv").sort_values("industry_loss", ascending=False)
    assert 85e9 < events["rate"] @ events["industry_loss"] < 120e9
    us = events[(events["peril"] == "hurricane") & (events["region"] != "caribbean")]
    assert 200e9 < np.interp(0.01, us["rate"].cumsum(), us["industry_loss"]) < 250e9
    assert us["day"].between(152, 334).all()


def test_the_book_is_varied(folder):
    contracts = pd.read_csv(folder / "contracts.csv")
    rates = tomllib.loads((folder / "model.toml").read_text())["exchange_rates"] | {"USD": 1}
    premium = contracts["premium"] * contracts["share"] * contracts["currency"].map(rates)
    assert 200e6 < premium.sum() < 260e6
    assert set(contracts["type"]) == {"xl", "aggregate_xl", "quota_share", "ilw"}
    assert set(contracts["currency"]) == set(rates)
    assert len(contracts) > 300


@pytest.mark.slow
def test_the_company_is_profitable_and_just_adequately_capitalised(folder, tmp_path):
    run = catdfa.run(folder, out=tmp_path / "run", direct=True)
    contracts = run.table("contracts")
    assert (contracts["expected_profit"] > 0).all()
    assert 0.4 < contracts["expected_loss"].sum() / contracts["signed_premium"].sum() < 0.5
    assert 0.8 * 381e6 < run.table("capital")["required_surplus"].max() < 381e6
    assert (run.table("retrocession")["expected_cost"] > 0).all()
    assert not run.warnings


@pytest.mark.slow
@pytest.mark.parametrize("name", ["xl", "quota_share", "aps", "candidates"])
def test_every_cover_on_offer_costs_more_than_it_recovers(folder, tmp_path, name):
    programme = {"book.retrocession": f"retro_{name}.csv"}
    run = catdfa.run(folder, out=tmp_path / "run", years=5000, set=programme, direct=True)
    assert (run.table("retrocession")["expected_cost"] > 0).all()
