"""Finding users' files, here or in a store such as S3."""

from __future__ import annotations

import glob
import os
import posixpath
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from catdfa._hidden_files import is_hidden
from catdfa.errors import Findings, InputError, RunError, suggest
from catdfa.inputs.reader.limits import Unreadable
from catdfa.inputs.table_options import ReadOptions, TableFile

_CLOUD_SCHEMES = ("s3", "s3a", "gs", "gcs", "abfs", "abfss", "az")


def is_url(path: str) -> bool:
    return "://" in path


def file_stem(path: str) -> str:
    """A file's name without folder or extensions: 'losses/Acme.csv.gz' gives 'Acme'."""
    name = re.sub(r"(?i)\.gz$", "", Path(path).name)
    return Path(name).stem


def display_name(path: str) -> str:
    """A path as messages show it: relative to the working folder if it lies inside."""
    if not is_url(path) and Path(path).is_relative_to(Path.cwd()):
        return str(Path(path).relative_to(Path.cwd()))
    return path


@contextmanager
def remote(url: str) -> Iterator[tuple[Any, str]]:
    """A URL's file system and path. A fault of the store in the block becomes a RunError.

    Listings are never remembered: one made earlier would miss a file uploaded since.
    """
    import fsspec

    try:
        if url.partition("://")[0] in _CLOUD_SCHEMES:
            system, path = fsspec.core.url_to_fs(url, use_listings_cache=False)
        else:  # some, such as sftp, refuse that option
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
    """The URL of a path that the file system of the URL ``like`` gave.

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


def resolve_files(
    file: TableFile, base: str, defaults: ReadOptions, findings: Findings
) -> list[TableFile]:
    """The files that a path or pattern names, sorted, each with the default options filled in.

    ``model_fields_set`` of each result still tells the file's own options from the defaults.
    """
    try:
        paths = _matches(file.path, base)
    except (Unreadable, OSError, ValueError) as error:
        findings.error(str(error), file.path)
        return []
    options = dict(defaults) | {key: getattr(file, key) for key in file.model_fields_set}
    merged = TableFile.model_construct(set(file.model_fields_set), **options)
    return [merged.model_copy(update={"path": path}) for path in paths]


def _matches(path: str, base: str) -> list[str]:
    if not is_url(path) and is_url(base) and not Path(path).is_absolute():
        scheme, _, folder = base.partition("://")
        path = f"{scheme}://{posixpath.normpath(posixpath.join(folder, path))}"
    found = _remote_matches(path) if is_url(path) else _local_matches(path, base)
    if not found:
        raise Unreadable("no file matches this pattern; paths are relative to the model file")
    return sorted(found)


def _remote_matches(url: str) -> list[str]:
    with remote(url) as (system, path):
        if system.isfile(path):
            return [url]
        if not glob.has_magic(path):
            raise Unreadable("no such file; check the address and your access to it")
        return [full_address(match, url) for match in system.glob(path) if _wanted(match)]


def _local_matches(pattern: str, base: str) -> list[str]:
    pattern = os.path.expanduser(pattern)  # noqa: PTH111 (never raises, unlike Path's)
    if not Path(base, pattern).exists():
        pattern = pattern.replace("\\", "/")
    path = Path(os.path.normpath(Path(base, pattern).absolute()))
    if path.is_file():
        return [str(path)]
    if path.is_dir():
        example = Path(pattern, "*.csv").as_posix()
        raise Unreadable(f'is a folder; name a file, or a pattern such as "{example}"')
    if not glob.has_magic(pattern):
        nearby = [entry.name for entry in path.parent.glob("*") if entry.is_file()]
        cure = suggest(path.name, nearby) if nearby else f"it was looked for in {path.parent}"
        raise Unreadable(f"no such file; {cure}")
    names = glob.glob(pattern, root_dir=base or None, recursive=True)  # noqa: PTH207 (may be absolute)
    paths = [os.path.normpath(Path(base, name).absolute()) for name in names]
    return [match for match in paths if _wanted(match) and Path(match).is_file()]


def _wanted(path: str) -> bool:
    """Excel's lock files and hidden files match patterns but hold no table."""
    return not is_hidden(Path(path).name)
