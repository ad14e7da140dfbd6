"""The spellings of numbers, dates, ids and keywords."""

import contextlib
from datetime import date
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from catdfa.errors import Findings
from catdfa.inputs.reader import read_sheet, snake_case
from catdfa.inputs.reader.dates import parse_date
from catdfa.inputs.reader.number_text import parse_number
from catdfa.inputs.table_options import TableFile


@pytest.fixture(scope="module")
def sheet_of(tmp_path_factory):
    """A sheet with a column for each keyword argument."""
    path = tmp_path_factory.mktemp("cells") / "table.csv"

    def make(separator="\t", options=None, **columns):
        frame = pd.DataFrame(columns)
        frame.insert(0, "row_id", range(len(frame)))
        frame.to_csv(path, sep=separator, index=False)
        return read_sheet(TableFile(path=path, **options or {}), Findings(), list(columns))

    return make


def messages(sheet):
    return "\n".join(problem.message for problem in sheet.findings.problems)


@pytest.mark.parametrize(
    ("text", "value"),
    {
        "1,234,567.5": 1234567.5,
        "1.234.567,5": 1234567.5,
        "1\u202f234,5": 1234.5,
        "1'234.5": 1234.5,
        "12,34,567": 1234567,
        "0,125": 0.125,
        "1234.567": 1234.567,
        "12.5%": 0.125,
        "1.1 %": 0.011,
        "25m": 25e6,
        "$1.5bn": 1.5e9,
        "EUR 2,5 Mio.": 2.5e6,
        "750K": 750e3,
        "300 €": 300,
        "(1,250.00)": -1250,
        "-$5": -5,
        "\u22125": -5,
        "1,5E+06": 1.5e6,
        ".5": 0.5,
        "１２": 12,
        "Unlimited": np.inf,
    }.items(),
)
def test_spellings_of_numbers(sheet_of, text, value):
    sheet = sheet_of(x=[text])
    assert sheet.numbers("x", unlimited=True).tolist() == [value]
    assert messages(sheet) == ""


@pytest.mark.parametrize(
    "text",
    [
        "NaN",
        "n/a",
        "-",
        "1,2,3",
        "12 34",
        "1-2",
        "10²",
        "5 x",
        "0x10",
        "1e999",
        "--5",
        "inf",
        "25mk",
    ],
)
def test_what_is_not_a_number_is_refused(sheet_of, text):
    sheet = sheet_of(x=["1", text])
    assert np.isnan(sheet.numbers("x", default=7)).tolist() == [False, True]
    assert [(problem.row, problem.column) for problem in sheet.findings.problems] == [(3, "x")]


@given(
    amounts=st.lists(st.decimals(-(10**12), 10**12, places=3), min_size=1, max_size=4),
    marks=st.sampled_from([",.", ".,", " ,", "'.", "_.", "_,"]),
    form=st.sampled_from([("{}", 1), ("{} €", 1), ("{}m", 10**6), ("{}%", Decimal("0.01"))]),
    trim=st.booleans(),
    declared=st.booleans(),
)
def test_a_number_is_read_exactly_or_the_setting_is_asked_for(
    sheet_of, amounts, marks, form, trim, declared
):
    texts = [f"{amount.normalize() if trim else amount:,f}" for amount in amounts]
    texts = [
        form[0].format(t.translate(str.maketrans(",.", marks)).replace("_", "")) for t in texts
    ]
    sheet = sheet_of(x=texts, options={"decimal": marks[1]} if declared else {})
    values = sheet.numbers("x")
    for value, amount in zip(values, amounts, strict=True):
        is_asked = not declared and np.isnan(value) and "files.decimal" in messages(sheet)
        assert is_asked or value == float(amount * form[1])


@given(st.text("0123456789.,-+eE %mk$()'/:Tan²٣", max_size=14))
def test_no_text_breaks_the_parsers(text):
    number, moment = parse_number(text, "."), parse_date(text, "dmy")
    assert number is None or not np.isnan(number.value)
    assert moment is None or 0 <= moment.time < 1
    with contextlib.suppress(ValueError):
        assert number is None or number.value == float(text)


@pytest.mark.parametrize(("other", "value"), [("0.5", 1.25), ("0,5", 1250), ("2.000.000", 1250)])
def test_another_column_settles_an_ambiguous_number(sheet_of, other, value):
    assert sheet_of(x=["1.250"], y=[other]).numbers("x").tolist() == [value]


@pytest.mark.parametrize(
    "others", [{}, {"y": ["7"]}, {"contract_id": ["1.1"]}, {"y": ["0.5"], "z": ["0,5"]}]
)
def test_an_unsettled_number_names_the_setting(sheet_of, others):
    sheet = sheet_of(";", x=["1.250"], **others)
    assert np.isnan(sheet.numbers("x")[0])
    assert "may be 1.25 or 1250" in messages(sheet)
    assert "files.decimal" in messages(sheet)


def test_commas_between_cells_speak_for_a_decimal_point(sheet_of):
    sheet = sheet_of(",", x=["1.250"])
    assert sheet.numbers("x").tolist() == [1.25]
    assert "files.decimal" in sheet.findings.warnings[0]


def test_a_column_may_not_mix_decimal_marks(sheet_of):
    sheet = sheet_of(x=["1.5", "2.5", "3,5"])
    sheet.numbers("x")
    assert messages(sheet).startswith("'3,5' does not fit the decimal point")


