"""A part of a sheet that is not read brings the recipe that reads it, and the recipe is right."""

import tomllib

import openpyxl
import pandas as pd
import pytest

import catdfa
from catdfa.errors import InputError
from catdfa.flows.read import examine
from catdfa.flows.run import load
from catdfa.inputs.table_options import TableFile

LAYERS = "Ref,Type,Limit,Excess,Premium,Reinstatements{}\nA,XL,10m,5m,1m,1{}\nB,XL,20m,15m,2m,1{}\n"


def offered(path, kind, **options):
    found = examine(TableFile(path=str(path), **options), kind).findings
    return [
        each.recipe
        for each in (*found.problems, *found)
        if each.recipe and each.severity != "note" and each.code != "unconfirmed"
    ]


def cured(path, kind):
    """Return a table as it is read once every recipe on offer is taken, and none is left."""
    file = TableFile(path=str(path))
    for recipe in offered(path, kind):
        file = file.with_recipe(recipe)
    options = file.model_dump(exclude_unset=True, exclude={"path"})
    assert options
    assert not offered(path, kind, **options)
    reading = catdfa.read(path, kind, **options)
    assert "unconfirmed" not in set(reading.findings["code"])
    return reading.table


@pytest.mark.parametrize(
    ("text", "right"),
    [
        (LAYERS.format(",Storm,Quake", ",Y,N", ",Y,Y"), {"perils": ["storm", "quake|storm"]}),
        (LAYERS.format(",Kind", ",Prepaid", ",Paid"), {"reinstatement_rates": ["0.0", "1.0"]}),
        (
            LAYERS.format(",Jahrespriorität,Jahreslimit", ",2m,15m", ",3m,30m"),
            {"aggregate_deductible": [2e6, 3e6], "aggregate_limit": [15e6, 30e6]},
        ),
        (
            "Our signed line is 12.5% throughout\nCourtage:,10%\n\n" + LAYERS.format("", "", ""),
            {"share": [0.125, 0.125], "brokerage": [0.1, 0.1]},
        ),
        (
            LAYERS.format(",Profit commission,Remarks", ",20%,PC at most 5%", ",20%,PC up to 8%"),
            {"profit_commission_cap": [0.05, 0.08]},
        ),
        (LAYERS.format(",Remarks", ",An AAD of 2m", ","), {"aggregate_deductible": [2e6, 0]}),
        ("Type,Limit,Excess,ROL 2027\nXL,10m,5m,12%\n", {"premium": [1.2e6]}),
        (
            "contract_id,type,attachment,limit,Client\nA,xl,5m,9m,Acme\nB,xl,5m,9m,Bayou\n",
            {"cedant": ["Acme", "Bayou"]},
        ),
        (
            "Type,Limit,Excess,Units\nXL,10,5,m\nXL,20000,15000,000s\nXL,700,35000000,\n",
            {"limit": [10e6, 20e6, 700], "attachment": [5e6, 15e6, 35e6]},
        ),
        ("Type,Layer,ROL,Period\nXL,10m xs 5m,8%,36 months at 1 May 2027\n", {"premium": [2.4e6]}),
    ],
)  # fmt: skip
def test_the_recipe_for_an_unread_term_gives_it(tmp_path, text, right):
    (path := tmp_path / "slip.csv").write_text(text, "utf-8")
    table = cured(path, "contracts")
    for term, values in right.items():
        assert table[term].fillna(0).tolist() == pytest.approx(values)


def test_a_rate_on_line_for_a_whole_term_can_be_confirmed():
    slip = pd.DataFrame({"Layer": ["10m xs 5m"], "ROL": "8%", "Period": "36 months at 1 May 2027"})
    reading = catdfa.read(slip, "contracts", columns={"rate_on_line": "ROL"})
    assert reading.table["premium"].item() == pytest.approx(800_000)
    assert "doubtful_reading" not in set(reading.findings["code"])


