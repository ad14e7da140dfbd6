"""From a path to a Sheet. The format is told from the first bytes, never from the name."""

from __future__ import annotations

import errno
import gzip
import hashlib
import tempfile
import zlib
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

from catdfa.errors import Findings, RunError
from catdfa.inputs.reader import limits
from catdfa.inputs.reader.body import data_rows
from catdfa.inputs.reader.conventions import FileConventions
from catdfa.inputs.reader.header import Grid, known_headers, name_columns
from catdfa.inputs.reader.limits import Unreadable
from catdfa.inputs.reader.names import quoted
from catdfa.inputs.reader.paths import display_name, is_url, remote
from catdfa.inputs.reader.sheet import Sheet
from catdfa.inputs.table_options import TableFile

_BLOCK = 1 << 22
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "is an xls workbook or has a password; save it as xlsx with no password",
    b"\x28\xb5\x2f\xfd": "is compressed with zstd; unpack it, or use gzip",
    b"\xfd7zXZ": "is compressed with xz; unpack it, or use gzip",
    b"BZh9": "is compressed with bzip2; unpack it, or use gzip",
    b"7z\xbc\xaf": "is a 7-Zip archive; unpack it",
    b"\x1f\x8b": "is compressed twice; unpack it",
}


def read_sheet(file: TableFile, findings: Findings, expected: Collection[str] = ()) -> Sheet | None:
    """Read one table, or record why not. ``expected`` names the columns that the caller knows."""
    name = display_name(file.path)
    try:
        whole, sha256 = _load(file, expected, name, findings)
        if whole.sheet and file.sheet:
            name = f"{name} [{whole.sheet}]"
        if (grid := data_rows(whole, name, findings)) is None:
            return None
        columns = name_columns(grid, file, expected, name, findings)
    except Unreadable as error:
        findings.error(str(error), name, error.row)
        return None
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EIO, errno.EMFILE):
            raise RunError(f"cannot read {name}: {error.strerror}") from error
        reason = "no such file" if isinstance(error, FileNotFoundError) else error.strerror or error
        findings.error(f"cannot be read: {reason}", name)
        return None
    conventions = FileConventions(file, grid.separator, columns, expected)
    sheet = Sheet(name, sha256, columns, grid.rows, conventions, findings)
    return sheet if _is_calculated(sheet, grid, expected) else None


def _load(
    file: TableFile, expected: Collection[str], name: str, findings: Findings
) -> tuple[Grid, str]:
    with ExitStack() as stack:

        def scratch() -> Path:
            return Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="catdfa-")), "table")

        path = _download(file.path, scratch()) if is_url(file.path) else Path(file.path)
        if path.exists() and not path.is_file():
            raise Unreadable("is not a file; name a CSV, xlsx or Parquet file")
        limits.check_size(path.stat().st_size)
        plain = _unpack(path, scratch()) if _start(path).startswith(b"\x1f\x8b") else path
        digest = stack.enter_context(ThreadPoolExecutor(1)).submit(_sha256, path)
        grid = _parse(plain, file, known_headers(file, expected), name, findings)
        return grid, digest.result()


def _parse(
    path: Path, file: TableFile, known: Collection[str], name: str, findings: Findings
) -> Grid:
    start = _start(path)
    for magic, message in _OTHER_FORMATS.items():
        if start.startswith(magic):
            raise Unreadable(message)
    if start.startswith(b"PK\x03\x04"):
        from catdfa.inputs.reader.workbook import read_workbook

        return read_workbook(path, file, known, name, findings)
    if start.startswith(b"PAR1"):
        from catdfa.inputs.reader.parquet import read_parquet

        return read_parquet(path)
    from catdfa.inputs.reader.delimited import read_delimited

    return read_delimited(path, file, known, name, findings)


def _start(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(8)


def _sha256(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as stream:
        while block := stream.read(_BLOCK):
            digest.update(block)
    return digest.hexdigest()


def _download(url: str, target: Path) -> Path:
    with remote(url) as (system, path):
        limits.check_size(system.size(path) or 0)
        system.get_file(path, str(target))
    return target


def _unpack(path: Path, target: Path) -> Path:
    try:
        with path.open("rb") as packed, gzip.open(packed) as stream, target.open("wb") as plain:
            while block := stream.read(_BLOCK):
                plain.write(block)
                limits.check_expansion(packed.tell(), plain.tell())
    except (EOFError, gzip.BadGzipFile, zlib.error):
        raise Unreadable("is a damaged or incomplete gzip file; copy or export it again") from None
    return target


def _is_calculated(sheet: Sheet, grid: Grid, expected: Collection[str]) -> bool:
    """Refuse a workbook's errors and uncalculated formulas in the columns that will be used."""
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
