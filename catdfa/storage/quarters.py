"""A model's quarterly runs, kept as ``ROOT/2027Q1/FINGERPRINT``."""

from __future__ import annotations

import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime
from itertools import count
from posixpath import basename
from zoneinfo import ZoneInfo

from catdfa.errors import InputError
from catdfa.storage.file_store import Store
from catdfa.storage.lock import BusyError, folder_lock

QUARTER_PATTERN = r"^[12][0-9]{3}Q[1-4]$"
_CURRENT = "current.txt"


def time_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        cure = "use an IANA name such as Europe/London or Atlantic/Bermuda"
        raise InputError(f"unknown time zone '{name}'; {cure}") from None


@dataclass(frozen=True)
class Quarter:
    """A calendar quarter, numbered from 1."""

    year: int
    number: int

    @classmethod
    def parse(cls, text: str) -> Quarter:
        if not re.fullmatch(QUARTER_PATTERN, text):
            raise InputError(f"'{text}' is not a quarter; write one such as 2027Q1")
        return cls(int(text[:4]), int(text[5]))

    @classmethod
    def at(cls, moment: datetime, zone: str) -> Quarter:
        """Return the quarter that holds a moment, by the calendar of a time zone."""
        local = moment.astimezone(time_zone(zone))
        return cls(local.year, (local.month + 2) // 3)

    def __str__(self) -> str:
        return f"{self.year}Q{self.number}"

    @property
    def first_day(self) -> date:
        return date(self.year, 3 * self.number - 2, 1)

    @property
    def previous(self) -> Quarter:
        is_first = self.number == 1
        return Quarter(self.year - 1, 4) if is_first else Quarter(self.year, self.number - 1)


def current_runs(root: str) -> dict[str, str]:
    """Return the URL of each quarter's current run under a model's folder, oldest first."""
    names = (name for name in Store(root).children() if re.fullmatch(QUARTER_PATTERN, name))
    urls = {name: QuarterFolder(root, Quarter.parse(name)).current() for name in names}
    return {name: url for name, url in urls.items() if url is not None}


class QuarterFolder:
    """One quarter's runs, one for each version of its inputs, and which of them is current."""

    def __init__(self, root: str, quarter: Quarter) -> None:
        self._store = Store(f"{root.rstrip('/')}/{quarter}")

    def run_url(self, fingerprint: str) -> str:
        return f"{self._store.url}/{fingerprint[:12]}"

    def pair_url(self, kind: str, earlier: str, later: str) -> str:
        """Return where two runs' result is kept, among ``comparisons`` or ``explanations``."""
        return f"{self._store.url}/{kind}/{basename(earlier)}-{basename(later)}"

    def current(self) -> str | None:
        """Return the URL of the run that was last published for this quarter, if any."""
        name = (self._store.read(_CURRENT) or b"").decode().strip()
        return self.run_url(name) if name else None

    def make_current(self, fingerprint: str) -> None:
        self._store.write(_CURRENT, f"{fingerprint[:12]}\n".encode())

    @contextmanager
    def turn(self, on_wait: Callable[[], None]) -> Iterator[None]:
        """Wait until no other scheduled run is at work on this quarter, and then hold it."""
        for attempt in count():
            lock = folder_lock(self._store)
            try:
                lock.acquire()
                break
            except BusyError:
                if attempt == 0:
                    on_wait()
                time.sleep(2)
        try:
            yield
        finally:
            lock.release()
