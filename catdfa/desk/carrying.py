"""Recognise a basket's contracts in another run by their terms, since ids are often reassigned."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Literal, NamedTuple

import pandas as pd

from catdfa.components.contracts.resolved import split
from catdfa.desk.basket import Contract, Deal, Entry, ShareChange, Status
from catdfa.desk.grid import layer_in_words
from catdfa.desk.likely_mistakes import exact_text, identity_of
from catdfa.desk.reading import Terms, terms_of
from catdfa.inputs.validated import Inputs

Outcome = Literal["fits", "renamed", "absorbed", "expired", "unfit"]


class Review(NamedTuple):
    """What has become of a change that was made on another run.

    ``change`` has this run's ids. Every deal has one, since a deal that does not fit can be edited.
    """

    outcome: Outcome
    reason: str = ""
    change: Deal | ShareChange | None = None


class _Side:
    """A run's contracts, or its covers, by id and by their terms."""

    def __init__(self, table: pd.DataFrame) -> None:
        self.by_id = {row["contract_id"]: _contract(row) for row in terms_of(table)}
        self._by_terms: dict[tuple[str, ...], list[Contract]] = {}
        for contract in self.by_id.values():
            self._by_terms.setdefault(_key(contract), []).append(contract)

    def like(self, contract: Contract) -> list[Contract]:
        return self._by_terms.get(_key(contract), [])

    def find(self, old: Contract, shares: Iterable[str] = ()) -> Contract | None:
        """Return the one contract with the terms of ``old``. Price and then id settle a tie."""
        found, shares = self.like(old), {old.share, *shares}
        found = [new for new in found if new.premium == old.premium] or found
        found = [new for new in found if new.share in shares] or found
        found = [new for new in found if new.contract_id == old.contract_id] or found
        return found[0] if len(found) == 1 else None


class RunContracts:
    """The contracts and covers of the run that is open, which has this ``fingerprint``."""

    def __init__(self, inputs: Inputs, fingerprint: str) -> None:
        self._inputs, self.fingerprint = inputs, fingerprint
        self._as_of = str(inputs.model.as_of or "")

    @cached_property
    def _sides(self) -> dict[bool, _Side]:
        return {False: _Side(self._inputs.contracts), True: _Side(self._inputs.retrocession)}

    def entry(self, change: Deal | ShareChange, status: Status, layers: list[Terms]) -> Entry:
        """Record what a change means on this run. ``layers`` are a deal's, as they were read."""
        side, own = self._sides[change.retro], list(map(_contract, layers))
        named = [change.contract_id] if isinstance(change, ShareChange) else _named(change)
        held = {name: side.by_id[name] for name in named if name in side.by_id}
        held |= {twin.contract_id: twin for layer in own for twin in side.like(layer)}
        return Entry(
            change=change, status=status, run=self.fingerprint, own=own, held=list(held.values())
        )

    def review(self, entry: Entry) -> Review:
        """Say what has become of an entry from another run."""
        if isinstance(entry.change, Deal):
            return self._review_deal(entry, entry.change)
        change, share = entry.change, exact_text(entry.change.share)
        if not entry.held:
            return Review("unfit", f"the run it was made on had no '{change.contract_id}'")
        (old,) = entry.held
        if (new := self._sides[change.retro].find(old, [share])) is None:
            is_over = bool(old.expiry) and old.expiry < self._as_of
            return Review("expired" if is_over else "unfit", self._lost(old, change.retro))
        if new.share == share:
            return Review("absorbed", f"the run already has this share of {new.contract_id}")
        return _carried(change.model_copy(update={"contract_id": new.contract_id}), [(old, new)])

    def _review_deal(self, entry: Entry, deal: Deal) -> Review:
        side = self._sides[deal.retro]
        found = {old.contract_id: side.find(old) for old in entry.held}
        named = [old for old in entry.held if old.contract_id in _named(deal)]
        pairs = [(old, new) for old in named if (new := found[old.contract_id])]
        here = _renamed(deal, {old.contract_id: new.contract_id for old, new in pairs})
        # A contract that both runs have at one price is not one of the deal's layers, absorbed.
        unchanged = [
            new
            for old in entry.held
            if (new := found[old.contract_id]) and _price(new) == _price(old)
        ]
        absorbed = {
            layer.contract_id: twins[0].contract_id
            for layer in entry.own
            if (twins := [twin for twin in side.like(layer) if twin not in unchanged])
        }
        over = [own for own in entry.own if own.expiry and own.expiry < self._as_of]
        reasons = [
            f"the run already has {own}{'' if new == own else f', as {new}'}"
            for own, new in absorbed.items()
        ]
        reasons += [f"{own.contract_id} expired on {own.expiry}" for own in over]
        if done := absorbed.keys() | {own.contract_id for own in over}:
            if len(done) < len(entry.own):
                cure = "edit the deal, and keep only its other layers"
                return Review("unfit", "; ".join([*reasons, cure]), here)
            return Review("absorbed" if absorbed else "expired", "; ".join(reasons), here)
        for old in named:
            if found[old.contract_id] is None:
                cure = "edit the deal, and check what it replaces"
                return Review("unfit", f"{self._lost(old, deal.retro)}; {cure}", here)
        return _carried(here, pairs)

    def _lost(self, old: Contract, retro: bool) -> str:
        side, was = self._sides[retro], f"{old.contract_id} ({layer_in_words(old.terms)})"
        if side.like(old):
            return f"the run has several contracts like {was}"
        if old.expiry and old.expiry < self._as_of:
            return f"{was} expired on {old.expiry}"
        other = side.by_id.get(old.contract_id)
        now = f", and that id is now {layer_in_words(other.terms)}" if other else ""
        return f"the run no longer has {was}{now}"


def _carried(change: Deal | ShareChange, pairs: Iterable[tuple[Contract, Contract]]) -> Review:
    names = ((old.contract_id, new.contract_id) for old, new in pairs)
    moved = [f"{old} is now {new}" for old, new in names if old != new]
    return Review("renamed" if moved else "fits", "; ".join(moved), change)


def _named(deal: Deal) -> list[str]:
    """Return the ids that a deal takes out of the book."""
    replaced = (split(str(layer.get("replaces") or "")) for layer in deal.layers)
    return [*(name for names in replaced for name in names), *deal.lapses]


def _renamed(deal: Deal, names: Mapping[str, str]) -> Deal:
    """Return a deal with new ids for what it replaces. A layer that kept such an id follows it.

    A contract without a new id has gone, so it no longer lapses.
    """
    layers = []
    for layer in deal.layers:
        if replaced := split(str(layer.get("replaces") or "")):
            layer = layer | {"replaces": "|".join(names.get(name, name) for name in replaced)}
        own = str(layer.get("contract_id"))
        layers.append(layer | {"contract_id": names[own]} if own in names else layer)
    lapses = [names[name] for name in deal.lapses if name in names]
    return deal.model_copy(update={"layers": layers, "lapses": lapses})


def _contract(row: Terms) -> Contract:
    others = {name: exact_text(row[name]) for name in ("share", "premium", "expiry")}
    return Contract(contract_id=row["contract_id"], terms=identity_of(row), **others)


def _key(contract: Contract) -> tuple[str, ...]:
    return tuple(f"{name}={value}" for name, value in sorted(contract.terms.items()))


def _price(contract: Contract) -> tuple[str, str]:
    return contract.share, contract.premium
