"""The desk: a run in memory, and a basket whose every change is in the journal."""

from __future__ import annotations

import hashlib
import os
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

from catdfa.analysis.cache import Cache, Key
from catdfa.components.contracts.change import Candidates
from catdfa.desk import answers, views
from catdfa.desk.applied_basket import AppliedBasket, BasketApplier
from catdfa.desk.basket import (
    MAX_DEALS,
    MAX_DEALS_KEPT,
    Basket,
    Edits,
    Entry,
    Item,
    Stamp,
)
from catdfa.desk.carrying import RunContracts
from catdfa.desk.folder import BASKET_FILE, DeskFolder
from catdfa.desk.journal import MIGRATED
from catdfa.desk.reading import Reading
from catdfa.desk.uploads import LossTables
from catdfa.desk.users import NotAllowedError, User, now
from catdfa.errors import InputError, Problem
from catdfa.flows.working_book import CACHE_BYTES, WorkingBook
from catdfa.storage.run import Run

T = TypeVar("T")


class StaleBasketError(InputError):
    """A request rests on a basket that has changed since. ``conflict`` is any item at fault."""

    conflict: answers.Conflict | None = None


@dataclass(frozen=True)
class Editor:
    """Who asks for a change, and what they last saw.

    With ``revision``, any later change refuses theirs; with ``seen``, only one to the same item.
    A ``request`` that has made its change already makes no other.
    """

    user: User
    revision: int | None = None
    seen: int | None = None
    request: str | None = None


class State(NamedTuple):
    """The basket at one moment, with the book ``after`` it. ``change`` is the journal's latest."""

    basket: Basket
    after: AppliedBasket
    view: answers.BasketView
    change: int


class _SharedCache(Cache):
    """A cache for several threads. Two may make one value at once, but neither waits for that."""

    def __init__(self, budget: int) -> None:
        super().__init__(budget)
        self._lock = threading.RLock()

    def find(self, key: Key) -> Any:
        with self._lock:
            return super().find(key)

    def put(self, key: Key, value: T) -> T:
        with self._lock:
            return super().put(key, value)


