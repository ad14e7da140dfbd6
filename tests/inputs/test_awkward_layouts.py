"""Awkward tables give their right figure unaided, or with the recipe that a message offers."""

import tomllib

import pytest

import catdfa
from catdfa.errors import InputError
from catdfa.flows.run import load
from catdfa.inputs.table_options import TableFile
from tests.inputs.awkward_layouts import LAYER, LAYOUTS, YEARS, Layout

KEYS = {"contracts": "book.contracts", "losses": "catastrophe.losses"}
IMPACT = "haz_type,unit,event_id,event_name,event_date,event_frequency,at_event,eai_exp\n"
WIDE = "year,event_id,Wind,Surge\n1,1,4m,4m\n3,3,30m,2m\n"
FURTHER = {
    "our premium under a mapped header": Layout(
        "contracts",
        "Type,Excess,Limit,Share,Premium\nXL,5m,10m,25%,300000\n",
        300_000,
        {"columns": {"our_premium": "Premium"}},
        "premium",
    ),
    "our premium under an unfamiliar header": Layout(
        "contracts",
        "Type,Excess,Limit,Share,Ours\nXL,5m,10m,25%,300000\n",
        300_000,
        {"columns": {"our_premium": "Ours"}},
        "premium",
    ),
    "a word that ends like a scale": Layout(
        "contracts",
        "Tipo;Excess;Limit;Prêmio\nXL;5m;10m;1.200.000\n",
        1.2e6,
        {"columns": {"premium": "Prêmio"}},
        "premium",
    ),
    "a rate on line for each of two years": Layout(
        "contracts",
        "Type,Layer,ROL,Period,limits_reset\nXL,10m xs 5m,8%,24 months at 1 January 2027,annual\n",
        800_000,
        measure="premium",
    ),
    "annual terms on a wrapped header": Layout(
        "contracts", ",Yearly,Yearly\nType,Retention,Limit\nXL,25m,12m\n", 17e6 / 4
    ),
    "a heading over two names": Layout(
        "contracts", ",Aggregate,,\nType,Retention,Limit,Share\nXL,25m,12m,50%\n", 8.5e6 / 4
    ),
    "a term and its value above the header": Layout(
        "contracts", "Currency,USD,\nLimit,Excess,Type\n10m,5m,XL\n", 23e6 / 4
    ),
    "income and a rate, but no premium": Layout(
        "contracts", "Type,Excess,Limit,GNPI,Rate\nXL,5m,10m,50m,2%\n", 1e6, measure="premium"
    ),
    "bonds with no type": Layout(
        "contracts", "Name,Principal,Attachment,Exhaustion\nGull Re,4m,20m,40m\n", (0.4e6 + 4e6) / 4
    ),
    "one layer's ends": Layout("contracts", "Type,Desde,Hasta\nXL,5m,15m\n", 23e6 / 4),
    "columns that are cedants": Layout("losses", WIDE, 40e6 / 4),
    "a year under another name": Layout("losses", "Season,event,loss\n1,1,8m\n3,3,4m\n", 3e6),
    "calendar years that end quietly": Layout("losses", "year,loss\n2001,8m\n2003,4m\n", 3e6),
    "one event in two rows": Layout(
        "losses", "event,rate,County,loss\n7,1,Lee,4m\n7,1,Bay,4m\n", 3e6, years=20_000, layer=True
    ),
    "parts that differ in more than was said": Layout(
        "losses",
        "year,event,St,Line,loss\n1,7,FL,Home,4m\n1,7,GA,home,4m\n3,8,FL,Home,4m\n3,8,FL,Shop,4m",
        6e6 / 4,
        {"add_over": ["St"]},
        layer=True,
    ),
    "one storm under two ids": Layout(
        "losses",
        IMPACT + "TC,USD,1,Ada,7001,1,4m,1\n,,2,Ada,7001,1,4m,2\n,,3,Ada,7400,1,4m,\n",
        3e6,
        years=20_000,
        layer=True,
    ),
}  # fmt: skip


def offers(model, key, options):
    """Return the recipes that errors and warnings offer, as each message shows its own."""
    try:
        found = list(load(model, set={key: options}).findings)
    except InputError as error:
        found = error.problems
    found = [f for f in found if f.recipe and f.severity != "note" and "labels" not in f.recipe]
    for each in found:
        pasted = tomllib.loads(f"table = {{ {each.message.rpartition('give the table ')[2]} }}")
        assert pasted["table"] == each.recipe
    return [each.recipe for each in found]


def cured(options, recipe):
    return TableFile(**options).with_recipe(recipe).model_dump(exclude_unset=True)


def mean(model, key, options, measure="gross_loss"):
    run = catdfa.run(model, set={key: options}, out=model / f"run{id(options)}", direct=True)
    return run.table("years")[measure].mean()


