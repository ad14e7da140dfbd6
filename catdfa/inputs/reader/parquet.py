"""Read Parquet files, checking the size in their footer before anything is unpacked."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from catdfa._names import tidy
from catdfa.inputs.reader import limits
from catdfa.inputs.reader.column import Cells, SheetColumn
from catdfa.inputs.reader.header import Grid
from catdfa.inputs.reader.limits import Unreadable

_LONG_TEXT = 1000


def read_parquet(path: Path) -> Grid:
    try:
        with pa.OSFile(str(path)) as stream:
            footer = pq.read_metadata(stream)
            _check_size(footer, path.stat().st_size)
            texts = [leaf.path for leaf in footer.schema if leaf.physical_type == "BYTE_ARRAY"]
            reader = pq.ParquetFile(
                stream,
                metadata=footer,
                read_dictionary=texts,
                pre_buffer=False,
                page_checksum_verification=True,
            )
            groups = [_narrowed(reader.read_row_group(k)) for k in range(footer.num_row_groups)]
            if any(group.schema != groups[0].schema for group in groups):
                groups = [group.cast(reader.schema_arrow) for group in groups]
            table = pa.concat_tables(groups or [reader.schema_arrow.empty_table()])
        limits.check_expansion(path.stat().st_size, sum(map(_long_text_size, table.columns)))
        pairs = zip(table.column_names, table.columns, strict=True)
        columns = [SheetColumn(tidy(header), plain_cells(cells)) for header, cells in pairs]
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise Unreadable(
            f"is a damaged or incomplete Parquet file ({error}); export it again"
        ) from None
    return Grid(columns, range(1, table.num_rows + 1))


def _narrowed(group: pa.Table) -> pa.Table:
    """Hold whole numbers in 32 bits where they fit, which saves a quarter of a year table."""
    for place, field in enumerate(group.schema):
        with suppress(pa.ArrowInvalid):
            if field.type == pa.int64():
                group = group.set_column(place, field.name, group[place].cast(pa.int32()))
    return group


def _check_size(footer: Any, packed: int) -> None:
    """Refuse too large a Parquet file, counting values too, since repeats take almost no bytes."""
    limits.check_shape(footer.num_rows, footer.num_columns)
    groups = [footer.row_group(group) for group in range(footer.num_row_groups)]
    values = footer.num_columns * sum(group.num_rows for group in groups)
    # Arrow aborts the process on some damaged column metadata, so read only that of list columns.
    lists = [place for place, leaf in enumerate(footer.schema) if leaf.max_repetition_level]
    values += sum(group.column(place).num_values for group in groups for place in lists)
    limits.check_expansion(packed, max(sum(group.total_byte_size for group in groups), 4 * values))


def _long_text_size(cells: Cells) -> int:
    """Return the bytes that a dictionary column's long texts take once each row has a copy."""
    size = 0
    if pa.types.is_dictionary(cells.type) and pa.types.is_string(cells.type.value_type):
        for chunk in cells.chunks:
            lengths = pc.binary_length(chunk.dictionary)
            if (pc.max(lengths).as_py() or 0) > _LONG_TEXT:
                size += pc.sum(lengths.take(chunk.indices)).as_py() or 0
    return size


def plain_cells(cells: Cells) -> Cells:
    """Convert Arrow's rarer types, such as decimals and half floats, to the usual ones."""
    kind = cells.type
    if pa.types.is_dictionary(kind):
        for chunk in cells.chunks:
            chunk.validate(full=True)
        is_number = pa.types.is_integer(kind.value_type) or pa.types.is_floating(kind.value_type)
        return cells.cast(kind.value_type) if is_number else cells
    if pa.types.is_temporal(kind):
        try:
            pc.min_max(cells).as_py()
        except (OverflowError, ValueError, pa.ArrowNotImplementedError):
            return cells.cast(pa.string())  # past the year 9999, so refused cell by cell if used
    if pa.types.is_float16(kind):
        return cells.cast(pa.float32())
    if pa.types.is_decimal(kind):
        digits = cells.cast(pa.string())
        return digits.cast(pa.float64()) if kind.scale else digits
    return cells
