import pytest

import catdfa
from catdfa.errors import InputError
from catdfa.flows.run import load

MODEL = """
    years = 300
    exchange_rates = { EUR = 1.2 }
    [economy]
    short_yield = 0.04
    long_yield = 0.04
    inflation_yield_sensitivity = 0
    [company]
    surplus = 600
    constraints = [{ ruin_probability = 0.05 }]
    reserves = 400
    reserve_inflation_sensitivity = 2
    assets = [
        { asset_class = "cash", weight = 0.3 },
        { asset_class = "bonds", duration = 5, weight = 0.7 },
    ]
    [stresses.up]
    economy = { short_yield = 0.06, long_yield = 0.06 }
"""
BOND_LOSS = 700 * (1 - (1.04 / 1.06) ** 5)
CASH = {"asset_class": "cash", "weight": 0.3}
BONDS = {"asset_class": "bonds", "duration": 5, "weight": 0.7}


@pytest.fixture
def model(write_model):
    contracts = "contract_id,type,attachment,limit,premium\nL,xl,0,200,40\n"
    return write_model(MODEL, losses="event_id,rate,loss\n1,0.1,200\n", contracts=contracts)


def test_a_rise_in_yields_costs_the_bonds_and_equals_a_run_from_that_position(model):
    compared = catdfa.stress(model, out=model / "out", direct=True).table("comparison")
    up = compared[compared["run"] == "up"].set_index("measure")
    assert up.loc["opening_revaluation", "change"] == pytest.approx(-63.6, abs=0.05)
    assert up.loc["excess_surplus", "change"] < 0
    stressed = catdfa.open_run(model / "out" / "stress-up")
    assert stressed.headlines()["opening_revaluation"] == pytest.approx(-BOND_LOSS)
    keys = {"economy.short_yield": 0.06, "economy.long_yield": 0.06}
    keys["company.surplus"] = 600 - BOND_LOSS
    rerun = catdfa.run(model, out=model / "rerun", set=keys, direct=True)
    assert stressed.years.to_numpy() == pytest.approx(rerun.years.to_numpy())


def test_a_rise_in_expected_inflation_raises_the_reserves(model):
    keys = {"stresses.dear.economy": {"inflation_mean": 0.046, "scenarios": 30}}
    company = load(model, set=keys, stress="dear").model.company
    rise = 400 * ((1.046 / 1.023) ** 2 - 1)
    assert (company.reserves, company.surplus) == pytest.approx((400 + rise, 600 - rise))


def test_matched_bonds_and_discounted_reserves_offset_each_other(model):
    claims = {"name": "Casualty", "amount": 700 * 1.04**2.5, "pattern": [0.2] * 5}
    keys = {"surplus": 300, "discounting": True, "reserves": 0, "reserve_inflation_sensitivity": 0}
    keys |= {"reserve_classes": [claims], "assets": [CASH, BONDS | {"duration": 2.4}]}
    inputs = load(model, set={f"company.{k}": v for k, v in keys.items()}, stress="up")
    assert 0 < abs(inputs.opening_revaluation) < 0.1 * 700 * (1 - (1.04 / 1.06) ** 2.4)


def test_exchange_rates_move_foreign_holdings_and_foreign_reserves(model):
    claims = {"name": "Storm", "amount": 100, "currency": "EUR"}
    keys = {"invested_assets": 1000, "reserves": 0, "reserve_inflation_sensitivity": 0}
    keys |= {"reserve_classes": [claims], "assets": [CASH | {"currency": "EUR"}, BONDS]}
    keys = {f"company.{k}": v for k, v in keys.items()} | {"stresses.fx.exchange_rates.EUR": 1.5}
    company = load(model, set=keys, stress="fx").model.company
    assert (company.invested_assets, company.surplus) == pytest.approx((1075, 600 + 75 - 30))


@pytest.mark.parametrize(("weight", "gain"), [(0.7, 700 * ((1 / 1.02) ** 5 - 1)), (0.6, 0)])
def test_wider_spreads_cost_the_bonds_unless_the_mix_is_another(model, weight, gain):
    mix = [CASH | {"weight": 1 - weight}, BONDS | {"weight": weight, "spread": 0.02}]
    mix[0]["weight"] = round(mix[0]["weight"], 9)
    inputs = load(model, set={"stresses.wide.company.assets": mix}, stress="wide")
    assert inputs.opening_revaluation == pytest.approx(gain)


@pytest.mark.parametrize("key", [{"revalue": False}, {"company.surplus": 600}])
def test_a_stress_can_keep_the_opening_position(model, key):
    inputs = load(model, set={f"stresses.up.{k}": v for k, v in key.items()}, stress="up")
    assert (inputs.model.company.surplus, inputs.opening_revaluation) == (600, 0)


def test_a_shock_that_takes_all_the_surplus_is_said_to(model):
    inputs = load(model, set={"company.surplus": 20}, stress="up")
    assert "takes all of the surplus on the first day, and 7 more" in inputs.warnings[-1]


def test_revalue_must_be_true_or_false(model):
    with pytest.raises(InputError, match="revalue must be true or false"):
        load(model, set={"stresses.up.revalue": "no"})
