"""The manifest, which marks a run as finished and holds a checksum of each of its files."""

from __future__ import annotations

import json
import platform
import zlib
from datetime import UTC, datetime
from importlib import metadata
from typing import Any, TypedDict

from catdfa._hidden_files import is_hidden
from catdfa._version import __version__
from catdfa.errors import InputError, Problem
from catdfa.storage.file_store import WORK, Store

MANIFEST = "manifest.json"
FORMAT_VERSION = 2
RESTORE = "restore it from a copy, or run the model again into a new folder"
_PACKAGES = ("numpy", "scipy", "pandas", "pyarrow", "numba", "prefect", "distributed")


class Checksum(TypedDict):
    bytes: int
    crc32: str


def checksum(data: bytes) -> Checksum:
    return {"bytes": len(data), "crc32": f"{zlib.crc32(data):08x}"}


def is_vouched_for(name: str) -> bool:
    """Return whether the manifest lists a file. It omits reports, exports and hidden files."""
    redrawn = name.endswith((".html", ".xlsx")) or name.startswith("exports/")
    return not (is_hidden(name) or redrawn or name == MANIFEST)


def encode_manifest(content: dict[str, Any], files: dict[str, Checksum]) -> bytes:
    versions = {"catdfa": __version__, "python": platform.python_version()}
    manifest = {
        "format_version": FORMAT_VERSION,
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        **content,
        "versions": versions | {package: metadata.version(package) for package in _PACKAGES},
        "files": files,
    }
    return json.dumps(manifest, indent=1, default=str).encode()


def read_manifest(store: Store) -> dict[str, Any]:
    """Return a run's manifest, and refuse one that is missing, damaged or of a newer format."""
    data = store.read(MANIFEST)
    if data is None:
        raise InputError(Problem(_why_no_manifest(store), store.url))
    damaged = InputError(Problem(f"damaged, or not catdfa's; {RESTORE}", f"{store.url}/{MANIFEST}"))
    try:
        manifest: dict[str, Any] = json.loads(data)
        newer = manifest["format_version"] > FORMAT_VERSION
    except (ValueError, KeyError, TypeError):
        raise damaged from None
    if newer:
        message = (
            f"has format_version {manifest['format_version']}, but catdfa {__version__} reads "
            f"only up to {FORMAT_VERSION}; upgrade catdfa"
        )
        raise InputError(Problem(message, store.url))
    files = manifest.get("files")
    if not isinstance(files, dict) or any(".." in name.split("/") for name in files):
        raise damaged
    return manifest


def _why_no_manifest(store: Store) -> str:
    if store.exists(WORK) or any(name.endswith(".parquet") for name in store.children()):
        return f"this run is unfinished (it has no {MANIFEST}); run its command again to finish it"
    if store.exists(""):
        return f"not a stored run (it has no {MANIFEST}); give the folder that a run wrote"
    return "no such folder; give the folder that a run wrote"


def read_checked(store: Store, name: str, expected: Checksum | None) -> bytes:
    """Return a file's content, and refuse a file that is missing or differs from its checksum."""
    data = store.read(name)
    if data is None:
        raise InputError(Problem(f"missing; {RESTORE}", f"{store.url}/{name}"))
    if expected is not None and checksum(data) != expected:
        message = f"damaged or changed since the run wrote it; {RESTORE}"
        raise InputError(Problem(message, f"{store.url}/{name}"))
    return data


def stray_parts(store: Store, files: dict[str, Checksum]) -> list[Problem]:
    """Report files added to a table's folder, which other programs would read as its parts."""
    tables = {name.rpartition("/")[0] for name in files if ".parquet/" in name}
    return [
        Problem("the run did not write this part; move it elsewhere", f"{store.url}/{name}")
        for name in store.sizes()
        if name not in files and is_vouched_for(name) and name.rpartition("/")[0] in tables
    ]
