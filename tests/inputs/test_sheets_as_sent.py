"""Files as brokers and vendors send them: the right figure, or a warning whose cure gives it."""

import openpyxl
import pandas as pd
import pytest

import catdfa
from catdfa.flows.run import load
from catdfa.inputs.reader.units import ColumnUnit, split_header

LOSSES = "event_id,rate,loss\n1,0.2,8000000\n2,0.02,60000000\n"  # 2.8m a year
HEADER = "type,attachment,limit,premium,reinstatements"
LAYER = "xl,5m,10m,2m,1"


def workbook(path, sheets, merged=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cells in merged:
            sheet.merge_cells(cells)
    book.save(path)
    return str(path)


def warned(model, words, **options):
    return [text for text in catdfa.check(model, **options).warnings if words in text]


def test_headings_over_repeated_names_are_joined(write_model, tmp_path):
    rows = [
        ["Type", "Occurrence terms", None, "Aggregate", None, "Our share", None, None],
        [None, "Limit", "Retention", "Limit", "Deductible", "Line", "Limit", "Premium"],
        ["XL", 10e6, 5e6, 20e6, 2e6, "10%", 1e6, 0.2e6],
    ]
    path = workbook(tmp_path / "slip.xlsx", {"Slip": rows}, ["A1:A2", "B1:C1", "D1:E1", "F1:H1"])
    layer = load(write_model(losses=LOSSES), set={"book.contracts": path}).contracts.iloc[0]
    terms = ["limit", "attachment", "aggregate_limit", "aggregate_deductible", "share", "premium"]
    assert layer[terms].tolist() == pytest.approx([10e6, 5e6, 20e6, 2e6, 0.1, 2e6])


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("Limit (JPY 100m)", ColumnUnit(1e8, "JPY")),
        ("Limit (100 million yen)", ColumnUnit(1e8, "JPY")),
        ("Limit (CNY 10 thousand)", ColumnUnit(1e4, "CNY")),
        ("Limit (JPY 1 million)", ColumnUnit(1e6, "JPY")),
        ("Limit (千万円)", ColumnUnit(1e7, "JPY")),
    ],
)
def test_round_amounts_as_units(header, unit):
    assert split_header(header) == ("Limit", unit)


@pytest.mark.parametrize(
    ("title", "scale"),
    [("(Unit: JPY 100 million)", 10**8), ("In units of 10 000 yen", 10**4), ("Unit: $1m", 10**6)],
)
def test_a_titles_round_unit_is_named_and_no_other_scale_is_suggested(write_model, title, scale):
    model = write_model(losses=f"{title}\nevent_id,rate,loss\n1,0.5,4\n")
    assert warned(model, title)
    assert not warned(model, "set scale")
    cured = catdfa.check(model, set={"catastrophe.losses": {"path": "losses.csv", "scale": scale}})
    assert cured.totals["mean_loss"].item() == 2 * scale


def test_choosing_an_alternative_leaves_one_layer(write_model):
    contracts = f"contract_id,{HEADER},Option\na,{LAYER},Expiring\nb,{LAYER},Option A\n"
    model = write_model(losses=LOSSES, contracts=contracts)
    checked = catdfa.check(model, set={"book.only.option": ["Option A"]})
    assert checked.totals["limit"].item() == 10e6
    assert not checked.warnings


def test_an_authorised_line_and_spanish_reinstatements(write_model):
    contracts = "Type,Layer,Premium,Auth %,Signed %,Reinstalaciones\nXL,10m xs 5m,2m,12,10,2 al 50%"
    layer = load(write_model(losses=LOSSES, contracts=contracts)).contracts.iloc[0]
    assert (layer["share"], layer["reinstatements"]) == (0.1, 2)


@pytest.mark.parametrize(
    ("region", "losses", "count"), [("All", (9, 9), 1), ("US", (10, 30), 1), ("GA", (10, 7), 0)]
)
def test_a_region_that_is_the_total_of_the_others(write_model, region, losses, count):
    parts = "event_id,rate,region,loss\n1,0.1,FL,6\n1,0.1,TX,4\n2,0.1,FL,25\n2,0.1,TX,5\n"
    more = "".join(f"{n},0.1,{region},{loss}\n" for n, loss in enumerate(losses, 1))
    assert len(warned(write_model(losses=parts + more), "one more region")) == count


@pytest.mark.parametrize(
    ("titles", "words"),
    [
        (["Acme", "Birch", "Total"], "'Total' is read as a cedant"),
        (["Acme GU", "Acme GR"], "views of one loss"),
        (["Acme", "Acme net"], "views of one loss"),
        (["Acme gross", "Birch gross"], None),
    ],
)
def test_sheets_that_repeat_the_others(tmp_path, write_model, titles, words):
    sheets = {title: [["event_id", "rate", "loss"], [1, 0.1, 5]] for title in titles}
    losses = {"path": workbook(tmp_path / "elt.xlsx", sheets), "sheet": "*"}
    found = catdfa.check(write_model(), set={"catastrophe.losses": losses}).warnings
    assert [words in text for text in found] == ([True] if words else [])


def test_a_title_that_gives_the_number_of_years(write_model):
    model = write_model(losses="YELT of 50,000 simulated years\nyear,loss\n3,1m\n9000,4m\n")
    assert warned(model, "50 000 simulated years", years=10_000)
    cured = catdfa.check(model, years=50_000, set={"files.labels": ["YELT of"]})
    assert cured.totals["mean_loss"].item() == 100
    assert not cured.warnings


def test_a_row_given_twice(write_model):
    model = write_model(losses=LOSSES, contracts=f"{HEADER}\n{LAYER}\n{LAYER}\n")
    assert warned(model, "row 3 repeats")


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("kind", ["xl", "cat_bond"])
def test_a_limit_of_nothing_is_refused_without_dividing_by_it(write_model, kind):
    contracts = f"contract_id,type,attachment,limit,losses_to_date\nA,{kind},5m,0,1m\n"
    with pytest.raises(catdfa.InputError, match="is 0"):
        catdfa.check(write_model(losses=LOSSES, contracts=contracts))


def test_stress_takes_a_dataframe(tmp_path):
    losses = pd.DataFrame({"year": [1, 2], "loss": [10.0, 30.0]})
    keys = {"stresses.dearer.company.expenses": 5, "company.surplus": 100}
    compared = catdfa.stress(losses, set=keys, years=2, out=tmp_path / "out", direct=True)
    assert compared.changes["name"].tolist() == ["company.expenses"]
