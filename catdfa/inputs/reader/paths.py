"""Find users' files, on disk or in a store such as S3, and the tables inside them."""

from __future__ import annotations

import fnmatch
import glob
import os
import posixpath
import re
from collections.abc import Collection
from pathlib import Path

from catdfa._names import first_few, tidy
from catdfa.errors import Code, Findings, suggest
from catdfa.inputs.reader.header import known_headers
from catdfa.inputs.reader.limits import Unreadable
from catdfa.inputs.reader.names import quoted
from catdfa.inputs.reader.sources import (
    XLS,
    ZIP,
    archive_members,
    first_bytes,
    full_address,
    is_table_name,
    is_url,
    is_wanted,
    local_file,
    remote,
)
from catdfa.inputs.table_options import ReadOptions, TableFile

FRAME_PREFIX = "<DataFrame "  # begins the path that stands for a DataFrame in a model


def file_stem(path: str) -> str:
    """Return a file's name without folder or extensions: 'losses/Acme.csv.gz' gives 'Acme'."""
    name = re.sub(r"(?i)\.gz$", "", Path(path).name)
    return Path(name).stem


def display_name(path: str) -> str:
    """Return a path as messages show it: relative to the working folder if it lies inside."""
    if not is_url(path) and Path(path).is_relative_to(Path.cwd()):
        return str(Path(path).relative_to(Path.cwd()))
    return path


def resolve_files(
    file: TableFile,
    base: str,
    defaults: ReadOptions,
    findings: Findings,
    expected: Collection[str] = (),
) -> list[TableFile]:
    """Return the tables that a path or pattern names, sorted, with default options filled in.

    A zip archive gives each table in it, and a pattern of sheets each sheet that has some of the
    ``expected`` columns. ``model_fields_set`` still tells a table's own options from the defaults.
    """
    options = dict(defaults) | {key: getattr(file, key) for key in file.model_fields_set}
    options["labels"] = labels = tuple(dict.fromkeys([*file.labels, *defaults.labels]))
    merged = TableFile.model_construct(set(file.model_fields_set), **options)
    merged = merged.with_origin(**vars(file.origin))
    name = file.path
    try:
        path, inside = _split_at_archive(file, base)
        tables = []
        for match in _matches(path, base) if file.origin.content is None else [path]:
            name = display_name(match)
            for table in _members(merged.model_copy(update={"path": match}), inside, findings):
                name = display_name(table.path)
                tables += _sheets(table, expected, findings)
    except (Unreadable, OSError, ValueError) as error:
        findings.error(str(error), name)
        return []
    own = file.own_labels if len(tables) == 1 else ()
    shared = tuple(label for label in labels if label not in own)
    idle: dict[str, set[object]] = {}
    return [t.with_origin(shared_labels=shared, matches=len(tables), idle=idle) for t in tables]


def _split_at_archive(file: TableFile, base: str) -> tuple[str, str | None]:
    """Split a path such as 'book.zip/*.csv' into the archive and the pattern inside it, if any."""
    if re.search(r"[\x00-\x1f]", file.path) and not Path(base, file.path).exists():
        raise Unreadable(
            "holds a tab or a line break, since a backslash between double quotes changes the "
            "letter after it; write the path with /, or between single quotes"
        )
    if file.origin.content is None and file.path.startswith(FRAME_PREFIX):
        raise Unreadable("was given from Python, and is not stored; give the DataFrame again")
    parts = re.fullmatch(r"(?i)(.*?\.zip)[/\\](.+)", file.path)
    if not parts or Path(base, parts[1]).is_dir():
        return file.path, None
    return parts[1], parts[2].replace("\\", "/")


def _members(file: TableFile, pattern: str | None, findings: Findings) -> list[TableFile]:
    """Return the tables in a zip archive that match a pattern, or the file if it is no archive."""
    is_archive = file.path.lower().endswith(".zip")
    if not is_archive or not (names := archive_members(file.path, file.origin.content)):
        return [file]
    if pattern is None:
        chosen = list(filter(is_table_name, names))
        if others := [name for name in names if not is_table_name(name)]:
            listed = first_few(others, 5)
            findings.add(
                Code.skipped,
                f"{display_name(file.path)}: not read as tables: {listed}",
                display_name(file.path),
            )
    elif pattern in names:
        chosen = [pattern]
    else:
        chosen = [name for name in names if fnmatch.fnmatchcase(name.lower(), pattern.lower())]
    if not chosen:
        wanted = "table" if pattern is None else quoted(pattern)
        raise Unreadable(f"holds no {wanted}; its files are {first_few(names, 12)}")
    return [
        file.model_copy(update={"path": f"{file.path}/{name}"}).with_origin(member=name)
        for name in chosen
    ]


def _sheets(file: TableFile, expected: Collection[str], findings: Findings) -> list[TableFile]:
    """Return a table for each worksheet that the ``sheet`` pattern matches, named by its title."""
    if "*" not in (file.sheet or "") or not isinstance(file.origin.content, bytes | None):
        return [file]
    from catdfa.inputs.reader.workbooks.grid import matching_sheets

    with local_file(file) as local:
        if not first_bytes(local.unpacked).startswith((ZIP, XLS)):
            return [file]
        known, name = known_headers(file, expected), display_name(file.path)
        titles = matching_sheets(local.unpacked, file.sheet or "", known, name, findings)
    return [file.model_copy(update={"sheet": t}).with_origin(stem=tidy(t)) for t in titles]


def _any_case(pattern: str) -> str:
    """Make a pattern's extensions match in any case: '*.csv' becomes '*.[cC][sS][vV]'."""

    def either(extension: re.Match[str]) -> str:
        return "".join(f"[{c.lower()}{c.upper()}]" if c.isalpha() else c for c in extension[0])

    return re.sub(r"(?i)\.[a-z0-9]+(\.gz)?$", either, pattern)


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
        matches = system.glob(_any_case(path))
        return [full_address(match, url) for match in matches if is_wanted(match)]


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
    names = glob.glob(_any_case(pattern), root_dir=base or None, recursive=True)  # noqa: PTH207
    paths = [os.path.normpath(Path(base, name).absolute()) for name in names]
    return [match for match in paths if is_wanted(match) and Path(match).is_file()]
