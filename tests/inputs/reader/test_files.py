"""A table saved in any usual way reads as the clean file does, or is refused with the cause."""

import csv
import gzip
import hashlib
import io
import zipfile
from datetime import date

import fsspec
import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter
from pydantic import ValidationError

from catdfa.errors import Findings
from catdfa.inputs.reader import delimited, read_sheet, resolve_files
from catdfa.inputs.table_options import ReadOptions, TableFile

HEADER = ["event_id", "cedant", "loss", "share", "inception"]
ROWS = [
    [9007199254, "Zürich", 1250000.5, 0.125, date(2027, 4, 3)],
    [2, "Acme, Inc", 1250, 1, date(2027, 12, 25)],
    [3, "Total", 0, 0.5, date(2028, 2, 29)],
]


def read(path, **options):
    findings = Findings()
    sheet = read_sheet(TableFile(path=path, **options), findings, HEADER)
    if sheet is None or not sheet.require(*HEADER):
        return None, findings
    columns = [sheet.ids("event_id"), sheet.text("cedant"), sheet.numbers("loss")]
    columns += [sheet.numbers("share"), sheet.dates("inception")]
    return [list(row) for row in zip(*(c.tolist() for c in columns), strict=True)], findings


def problems(path, **options):
    return "\n".join(map(str, read(path, **options)[1].problems))


def as_text(rows, separator=",", header=HEADER, spell=str, **dialect):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, **{"lineterminator": "\n", **dialect})
    writer.writerows([header, *([*row[:2], *map(spell, row[2:])] for row in rows)])
    return text.getvalue()


def british(value):
    return f"{value:%d/%m/%Y}" if isinstance(value, date) else f"{value:,}"


def german(value):
    return british(value).translate(str.maketrans(",./", ".,."))


