"""The folder beside a run in which the desk keeps its basket and uploaded loss tables."""

from __future__ import annotations

import json
import os

from pydantic import ValidationError

from catdfa.desk.basket import Basket
from catdfa.errors import InputError, Problem, RunError
from catdfa.storage.file_store import PlaceError, Store
from catdfa.storage.lock import BusyError, folder_lock

_BASKET, _FORMAT = "basket.json", 1


class DeskFolder:
    """A basket's folder, which one desk locks from ``open`` to ``close``. Writes are atomic."""

    def __init__(self, run_url: str, folder: str | os.PathLike[str] | None = None) -> None:
        self._store = Store(f"{run_url}.desk" if folder is None else folder)
        self.url = self._store.url
        if f"{self.url}/".startswith(f"{run_url}/") or self._store.exists("manifest.json"):
            raise InputError(f"{self.url} is in a run, which never changes; use another --folder")
        self._lock = folder_lock(self._store)

    def open(self) -> Basket:
        """Lock the folder, and return the basket that was last saved."""
        try:
            self._lock.acquire()
        except BusyError:
            cure = "use that desk's link, or keep another basket with --folder"
            raise InputError(f"{self.url}: another desk has this basket open; {cure}") from None
        except PlaceError as error:
            raise InputError(f"{error}, or keep the basket elsewhere with --folder") from error
        try:
            return self._saved()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._lock.release()

    def save(self, basket: Basket) -> None:
        self._lock.check()
        record = {"format": _FORMAT, "basket": basket.model_dump(mode="json")}
        self._store.write(_BASKET, json.dumps(record, indent=1).encode())

    def save_upload(self, upload_id: str, content: bytes) -> None:
        """Store a loss table under its digest, so that no name from a request becomes a path."""
        self._store.write(f"losses/{upload_id}", content)

    def read_upload(self, upload_id: str) -> bytes:
        if (content := self._store.read(f"losses/{upload_id}")) is None:
            raise InputError(f"the loss table is missing from {self.url}; drop it in again")
        return content

    def remove_upload(self, upload_id: str) -> None:
        self._store.remove(f"losses/{upload_id}")

    def _saved(self) -> Basket:
        if (content := self._store.read(_BASKET)) is None:
            return Basket()
        try:
            record = json.loads(content)
            if record["format"] > _FORMAT:
                raise RunError(f"{self.url}: a later catdfa saved this basket; upgrade catdfa")
            return Basket.model_validate(record["basket"])
        except (ValueError, KeyError, TypeError, ValidationError):
            message = "is not a basket; mend it, or move it away to start an empty one"
            raise InputError(Problem(message, f"{self.url}/{_BASKET}")) from None
