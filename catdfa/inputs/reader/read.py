"""Read a file into a Sheet. The format is told from the first bytes, never from the name."""

from __future__ import annotations

import errno
import hashlib
from collections.abc import Collection, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from catdfa.errors import Code, Findings, RunError
from catdfa.inputs.reader.body import data_rows
from catdfa.inputs.reader.conventions import FileConventions
from catdfa.inputs.reader.extent import Meaning, cut_out, detect_extent, has_second_header
from catdfa.inputs.reader.fates import Fates
from catdfa.inputs.reader.header import Grid, known_headers, name_columns
from catdfa.inputs.reader.limits import Unreadable
from catdfa.inputs.reader.names import quoted, squash
from catdfa.inputs.reader.paths import display_name
from catdfa.inputs.reader.recipe import CELL_STEPS, LOSS_STEPS, follow
from catdfa.inputs.reader.sheet import Sheet
from catdfa.inputs.reader.sources import XLS, ZIP, first_bytes, local_file
from catdfa.inputs.reader.units import split_header
from catdfa.inputs.table_options import TableFile

_OF_EVENTS = (
    "layout", "perspective", "analysis", "catalogue", "sample_type", "summary_id", "samples",
    "secondary_uncertainty", "cedant", "peril", "region",
)  # fmt: skip
_OTHER_FORMATS = {
    b"\x28\xb5\x2f\xfd": "is compressed with zstd; unpack it, or use gzip",
    b"\xfd7zXZ": "is compressed with xz; unpack it, or use gzip",
    b"BZh9": "is compressed with bzip2; unpack it, or use gzip",
    b"7z\xbc\xaf": "is a 7-Zip archive; unpack it",
    b"\x1f\x8b": "is compressed twice; unpack it",
}


def read_sheet(
    file: TableFile,
    findings: Findings,
    expected: Collection[str] = (),
    *,
    meaning: Meaning = lambda _: None,
    steps: Iterable[str] = (*CELL_STEPS, *LOSS_STEPS),
) -> Sheet | None:
    """Read one table by its recipe, or record why it cannot be read.

    ``expected`` names the columns that the caller knows, and ``meaning`` recognises other headers.
    A caller that leaves out some of the recipe's ``steps`` must take them itself.
    """
    name, known = display_name(file.path), known_headers(file, expected)
    spelling = {squash(column): column for column in expected}

    def name_for(header: str) -> str | None:
        keys = (squash(header), squash(split_header(header)[0]))
        return meaning(header) or next((spelling.get(k, k) for k in keys if k in known), None)

    def offer(code: Code, text: str, recipe: dict[str, Any], row: int | None) -> None:
        findings.extend([file.offer(name, code, text, recipe, row)])

    try:
        whole, sha256 = _load(file, expected, name, findings)
        if whole.sheet and file.sheet:
            name = f"{name} [{whole.sheet}]"
        if whole.columns[0].place is None:
            whole.columns = [replace(column, place=p) for p, column in enumerate(whole.columns)]
        trace = [] if file.origin.trace is None else file.origin.trace
        trace += [name, whole]
        if found := detect_extent(whole, file, name_for, offer):
            file = file.with_recipe(found)
        whole = cut_out(whole, file, known)
        if has_second_header(whole, name_for, offer):
            return None
        if (grid := data_rows(whole, name, findings)) is None:
            return None
        columns = name_columns(grid, file, expected)
    except Unreadable as error:
        findings.error(str(error), name, error.row)
        return None
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EIO, errno.EMFILE):
            raise RunError(f"cannot read {name}: {error.strerror}") from error
        reason = "no such file" if isinstance(error, FileNotFoundError) else error.strerror or error
        findings.error(f"cannot be read: {reason}", name)
        return None
    for option in _idle_options(file, grid, "mean_loss" in expected):
        message = f"{name}: {option} changes nothing in this table; remove it"
        findings.add(Code.unused_input, message, name)
    fates = Fates(name, file, grid)
    findings.columns[name] = fates.uses
    conventions = FileConventions(file, grid.separator, columns, expected)
    trace.append(sheet := Sheet(name, sha256, columns, grid.rows, conventions, findings, fates))
    if (ready := follow(sheet, steps, name_for)) is None:
        return None
    for column in ready.columns:
        fates.add(ready.column(column))
    return ready if _is_calculated(ready, grid, expected) else None


def _idle_options(file: TableFile, grid: Grid, holds_events: bool) -> list[str]:
    """Return the table's own options that do not apply to its format, its kind or its columns."""
    idle = [] if holds_events else [*_OF_EVENTS]
    idle += [] if grid.sheet else ["sheet"]
    idle += [] if grid.separator else ["encoding", "separator"]
    headers = {squash(column.header) for column in grid.columns}
    idle += [] if headers & set(map(squash, file.ignore_columns)) else ["ignore_columns"]
    return [o for o in idle if o in file.model_fields_set and getattr(file, o) and file.is_idle(o)]


def _load(
    file: TableFile, expected: Collection[str], name: str, findings: Findings
) -> tuple[Grid, str]:
    """Return the table as the file holds it, and the file's hash, which is worked out meanwhile."""
    if isinstance(file.origin.content, pd.DataFrame):
        from catdfa.inputs.reader.frames import frame_grid, grid_sha256

        grid = frame_grid(file.origin.content)
        return grid, grid_sha256(grid)
    with local_file(file) as local, ThreadPoolExecutor(1) as meanwhile:
        digest = meanwhile.submit(_sha256, local.given)
        grid = _parse(local.unpacked, file, known_headers(file, expected), name, findings)
        return grid, digest.result()


def _parse(
    path: Path, file: TableFile, known: Collection[str], name: str, findings: Findings
) -> Grid:
    start = first_bytes(path)
    for magic, message in _OTHER_FORMATS.items():
        if start.startswith(magic):
            raise Unreadable(message)
    if start.startswith((ZIP, XLS)):
        from catdfa.inputs.reader.workbooks.grid import read_workbook

        return read_workbook(path, file, known, name, findings)
    if start.startswith(b"PAR1"):
        from catdfa.inputs.reader.parquet import read_parquet

        return read_parquet(path)
    from catdfa.inputs.reader.delimited import read_delimited

    return read_delimited(path, file, known, name, findings)


def _sha256(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _is_calculated(sheet: Sheet, grid: Grid, expected: Collection[str]) -> bool:
    """Record errors and uncalculated formulas in the expected columns; return True if none."""
    if not grid.faults:
        return True
    before = len(sheet.findings.problems)
    for column in sheet.columns:
        if column in expected:
            header = sheet.header(column)
            texts = [grid.faults.get((row, header), "") for row in sheet.rows.tolist()]
            sheet.reject(
                [bool(text) for text in texts],
                column,
                lambda position, texts=texts: _why_faulty(texts[position]),  # type: ignore[misc]
            )
    return len(sheet.findings.problems) == before


def _why_faulty(text: str) -> str:
    if text.startswith("="):
        return f"the formula {quoted(text)} has no saved value; recalculate and save it in Excel"
    return f"holds the spreadsheet error {quoted(text)}; mend the formula or type the value"
