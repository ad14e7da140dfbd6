"""Contract sheets as underwriters keep them are read as meant, or refused with the cure."""

import pytest
import xlsxwriter

from catdfa.errors import Findings
from catdfa.inputs.contracts.read import read_contracts
from catdfa.inputs.layouts import read_losses
from catdfa.inputs.table_options import TableFile

LAYER = {
    "contract_id": "A",
    "type": "xl",
    "attachment": "10m",
    "limit": "20m",
    "premium": "3m",
    "reinstatements": "2",
}


def read(path):
    findings = Findings()
    table = read_contracts(TableFile(path=str(path)), "USD", findings, outward=False)
    return table.frame, findings


@pytest.fixture
def book(tmp_path):
    """Each row is the layer above with some cells changed."""

    def build(*changes):
        rows = [LAYER | {"contract_id": f"C{n}"} | cells for n, cells in enumerate(changes)]
        lines = [rows[0], *(row.values() for row in rows)]
        (tmp_path / "book.csv").write_text("".join("\t".join(line) + "\n" for line in lines))
        return read(tmp_path / "book.csv")

    return build


@pytest.mark.parametrize(
    ("column", "cell", "cure"),
    [
        ("reinstatements", "100% @ 1", "write it like 2, 2 @ 100%"),
        ("reinstatements", "100%", "write it like 2, 2 @ 100%"),
        ("reinstatement_rates", "tba", "write it like 100%|50%"),
        ("perils", "All, excl. flood", "cannot exclude perils"),
        ("regions", "-us_gulf", "cannot exclude regions"),
        ("premium", "1e308", "is too large"),
        ("premium", "-", "is not a number"),
    ],
)
def test_refused_once_with_the_cure(book, column, cell, cure):
    [problem] = book({column: cell})[1].problems
    assert problem.column == column and cure in problem.message


@pytest.mark.parametrize(
    ("column", "cell", "meant"),
    [
        ("type", "Excess of Loss", "xl"),
        ("perils", "All perils", ""),
        ("aggregate_deductible", " -   ", 0),
        ("brokerage", "-", 0),
    ],
)
def test_usual_spellings(book, column, cell, meant):
    frame, findings = book({column: cell})
    assert frame[column].tolist() == [meant]
    assert not findings.problems and not findings.warnings


@pytest.mark.parametrize("label", ["Acme Total", "Total premium", "TOTAL (USD)"])
def test_a_totals_row_has_no_type(book, label):
    totals = {"contract_id": label, "type": ""}
    frame, findings = book({"contract_id": "Total Re 1"}, totals, {})
    assert frame["contract_id"].tolist() == ["Total Re 1", "C2"]
    assert not findings.problems and "skipped totals in row 3" in findings.notes[0]


def test_a_forgotten_share_and_a_rate_on_line_bring_warnings(book):
    ratio, share = book({"share": "25%", "premium": "0.075"}, {"share": ""})[1].warnings
    assert "(C0): premium looks like a ratio" in ratio
    assert "(C1): share is blank, so 100%" in share


@pytest.mark.parametrize(("code", "refused"), [(9, True), ("0.0%", True), ("0.0_%", False)])
def test_a_cell_shown_as_a_percentage_is_no_amount(tmp_path, code, refused):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as workbook:
        sheet = workbook.add_worksheet()
        sheet.write_row(1, 1, ["contract_id", "type", "attachment", "limit", "share"])
        sheet.write_row(2, 1, [1001, "stop loss"])
        sheet.write_row(2, 3, [0.8, 0.4, 1 / 3], workbook.add_format({"num_format": code}))
    frame, findings = read(tmp_path / "book.xlsx")
    places = [(p.row, p.column) for p in findings.problems if "is a percentage" in p.message]
    assert places == [(3, "attachment"), (3, "limit")] * refused
    assert frame["contract_id"].tolist() == ["1001"]
    assert frame["share"].tolist() == pytest.approx([1 / 3], rel=1e-15)


def test_one_cedant_spelt_two_ways_brings_a_warning(tmp_path):
    (tmp_path / "elt.csv").write_text("event_id,cedant,loss\n1,Acme Re,5\n2,ACME  RE,5\n")
    read_losses(TableFile(path=str(tmp_path / "elt.csv")), findings := Findings())
    assert "'ACME  RE' and 'Acme Re' are read as two cedants" in findings.warnings[0]
