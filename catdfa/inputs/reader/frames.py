"""Read a pandas DataFrame as a table."""

from __future__ import annotations

import hashlib
import json
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from catdfa.inputs.reader import limits
from catdfa.inputs.reader.column import SheetColumn, cell_text
from catdfa.inputs.reader.header import Grid
from catdfa.inputs.reader.parquet import plain_cells


def frame_grid(frame: pd.DataFrame) -> Grid:
    """Return a DataFrame as a grid whose rows count from 1. A named index becomes a column."""
    limits.check_shape(*frame.shape)
    named: list[tuple[Any, Any]] = [
        (name, frame.index.get_level_values(level))
        for level, name in enumerate(frame.index.names)
        if name is not None and name not in frame.columns
    ]
    columns = [_column(label, values) for label, values in [*named, *frame.items()]]
    if not columns:
        raise limits.Unreadable("is empty; it needs named columns and rows of data")
    return Grid(columns, range(1, len(frame) + 1))


def _column(label: Any, values: Any) -> SheetColumn:
    header = " ".join(map(cell_text, label if isinstance(label, tuple) else [label])).strip()
    try:
        cells = pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError, TypeError):  # numbers beside text, as in a worksheet
        items = (v.item() if isinstance(v, np.number) else v for v in values)
        return SheetColumn.of(header, [None if pd.isna([v]).all() else v for v in items])
    if isinstance(getattr(cells.type, "value_type", cells.type), pa.BaseExtensionType):
        return SheetColumn.of(header, list(map(str, values)))  # periods and intervals
    cells = cells if isinstance(cells, pa.ChunkedArray) else pa.chunked_array([cells])
    if pa.types.is_dictionary(cells.type) and pa.types.is_large_string(cells.type.value_type):
        cells = cells.cast(pa.dictionary(cells.type.index_type, pa.string()))
    elif pa.types.is_large_string(cells.type):
        cells = cells.cast(pa.string())
    return SheetColumn(header, plain_cells(cells))


def grid_sha256(grid: Grid) -> str:
    """Return a hash of a grid's headers and values, however they lie in memory."""
    digest = hashlib.sha256()
    for column in grid.columns:
        digest.update(json.dumps([column.header, str(column.cells.type), len(column)]).encode())
        if column.is_numeric:
            digest.update(column.blanks().tobytes())
            digest.update(column.cells.fill_null(0).to_numpy().tobytes())
        else:
            codes, texts = column.distinct()
            digest.update(json.dumps(texts).encode() + codes.tobytes())
    return digest.hexdigest()
