"""A change to a book, as one frozen value. Changes add up, and ``Book.apply`` makes one."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np
import pandas as pd

from catdfa._arrays import Floats
from catdfa.components.contracts.resolved import split
from catdfa.errors import InputError, suggest


@dataclass(frozen=True)
class Candidates:
    """Validated contracts to write, with their cedants' ``losses``, or ``outward`` covers to buy.

    ``new_losses`` is the digest of any losses that are not the run's. Covers that overlap are
    alternatives, so ``can_combine`` is false.
    """

    contracts: pd.DataFrame
    losses: pd.DataFrame = field(default_factory=pd.DataFrame)
    new_losses: str = ""
    outward: bool = False
    can_combine: bool = True

    @property
    def nbytes(self) -> int:
        """An estimate of the memory that the losses take."""
        return 8 * self.losses.size

    @cached_property
    def replaced(self) -> list[str]:
        return replaced_ids(self.contracts)

    def key(self, but: Collection[str] = ()) -> Hashable:
        """Return a key that candidates share if their losses match, and all terms ``but`` some."""
        return repr([column for column in self._cells if column[0] not in but]), self.new_losses

    @cached_property
    def _cells(self) -> list[tuple[str, list[Any]]]:
        table = self.contracts
        return list(zip(table.columns.tolist(), table.to_numpy(object).T.tolist(), strict=True))

    def only(self, row: int) -> Candidates:
        """Return the candidate at this position, alone."""
        if len(self.contracts) == 1:
            return self
        return replace(self, contracts=self.contracts.iloc[[row]].reset_index(drop=True))


def replaced_ids(candidates: pd.DataFrame) -> list[str]:
    """Return the ids of the contracts that any of the candidates replaces."""
    return sorted({name for names in candidates["replaces"] for name in split(names)})


@dataclass(frozen=True, eq=False)
class TableChange:
    """A change to a book's contracts, or to its covers.

    ``removed`` and ``shares`` go by the ids that the book has before the change. The ``added``
    rows come afterwards, so they may reuse a removed id, and bring their cedants' losses with them.
    """

    removed: frozenset[str] = frozenset()
    shares: Mapping[str, float] = field(default_factory=dict)
    added: tuple[Candidates, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.removed or self.shares or self.added)

    def __add__(self, later: TableChange) -> TableChange:
        """Return the one change that does this change and then the ``later`` one."""
        added, new_ids = list(self.added), set[str]()
        for place, candidates in enumerate(added if later.removed or later.shares else ()):
            ids = set(candidates.contracts["contract_id"])
            new_ids |= ids
            own = TableChange(later.removed & ids, _only(later.shares, ids))
            if own:
                added[place] = replace(candidates, contracts=own.applied_to(candidates.contracts))
        removed = self.removed | (later.removed - new_ids)
        shares = {
            **_only(self.shares, self.shares.keys() - removed),
            **_only(later.shares, later.shares.keys() - new_ids),
        }
        return TableChange(removed, shares, (*(c for c in added if len(c.contracts)), *later.added))

    def applied_to(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return a table of contracts or covers with the change made. An unknown id is refused."""
        if self.removed:
            check_known(self.removed, pd.Index(table["contract_id"]))
            table = table[~table["contract_id"].isin(self.removed)].reset_index(drop=True)
        if self.shares:
            table = table.assign(share=new_shares(table, self.shares))
        return reduce(joined_contracts, (new.contracts for new in self.added), table)


@dataclass(frozen=True, eq=False)
class BookChange:
    """A change to the inward ``contracts`` and the outward ``covers``. By default it is none."""

    contracts: TableChange = TableChange()
    covers: TableChange = TableChange()

    @classmethod
    def of(cls, change: TableChange, *, outward: bool) -> BookChange:
        """Return a change to the covers alone if ``outward``, and else to the contracts alone."""
        return cls(covers=change) if outward else cls(contracts=change)

    @classmethod
    def adding(cls, candidates: Candidates) -> BookChange:
        """Return the change that adds candidates, and leaves any that they replace in the book."""
        return cls.of(TableChange(added=(candidates,)), outward=candidates.outward)

    @classmethod
    def accepting(cls, candidates: Candidates) -> BookChange:
        """Return the change that puts candidates in the place of any that they replace."""
        change = TableChange(frozenset(candidates.replaced), added=(candidates,))
        return cls.of(change, outward=candidates.outward)

    @classmethod
    def removing(cls, ids: Collection[str], *, outward: bool = False) -> BookChange:
        return cls.of(TableChange(removed=frozenset(ids)), outward=outward)

    @classmethod
    def resizing(cls, shares: Mapping[str, float], *, outward: bool = False) -> BookChange:
        return cls.of(TableChange(shares=dict(shares)), outward=outward)

    def __bool__(self) -> bool:
        return bool(self.contracts or self.covers)

    def __add__(self, later: BookChange) -> BookChange:
        return BookChange(self.contracts + later.contracts, self.covers + later.covers)


def new_shares(table: pd.DataFrame, changes: Mapping[str, float]) -> Floats:
    """Return the share of each row of a table, with those in ``changes`` replaced by id."""
    if wrong := [name for name, share in changes.items() if not 0 <= share <= 1]:
        raise InputError(f"the share of {wrong[0]} must be from 0 to 1; write 10% as 0.1")
    known, shares = pd.Index(table["contract_id"]), np.array(table["share"], dtype=float)
    check_known(changes, known)
    shares[known.get_indexer(pd.Index(list(changes), dtype=str))] = list(changes.values())
    return shares


def joined_contracts(held: pd.DataFrame, added: pd.DataFrame) -> pd.DataFrame:
    """Join two tables of contracts. A label that only one of them has is blank in the other."""
    table = pd.concat([held, added], ignore_index=True)
    labels = set(held.columns) ^ set(added.columns)
    return table.fillna(dict.fromkeys(labels, "")) if labels else table


def check_known(ids: Collection[str], known: Collection[str]) -> None:
    """Refuse a contract or cover that the book does not have."""
    if unknown := sorted(name for name in ids if name not in known):
        raise InputError(f"the book has no '{unknown[0]}'; {suggest(unknown[0], known)}")


def _only(shares: Mapping[str, float], ids: Collection[str]) -> dict[str, float]:
    return {name: share for name, share in shares.items() if name in ids}
