"""Parse a column of numbers. Arrow converts the plain ones, and the rest are parsed one by one."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catdfa._arrays import Bools, Floats, Ints
from catdfa._names import tidy
from catdfa.inputs.reader.cell_formats import CellUnit, number_format
from catdfa.inputs.reader.column import Cells, SheetColumn, may_contain, raw_bytes, to_array
from catdfa.inputs.reader.names import quoted
from catdfa.inputs.reader.number_text import (
    OTHER_MARK,
    Number,
    is_ambiguous,
    parse_number,
    proven_mark,
)
from catdfa.inputs.table_options import TableFile

_CELLS_TO_DECIDE = 9
_BARE = b"0123456789.,+-e "
_FIGURE = r"[.,]?\p{Nd}(?:[\p{Nd}.,'\x{2019}\pZ]*\p{Nd})?[.,]?(?:[eE][-+]?[0-9]+)?"
_MARK_NAMES = {".": "point", ",": "comma"}


@dataclass
class ParsedNumbers:
    """A column's numbers, with NaN where a cell is blank or bad, and a mask of the blanks."""

    values: Floats
    blank: Bools | None = None


def typed_text(column: SheetColumn) -> Cells:
    """Return the cells that were typed as text, and so are subject to a decimal mark."""
    if column.stored is None:
        return column.strings()
    return pc.if_else(column.stored.is_null(), column.cells, None)


def _texts_with_marks(strings: Cells) -> Iterable[str]:
    """Yield the texts that hold a point or a comma, lazily, since a few usually prove the mark."""
    first = strings[:100].to_pylist()
    yield from (tidy(text) for text in first if text and ("." in text or "," in text))
    if len(strings) > 100 and may_contain(strings, b".", b","):
        rest = strings[100:]
        for text in rest.filter(pc.match_substring_regex(rest, "[.,]")).unique():
            yield tidy(text.as_py())


def column_mark(column: SheetColumn) -> str | None:
    """Return the decimal mark that most of a column's first unambiguous cells use, if any."""
    if column.is_numeric:
        return None
    votes: Counter[str] = Counter()
    for seen, text in enumerate(_texts_with_marks(typed_text(column)), 1):
        if mark := proven_mark(text):
            votes[mark] += 1
        if votes.total() >= _CELLS_TO_DECIDE or (votes and seen >= 100):
            break
    return votes.most_common(1)[0][0] if votes else None


def ambiguous_texts(column: SheetColumn) -> list[str]:
    """Return the cells, such as 1.250, whose value depends on the decimal mark."""
    texts = () if column.is_numeric else _texts_with_marks(typed_text(column))
    return [text for text in texts if is_ambiguous(text)]


def parse_numbers(column: SheetColumn, decimal: str) -> ParsedNumbers:
    """Read a column with the given decimal mark."""
    if column.is_numeric:
        blank = column.blanks() if column.cells.null_count else None
        return ParsedNumbers(to_array(column.cells, np.float64), blank)
    strings = typed_text(column)
    parsed = _parse_plain(strings, decimal) or _parse_spelt(strings, decimal)
    if column.stored is not None:
        stored = to_array(column.stored.is_valid(), bool)
        parsed.values[stored] = to_array(column.stored, np.float64)[stored]
        parsed.blank = None if parsed.blank is None else parsed.blank & ~stored
    return parsed


def _parse_plain(strings: Cells, decimal: str) -> ParsedNumbers | None:
    """Parse a column quickly, or return None unless every cell is a plain decimal number."""

    def convert(chunk: Any) -> Any:
        return (chunk if decimal == "." else pc.replace_substring(chunk, ",", ".")).cast("float64")

    if decimal == "," and may_contain(strings, b"."):
        return None
    try:
        values = to_array(strings, np.float64, convert)
    except pa.ArrowInvalid:
        return None
    if np.isinf(values).any():
        return None  # 'inf' is unlimited, but 1e999 is a mistake
    return ParsedNumbers(values, to_array(strings.is_null(), bool) if strings.null_count else None)


