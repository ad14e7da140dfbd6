"""Write a few files that belong together, so that a kill or a rival leaves no mixture."""

import os
import shutil
import uuid
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path

from catdfa.errors import InputError, Problem, RunError
from catdfa.storage.file_store import WORK, PlaceError, Store, rename
from catdfa.storage.lock import Lease
from catdfa.storage.manifest import MANIFEST

_UNFINISHED = f"{WORK}/unfinished-files"
"""While this file exists, the set's files in the folder belong to an unfinished attempt."""


def check_free(store: Store, names: Collection[str]) -> None:
    """Refuse a folder that holds a run, or any of these files from a finished attempt."""
    try:
        children = set(store.children())
        if WORK in children and store.exists(f"{WORK}/claim.json"):
            raise InputError(Problem("holds an unfinished run; name a new folder", store.url))
        is_unfinished = WORK in children and store.exists(_UNFINISHED)
    except PlaceError as error:
        raise InputError(str(error)) from error
    if taken := children & {MANIFEST, *(() if is_unfinished else names)}:
        message = f"already holds {min(taken)}, and no file is ever replaced; name a new folder"
        raise InputError(Problem(message, store.url))


def write_together(store: Store, files: Mapping[str, bytes]) -> None:
    """Write all the files or none, replacing no file of a finished attempt.

    A new local folder appears whole. Elsewhere the files appear in order, so the one that matters
    most should come last, and the next attempt clears what a killed one left.
    """
    try:
        if not (store.is_local and not store.exists("") and _write_new_folder(store, files)):
            _write_among_others(store, files)
    except PlaceError as error:
        raise InputError(str(error)) from error


def _write_new_folder(store: Store, files: Mapping[str, bytes]) -> bool:
    """Fill a hidden folder and rename it. Return False if a rival made the folder meanwhile."""
    draft = Store(Path(store.root).with_name(f".{uuid.uuid4().hex}.draft"))
    try:
        for name, data in files.items():
            draft.write(name, data)
        with suppress(OSError):
            rename(draft.root, store.root, os.rename)
            return True
        return False
    finally:
        shutil.rmtree(draft.root, ignore_errors=True)


def _write_among_others(store: Store, files: Mapping[str, bytes]) -> None:
    lease = Lease(store)
    lease.acquire()
    try:
        check_free(store, files)
        store.write(_UNFINISHED, b"")
        try:
            _remove(store, files)
            for name, data in files.items():
                lease.check()
                store.write(name, data)
        except BaseException:
            lease.check()
            _remove(store, [_UNFINISHED, *files])
            raise
        store.remove(_UNFINISHED)
    finally:
        lease.release()
        with suppress(RunError):
            if store.children(WORK) in (["leases"], ["drafts", "leases"]):
                store.remove(WORK)


def _remove(store: Store, names: Collection[str]) -> None:
    for name in reversed(list(names)):
        store.remove(name)
