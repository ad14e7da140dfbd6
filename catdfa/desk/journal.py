"""The journal: every change to a basket, with who made it, when, and each item before and after.

It is one SQLite file. On an object store, the whole file is written again at each change.
"""

from __future__ import annotations

import sqlite3
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from catdfa.desk.basket import Basket, Edits, Entry, Item, Stamp
from catdfa.errors import InputError, Problem, RunError
from catdfa.storage.file_store import Store
from catdfa.storage.lock import FileLock, Lease

FILE, VERSION = "journal.sqlite", 1
MIGRATED = "migrated"
_SCHEMA = f"""
BEGIN;
CREATE TABLE changes (
    number INTEGER PRIMARY KEY, revision INTEGER NOT NULL, user TEXT NOT NULL, at TEXT NOT NULL,
    action TEXT NOT NULL, request TEXT UNIQUE
);
CREATE TABLE edits (
    change INTEGER NOT NULL REFERENCES changes, item TEXT NOT NULL, before TEXT, after TEXT
);
CREATE INDEX edits_by_change ON edits (change);
CREATE TABLE readings (key TEXT PRIMARY KEY, reading TEXT NOT NULL);
PRAGMA user_version = {VERSION};
COMMIT;
"""
_ITEM = TypeAdapter[Item](Item)


class Change(NamedTuple):
    """One change in the journal. ``edits`` has each item that it touched, before and after."""

    number: int
    stamp: Stamp
    action: str
    edits: dict[str, tuple[Item | None, Item | None]]

    @property
    def can_be_undone(self) -> bool:
        """Whether the change is to deals or shares, and is not the taking over of an older file."""
        items = [item for pair in self.edits.values() for item in pair]
        return self.action != MIGRATED and any(isinstance(item, Entry) for item in items)


class Journal:
    """A basket's journal, for any thread. A change is in the store before ``add`` returns.

    It also keeps ``readings`` of the deals, which only save time and may be deleted.
    """

    def __init__(self, store: Store, lock: FileLock | Lease) -> None:
        self._store, self._folder_lock, self._lock = store, lock, threading.Lock()
        place = store.path(FILE) if store.is_local else ":memory:"
        with self._faults():
            self._db = sqlite3.connect(place, check_same_thread=False)
        try:
            self._prepare()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        with self._lock:
            self._db.close()

    def basket(self) -> Basket:
        """Return the basket that all the changes leave."""
        texts: dict[str, str | None] = {}
        stamps = {}
        for key, after, *stamp in self._rows(
            "SELECT item, after, revision, user, at FROM edits JOIN changes ON change = number "
            "ORDER BY edits.rowid"
        ):
            texts.pop(key, None)
            texts[key], stamps[key] = after, Stamp(*stamp)
        items = {key: item for key, text in texts.items() if (item := self._parsed(text))}
        return Basket(items, stamps, self._rows("SELECT max(revision) FROM changes")[0][0] or 0)

    def changes(self, before: int | None = None, most: int = -1) -> list[Change]:
        """Return the latest changes, newest first: at ``most`` so many, ``before`` that number."""
        found = self._rows(
            "SELECT number, revision, user, at, action FROM changes "
            "WHERE ?1 IS NULL OR number < ?1 ORDER BY number DESC LIMIT ?2",
            before,
            most,
        )
        changes = {row[0]: Change(row[0], Stamp(*row[1:4]), row[4], {}) for row in found}
        span = min(changes, default=0), max(changes, default=0)
        query = "SELECT * FROM edits WHERE change BETWEEN ? AND ? ORDER BY rowid"
        for number, key, old, new in self._rows(query, *span):
            changes[number].edits[key] = self._parsed(old), self._parsed(new)
        return list(changes.values())

    def change_of(self, request: str) -> int | None:
        """Return the number of the change that a request has made already, if it has made one."""
        found = self._rows("SELECT number FROM changes WHERE request = ?", request)
        return found[0][0] if found else None

    def a_deal_has_used(self, upload_id: str) -> bool:
        query = "SELECT 1 FROM edits WHERE item LIKE 'deal %' AND instr(after, ?) LIMIT 1"
        return bool(self._rows(query, upload_id))

    def readings(self) -> dict[str, str]:
        return dict(self._rows("SELECT key, reading FROM readings"))

    def add(
        self,
        basket: Basket,
        edits: Edits,
        stamp: Stamp,
        action: str,
        request: str | None = None,
        readings: Mapping[str, str] | None = None,
    ) -> int:
        """Record a change to the ``basket``, whole or not at all, and return its number."""
        with self._transaction():
            number = self._db.execute(
                "INSERT INTO changes VALUES (NULL, ?, ?, ?, ?, ?)", (*stamp, action, request)
            ).lastrowid
            self._db.executemany(
                "INSERT INTO edits VALUES (?, ?, ?, ?)",
                [(number, k, _text(basket.items.get(k)), _text(new)) for k, new in edits.items()],
            )
            if readings is not None:
                self._replace_readings(readings)
        assert number is not None
        return number

    def keep_readings(self, readings: Mapping[str, str]) -> None:
        with self._transaction():
            self._replace_readings(readings)

    def _replace_readings(self, readings: Mapping[str, str]) -> None:
        kept = {key for (key,) in self._db.execute("SELECT key FROM readings")}
        unused, new = kept - readings.keys(), readings.keys() - kept
        self._db.executemany("DELETE FROM readings WHERE key = ?", [(key,) for key in unused])
        self._db.executemany("INSERT INTO readings VALUES (?, ?)", [(k, readings[k]) for k in new])

    def _prepare(self) -> None:
        with self._faults():
            if not self._store.is_local and (content := self._store.read(FILE)):
                self._db.deserialize(content)
            self._db.execute("PRAGMA synchronous = EXTRA")
            (version,) = self._db.execute("PRAGMA user_version").fetchone()
            if version > VERSION:
                raise RunError(
                    f"{self._store.url}: a later catdfa saved this basket; upgrade catdfa"
                )
            if version == 0:
                self._db.executescript(_SCHEMA)

    def _rows(self, query: str, *values: object) -> list[Any]:
        with self._lock, self._faults():
            return self._db.execute(query, values).fetchall()

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        with self._lock, self._faults():
            self._folder_lock.check()
            earlier = None if self._store.is_local else self._db.serialize()
            with self._db:
                yield
            if earlier is not None:
                try:
                    self._store.write(FILE, self._db.serialize())
                except BaseException:
                    self._db.deserialize(earlier)
                    raise

    @contextmanager
    def _faults(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError as error:
            raise RunError(f"cannot use {self._store.url}/{FILE}: {error}") from error
        except sqlite3.DatabaseError:
            raise self._damaged() from None

    def _parsed(self, text: str | None) -> Item | None:
        try:
            return None if text is None else _ITEM.validate_json(text)
        except ValueError:
            raise self._damaged() from None

    def _damaged(self) -> InputError:
        message = "is not a basket's journal; put back a copy, or move it away to start again"
        return InputError(Problem(message, f"{self._store.url}/{FILE}"))


def _text(item: Item | None) -> str | None:
    return None if item is None else item.model_dump_json()
