"""A run's folder: claimed by one writer, filled in resumable steps, then sealed by a manifest."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.parquet as pq

from catdfa._hidden_files import is_hidden
from catdfa._version import __version__
from catdfa.errors import Findings, InputError, Problem, RunError
from catdfa.storage.file_store import RESUME, WORK, PlaceError, Store
from catdfa.storage.lock import FileLock, Lease, folder_lock
from catdfa.storage.manifest import (
    FORMAT_VERSION,
    MANIFEST,
    Checksum,
    checksum,
    encode_manifest,
    is_vouched_for,
    read_checked,
    read_manifest,
    stray_parts,
)
from catdfa.storage.schema.check import check_file

if TYPE_CHECKING:
    import pandas as pd

REPORT = "report.html"
"""The report, which is the last file that a run writes."""
_CLAIM = f"{WORK}/claim.json"
_HALT = f"{WORK}/halt"
_REPORT_DUE = f"{WORK}/report-due"
_STEPS = f"{WORK}/steps"


class Writer:
    """A writer that stores files atomically and remembers their checksums."""

    def __init__(self, store: Store, permit: Callable[[str], None]) -> None:
        self.store = store
        self.written: dict[str, Checksum] = {}
        self._permit = permit

    def write_bytes(self, name: str, data: bytes) -> None:
        self._permit(name)
        self.store.write(name, data)
        self.written[name] = checksum(data)

    def copy_from(self, source: RunFolder, name: str) -> None:
        """Copy a finished run's file, which is checked once, as it is read."""
        self._permit(name)
        self.store.write(name, source.read_bytes(name))
        self.written[name] = source._files[name]

    def write_text(self, name: str, text: str) -> None:
        self.write_bytes(name, text.encode())

    def write_table(self, name: str, table: pa.Table | pd.DataFrame, **options: Any) -> None:
        """Check a table against its declaration, and write it as Parquet.

        ``options`` are those of ``pyarrow.parquet.write_table``.
        """
        if not isinstance(table, pa.Table):
            table = pa.Table.from_pandas(table, preserve_index=False)
        check_file(name, table)
        sink = pa.BufferOutputStream()
        pq.write_table(table, sink, **options)
        self.write_bytes(name, sink.getvalue().to_pybytes())