def workbook(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def parquet(rows):
    saved = io.BytesIO()
    pq.write_table(pa.table(list(zip(*rows, strict=True)), names=HEADER), saved, row_group_size=500)
    return saved.getvalue()


WAYS = {
    "clean": as_text,
    "bom": lambda rows: as_text(rows).encode("utf-8-sig"),
    "utf16": lambda rows: as_text(rows, "\t", lineterminator="\r\n").encode("utf-16"),
    "utf16 unmarked": lambda rows: as_text(rows).encode("utf-16-be"),
    "cp1252": lambda rows: as_text(rows).encode("cp1252"),
    "decomposed accents": lambda rows: as_text(rows).replace("ü", "u\u0308"),
    "old mac": lambda rows: as_text(rows, lineterminator="\r"),
    "pipes": lambda rows: as_text(rows, "|"),
    "sep line": lambda rows: "sep=~\n" + as_text(rows, "~"),
    "quoted": lambda rows: as_text(rows, quoting=csv.QUOTE_ALL),
    "padded": lambda rows: as_text(rows, ";").replace(";", " ; "),
    "british": lambda rows: as_text(rows, spell=british),
    "german": lambda rows: as_text(rows, ";", spell=german),
    "headers": lambda rows: as_text(rows, header=["EVENTID", " Cedant", "LOSS ", *HEADER[3:]]),
    "titles": lambda rows: 'Losses, 2027\n\nCedant,all\n"two\nlines"\n' + as_text(rows),
    "empty rows": lambda rows: as_text(rows).replace("\n2,", "\n\n,,,,\n2,") + "\n\n",
    "trailing separator": lambda rows: as_text(rows, lineterminator=",\n"),
    "totals": lambda rows: as_text(rows) + "Grand Total,,17,,\n",
    "unlabelled totals": lambda rows: as_text(rows) + f",,{sum(row[2] for row in rows)},,\n",
    "notes": lambda rows: as_text(rows) + "\nSource: a model, version 21\nConfidential\n",
    "gzip": lambda rows: gzip.compress(as_text(rows).encode()),
    "parquet": parquet,
    "xlsx": lambda rows: workbook({"Data": [HEADER, *rows]}),
    "xlsx with trimmings": lambda rows: workbook(
        {
            "Read me": [["About these losses"]],
            "Data": [["Title"], [], *([None, *row] for row in [HEADER, *rows, ["Total", "", 9]])],
        }
    ),
}


def save(folder, content, name="table.dat"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


@pytest.fixture(params=["python", "arrow", "typed arrow"])
def engine(request, monkeypatch):
    """The size of a file picks its parser, and all must agree."""
    if request.param != "python":
        monkeypatch.setattr(delimited, "_SMALL_BYTES", 0)
    if request.param == "typed arrow":
        monkeypatch.setattr(delimited, "_TYPED_BYTES", 0)


@pytest.mark.parametrize("way", WAYS)
def test_every_way_of_saving_gives_the_same_table(tmp_path, way, engine):
    rows, findings = read(save(tmp_path, WAYS[way](ROWS)))
    assert findings.problems == []
    assert rows == ROWS


def test_mistakes_carry_the_row_and_header_that_the_user_sees(tmp_path, engine):
    rows = [*ROWS, [4, "B", "lots", 1, "2027-01-01"]]
    text = as_text(rows, header=["Event ID", "Cedant", "LOSS", "Share", "Inception"])
    (problem,) = read(save(tmp_path, "Title\n\n" + text.replace("\n2,", "\n\n2,")))[1].problems
    assert (problem.row, problem.column) == (8, "LOSS")


def test_a_spelling_that_changes_deep_in_a_large_file_is_still_read(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "_TYPED_BYTES", 0)
    rows = [[number, "A", number + 0.5, 1, "2027-01-01"] for number in range(1, 6000)]
    got, findings = read(save(tmp_path, as_text([*rows, ["007", "A", "25m", 1, "2027-01-01"]])))
    assert findings.problems == []
    assert [got[6][:3], got[-1][:3]] == [["7", "A", 7.5], ["007", "A", 25e6]]


CLEAN = as_text(ROWS)
BROKEN = {
    "is empty": "",
    "two columns of one name": CLEAN.replace("share", "Loss"),
    "row 4: has 3 cells where the header has 5; the file looks cut short": CLEAN[:-16],
    "row 3: has 6 cells where the header has 5; put quotes": CLEAN.replace('"', ""),
    "row 3: has a quotation mark": CLEAN.replace('Inc"', "Inc"),
    "row 2: has a quotation mark": CLEAN.replace('"', "").replace(",2027-04", ',"2027-04'),
    "has no column 'share'; did you mean 'shares'?": CLEAN.replace("share", "shares"),
    "set files.encoding": CLEAN.replace("Zürich", "Росгосстрах").encode("cp1251"),
    "row 4: is not text in UTF-8": CLEAN.encode().replace(b"Total", b"Tot\xe1l"),
    "incomplete gzip": gzip.compress(CLEAN.encode())[:-9],
    "incomplete Parquet": parquet(ROWS)[:-9],
    "incomplete workbook": WAYS["xlsx"](ROWS)[:-99],
    "xls workbook": b"\xd0\xcf\x11\xe0" + bytes(99),
    "not a table of text": bytes(range(256)),
    "web page": "<!DOCTYPE html><html>",
    "several sheets ('A', 'B')": workbook({"A": [HEADER, *ROWS], "B": [HEADER, *ROWS]}),
    "row 2, column share: holds the spreadsheet error '#DIV/0!'": workbook(
        {"A": [HEADER, [1, "A", 1, "#DIV/0!"]]}
    ),
    "row 2, column cedant: the formula '=B9' has no saved value": workbook(
        {"A": [HEADER, [1, "=B9", 1, 1]]}
    ),
}


@pytest.mark.parametrize("cause", BROKEN)
def test_a_broken_file_is_refused_with_the_cause(tmp_path, cause, engine):
    assert cause in problems(save(tmp_path, BROKEN[cause]))


def test_no_damaged_byte_in_a_parquet_footer_brings_the_process_down(tmp_path):
    saved = io.BytesIO()
    pq.write_table(pa.table({"loss": [1.5, None]}), saved, store_schema=False)
    content, refused = saved.getvalue(), 0
    for place in range(len(content)):
        damaged = content[:place] + b"\0" + content[place + 1 :]
        findings = Findings()
        sheet = read_sheet(TableFile(path=save(tmp_path, damaged)), findings)
        assert (sheet is None) == bool(findings.problems)
        refused += sheet is None
    assert refused > 20


def test_options_settle_what_the_file_cannot(tmp_path):
    path = save(tmp_path, CLEAN.replace("Zürich", "Росгосстрах").encode("cp1251"))
    assert read(path, encoding="cp1251")[0][0][1] == "Росгосстрах"
    path = save(tmp_path, workbook({"A": [HEADER], "Q4 Data": [HEADER, *ROWS]}))
    assert read(path, sheet="q4 data")[0] == ROWS
    assert "did you mean 'Q4 Data'?" in problems(path, sheet="Q3 Data")
    path = save(tmp_path, CLEAN.replace("loss", "Gross Amount"))
    assert read(path, columns={"loss": "gross amount"})[0] == ROWS
    assert "the other way round" in problems(path, columns={"Gross Amount": "loss"})


def test_a_guessed_encoding_is_announced(tmp_path):
    content, warning = CLEAN.encode("cp1252"), "Windows-1252, which gives 'Zürich'"
    assert warning in read(save(tmp_path, content))[1].warnings[0]


def test_a_last_row_that_only_happens_to_be_a_sum_is_data(tmp_path):
    findings = Findings()
    for text in ("note,event_id,loss\na,1,1\nb,2,2\n,3,3", "loss\n1\n2\n3\n4\n5\n15"):
        sheet = read_sheet(TableFile(path=save(tmp_path, text)), findings, ["loss"])
        assert len(sheet) == text.count("\n")
    (warning,) = findings.warnings
    assert "row 7 is the sum of the rows above" in warning


def test_formulas_count_only_once_calculated(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADER)
        sheet.write_row(1, 0, [1, "A"])
        sheet.write_formula(1, 2, "=2*3", None, 6)
        sheet.write_formula(1, 3, "=1/2")  # stored as 0 until Excel opens the file
    assert problems(tmp_path / "a.xlsx").endswith(
        "a.xlsx, row 2, column share: the formula '=1/2' has no saved value; "
        "recalculate and save it in Excel"
    )


@pytest.mark.parametrize("merged", ["B2:B3", "C2:C3"])
def test_a_merged_name_repeats_but_a_merged_amount_is_refused(tmp_path, merged):
    book = openpyxl.load_workbook(io.BytesIO(WAYS["xlsx"](ROWS)))
    book.active.merge_cells(merged)
    book.save(tmp_path / "a.xlsx")
    rows, findings = read(tmp_path / "a.xlsx")
    if merged == "B2:B3":
        assert [row[1] for row in rows] == ["Zürich", "Zürich", "Total"]
    else:
        assert "merged across rows under 'loss'" in findings.problems[0].message


def test_decompression_bombs_are_refused(tmp_path):
    member = gzip.compress(b"0" * 10**7)
    assert "200 times its size" in problems(save(tmp_path, member * 500))
    path = save(tmp_path, WAYS["xlsx"](ROWS))
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", b" " * 6 * 10**7)
    assert "200 times its size" in problems(path)
    zeros = pa.chunked_array([np.zeros(10**6, np.int8)] * 20)
    long_texts = pa.DictionaryArray.from_arrays(np.zeros(10**5, np.int32), ["a" * 10**5])
    for cells in (zeros, long_texts):
        pq.write_table(pa.table({"loss": cells}), path)
        assert "200 times its size" in problems(path)


def test_a_stray_cell_in_the_far_corner_of_a_worksheet_is_refused(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADER)
        sheet.write("XFD1048576", 1)
    assert "above the limit" in problems(tmp_path / "a.xlsx")


def test_the_hash_is_that_of_the_stored_bytes(tmp_path):
    content = WAYS["gzip"](ROWS)
    sheet = read_sheet(TableFile(path=save(tmp_path, content)), Findings())
    assert sheet.sha256 == hashlib.sha256(content).hexdigest()


def test_patterns_expand_in_order_and_take_the_defaults(tmp_path):
    base = tmp_path / "book [2]"
    base.mkdir()
    for name in ("b.csv", "a.csv", "~$a.csv"):
        save(base, CLEAN, name)
    defaults, findings = ReadOptions(decimal=",", sheet="A"), Findings()
    files = resolve_files(TableFile(path="*.csv", sheet="B"), str(base), defaults, findings)
    assert [(file.path, file.decimal, file.sheet) for file in files] == [
        (str(base / name), ",", "B") for name in ("a.csv", "b.csv")
    ]
    assert resolve_files(TableFile(path="aa.csv"), str(base), defaults, findings) == []
    assert str(findings.problems[0]) == "aa.csv: no such file; did you mean 'a.csv'?"


def test_a_default_mapping_applies_only_where_it_fits(tmp_path):
    save(tmp_path, CLEAN)
    defaults, findings = ReadOptions(columns={"loss": "Gross"}), Findings()
    (file,) = resolve_files(TableFile(path="table.dat"), str(tmp_path), defaults, findings)
    assert read_sheet(file, findings).numbers("loss").tolist() == [1250000.5, 1250, 0]


def test_files_in_a_store_read_like_local_ones(tmp_path):
    base = f"memory://{tmp_path.name}"
    with fsspec.open(f"{base}/losses/a.parquet", "wb") as stream:
        stream.write(parquet(ROWS))
    (file,) = resolve_files(TableFile(path="losses/*.parquet"), base, ReadOptions(), Findings())
    assert read(file.path)[0] == ROWS
    assert "no such file" in problems(f"{base}/absent.csv")


@pytest.mark.parametrize("options", [{"encoding": "rot13"}, {"separator": ";;"}, {"decimal": "·"}])
def test_impossible_options_are_refused(options):
    with pytest.raises(ValidationError):
        ReadOptions(**options)