def written(write_model, layout):
    tables = {"losses": YEARS} | ({"contracts": LAYER} if layout.layer else {})
    settings = f"years = {layout.years}\nas_of = 2027-01-01"
    model = write_model(settings, **tables | {layout.key: layout.text})
    return model, KEYS[layout.key], {"path": f"{layout.key}.csv", **layout.given}


@pytest.mark.parametrize(
    "name", [*LAYOUTS, *(pytest.param(name, marks=pytest.mark.slow) for name in FURTHER)]
)
def test_a_table_is_read_rightly_or_its_first_cure_is_right(write_model, name):
    layout = (LAYOUTS | FURTHER)[name]
    model, key, options = written(write_model, layout)
    for _ in range(2):
        if recipes := offers(model, key, options):
            options = cured(options, recipes[0])
    assert not offers(model, key, options)
    tolerance = 1e-9 if layout.years == 4 else 0.02
    assert mean(model, key, options, layout.measure) == pytest.approx(layout.right, tolerance)


def test_every_reading_of_several_columns_of_losses_is_offered(write_model):
    model, key, options = written(write_model, Layout("losses", WIDE, 0))
    readings = [cured(options, recipe) for recipe in offers(model, key, options)]
    totals = [
        load(model, set={key: each}).losses.groupby("cedant")["mean_loss"] for each in readings
    ]
    assert [total.sum().tolist() for total in totals] == [[6e6, 34e6], [40e6], [34e6], [6e6]]


@pytest.mark.parametrize(
    ("name", "confirmed"),
    [
        ("rates that add up, smallest loss first", {"cumulative": []}),
        ("French storm by department", {"add_over": []}),
        ("Italian row for the whole programme", {"drop_rows": {}}),
    ],
)
def test_a_doubt_about_structure_can_be_dismissed(write_model, name, confirmed):
    model, key, options = written(write_model, LAYOUTS[name])
    assert offers(model, key, options)
    assert not offers(model, key, options | confirmed)


def test_two_columns_of_amounts_may_be_an_attachment_and_a_limit(write_model):
    model, key, options = written(
        write_model, Layout("contracts", "Type,Udzial,Zakres\nXL,5m,10m", 0)
    )
    assert mean(model, key, cured(options, offers(model, key, options)[1])) == 23e6 / 4


@pytest.mark.parametrize(
    ("key", "option"),
    [
        ("contracts", {"cedant": "Acme"}),
        ("contracts", {"sheet": "Book"}),
        ("losses", {"ignore_columns": ["Remarks"]}),
        ("losses", {"perspective": "GR"}),
    ],
)
def test_an_older_option_that_changes_nothing_is_warned_of(write_model, key, option):
    model = write_model("years = 4", losses=YEARS, contracts=LAYER)
    (warning,) = load(model, set={KEYS[key]: {"path": f"{key}.csv", **option}}).warnings
    assert f"{next(iter(option))} changes nothing" in warning


def test_calendar_years_are_not_taken_for_two_thousand_simulated_ones(write_model):
    losses = "year,loss\n2001,8m\n2002,1m\n2004,4m\n"
    model, key, options = written(write_model, Layout("losses", losses, 0, years=2004))
    (recipe,) = offers(model, key, options)
    inputs = load(model, years=4, set={key: cured(options, recipe)})
    assert inputs.occurrences["year"].tolist() == [1, 2, 4]


def test_tables_that_may_count_from_different_years_are_not_guessed(write_model):
    model = write_model("years = 4", a="year,event,loss\n0,7,1m", b="year,event,loss\n1,7,1m")
    names = ["a.csv", "b.csv"]
    recipes = offers(model, KEYS["losses"], names)
    tables = [{"path": name, **recipe} for name, recipe in zip(names, recipes, strict=True)]
    assert load(model, set={KEYS["losses"]: tables}).occurrences["year"].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("name", "years", "layer", "recipe", "right"),
    [
        (
            "noaa_billion_dollar_1980_2024.csv",
            45,
            "20bn,30bn,1",
            {
                "keep_rows": {"Disaster": ["Tropical Cyclone"]},
                "columns": {"date": "Begin Date", "mean_loss": "CPI-Adjusted Cost"},
                "first_year": 1980,
                "scale": 1e6,
            },
            7_765.8356e6,
        ),
        (
            "weinkle_2018.csv",
            118,
            "50bn,50bn,1",
            {"columns": {"mean_loss": "Normalized PL 2018"}},
            2.723954802e9,
        ),
    ],
)
def test_public_records_as_they_come(write_model, public_data, name, years, layer, recipe, right):
    contracts = f"contract_id,type,attachment,limit,reinstatements\nA,xl,{layer}\n"
    model = write_model(f"years = {years}", contracts=contracts)
    options = {"path": str(public_data / name), **recipe}
    assert mean(model, KEYS["losses"], options) == pytest.approx(right, 1e-8)
