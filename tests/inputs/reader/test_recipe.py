"""Each option of a recipe, on every format of table."""

import tomllib

import openpyxl
import pandas as pd
import pytest

from catdfa.errors import Findings, InputError
from catdfa.inputs.formula import MAX_DEPTH, MAX_LENGTH, evaluate
from catdfa.inputs.model_file import table_file
from catdfa.inputs.reader import read_sheet, settle_amounts
from catdfa.inputs.table_options import as_toml

WIDE = [
    ["Year", "Storm", "State", "Basis", "Acme", "Bayou"],
    [1990, "Alder", "FL", "Gross", 10, 1],
    [None, "Alder", "GA", "gross", 20, None],
    [None, "Alder", "GA", "Net", 99, 99],
    [1992, "Birch", "TX", "Gross", None, 4],
]


@pytest.fixture(params=["csv", "xlsx", "parquet", "frame"])
def read(request, tmp_path):
    def read(rows, **options):
        source = tmp_path / f"table.{request.param}"
        frame = pd.DataFrame(rows[1:], columns=rows[0], dtype=object)
        if request.param == "xlsx":
            book = openpyxl.Workbook()
            for row in rows:
                book.active.append(row)
            book.save(source)
        elif request.param == "csv":
            frame.to_csv(source, index=False)
        elif request.param == "parquet":
            frame.map(str, na_action="ignore").to_parquet(source)
        else:
            source = frame
        findings = Findings()
        sheet = read_sheet(table_file({"path": source, **options}), findings, ["year", "loss"])
        findings.raise_problems()
        return sheet

    return read


def test_the_steps_follow_one_another(read):
    sheet = read(
        WIDE,
        fill_down=["Year"],
        keep_rows={"Basis": ["GROSS"]},
        melt={"columns": ["Acme", "Bayou"], "names": "cedant", "values": "paid"},
        values={"Storm": {"Birch": "Beech"}},
        constants={"load": "50%"},
        computed={"loss": "[paid] * (1 + [load]) - 0.5"},
        add_over=["State"],
        first_year=1989,
    )
    assert sheet.numbers("year").tolist() == [2, 2, 4]
    assert list(sheet.text("cedant")) == ["Acme", "Bayou", "Bayou"]
    assert list(sheet.text("storm")) == ["Alder", "Alder", "Beech"]
    assert sheet.numbers("loss").tolist() == [44, 1, 5.5]


def test_a_range_of_a_table_on_its_side_with_two_rows_of_header(read):
    rows = [
        ["a", "b", "c", "d", "e", "f"],
        ["x", None, "Year", 1, 2, "ignored"],
        ["y", "Mean", "loss", 5.5, 7, "too"],
        ["z", "and", "this", 0, 0, "also"],
    ]
    sheet = read(rows, range="B2:E3", transpose=True, header_row=[2, 3])
    assert sheet.columns == ("year", "mean_loss")
    assert sheet.numbers("mean_loss").tolist() == [5.5, 7]
    assert sheet.rows.tolist() == [4, 5]


def test_ticks_and_cumulative_rates(read):
    rows = [["loss", "Rate", "Wind", "EQ"], [5, 0.5, "x", "no"], [9, 0.125, "X", "Y"]]
    sheet = read(rows, ticks={"perils": {"Wind": "storm", "EQ": "quake"}}, cumulative="rate")
    assert list(sheet.text("perils")) == ["storm", "storm|quake"]
    assert sheet.numbers("rate").tolist() == [0.375, 0.125]


@pytest.mark.parametrize(
    ("header", "options", "right"),
    [("Income", {"scale": 1000}, 4000), ("Income (m)", {}, 4e6), ("Income", {}, 4)],
)
def test_a_computed_amount_is_scaled_once(read, header, options, right):
    rows = [["year", header, "Rate %"], [1, 80, 5]]
    sheet = read(rows, computed={"loss": "[Income] * [Rate]"}, **options)
    assert settle_amounts(sheet, ["loss"]).numbers("loss").tolist() == [right]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"fill_down": ["Storm"]}, "changes nothing"),
        ({"fill_down": ["Strom"]}, "did you mean 'Storm'"),
        ({"keep_rows": {"Storm": ["Alder", "Birch"]}}, "changes nothing"),
        ({"drop_rows": {"Storm": ["Alder", "Birch"]}}, "leaves no row"),
        ({"drop_rows": {"Storm": ["Adler"]}}, "did you mean 'Alder'"),
        ({"values": {"State": {"NY": 1}}}, "changes nothing"),
        ({"ticks": {"perils": {"State": "storm"}}}, "use one mark"),
        ({"constants": {"state": "FL"}}, "so does this column"),
        ({"computed": {"loss": "1 / ([Bayou] - 1)"}}, "divides by 0"),
        ({"computed": {"loss": "[State] * 2"}}, "'FL' is not a number"),
        ({"computed": {"loss": "[Acme]"}, "add_over": ["State"]}, "changes nothing"),
        ({"cumulative": ["Acme"]}, "no column of losses"),
        ({"fill_down": "Year", "first_year": 1991}, "before first_year"),
        ({"ignore_columns": ["Year"], "first_year": 1990}, "changes nothing"),
        ({"range": "H1:K9"}, "nothing in the range"),
        ({"range": "A2:F5", "header_row": 1}, "outside the range"),
        ({"range": "everything"}, "B4:H20"),
    ],
)
@pytest.mark.parametrize("read", ["csv"], indirect=True)
def test_an_option_that_is_idle_or_wrong_is_refused(read, options, words):
    with pytest.raises(InputError, match=words):
        read(WIDE, **options)


@pytest.mark.parametrize(
    ("formula", "right"),
    [
        ("2 + 3 * 4", 14),
        ("-(2 + 3) * 4", -20),
        ("8 / 4 / 2", 1),
        ("1 - 2 - 3", -4),
        ("5% * 1e2", 5),
    ],
)
def test_formulas_follow_the_rules_of_arithmetic(formula, right):
    assert evaluate(formula) == right


@pytest.mark.parametrize(
    "formula",
    [
        "print(1)", "[a].real", "2 ** 3", "[a] [b]", "(1", "1)", "", "[", "1 +", "1,5",
        "1+" * MAX_LENGTH + "1", "(" * (MAX_DEPTH + 1) + "1" + ")" * (MAX_DEPTH + 1),
        "-" * 900 + "1",
    ],
    ids=lambda formula: formula[:9],
)  # fmt: skip
def test_anything_but_a_short_formula_is_refused_before_a_file_is_read(formula):
    with pytest.raises(InputError, match="the formula for loss"):
        table_file({"path": "absent.csv", "computed": {"loss": formula}})


def test_a_recipe_is_written_as_the_model_file_reads_it():
    recipe = {
        "keep_rows": {'A "b"\\\n': ["東京", "x'"], "År": ["1"]},
        "transpose": True,
        "n": [3, 4],
    }
    assert tomllib.loads(f"table = {as_toml(recipe)}")["table"] == recipe