class RunFolder(Writer):
    """The folder of one run, local or remote. Files are named relative to it."""

    def __init__(self, url: str | os.PathLike[str]) -> None:
        super().__init__(Store(url), self._permit_write)
        self.url = self.store.url
        self._lock: FileLock | Lease | None = None
        self._claim: dict[str, str] | None = None
        self._files: dict[str, Checksum] = {}

    @classmethod
    def joined(cls, url: str) -> RunFolder:
        """Open a folder for a worker, which may write only while the same run has claimed it."""
        folder = cls(url)
        folder._own_claim()
        return folder

    def exists(self, name: str) -> bool:
        return bool(self._listed(name)) or self.store.exists(name)

    def read_bytes(self, name: str) -> bytes:
        """Return a file's content, checked against its checksum if the manifest has been opened."""
        return read_checked(self.store, name, self._files.get(name))

    def read_text(self, name: str) -> str:
        return self.read_bytes(name).decode()

    def read_table(self, name: str, columns: Sequence[str] | None = None) -> pa.Table:
        """Read a Parquet file, or a folder of parts in the order of their names."""
        parts = self._listed(name) or [
            file
            for file in self.store.sizes(name)
            if file.endswith(".parquet") and not is_hidden(file.rpartition("/")[2])
        ]
        wanted = None if columns is None else list(columns)
        sources = (pa.BufferReader(self.read_bytes(part)) for part in parts or [name])
        tables = [pq.ParquetFile(source).read(wanted) for source in sources]
        return pa.concat_tables(tables, promote_options="permissive")

    def open_manifest(self, verify: bool = True) -> dict[str, Any]:
        """Return a finished run's manifest. ``verify`` checks every file now, not when read."""
        manifest = read_manifest(self.store)
        # An older run's manifest may list a desktop.ini, which Windows rewrites at will.
        files = {name: file for name, file in manifest["files"].items() if not is_hidden(name)}
        self._files = manifest["files"] = files
        if verify:
            findings = Findings()
            for name in self._files:
                with findings.collecting():
                    self.read_bytes(name)
            findings.problems += stray_parts(self.store, self._files)
            findings.raise_problems()
        return manifest

    @contextmanager
    def claim(self, fingerprint: str, *, finished_by: str = MANIFEST) -> Iterator[None]:
        """Become the only writer of an empty folder, or of an unfinished run of these inputs.

        The claim is kept, and lets the same inputs resume, until the file ``finished_by`` exists
        and no report is due.
        """
        claim = _claim_of(fingerprint)
        lock = folder_lock(self.store)
        try:
            self._refuse_occupied()
            lock.acquire()
        except PlaceError as error:
            raise InputError(str(error)) from error
        try:
            self._refuse_occupied()
            self._refuse_other_inputs(claim)
            if self._read_json(_CLAIM) != claim:  # a user deleted only the visible files
                self.store.remove(_STEPS)
            for leftover in (_HALT, f"{WORK}/drafts"):
                self.store.remove(leftover)
            self.store.write(_CLAIM, json.dumps(claim).encode())
            self._lock, self._claim = lock, claim
            yield
        finally:
            self._lock = None
            lock.release()
            with suppress(RunError):
                if self.store.exists(finished_by) and not self._awaits_report():
                    self.store.remove(WORK)

    def is_sealed(self) -> bool:
        """Return whether the manifest is written, so that the tables can no longer change."""
        return self.store.exists(MANIFEST)

    def is_finished(self) -> bool:
        """Return whether the folder is sealed and its run has no report left to draw."""
        return self.is_sealed() and not self._awaits_report()

    def done(self, step: str, leaving: str | None = None) -> bool:
        """Return whether a step finished and its files, which include ``leaving``, are intact."""
        record = self._read_json(f"{_STEPS}/{step}.json")
        if record is None or record["claim"] != self._own_claim():
            return False
        if leaving is not None and leaving not in record["files"]:
            return False
        try:
            for name, expected in record["files"].items():
                read_checked(self.store, name, expected)
        except InputError:
            return False
        return True

    @contextmanager
    def step(self, step: str) -> Iterator[Writer]:
        """Record the block's files as one step, which a resumed run does not repeat.

        Any process may do a step.
        """
        if self.store.exists(_HALT):
            raise RunError(f"{self.url}: the run was stopped; {RESUME}")
        self._own_claim()
        writer = Writer(self.store, self._permit_step_write)
        yield writer
        record = {"claim": self._claim, "files": writer.written}
        self.store.write(f"{_STEPS}/{step}.json", json.dumps(record).encode())

    def halt(self) -> None:
        """Tell every worker to start no further step, until the folder is claimed again."""
        if self._lock is not None:
            with suppress(RunError):
                self._lock.check()
                self.store.write(_HALT, b"")

    def finish(self, manifest: dict[str, Any], *, report_due: bool = False) -> None:
        """Write the manifest, after which the folder's data never change.

        With ``report_due``, the same inputs may claim the folder again until it has a report.
        """
        known = self.written.copy()
        for step in self.store.children(_STEPS):
            record = self._read_json(f"{_STEPS}/{step}")
            known = (record["files"] if record else {}) | known
        sizes = self.store.sizes()
        for name, expected in known.items():
            if is_vouched_for(name) and sizes.get(name) != expected["bytes"]:
                raise RunError(f"{self.url}/{name} was changed or lost during the run; {RESUME}")
        names = filter(is_vouched_for, sizes)
        files = {name: known.get(name) or checksum(self.read_bytes(name)) for name in names}
        identity = {"fingerprint": self._claim["fingerprint"]} if self._claim else {}
        if report_due:
            self.store.write(_REPORT_DUE, b"")
        self.write_bytes(MANIFEST, encode_manifest(identity | manifest, files))
        self._files = files

    def _awaits_report(self) -> bool:
        return self.store.exists(_REPORT_DUE) and not self.store.exists(REPORT)

    def _listed(self, name: str) -> list[str]:
        return [file for file in self._files if file == name or file.startswith(f"{name}/")]

    def _read_json(self, name: str) -> dict[str, Any] | None:
        try:
            content: dict[str, Any] | None = json.loads(self.store.read(name) or b"null")
        except ValueError:
            return None
        return content

    def _own_claim(self) -> dict[str, str] | None:
        """Return the claim under which this process began to work in the folder."""
        self._claim = self._claim or self._read_json(_CLAIM)
        return self._claim

    def _permit_write(self, name: str) -> None:
        if self._lock is not None:
            self._lock.check()
        if (name == MANIFEST or is_vouched_for(name)) and self.store.exists(MANIFEST):
            raise InputError(Problem(f"a finished run's {name} is never overwritten", self.url))

    def _permit_step_write(self, name: str) -> None:
        """Stop a worker that has outlived its own run from writing in a later run's folder."""
        self._permit_write(name)
        if self._read_json(_CLAIM) != self._claim:
            raise RunError(f"{self.url} now belongs to another run")

    def _refuse_occupied(self) -> None:
        names = self.store.children()
        if MANIFEST in names and self.is_finished():
            message = "holds a finished run, which is never overwritten; use another --out"
            raise InputError(Problem(message, self.url))
        if _visible(names) and not self.store.exists(_CLAIM):
            message = "holds other files; give --out a new or empty folder"
            raise InputError(Problem(message, self.url))

    def _refuse_other_inputs(self, claim: dict[str, str]) -> None:
        earlier = self._read_json(_CLAIM) or {}
        if earlier != claim and _visible(self.store.children()):
            same_release = not earlier or earlier == _claim_of(earlier.get("fingerprint"))
            origin = "different inputs or settings" if same_release else "another catdfa"
            message = (
                f"holds an unfinished run made with {origin}, and the two cannot be mixed; "
                "undo the change to resume it, delete the folder, or use another --out"
            )
            raise InputError(Problem(message, self.url))