class Desk:
    """A run and its basket. It locks the basket's folder until ``close``.

    Any thread may read ``state``, which is replaced whole, and quote against it. Only one thread
    at a time may change the basket. ``before`` is the run's own book.
    """

    state: State

    def __init__(self, run: Run, folder: str | os.PathLike[str] | None = None) -> None:
        self.run, self.folder = run, DeskFolder(run.path, folder)
        fingerprint = run.manifest["fingerprint"]
        self.id = hashlib.sha256(f"{fingerprint} {self.folder.url!a}".encode()).hexdigest()[:16]
        self.journal = self.folder.open()
        try:
            self.stored = replace(WorkingBook.in_memory(run), cache=_SharedCache(CACHE_BYTES))
            self.model, self.before = self.stored.inputs.model, AppliedBasket(self.stored)
            self.contracts = RunContracts(self.stored.inputs, fingerprint)
            self.tables = LossTables(self.folder.store, self.stored, fingerprint)
            known = {key: Reading.from_text(text) for key, text in self.journal.readings().items()}
            self.applier = BasketApplier(self.stored, self.contracts, self.tables.of_deal, known)
            self.run_book = views.run_book(run, self.stored, self.id)
            self._open_basket()
        except BaseException:
            self.close()
            raise

    @property
    def basket(self) -> Basket:
        return self.state.basket

    @property
    def after(self) -> AppliedBasket:
        return self.state.after

    def close(self) -> None:
        self.journal.close()
        self.folder.close()

    def prepare(self) -> None:
        """Load the compiled code and the run's payments, so that the first quote need not wait."""
        book = self.stored.book
        if len(book.contracts):
            layer = book.contracts.head(1).assign(replaces="")
            warm_up = Candidates(layer, self.stored.losses_of(set(layer["cedant"])))
            self.stored.pricer(0.1).prices(warm_up)
        _ = book.years.held().block.ledger

    def warnings(self) -> list[str]:
        """Return what whoever starts the desk should know of its basket."""
        found = []
        if self.folder.basket_file_digest() not in (None, self.basket.setting(BASKET_FILE)):
            found.append(
                f"{self.folder.url}/{BASKET_FILE} has changed since the journal took its place, "
                "as by an earlier catdfa; those changes do not count, so make them again"
            )
        if count := sum(review.outcome != "fits" for review in self.after.reviews.values()):
            found.append(
                f"the basket was made on another run, and {count} of its changes do not count on "
                "this one; look through them under Carry forward"
            )
        return found

    def change(self, editor: Editor, make: Callable[[], int]) -> int:
        """Make a change unless its request has made it already, and return the change's number."""
        if editor.request and (number := self.journal.change_of(editor.request)):
            return number
        if editor.revision not in (None, self.basket.revision):
            raise StaleBasketError(
                "the basket has changed since this page read it, as in another tab, so nothing "
                "was saved; look at the basket as it is now, and try again"
            )
        return make()

    def check_seen(self, editor: Editor, key: str) -> None:
        """Refuse a change to an item that someone has changed since the editor saw it."""
        stamp, item = self.basket.stamps.get(key), self.basket.items.get(key)
        if editor.seen is None or stamp is None or stamp.revision <= editor.seen:
            return
        done = "removed" if item is None else "changed"
        error = StaleBasketError(
            f"{stamp.user} has {done} {key} since you saw it; nothing is saved"
        )
        entry = item if isinstance(item, Entry) else None
        error.conflict = answers.Conflict(
            item=key,
            theirs=entry.change if entry else None,
            status=entry.status if entry else None,
            **stamp._asdict(),
        )
        raise error

    def commit(self, editor: Editor, action: str, edits: Edits, *, strict: bool = True) -> int:
        """Save a change to some entries, and return its number in the journal.

        If ``strict``, refuse a change that does not fit the book, or that stops another fitting.
        """
        old = self.state
        for key, item in edits.items():
            self.check_seen(editor, key)
            if _is_bound(item) or _is_bound(old.basket.items.get(key)):
                editor.user.require("manager", "bind, or change what is bound")
        stamp = Stamp(old.basket.revision + 1, editor.user.name, now())
        _check_size(old.basket.edited(edits, stamp))
        basket, after = self._applied(old.basket, edits, stamp)
        displaced = [k for k in after.problems if k not in old.after.problems and k not in edits]
        displaced = [key for key in displaced if basket.entries[key].counts]
        if strict:
            if own := [problem for key in edits for problem in after.problems.get(key, ())]:
                raise InputError(*own)
            if displaced:
                raise InputError(_displacing(basket, after, displaced[0]))
        for key in displaced:
            if _is_bound(basket.entries[key]) and editor.user.role != "manager":
                raise NotAllowedError(_displacing(basket, after, key))
        view = self._view(basket, after)  # first, so that a basket which cannot be shown is refused
        saved = {key: basket.items.get(key) for key in edits}
        readings = _texts(after)
        number = self.journal.add(old.basket, saved, stamp, action, editor.request, readings)
        self.state, self.applier.known = State(basket, after, view, number), dict(after.by_digest)
        return number

    def note(self, user: User, action: str, edits: Edits) -> None:
        """Save a change to items that are not entries. The basket's revision stays as it is."""
        old, stamp = self.state, Stamp(self.basket.revision, user.name, now())
        number = self.journal.add(old.basket, edits, stamp, action)
        basket = old.basket.edited(edits, stamp)
        view = old.view.model_copy(update={"uploads": list(basket.uploads.values())})
        self.state = State(basket, old.after, view, number)

    def _open_basket(self) -> None:
        basket = self.journal.basket()
        if not self.journal.changes(most=1) and (saved := self.folder.basket_of_format_1()):
            stamp = Stamp(saved.revision, BASKET_FILE, now())
            basket, after = self._applied(basket, saved.items, stamp)
            self.journal.add(Basket(), basket.items, stamp, MIGRATED, None, _texts(after))
        else:
            after = self.applier.apply(basket)
            if (readings := _texts(after)).keys() != self.applier.known.keys():
                self.journal.keep_readings(readings)
        latest = max((change.number for change in self.journal.changes(most=1)), default=0)
        self.state = State(basket, after, self._view(basket, after), latest)
        self.applier.known = dict(after.by_digest)

    def _applied(self, basket: Basket, edits: Edits, stamp: Stamp) -> tuple[Basket, AppliedBasket]:
        """Apply an edited basket. Each entry that names no run is recorded as made on this one."""
        new = {key: e for key, e in edits.items() if isinstance(e, Entry) and not e.run}
        here = {key: self.contracts.entry(e.change, e.status, []) for key, e in new.items()}
        after = self.applier.apply(basket.edited({**edits, **here}, stamp))
        for key in new.keys() & after.readings.keys():
            layers = after.readings[key].layers
            here[key] = self.contracts.entry(new[key].change, new[key].status, layers)
        return basket.edited({**edits, **here}, stamp), after

    def _view(self, basket: Basket, after: AppliedBasket) -> answers.BasketView:
        return views.basket_view(basket, self.before, after, self.folder.url)


def _is_bound(item: Item | None) -> bool:
    return isinstance(item, Entry) and item.status == "bound"


def _texts(after: AppliedBasket) -> dict[str, str]:
    return {key: reading.text for key, reading in after.by_digest.items() if reading.layers}


def _check_size(basket: Basket) -> None:
    if sum(basket.entries[key].counts for key in basket.deals) > MAX_DEALS:
        raise InputError(f"a basket counts {MAX_DEALS} deals; export it, and run that book")
    if len(basket.deals) > MAX_DEALS_KEPT:
        raise InputError(f"a basket keeps {MAX_DEALS_KEPT:,} deals; remove some that are declined")


def _displacing(basket: Basket, after: AppliedBasket, key: str) -> Problem:
    name = basket.deals[key].names[0] if key in basket.deals else f"share of {key}"
    reason = after.problems[key][0].message
    return Problem(f"the {basket.entries[key].status} {name} would no longer fit: {reason}")