def _parse_spelt(strings: Cells, decimal: str) -> ParsedNumbers:
    """Read numbers that may have group marks, scales, currency signs or brackets."""
    gap = OTHER_MARK[decimal]
    usual = rf"^ *-?(\d{{1,30}}|[1-9]\d{{0,2}}([{gap}]\d{{3}}){{1,9}})([{decimal}]\d+)? *$"
    is_usual = pc.match_substring_regex(strings, usual).fill_null(False)
    digits = pc.replace_substring(pc.ascii_trim_whitespace(strings.filter(is_usual)), gap, "")
    done = to_array(is_usual, bool)
    values = np.empty(len(strings))
    values[done] = to_array(pc.replace_substring(digits, decimal, ".").cast("float64"), np.float64)

    codes, texts = SheetColumn("", strings.filter(pc.invert(is_usual))).distinct()
    numbers = [parse_number(text, decimal) for text in texts]
    values[~done] = np.array([number.value if number else np.nan for number in numbers])[codes]
    blank = np.zeros(len(strings), bool)
    blank[~done] = np.array([not text for text in texts], bool)[codes]
    return ParsedNumbers(values, blank)


def is_bare_numbers(column: SheetColumn) -> bool:
    """Return whether a column holds no word or unit, by a byte scan: far faster than parsing it."""
    texts = () if column.is_numeric else raw_bytes(column.strings())
    return not any(raw.translate(None, _BARE) for raw in texts)


def cell_units(column: SheetColumn) -> tuple[Ints, list[CellUnit]] | None:
    """Return each row's position in a list of the cells' units, and the list; None if no units."""
    if not is_bare_numbers(column):
        # With every figure as 1, '$25m' and '$1.5m' are one text, so few need to be parsed.
        shapes = pc.replace_substring_regex(column.strings(), _FIGURE, "1")
        codes, texts = SheetColumn("", shapes).distinct()
        numbers = [parse_number(text, ".") or Number(1.0) for text in texts]
        units = [CellUnit(n.currency, math.inf if n.has_scale else 1.0) for n in numbers]
    elif column.formats is None:
        return None
    else:
        codes, units = np.zeros(len(column), np.int8), [CellUnit()]
    if column.formats is not None:
        styles, formats = SheetColumn("", column.formats).distinct()
        codes = np.where(column.cells_formatted(), styles.astype(np.int32) + len(units), codes)
        units += [number_format(code).unit for code in formats]
    return codes, units


def why_not_a_number(text: str, decimal: str, file: TableFile) -> str:
    if parse_number(text, OTHER_MARK[decimal]):
        return (
            f"{quoted(text)} does not fit the decimal {_MARK_NAMES[decimal]} that this column is "
            f"read with; write all its numbers one way{file.cure(', or check files.decimal', '')}"
        )
    if text.startswith("#"):
        return f"holds the spreadsheet error {quoted(text)}; mend the formula or type the value"
    if text.startswith("="):
        return f"{quoted(text)} is a formula with no value; recalculate and save it in Excel"
    if text.casefold() in {"nan", "na", "n/a", "null", "none", "nil", "-", "\u2013", "\u2014"}:
        shown = "NaN" if text.casefold() == "nan" else quoted(text)
        return f"{shown} is not a number; write the value, or empty the cell if it does not apply"
    return f"{quoted(text)} is not a number; write it like 1250000, 1.25m or 12.5%"


def why_ambiguous(text: str, file: TableFile) -> str:
    point, comma = (parse_number(text, mark) for mark in ".,")
    assert point and comma
    cure = file.cure(
        'set files.decimal = "." for the first or "," for the second',
        "take the mark out if it is for thousands, and otherwise add a 0 at the end",
    )
    return (
        f"{quoted(text)} may be {point.value:.12g} or {comma.value:.12g}, and the rest of the file "
        f"does not settle it; {cure}"
    )