def _claim_of(fingerprint: str | None) -> dict[str, str]:
    """Return what must be the same for a run to resume: its inputs, the release and the format."""
    return {"fingerprint": fingerprint or "", "catdfa": __version__, "format": str(FORMAT_VERSION)}


def _visible(names: Sequence[str]) -> bool:
    return any(not is_hidden(name) for name in names)


def slug(name: str) -> str:
    """Make a name safe for a folder, a deployment or an artifact's key."""
    return re.sub(r"[^a-z0-9]+", "-", name.lower())[:60].strip("-") or "run"


def new_run_url(name: str, fingerprint: str | None = None) -> str:
    """Choose a folder under ``runs/``: an abandoned run's of the same inputs, or else a new one."""
    runs = Path("runs").resolve()
    claim = _claim_of(fingerprint)
    for file in sorted(runs.glob(f"*/{_CLAIM}"), reverse=True):
        folder = file.parents[1]
        with suppress(OSError, ValueError, InputError, RunError):
            if json.loads(file.read_bytes()) == claim and not RunFolder(folder).is_finished():
                lock = FileLock(Store(folder))
                lock.acquire()
                lock.release()
                return folder.as_posix()
    stem = f"{slug(name)}-{datetime.now():%Y%m%d-%H%M%S}"
    folder, attempt = runs / stem, 1
    while not _reserve(folder):
        attempt += 1
        folder = runs / f"{stem}-{attempt}"
    return folder.as_posix()


def _reserve(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True)
    except OSError as error:
        if folder.exists():
            return False
        message = f"cannot be created ({error.strerror}); choose a folder with --out"
        raise InputError(Problem(message, str(folder))) from error
    return True
