import io

import pandas as pd
import pytest

import catdfa
from catdfa.actuarial import chain_ladder
from catdfa.errors import InputError
from catdfa.flows.run import load

LOSSES = "event_id,rate,loss\n1,0.1,100\n"
WIDE = """origin,1,2,3,4,5
2020,1000,1800,2100,2200,2210
2021,1200,2000,2450,2530,
2022,900,1750,2000,,
2023,1500,2600,,,
2024,1300,,,,
"""
TABLE = pd.read_csv(io.StringIO(WIDE))
LONG = TABLE.melt("origin", var_name="development", value_name="paid").dropna()
FIT = chain_ladder(TABLE)


def settings(keys="", triangle='"paid.csv"'):
    return f'years = 200\n[[company.reserve_classes]]\nname = "A"\ntriangle = {triangle}\n{keys}'


@pytest.fixture
def fitted(write_model):
    def fitted(table, *keys):
        inputs = load(write_model(settings(*keys), losses=LOSSES, paid=table))
        return inputs.model.company.classes[0], " ".join(inputs.warnings)

    return fitted


@pytest.mark.parametrize(
    "table",
    [
        WIDE,
        LONG,
        WIDE.replace("origin,1,2,3,4,5", "Accident year,12,24,36,48,60"),
        WIDE.replace("origin,1,2,3,4,5", "AY,12 months,24 months,36 months,48 months,60 months"),
        WIDE.replace("origin,1,2,3,4,5", "UWY,Dev 0,Dev 1,Dev 2,Dev 3,Dev 4"),
        WIDE.replace("origin", ""),
        WIDE.replace(",", ";"),
        TABLE.fillna(0),
        LONG.assign(paid=LONG["paid"] / 1000).rename(columns={"paid": "Paid (USD 000)"}),
    ],
)
def test_a_triangle_supplies_the_class_however_it_is_laid_out(fitted, table):
    own, warnings = fitted(table)
    assert [own.amount, *own.pattern] == pytest.approx([FIT.reserve, *FIT.pattern])
    assert own.volatility == pytest.approx(FIT.one_year_se / FIT.reserve)
    assert not warnings


def test_keys_that_are_given_are_kept(fitted):
    own, _ = fitted(WIDE, "amount = 5e3\nvolatility = 0")
    assert (own.amount, own.volatility) == (5000, 0)
    assert own.pattern == pytest.approx(FIT.pattern)


def test_incremental_amounts_are_read_once_declared(fitted):
    steps = TABLE.set_index("origin").pipe(lambda t: t.diff(axis=1).fillna(t)).reset_index()
    with pytest.raises(InputError, match=r"paid\.csv.*set incremental to true"):
        fitted(steps)
    assert fitted(steps, "incremental = true")[0].amount == pytest.approx(FIT.reserve)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (WIDE.replace("1200,2000", "1200,"), "gaps: origin 2021 in its year 2"),
        (WIDE.replace("2210", "2190"), "negative payments"),
        (LONG.assign(paid="€" + LONG["paid"].astype(str)), "marked EUR"),
        (TABLE.assign(Ultimate=9000), "'Ultimate'"),
    ],
)
def test_oddities_are_named(fitted, table, words):
    own, warnings = fitted(table)
    assert words in warnings
    assert min(own.pattern) >= 0 and sum(own.pattern) == pytest.approx(1)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (WIDE.replace("2450", "soon"), "row 3"),
        (WIDE.replace("2021", "2020"), "row 3.*repeats"),
        (WIDE.replace("2021", "2021Q1"), "row 3.*is no year"),
        (LONG.drop(columns="paid"), "no column 'paid'"),
        ("origin,1,2\n2020,5,9\n2021,6,\n", "volatility"),
    ],
)
def test_mistakes_are_refused_by_their_place(fitted, table, words):
    with pytest.raises(InputError, match=rf"paid\.csv.*({words})"):
        fitted(table)


def test_a_stored_run_does_not_need_the_triangle_again(write_model):
    contracts = (
        "contract_id,cedant,type,attachment,limit,premium,reinstatements\nx,losses,xl,10,50,9,0\n"
    )
    text = "company.surplus = 900\n" + settings()
    model = write_model(text, losses=LOSSES, paid=WIDE, contracts=contracts)
    run = catdfa.run(model, out=model / "run", direct=True)
    (model / "paid.csv").write_text(WIDE.replace("1300", "1400"))
    assert catdfa.run(model, out=model / "again", direct=True, reuse=run).years.size
    (model / "paid.csv").unlink()
    assert any(name.endswith("paid.csv") for name in run.manifest["inputs"])
    offer = pd.read_csv(model / "contracts.csv").assign(contract_id="y", attachment=70)
    assert catdfa.price(run, offer)["expected_loss"][0] > 0


@pytest.mark.parametrize(
    ("table", "triangle"),
    [
        (LONG.rename(columns={"paid": "paid (EUR)"}), '"paid.csv"'),
        (LONG.assign(currency="EUR"), '"paid.csv"'),
        (LONG, '{ path = "paid.csv", currency = "EUR" }'),
    ],
)
def test_a_foreign_triangle_needs_its_classs_currency(fitted, table, triangle):
    rates = "\n[exchange_rates]\nEUR = 1.2"
    with pytest.raises(InputError, match="in EUR, not USD; set its reserve class's currency"):
        fitted(table, rates, triangle)
    own, _ = fitted(table, f'currency = "EUR"{rates}', triangle)
    assert (own.amount, own.currency) == (pytest.approx(FIT.reserve), "EUR")
