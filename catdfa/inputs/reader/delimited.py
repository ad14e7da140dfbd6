"""Text tables. Arrow reads a regular file; Python's csv reads any other, and says what is wrong."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, TextIO

import pyarrow as pa
import pyarrow.csv

from catdfa._names import tidy
from catdfa.errors import Findings
from catdfa.inputs.reader import limits
from catdfa.inputs.reader.column import SheetColumn, may_contain
from catdfa.inputs.reader.encoding import declared_encoding, find_encoding
from catdfa.inputs.reader.header import HEAD_ROWS, Grid, count_known, find_header, is_text_row
from catdfa.inputs.reader.limits import Unreadable
from catdfa.inputs.reader.number_text import is_number, proven_mark
from catdfa.inputs.table_options import TableFile

_HEAD_CHARACTERS = 1 << 17
_SMALL_BYTES = 1 << 15  # below this, Python is as quick as Arrow
_TYPED_BYTES = 1 << 22  # above this, Arrow converts plain decimals as it reads
_BATCH_ROWS = 50_000


@dataclass(frozen=True)
class _Head:
    """The first rows of a text file, split by one separator."""

    separator: str
    rows: list[list[str]]
    header: int  # the header's position among the rows
    lines: int  # the lines up to and including the header

    @property
    def headers(self) -> list[str]:
        return self.rows[self.header]

    @property
    def below(self) -> list[list[str]]:
        return [row for row in self.rows[self.header + 1 :] if any(row)]

    def grid(self, cells: Iterable[Any], count: int, ragged: dict[int, list[str]]) -> Grid:
        columns = [SheetColumn(*pair) for pair in zip(self.headers, cells, strict=True)]
        rows, top = range(self.header + 2, self.header + 2 + count), self.rows[: self.header + 1]
        return Grid(columns, rows, self.separator, ragged=ragged, top=top)


def read_delimited(
    path: Path, file: TableFile, known: Collection[str], name: str, findings: Findings
) -> Grid:
    """Read a CSV or other text table. ``known`` are the squashed headers to look for."""
    likely = declared_encoding(path, file.encoding) or "utf-8"
    head = _read_head(path, likely, file, known)
    if path.stat().st_size > _SMALL_BYTES and (grid := _read_with_arrow(path, likely, head, file)):
        return grid
    encoding = find_encoding(path, file, name, findings)
    if encoding != likely:
        head = _read_head(path, encoding, file, known)
    with path.open(encoding=encoding, newline="") as text:
        return _read_with_python(text, head)


def _read_head(path: Path, encoding: str, file: TableFile, known: Collection[str]) -> _Head:
    """Find the separator and the header row from the first lines."""
    with path.open(encoding=encoding, errors="replace", newline="") as stream:
        text = stream.read(_HEAD_CHARACTERS).lstrip("\ufeff")
    if re.search("[\0-\x08]", text):
        raise Unreadable("is not a table of text; save it as CSV, xlsx or Parquet")
    if re.match(r'(?i)\s*(<(\?xml|!doctype|html|table)|\[?\s*\{\s*"|%PDF)', text):
        raise Unreadable("is a web page, XML, JSON or PDF; save the table as CSV, xlsx or Parquet")
    lines = list(islice(io.StringIO(text, newline=""), HEAD_ROWS))
    if declared := re.match(r'(?i)"?sep=(.)"?\1*\s*$', lines[0] if lines else ""):
        lines[0] = "\n"
    if separator := file.separator or (declared and declared[1]):
        return _split(lines, separator, known, file.last_header_row)
    if path.stat().st_size <= _TYPED_BYTES and (head := _obvious_head(lines, known, file)):
        return head
    present = [mark for mark in ",;\t|" if any(mark in line for line in lines)]
    spare = next((mark for mark in "\t|;," if mark not in present), "")  # reads as one column
    heads = [_split(lines, mark, known, file.last_header_row) for mark in [*present, *spare]]
    best = max(heads, key=lambda head: _separator_score(head, known))
    if len(best.headers) == 1 and not count_known(best.headers, known):
        spaced = _split(lines, " ", known, file.last_header_row)
        if count_known(spaced.headers, known) > 1 and _separator_score(spaced, known)[2] > 0.9:
            return spaced
    return best


def _obvious_head(lines: list[str], known: Collection[str], file: TableFile) -> _Head | None:
    """Return the first rows, split, if line 1 is mostly known headers: a shortcut for speed."""
    for mark in ",;\t|" if lines and not file.header_row else "":
        cells = lines[0].split(mark)
        if count_known(cells, known) > max(1, len(cells) / 2):
            head = _split(lines[:8], mark, known, None)
            return head if head.header == 0 and _separator_score(head, known)[2] == 1 else None
    return None


def _split(lines: list[str], separator: str, known: Collection[str], row: int | None) -> _Head:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows, ends = [], []
    try:
        for cells in reader:
            rows.append([tidy(cell) for cell in cells])
            ends.append(reader.line_num)
    except csv.Error as error:
        raise Unreadable(f"is not valid CSV ({error}); export it again", len(rows) + 1) from None
    header = find_header(rows, known, row)
    limits.check_shape(0, len(rows[header]))
    return _Head(separator, rows, header, ends[header])


def _separator_score(head: _Head, known: Collection[str]) -> tuple[int, bool, float, int]:
    """Score how well a separator splits the file into a table; larger is better."""
    width, below = len(head.headers), head.below
    regular = sum(len(row) == width for row in below) / len(below) if below else 1.0
    is_table = width > 1 and regular > 0.5 and is_text_row(head.headers)
    return count_known(head.headers, known), is_table, regular, width


def _read_with_arrow(path: Path, encoding: str, head: _Head, file: TableFile) -> Grid | None:
    """Read a text table quickly with Arrow, or return None if it is too irregular for that."""
    if head.separator == " " or any("\ufffd" in cell for row in head.rows for cell in row):
        return None
    names = [str(position) for position in range(len(head.headers))]
    attempts = [dict.fromkeys(names, pa.string())]
    if path.stat().st_size > _TYPED_BYTES:
        below = [row for row in head.below[:-1] if len(row) == len(names)]
        types = [_arrow_type([row[int(name)] for row in below], file.decimal) for name in names]
        attempts.insert(0, dict(zip(names, types, strict=True)))
    is_utf8 = codecs.lookup(encoding).name.startswith("utf-8")
    for column_types in attempts:
        try:
            with pa.OSFile(str(path)) as stream:
                table = pyarrow.csv.read_csv(
                    stream,
                    pyarrow.csv.ReadOptions(
                        column_names=names,
                        skip_rows=head.lines,
                        encoding="utf8" if is_utf8 else encoding,
                        block_size=1 << 22,
                    ),
                    pyarrow.csv.ParseOptions(delimiter=head.separator, ignore_empty_lines=False),
                    pyarrow.csv.ConvertOptions(
                        column_types=column_types, null_values=[""], strings_can_be_null=True
                    ),
                )
        except (pa.ArrowInvalid, UnicodeError):
            continue
        limits.check_shape(table.num_rows, table.num_columns)
        texts = [cells for cells in table.columns if cells.type != pa.float64()]
        if any(may_contain(cells, b"\n", b"\r", b'"', b"\0") for cells in texts):
            return None  # a stray quote may have swallowed rows
        return head.grid(table.columns, table.num_rows, {})
    return None


def _arrow_type(sample: list[str], decimal: str | None) -> Any:
    """Return the type in which Arrow is to read a column. Integers, which may be ids, stay text."""
    texts = [text for text in sample if text]
    is_plain = all(re.fullmatch(r"-?\d+(\.\d*)?([eE][-+]?\d+)?", text) for text in texts)
    if is_plain and decimal != "," and any(proven_mark(text) == "." for text in texts):
        rounded_id = any(re.fullmatch(r"\d\.\d{1,5}E\+\d+", text) for text in texts)
        return pa.string() if rounded_id else pa.float64()
    if not any(map(is_number, texts)) and 2 * len(set(texts)) <= len(sample):
        return pa.dictionary(pa.int32(), pa.string())
    return pa.string()


def _read_with_python(text: TextIO, head: _Head) -> Grid:
    """Read a text table with Python's slower parser, recording rows of the wrong length."""
    width = len(head.headers)
    named = max(position for position, header in enumerate(head.headers, 1) if header)
    chunks: list[list[Any]] = [[] for _ in range(width)]
    ragged: dict[int, list[str]] = {}
    records, count = _records(text, head), 0
    while batch := list(islice(records, _BATCH_ROWS)):
        for position, cells in enumerate(batch):
            if len(cells) != width:
                filled = [tidy(cell) for cell in cells]
                if any(filled[width:]) or (len(cells) < named and any(filled)):
                    ragged[head.header + 2 + count + position] = filled
                batch[position] = (cells + [""] * width)[:width]
        for chunk, values in zip(chunks, zip(*batch, strict=True), strict=True):
            chunk.append(pa.array([value or None for value in values], pa.string()))
        count += len(batch)
        limits.check_shape(count, width)
        if len(ragged) > limits.MAX_RAGGED_ROWS:
            break  # the file is refused in any case
    return head.grid((pa.chunked_array(chunk, pa.string()) for chunk in chunks), count, ragged)


def _records(text: TextIO, head: _Head) -> Iterator[list[str]]:
    """Yield the rows below the header, each as a list of cells."""
    row = head.header + 2
    padding = re.compile(rf'" +(?=[{re.escape(head.separator)}\r\n]|$)')

    def lines() -> Iterator[str]:
        while line := text.readline(limits.MAX_LINE):
            if len(line) == limits.MAX_LINE:
                raise Unreadable(f"is longer than the limit of {len(line):,} characters", row)
            if "\0" in line:
                raise Unreadable("holds zero bytes, so the file is damaged; export it again", row)
            if head.separator == " ":
                line = line.rstrip() + "\n"
            yield padding.sub('"', line) if '" ' in line and head.separator != " " else line

    below = islice(lines(), head.lines, None)
    try:
        for cells in csv.reader(
            below, delimiter=head.separator, skipinitialspace=True, strict=True
        ):
            yield cells
            row += 1
    except csv.Error:
        raise Unreadable(
            'has a quotation mark (") that is not closed where its cell ends; '
            "close or delete it, and check that the file is not cut short",
            row,
        ) from None
