"""Get a table's bytes into a local file: from a store, from memory, or out of a zip or gzip."""

from __future__ import annotations

import gzip
import io
import re
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

from catdfa._hidden_files import is_hidden
from catdfa._names import first_few
from catdfa.errors import InputError, RunError
from catdfa.inputs.reader import limits
from catdfa.inputs.reader.limits import Unreadable
from catdfa.inputs.table_options import TableFile

_BLOCK = 1 << 22
ZIP, GZIP, XLS = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0"
_CLOUD_SCHEMES = ("s3", "s3a", "gs", "gcs", "abfs", "abfss", "az")
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml", "[Content_Types].xml"}
_TABLE_NAME = re.compile(
    r"(?i)(?!read_?me|licen[cs]e).*\.(?:csv|tsv|txt|parquet|pq|xls[xmb]?|ods)(?:\.gz)?"
)


class LocalFile(NamedTuple):
    """A table's file as it was given, which is hashed, and unpacked, which is parsed."""

    given: Path
    unpacked: Path


def is_url(path: str) -> bool:
    return "://" in path


def is_wanted(path: str) -> bool:
    """Return whether a file may hold a table, which hidden files and Excel's lock files do not."""
    return not is_hidden(Path(path).name)


def first_bytes(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(8)


@contextmanager
def remote(url: str) -> Iterator[tuple[Any, str]]:
    """Yield a URL's file system and path. A fault of the store in the block becomes a RunError.

    Listings are never remembered: one made earlier would miss a file uploaded since.
    """
    import fsspec

    try:
        if url.partition("://")[0] in _CLOUD_SCHEMES:
            system, path = fsspec.core.url_to_fs(url, use_listings_cache=False)
        else:  # some file systems, such as sftp, refuse that option
            system, path = fsspec.core.url_to_fs(url)
            system.invalidate_cache()
    except (ImportError, ValueError) as error:
        cure = "install catdfa[s3]" if url.startswith("s3") else str(error)
        raise Unreadable(f"this kind of address cannot be read; {cure}") from None
    try:
        yield system, path
    except (Unreadable, InputError, FileNotFoundError, PermissionError, IsADirectoryError):
        raise
    except Exception as error:  # each store's client raises errors of its own
        raise RunError(f"cannot read {url}: {error}") from error


def full_address(path: str, like: str) -> str:
    """Return the URL of a path that the file system of the URL ``like`` gave.

    Such a path has lost the account of ``abfs://container@account.dfs.core.windows.net/``, or the
    host of ``sftp://host/``, so those are taken from ``like``.
    """
    scheme, _, rest = like.partition("://")
    top = f"{scheme}://{rest.partition('/')[0]}"
    with remote(f"{top}/") as (system, top_path):
        top_path = top_path.rstrip("/")
        if f"{path}/".startswith(f"{top_path}/"):
            return top + path.removeprefix(top_path)
        return str(system.unstrip_protocol(path))


@contextmanager
def local_file(file: TableFile) -> Iterator[LocalFile]:
    """Yield a table's file on the local disk, within the size limits. Copies last for the block."""
    with ExitStack() as stack:

        def scratch() -> Path:
            return Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="catdfa-")), "table")

        member, content = file.origin.member, file.origin.content
        if member is not None:
            with _open_archive(file.path.removesuffix(f"/{member}"), content) as archive:
                given = _extract(archive, member, scratch())
        elif content is not None:
            limits.check_size(len(content))
            (given := scratch()).write_bytes(content)
        else:
            given = _download(file.path, scratch()) if is_url(file.path) else Path(file.path)
        if given.exists() and not given.is_file():
            raise Unreadable("is not a file; name a CSV, xlsx or Parquet file")
        limits.check_size(given.stat().st_size)
        unpacked = _gunzip(given, scratch()) if first_bytes(given).startswith(GZIP) else given
        if first_bytes(unpacked).startswith(ZIP) and (names := archive_members(str(unpacked))):
            if member is not None or unpacked != given:
                raise Unreadable("is compressed twice; unpack it")
            with _open_archive(str(unpacked), None) as archive:
                unpacked = _extract(archive, _only_table(names), scratch())
        yield LocalFile(given, unpacked)


def archive_members(path: str, content: bytes | None = None) -> list[str]:
    """Return the sorted names of a zip archive's files, or none if the zip is a workbook."""
    with _open_archive(path, content) as archive:
        names = archive.namelist()
    if _WORKBOOK_PARTS & set(names):
        return []
    files = {name for name in names if not name.endswith("/") and is_wanted(name)}
    if not files:
        raise Unreadable("is a zip archive with no files in it")
    return sorted(files)


def is_table_name(member: str) -> bool:
    return bool(_TABLE_NAME.fullmatch(PurePosixPath(member).name))


def _only_table(names: list[str]) -> str:
    if len(tables := list(filter(is_table_name, names))) != 1:
        raise Unreadable(
            f"is a zip archive of {first_few(names, 5)}, and not a workbook or one table; give "
            "its name the extension .zip, or unzip it"
        )
    return tables[0]


@contextmanager
def _open_archive(path: str, content: bytes | None) -> Iterator[zipfile.ZipFile]:
    """Open a zip archive, refusing it if its declared sizes, which bound unpacking, are too big."""
    with ExitStack() as stack:
        stream: IO[bytes]
        if content is not None:
            stream = io.BytesIO(content)
        elif is_url(path):
            system, location = stack.enter_context(remote(path))
            stream = stack.enter_context(system.open(location, "rb"))
        else:
            stream = stack.enter_context(Path(path).open("rb"))
        packed = stream.seek(0, io.SEEK_END)
        limits.check_size(packed)
        try:
            with zipfile.ZipFile(stream) as archive:
                members = archive.infolist()
                if len(members) > limits.MAX_ARCHIVE_FILES:
                    raise Unreadable(
                        f"holds more than the limit of {limits.MAX_ARCHIVE_FILES:,} files; split it"
                    )
                if len({member.filename for member in members}) < len(members):
                    raise Unreadable("holds two files of one name; unzip it, and keep one")
                limits.check_expansion(packed, sum(member.file_size for member in members))
                yield archive
        except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError) as error:
            raise Unreadable(
                f"is a damaged or incomplete workbook or zip archive ({error}); save it again"
            ) from None


def _extract(archive: zipfile.ZipFile, name: str, target: Path) -> Path:
    member = archive.getinfo(name)
    if member.flag_bits & 1:
        raise Unreadable("has a password; unzip it")
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise Unreadable("is compressed by a method other than zip's usual one; unzip it")
    with archive.open(member) as packed, target.open("wb") as plain:
        while block := packed.read(_BLOCK):
            plain.write(block)
    return target


def _download(url: str, target: Path) -> Path:
    with remote(url) as (system, path):
        limits.check_size(system.size(path) or 0)
        system.get_file(path, str(target))
    return target


def _gunzip(path: Path, target: Path) -> Path:
    try:
        with path.open("rb") as packed, gzip.open(packed) as stream, target.open("wb") as plain:
            while block := stream.read(_BLOCK):
                plain.write(block)
                limits.check_expansion(packed.tell(), plain.tell())
    except (EOFError, gzip.BadGzipFile, zlib.error):
        raise Unreadable("is a damaged or incomplete gzip file; copy or export it again") from None
    return target