def test_a_hidden_column_gives_way_to_a_visible_one_like_it(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Type", "Limit", "Excess", "Premium", "Renewal quote"])
    book.active.append(["XL", 10e6, 5e6, 1e6, 1.2e6])
    book.active.column_dimensions["D"].hidden = True
    book.save(path := tmp_path / "slip.xlsx")
    assert cured(path, "contracts")["premium"].item() == 1.2e6


def test_losses_in_mixed_scales_are_refused_until_each_is_applied(tmp_path):
    (path := tmp_path / "elt.csv").write_text("event,rate,loss,unit\n1,0.1,5,millions\n2,0.2,9,k\n")
    with pytest.raises(InputError, match="holds scales"):
        catdfa.read(path, "losses")
    assert cured(path, "losses")["mean_loss"].tolist() == [5e6, 9e3]


@pytest.mark.parametrize("labels", [["MN", "FL"], ["MN", "MN"], ["MM", "MN"], ["Mills", "Shaw"]])
def test_labels_that_are_spelt_like_scales_stay_labels(labels):
    losses = pd.DataFrame({"event_id": [1, 2], "rate": 0.1, "loss": 5, "Where": labels})
    assert catdfa.read(losses, "losses").findings["code"].tolist() == ["unconfirmed"]


def test_a_column_of_one_scale_brings_its_recipe(tmp_path):
    (path := tmp_path / "elt.csv").write_text("event,rate,loss,Basis\n1,0.1,5,thousands\n")
    assert cured(path, "losses")["mean_loss"].tolist() == [5e3]


def test_a_column_of_two_words_is_offered_for_choosing_rows():
    slip = pd.DataFrame(
        {"Layer": ["1m xs 1m", "2m xs 2m", "4m xs 9m"], "Sens": ["In", "Out", "In"]}
    )
    (message,) = catdfa.read(slip, "contracts").findings.query("code == 'unconfirmed'")["message"]
    recipe = tomllib.loads(message.partition("as in ")[2].partition(". If not")[0])
    assert catdfa.read(slip, "contracts", **recipe).table["limit"].tolist() == [1e6, 4e6]


def test_a_term_that_cannot_be_applied_is_called_one():
    slip = pd.DataFrame({"Layer": ["1m xs 1m"], "Hours clause": 72, "Desk": "London"})
    (message,) = catdfa.read(slip, "contracts").findings.query("code == 'unconfirmed'")["message"]
    assert (
        "('72'; it reads like a term, but is not applied); the column 'Desk' ('London')" in message
    )


def test_a_cedant_that_is_named_once_is_offered_to_the_rows_below(write_model):
    contracts = "contract_id,cedant,type,attachment,limit\nA,losses,xl,1,2\nB,,xl,3,4\n"
    model = write_model("", losses="event_id,rate,loss\n1,0.1,5\n", contracts=contracts)
    with pytest.raises(InputError) as refusal:
        load(model)
    (problem,) = refusal.value.problems
    inputs = load(model, set={"book.contracts": {"path": "contracts.csv", **problem.recipe}})
    assert inputs.contracts["cedant"].tolist() == ["losses", "losses"]


@pytest.mark.parametrize("years", [[2004, 2005, 2012], [0, 1, 8]])
def test_one_table_is_renumbered_as_in_a_model(years):
    reading = catdfa.read(pd.DataFrame({"year": years, "loss": 5.0}), "losses")
    assert reading.table["year"].tolist() == [1, 2, 9]
    assert reading.recipe == {"first_year": years[0]}


def test_an_option_need_serve_only_one_of_a_patterns_tables(write_model):
    model = write_model(
        "",
        elt_a="event_id,rate,loss,Kind\n1,0.1,5,Real\n2,0.1,7,Test\n",
        elt_b="event_id,rate,loss,Kind\n1,0.1,11,Real\n",
        elt_c="event_id,rate,loss\n1,0.1,13\n",
    )

    def losses(word):
        table = {"path": "elt_*.csv", "drop_rows": {"Kind": ["Test", word]}}
        return load(model, set={"catastrophe.losses": table}).losses["mean_loss"].tolist()

    assert losses("test") == [5, 11, 13]
    with pytest.raises(InputError, match="'Trial', which no row has"):
        losses("Trial")
