"""The folder beside a run in which the desk keeps its journal, users and uploaded loss tables."""

from __future__ import annotations

import hashlib
import json
import os

from catdfa.desk.basket import (
    LAST_DEAL,
    OPTIMISATION,
    Basket,
    Deal,
    Entry,
    Item,
    Setting,
    ShareChange,
    Upload,
    deal_key,
    share_key,
)
from catdfa.desk.journal import Journal
from catdfa.errors import InputError, Problem, RunError
from catdfa.storage.file_store import PlaceError, Store
from catdfa.storage.lock import BusyError, folder_lock

BASKET_FILE = "basket.json"
"""A whole basket in format 1. It is also the key of the setting that holds that file's digest."""


class DeskFolder:
    """A basket's folder, which one desk locks from ``open`` to ``close``. Writes are atomic."""

    def __init__(self, run_url: str, folder: str | os.PathLike[str] | None = None) -> None:
        self.store = Store(f"{run_url}.desk" if folder is None else folder)
        self.url = self.store.url
        if f"{self.url}/".startswith(f"{run_url}/") or self.store.exists("manifest.json"):
            raise InputError(f"{self.url} is in a run, which never changes; use another --folder")
        self._lock = folder_lock(self.store)

    def open(self) -> Journal:
        """Lock the folder, and return its journal."""
        try:
            self._lock.acquire()
        except BusyError:
            cure = "use that desk's link, or keep another basket with --folder"
            raise InputError(f"{self.url}: another desk has this basket open; {cure}") from None
        except PlaceError as error:
            raise InputError(f"{error}, or keep the basket elsewhere with --folder") from error
        try:
            return Journal(self.store, self._lock)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._lock.release()

    def basket_file_digest(self) -> str | None:
        content = self.store.read(BASKET_FILE)
        return None if content is None else hashlib.sha256(content).hexdigest()

    def basket_of_format_1(self) -> Basket | None:
        """Return the basket in the folder's ``basket.json``, if there is one. It is only read."""
        if (content := self.store.read(BASKET_FILE)) is None:
            return None
        try:
            record = json.loads(content)
            if record["format"] > 1:
                raise RunError(f"{self.url}: a later catdfa saved this basket; upgrade catdfa")
            saved = record["basket"]
            items: dict[str, Item] = {
                BASKET_FILE: Setting(value=hashlib.sha256(content).hexdigest()),
                LAST_DEAL: Setting(value=int(saved.get("last_deal", 0))),
            }
            if saved.get("optimisation"):
                items[OPTIMISATION] = Setting(value=saved["optimisation"])
            for upload in map(Upload.model_validate, saved.get("uploads", ())):
                items[f"upload {upload.id}"] = upload
            for share in map(ShareChange.model_validate, saved.get("shares", ())):
                items[share_key(share.contract_id, share.retro)] = Entry(change=share)
            for number, deal in saved.get("deals", {}).items():
                items[deal_key(int(number))] = Entry(change=Deal.model_validate(deal))
            return Basket(items, {}, int(saved.get("revision", 0)))
        except (ValueError, KeyError, TypeError, AttributeError):
            message = "is not a basket; mend it, or move it away to start an empty one"
            raise InputError(Problem(message, f"{self.url}/{BASKET_FILE}")) from None
