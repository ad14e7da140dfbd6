"""Workbooks as other programs write them give the amounts that their cells show."""

import io
import re
import zipfile

import pytest

from catdfa.errors import Findings
from catdfa.inputs.claims import read_claims
from catdfa.inputs.reader import read_sheet, settle_amounts
from catdfa.inputs.reader.workbooks.grid import open_workbook
from catdfa.inputs.table_options import TableFile
from tests.inputs.workbook_files import WRITERS, ods, xlsx, zipped

TABLE = [["event_id", "loss"], [7, (7, '0.0"m"')]]


def edited(content, *changes):
    """Return a zipped workbook with each (pattern, replacement) applied to its parts' text."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    for pattern, replacement in changes:
        assert any(re.search(pattern, text) for text in parts.values())
        parts = {name: re.sub(pattern, replacement, text) for name, text in parts.items()}
    return zipped(parts)


@pytest.fixture
def read(tmp_path):
    """Return a workbook's first loss, that loss's currency and the messages."""

    def call(content, **options):
        (path := tmp_path / "book").write_bytes(content)
        findings = Findings()
        file = TableFile(path=path, **options).with_origin(currencies=("EUR", "USD", "JPY"))
        if (sheet := read_sheet(file, findings, ["event_id", "loss"])) is None:
            return None, None, str(findings.problems[0])
        sheet = settle_amounts(sheet, ["loss"])
        return sheet.numbers("loss")[0], sheet.text("currency")[0], " ".join(findings.warnings)

    return call


@pytest.mark.parametrize("kind", ["xlsx", "xls", "xlsb"])
@pytest.mark.parametrize(
    ("header", "code"),
    [
        ("loss", '0"."0,"万円"'),
        ("loss", r'0\.00,,"億円"'),
        ("loss", r'#,##0\.0,," crore"'),
        ("loss", r'0\.00," lakh"'),
        ("Loss (万円)", r"0\.0,"),
        ("loss", r'#\.##0,," Mio"'),
    ],
)
def test_a_written_point_shows_a_full_amount(read, kind, header, code):
    loss, _, warned = read(WRITERS[kind]({"S": [["event_id", header], [1, (76_540_000, code)]]}))
    assert (loss, warned) == (76_540_000, "")


def test_a_format_that_is_not_understood_asks_for_the_scale(read):
    book = xlsx({"S": [["event_id", "loss"], [1, (4200, '0" "000"k"')]]})
    assert "is not understood" in read(book)[2]
    assert read(book, scale=1000) == (4_200_000, "", "")


def test_cells_without_addresses_keep_their_formats_and_faults(read):
    bare = (r'<(c|row) r="\w+"', r"<\1")
    assert read(edited(xlsx({"S": TABLE}), bare))[0] == 7e6
    faulty = edited(xlsx({"S": [TABLE[0], [1, 5], [2, "=B2*2"]]}), bare)
    assert "row 3, column loss: the formula" in read(faulty)[2]


def test_a_hidden_row_is_seen_under_any_prefix(read):
    prefixed = '<x:row xmlns:x="http://schemas.openxmlformats.org/spreadsheetml/2006/main" '
    change = (r'<row r="2">(.*?)</row>', rf'{prefixed}r="2" hidden="1">\1</x:row>')
    assert "hidden rows" in read(edited(xlsx({"S": TABLE}), change))[2]


@pytest.mark.parametrize(("number", "currency"), [(44, ""), (42, ""), (170, "USD")])
def test_a_built_in_format_names_no_currency_even_if_its_code_is_saved(read, number, currency):
    book = xlsx({"S": [TABLE[0], [1, (5, '"$"* #,##0.000')]]})
    assert read(edited(book, ('numFmtId="164"', f'numFmtId="{number}"')))[1] == currency


def test_a_sheet_that_is_linked_oddly_is_not_called_damaged(read):
    roundabout = ('Target="/xl/worksheets', 'Target="../xl/worksheets')
    unlinked = ("</sheets>", '<sheet name="M" sheetId="9" state="veryHidden" r:id=""/></sheets>')
    for change in (roundabout, unlinked):
        assert "by a roundabout path or by none" in read(edited(xlsx({"S": TABLE}), change))[2]


def test_a_workbook_whose_index_is_elsewhere_is_told_so(read):
    message = read(zipped({"[Content_Types].xml": "<Types/>", "xl/book2.xml": "<workbook/>"}))[2]
    assert "no workbook at xl/workbook.xml" in message


def test_an_ods_style_of_several_sections_is_read_by_its_first(read):
    sections = (
        '</number:number-style><number:text-style style:name="N2"><number:text>-</number:text>'
        '<style:map style:condition="value()&gt;0" style:apply-style-name="N1"/>'
        "</number:text-style>"
    )
    book = ods({"S": [["event_id", "Loss (000)"], [1, (9_000_000, "0,")]]})
    mapped = ("</number:number-style>", sections), ('data-style-name="N1"', 'data-style-name="N2"')
    assert read(edited(book, *mapped))[0] == 9e6


def test_a_repeated_ods_cell_takes_each_columns_style(read):
    columns = '<table:table-column/><table:table-column table:default-cell-style-name="thousands"/>'
    changes = [
        ('<number:number number:display-factor="1000"/>', "<number:text>m</number:text>"),
        ('table:name="S">', f'table:name="S">{columns}'),
        ('office:value="7"', 'office:value="7" table:number-columns-repeated="2"'),
    ]
    assert read(edited(ods({"S": [TABLE[0], [7]]}), *changes))[0] == 7e6


def test_ods_cells_merged_across_are_recorded(tmp_path):
    spanned = ('office:value="7"', 'office:value="7" table:number-columns-spanned="3"')
    (path := tmp_path / "book.ods").write_bytes(edited(ods({"S": [[7]]}), spanned))
    with open_workbook(path) as book:
        assert book.read("S").merged == [((0, 0), (0, 2))]


@pytest.mark.parametrize("header", ["paid", "Amount Paid", "UNPAID", "liquid"])
def test_a_header_that_ends_in_id_is_no_id(tmp_path, header):
    """The total is skipped, and 2,5 shows that the column's 1.250 is over a thousand."""
    path = tmp_path / "claims.csv"
    path.write_text(f"name;{header}\na;1.250\nb;2,5\nc;40\nTotal;1.292,5\n")
    claims = read_claims(TableFile(path=path), Findings(), column=header)
    assert claims.amounts.tolist() == [1250, 2.5, 40]
