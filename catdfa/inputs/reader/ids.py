"""Read ids exactly: as 64-bit integers if every one is a plain integer, otherwise as text."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from catdfa.inputs.reader.body import TOTAL
from catdfa.inputs.reader.column import Reject, SheetColumn, may_contain, to_array
from catdfa.inputs.reader.names import quoted

_INTEGER = re.compile(
    r"(0|-?[1-9][0-9]{0,18})(?:[.,]00?)?|([1-9][0-9]{0,2}(?:[,' ][0-9]{3}){1,5})(?:\.00?)?"
)
_ROUNDED = re.compile(r"[0-9](?:[.,][0-9]+)?[eE]\+[0-9]+")
_SUMMARY = re.compile(r"(?i)average|mean|aal|count|max(imum)?|min(imum)?|overall|all|.*:")
_ERROR = re.compile(r"#(?:N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|SPILL!|CALC!|#+)|nan|NaN|NULL")


def parse_ids(column: SheetColumn, reject: Reject) -> NDArray[Any]:
    """Return a column of ids, passing blanks, errors and rounded ids to ``reject``."""
    if (plain := _plain_integers(column)) is not None:
        return plain
    codes, texts = column.distinct()
    single = column.cells.type == pa.float32()
    faults = [_fault(text, single) for text in texts]
    bad = np.array([bool(fault) for fault in faults], bool)[codes]
    reject(bad, lambda position: faults[codes[position]])
    integers = [0 if fault else _integer(text) for text, fault in zip(texts, faults, strict=True)]
    if None in integers:
        return np.array(texts, object)[codes]
    return np.array(integers, np.int64)[codes]


def _plain_integers(column: SheetColumn) -> NDArray[np.int64] | None:
    """Convert a column of ids to integers quickly, or return None if any needs a closer look."""
    cells = column.cells
    if cells.null_count or not (column.is_numeric or pa.types.is_string(cells.type)):
        return None
    try:
        ids: NDArray[np.int64] = to_array(cells, np.int64, lambda chunk: chunk.cast(pa.int64()))
    except pa.ArrowInvalid:
        return None
    if pa.types.is_floating(cells.type):
        exact = 2**24 if cells.type == pa.float32() else 10**15 - 1
        return ids if np.abs(ids).max(initial=0) <= exact else None
    if pa.types.is_string(cells.type):
        zeros = pc.sum(pc.starts_with(cells, "0")).as_py() or 0
        if may_contain(cells, b"-", b"+") or zeros != (
            zeros and pc.sum(pc.equal(cells, "0")).as_py()
        ):
            return None
    return ids


def _integer(text: str) -> int | None:
    if not (match := _INTEGER.fullmatch(text)):
        return None
    value = int(match[1] or re.sub("[^0-9]", "", match[2]))
    return value if -(2**63) <= value < 2**63 else None


def _fault(text: str, single_precision: bool) -> str:
    """Return why a text cannot be an id, or '' if it can."""
    if not text:
        return "is blank; give every row an id, and delete any row of totals or notes"
    if _ERROR.fullmatch(text) or TOTAL.fullmatch(text) or _SUMMARY.fullmatch(text):
        return f"{quoted(text)} is not an id; mend the cell or delete the row"
    lost = re.fullmatch(r"[0-9]{16}\.0", text) or (single_precision and float(text) > 2**24)
    if lost or _ROUNDED.fullmatch(text):
        return (
            f"{quoted(text)} is an id that was stored as a rounded number and may have lost "
            "digits; export it again with the column formatted as text"
        )
    return ""