def test_a_workbook_number_is_not_subject_to_the_decimal_mark(tmp_path):
    book = openpyxl.Workbook()
    for value in ("x", 1.125, "1.125", "2,5m"):
        book.active.append([value])
    book.save(tmp_path / "a.xlsx")
    sheet = read_sheet(TableFile(path=tmp_path / "a.xlsx"), Findings(), ["x"])
    assert sheet.numbers("x").tolist() == [1.125, 1125, 2.5e6]


def test_blanks_and_bounds(sheet_of):
    sheet = sheet_of(x=["", "-1", "2", "0.5", "1"])
    values = sheet.numbers("x", minimum=0, maximum=1, whole=True)
    assert np.isnan(values).tolist() == [True, True, True, True, False]
    assert sorted(problem.row for problem in sheet.findings.problems) == [2, 3, 4, 5]
    assert sheet.numbers("x", default=9)[0] == sheet.numbers("absent", default=9)[0] == 9
    assert sheet_of(x=["$ -", "3"]).numbers("x", default=0).tolist() == [0, 3]


def test_lists_of_numbers(sheet_of):
    sheet = sheet_of(rates=["1|0.5", "100%; 50%", "1, 0", "", "1", "1|x", "1,1"], share=["0.5"] * 7)
    assert sheet.number_lists("rates") == [(1, 0.5), (1, 0.5), (1, 0), (), (1,), (), ()]
    assert sorted(problem.row for problem in sheet.findings.problems) == [7, 8]
    assert sheet_of(rates=["0,5"], share=["0,25"]).number_lists("rates") == [(0.5,)]


DATE_FORMS = {
    None: ["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d %b %Y", "%d-%b-%y", "%A, %B %d, %Y", "%d%b%Y"],
    "dmy": ["%d/%m/%Y", "%d.%m.%y", "%d-%m-%Y 23:59"],
    "mdy": ["%m/%d/%Y", "%m/%d/%y", "%m/%d/%Y 12:00:00 AM"],
}


@given(
    days=st.lists(st.dates(date(1970, 1, 1), date(2068, 1, 1)), min_size=1, max_size=3),
    form=st.sampled_from([(order, f) for order, forms in DATE_FORMS.items() for f in forms]),
    declared=st.booleans(),
)
def test_a_date_is_read_exactly_or_the_setting_is_asked_for(sheet_of, days, form, declared):
    order, pattern = form
    options = {"date_order": order} if declared else {}
    sheet = sheet_of(x=[day.strftime(pattern) for day in days], options=options)
    is_open = order and not declared and all(day.day <= 12 for day in days)
    expected = [None if is_open and day.day != day.month else day for day in days]
    assert sheet.dates("x").tolist() == expected
    assert ("files.date_order" in messages(sheet)) == (None in expected)


def test_further_dates(sheet_of):
    texts = ["46480", "3rd of April 2027", "2027-04-03T10:00:00Z", "2027年4月3日"]
    assert sheet_of(x=texts).dates("x").tolist() == [date(2027, 4, 3)] * 4
    sheet = sheet_of(inception=["03/04/2027"], expiry=["03/31/2028"])
    assert sheet.dates("inception").tolist() == [date(2027, 3, 4)]
    sheet = sheet_of(x=["2027-02-29", "2027", "April 2027", "soon"])
    assert sheet.dates("x").tolist() == [None] * 4
    assert len(sheet.findings.problems) == 4


@pytest.mark.parametrize(
    ("texts", "ids"),
    [
        (["9223372036854775807", "9007199254740993", "0"], [2**63 - 1, 2**53 + 1, 0]),
        (["1.0", "2", "1,000"], [1, 2, 1000]),
        (["007", "7"], ["007", "7"]),
        (["1.1", "1.10"], ["1.1", "1.10"]),
        (["9223372036854775808", "1"], ["9223372036854775808", "1"]),
        (["0x10", "12E3"], ["0x10", "12E3"]),
    ],
)
def test_ids_stay_exact(sheet_of, texts, ids):
    sheet = sheet_of(x=texts)
    assert sheet.ids("x").tolist() == ids
    assert messages(sheet) == ""


@pytest.mark.parametrize("text", ["1.23E+15", "", "#N/A", "Average"])
def test_what_is_not_an_id_is_refused(sheet_of, text):
    sheet = sheet_of(x=[text, "1"], y=["a", "b"])
    sheet.ids("x")
    assert [problem.row for problem in sheet.findings.problems] == [2]


@pytest.mark.parametrize("ids", [np.array([1, 2.0**60]), np.array([1, 2**25], np.float32)])
def test_ids_too_large_for_the_float_that_holds_them_are_refused(tmp_path, ids):
    pd.DataFrame({"x": ids}).to_parquet(tmp_path / "a.parquet")
    sheet = read_sheet(TableFile(path=tmp_path / "a.parquet"), Findings())
    sheet.ids("x")
    assert [problem.row for problem in sheet.findings.problems] == [2]


def test_keywords_fold_and_text_keeps_its_case(sheet_of):
    sheet = sheet_of(x=[" Quota Share", "QUOTA-SHARE", "QuotaShare", ""])
    assert list(sheet.keywords("x", ["quota_share"])) == ["quota_share"] * 3 + [""]
    assert list(sheet.text("x")) == ["Quota Share", "QUOTA-SHARE", "QuotaShare", ""]
    assert snake_case("WindStorm") == snake_case("WINDSTORM") == "windstorm"
