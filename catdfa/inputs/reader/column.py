"""One column's cells, held as the file held them until a type is asked for."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from catdfa._arrays import Bools, Ints
from catdfa._names import tidy
from catdfa.inputs.reader.cell_formats import FormattedNumber, Percentage, with_code
from catdfa.inputs.reader.units import ColumnUnit, split_header

Cells: TypeAlias = Any  # a pyarrow.ChunkedArray
Reject: TypeAlias = Callable[[Bools, str | Callable[[int], str]], None]

_NUMBER_TYPES = (int, float, Percentage, FormattedNumber)


def cell_text(value: object) -> str:
    """Return a cell's text as its author sees it: Excel's 1.0 is '1'."""
    if isinstance(value, str):
        return tidy(value)
    if isinstance(value, Percentage):
        return f"{100 * value:.12g}%"
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    if isinstance(value, bytes):
        return tidy(value.decode(errors="replace"))
    if isinstance(value, list):
        return "|".join(map(cell_text, value))
    return "" if value is None else str(value)


@dataclass(frozen=True)
class SheetColumn:
    """A header and its cells.

    ``stored`` holds the true numbers of a worksheet column that mixes numbers and text, and
    ``formats`` the number formats that show a currency or a scale. ``unit`` applies when the cells
    are read as numbers. It is None for a column that was computed, whose numbers are final.
    """

    header: str
    cells: Cells
    stored: Cells | None = None
    formats: Cells | None = None
    unit: ColumnUnit | None = None
    place: int | None = None  # its position in the file, from 0

    @classmethod
    def of(cls, header: str, values: Sequence[Any] | np.ndarray[Any, Any]) -> SheetColumn:
        """Build a column from Python values, or from an array whose NaN and NaT are blanks."""
        if isinstance(values, np.ndarray) and values.dtype != object:
            return cls(header, pa.chunked_array([pa.array(values, from_pandas=True)]))
        values = [None if value == "" else value for value in values]
        kinds = set(map(type, values)) - {type(None)}
        if kinds <= {str}:
            return cls(header, pa.chunked_array([values], pa.string()))
        if kinds == {date}:
            return cls(header, pa.chunked_array([values], pa.date32()))
        numbers = [float(v) if type(v) in _NUMBER_TYPES else None for v in values]
        stored, formats = pa.chunked_array([numbers], pa.float64()), None
        if FormattedNumber in kinds:
            formats = pa.chunked_array([[getattr(v, "code", None) for v in values]], pa.string())
        if kinds <= {int, float, FormattedNumber}:
            return cls(header, stored, formats=formats)
        texts = pa.chunked_array([list(map(cell_text, values))], pa.string())
        return cls(header, texts, stored, formats)

    def with_values(self, values: Sequence[Any]) -> SheetColumn:
        """Return a column of other values under this column's header and unit."""
        return replace(SheetColumn.of(self.header, values), unit=self.unit, place=self.place)

    @property
    def bare_header(self) -> str:
        return split_header(self.header)[0]

    @classmethod
    def of_lists(cls, header: str, lists: Sequence[list[float]]) -> SheetColumn:
        return cls(header, pa.chunked_array([lists], pa.list_(pa.float64())))

    @classmethod
    def blank(cls, header: str, length: int) -> SheetColumn:
        return cls(header, pa.chunked_array([pa.Array.from_buffers(pa.null(), length, [None])]))

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def is_numeric(self) -> bool:
        return bool(pa.types.is_integer(self.cells.type) or pa.types.is_floating(self.cells.type))

    def written(self, position: int) -> str:
        """Return one cell as text, for a message."""
        return cell_text(self.cells[position].as_py())

    def values(self) -> list[Any]:
        """Return the cells as Python values: numbers where the file stored numbers."""
        values: list[Any] = self.cells.to_pylist()
        for position, number in enumerate([] if self.stored is None else self.stored.to_pylist()):
            if number is not None:
                values[position] = Percentage(number) if "%" in values[position] else number
        for position, code in enumerate([] if self.formats is None else self.formats.to_pylist()):
            if code is not None:
                values[position] = with_code(values[position], code)
        return values

    def cells_formatted(self) -> Bools:
        """Return a mask of the cells whose format shows a currency or a scale."""
        if self.formats is None:
            return np.zeros(len(self), bool)
        return to_array(self.formats.is_valid(), bool)

    def take(self, positions: Ints | slice) -> SheetColumn:
        """Return the column with only the rows at these positions."""

        def taken(cells: Cells | None) -> Cells:
            if cells is None:
                return None
            if isinstance(positions, slice):
                return cells[positions]
            if cells.num_chunks < 2 or (np.diff(positions) < 0).any():
                return cells.take(positions)  # which first joins all the chunks into one
            starts = np.cumsum([0, *map(len, cells.chunks[:-1])])
            rows = np.split(positions, np.searchsorted(positions, starts[1:]))
            parts = zip(cells.chunks, rows, starts, strict=True)
            return pa.chunked_array([chunk.take(own - start) for chunk, own, start in parts])

        cells, stored, formats = map(taken, (self.cells, self.stored, self.formats))
        return replace(self, cells=cells, stored=stored, formats=formats)

    def strings(self) -> Cells:
        """Return the cells as plain strings, null where the file holds nothing."""
        kind = self.cells.type
        if pa.types.is_string(kind.value_type if pa.types.is_dictionary(kind) else kind):
            return self.cells.cast(pa.string())
        codes, texts = self.distinct()
        return pa.chunked_array([pa.array([text or None for text in texts], "string").take(codes)])

    def distinct(self) -> tuple[Ints, list[str]]:
        """Return each row's position in a list of the column's distinct texts, and that list."""
        cells = self.cells
        if cells.null_count == len(cells):
            return np.zeros(len(cells), np.int8), [""]
        if pa.types.is_nested(cells.type):
            cells = pa.chunked_array([list(map(cell_text, cells.to_pylist()))], pa.string())
        if not pa.types.is_dictionary(cells.type):
            cells = cells.dictionary_encode()
        cells = cells.unify_dictionaries()
        texts = list(map(cell_text, cells.chunk(0).dictionary.to_pylist()))
        codes = pa.chunked_array([chunk.indices for chunk in cells.chunks], cells.type.index_type)
        if codes.null_count:
            codes = codes.cast(pa.int32()).fill_null(len(texts))
            texts.append("")
        return to_array(codes, np.min_scalar_type(-len(texts) - 1)), texts

    def categories(self, fold: Callable[[str], str] = str) -> pd.Categorical:
        """Return the cells as categorical text, whose categories are sorted and all in use."""
        codes, texts = self.distinct()
        used = np.zeros(len(texts), bool)
        used[codes] = True
        folded = {int(code): fold(texts[code]) for code in np.flatnonzero(used)}
        names = sorted(set(folded.values()))
        if names != texts:
            place = {name: position for position, name in enumerate(names)}
            recode = np.zeros(len(texts), codes.dtype)
            recode[list(folded)] = [place[name] for name in folded.values()]
            codes = recode[codes]
        return pd.Categorical.from_codes(codes, pd.Index(names, dtype="str"), validate=False)

    def blanks(self) -> Bools:
        """Return a mask of the cells that hold nothing, or only spaces."""
        if self.is_numeric:
            return to_array(self.cells.is_null(), bool)
        if pa.types.is_string(self.cells.type):
            trimmed = pc.utf8_trim(self.cells, " \t\r\n\xa0\u200b\ufeff\x1a")
            return to_array(pc.equal(trimmed, "").fill_null(True), bool)
        codes, texts = self.distinct()
        return np.array([not text for text in texts], bool)[codes]


def to_array(cells: Cells, dtype: Any, convert: Callable[[Any], Any] | None = None) -> NDArray[Any]:
    """Copy chunks into one writable array, converting one chunk at a time to spare memory."""
    values = np.empty(len(cells), dtype)
    start = 0
    for chunk in cells.chunks:
        ready = chunk if convert is None else convert(chunk)
        values[start : start + len(chunk)] = ready.to_numpy(zero_copy_only=False)
        start += len(chunk)
    return values


def may_contain(strings: Cells, *marks: bytes) -> bool:
    """Return whether any string may contain a mark, by a byte scan: far faster than a match."""
    return any(mark in raw for raw in raw_bytes(strings) for mark in marks)


def raw_bytes(strings: Cells) -> Iterator[bytes]:
    """Yield each chunk's text as one run of bytes, which may include rows since left out."""
    for chunk in strings.chunks:
        data = (chunk.dictionary if pa.types.is_dictionary(chunk.type) else chunk).buffers()[2]
        yield b"" if data is None else data.to_pybytes()
