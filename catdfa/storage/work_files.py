"""Arrays that one stage of a run leaves for the next. They are deleted when the run is sealed."""

from __future__ import annotations

import io
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from catdfa._arrays import Floats
from catdfa.analysis.tables.run_tables import Summary
from catdfa.storage.file_store import WORK
from catdfa.storage.occurrence_tables import Parts
from catdfa.storage.run_folder import RunFolder, Writer


def work_name(name: str, part: int) -> str:
    return f"{WORK}/{name}/part-{part:05}"


def write_arrays(writer: Writer, name: str, part: int, arrays: Mapping[str, NDArray[Any]]) -> None:
    """Store named arrays in one file, one after another in NumPy's format, their names first."""
    content = io.BytesIO()
    for array in (np.array(list(arrays), dtype=str), *arrays.values()):
        np.lib.format.write_array(content, array, allow_pickle=False)
    writer.write_bytes(work_name(name, part), content.getvalue())


def read_arrays(folder: RunFolder, name: str, part: int) -> dict[str, NDArray[Any]]:
    content = io.BytesIO(folder.read_bytes(work_name(name, part)))
    names = np.lib.format.read_array(content).tolist()
    return {key: np.lib.format.read_array(content) for key in names}


def write_summary(writer: Writer, name: str, part: int, summary: Summary) -> None:
    sums = {f"sum {key}": array for key, array in summary.sums.items()}
    write_arrays(writer, name, part, summary.amounts | sums)


def read_summary(folder: RunFolder, name: str, part: int) -> Summary:
    arrays = read_arrays(folder, name, part)
    sums = {key[4:]: arrays.pop(key) for key in list(arrays) if key.startswith("sum ")}
    return Summary(arrays, sums)


def write_figures(writer: Writer, name: str, part: int, figures: Floats) -> None:
    """Store a part's figures [item, figure, year] so that some items can be read alone."""
    writer.write_bytes(work_name(name, part), np.asarray(figures, "<f8").tobytes())


def read_figures(folder: RunFolder, name: str, parts: Parts, items: range, width: int) -> Floats:
    """Read some items' figures [item, figure, year] for all years; each item has ``width``."""
    figures = np.empty((len(items), width, parts.years))
    for part in range(len(parts)):
        own = figures[..., parts.rows(part)]
        item_bytes = 8 * math.prod(own.shape[1:])
        start, end = items.start * item_bytes, items.stop * item_bytes
        content = folder.store.read_range(work_name(name, part), start, end)
        own[:] = np.frombuffer(content, "<f8").reshape(own.shape)
    return figures
