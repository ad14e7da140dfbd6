"""A book's payments, kept so that a change of contracts or shares copies none of them.

A quota share pays for every occurrence, so a book of them has hundreds of millions of payments.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from catdfa._arrays import Bools, Floats, Ints
from catdfa._jit import frozen, kernel
from catdfa._memory import return_freed_memory
from catdfa.components.contracts.engine import Payments
from catdfa.components.contracts.terms import TERMS

_PRICE_AND_SIZE = (
    "contract_id", "share", "premium", "brokerage", "tax", "commission", "sliding_scale",
    "profit_commission", "profit_commission_cap", "reinsurer_margin",
)  # fmt: skip
"""The terms in which two contracts may differ and still pay in proportion to their shares."""
_PIECE = 1_500_000  # payments

NO_PAYMENTS = Payments._make(np.empty(0, kind) for kind in ("i4", "i4", "f8", "f8", "?", "?", "i2"))


@dataclass(frozen=True, eq=False)
class Ledger:
    """Contract c pays ``factor[c]`` times the payments that are entered under ``account[c]``.

    Each of the ``pages`` is in order of occurrence, and has accounts in place of contracts. They
    are numbered below ``accounts``. Several contracts may have one account.
    """

    pages: tuple[Payments, ...]
    account: Ints
    factor: Floats
    accounts: int

    @property
    def as_entered(self) -> bool:
        """Whether the ledger is just one table of payments, as the engine gives them."""
        is_whole = len(self.pages) == 1 and not any(map(_is_level, self.pages[0]))
        is_own = np.array_equal(self.account, np.arange(self.accounts))
        return is_whole and is_own and bool((self.factor == 1).all())

    @classmethod
    def of(cls, paid: Payments, contracts: int) -> Ledger:
        return cls((paid,), np.arange(contracts), np.ones(contracts), contracts)

    @classmethod
    def join(
        cls, ledgers: Iterable[Ledger], firsts: Iterable[int], contracts: pd.DataFrame | None
    ) -> Ledger:
        """Join successive blocks' ledgers, whose occurrences are to be counted from ``firsts``.

        Given the table of ``contracts``, those that pay in proportion share one account.
        """
        pages: list[Payments] = []
        twins = None if contracts is None else _twins(contracts)
        for ledger, first in zip(ledgers, firsts, strict=True):
            if twins is not None:
                leader, ratio = twins
                factor = ledger.factor[leader] * ratio
                ledger = replace(ledger, account=ledger.account[leader], factor=factor)
            for page in ledger.pages:
                used = (ledger._by_account(np.ones(len(ledger))) > 0)[page.contract]
                marked = (page.reinstatement_premium != 0) | page.exhausted | page.used_up
                # Most rows of a long page need only three columns, so they get a page of their own.
                for rows in (used & marked, used & ~marked) if 2 * used.sum() > _PIECE else (used,):
                    own = take_payments(page, np.flatnonzero(rows))
                    pages.append(_shrunk(own._replace(occurrence=own.occurrence + np.int32(first))))
        return_freed_memory()
        return replace(ledger, pages=tuple(pages))

    def __len__(self) -> int:
        return len(self.account)

    @property
    def pieces(self) -> int:
        """The number of pieces in which to write out the payments, so that each is small."""
        sharing = len(self) / max(len(np.unique(self.account)), 1)
        rows = sharing * sum(len(page.loss) for page in self.pages)
        return 1 if self.as_entered else int(rows) // _PIECE + 1

    def payments(self, chosen: Bools | None = None) -> Payments:
        """Write out the payments of every contract, or of some, in order of occurrence."""
        members = np.arange(len(self)) if chosen is None else np.flatnonzero(chosen)
        if self.as_entered and len(members) == len(self):
            return self.pages[0]
        members, parts = members[np.argsort(self.account[members], kind="stable")], []
        start = np.searchsorted(self.account[members], np.arange(self.accounts + 1))
        for page in self.pages:
            rows, contract = _entries(frozen(page.contract, np.int32), start, members)
            is_each_row = len(rows) == len(page.loss) and np.diff(start).max(initial=0) <= 1
            own = (page if is_each_row else take_payments(page, rows))._replace(contract=contract)
            parts.append(scale_payments(own, self.factor, self.factor))
        paid = join_payments(parts)
        if (paid.occurrence[1:] >= paid.occurrence[:-1]).all():
            return paid
        return take_payments(paid, np.argsort(paid.occurrence, kind="stable"))

    def losses(self, occurrences: int, watched: Bools) -> tuple[Floats, Bools]:
        """Return by occurrence the contracts' total loss, and whether a ``watched`` one pays."""
        loss, pays = np.zeros(occurrences), np.zeros(occurrences, bool)
        weight, is_watched = self._by_account(self.factor), self._by_account(watched) > 0
        for page in self.pages:
            columns = frozen(page.occurrence, np.int32), frozen(page.contract, np.int32)
            _add_losses(*columns, frozen(page.loss, np.float64), weight, is_watched, loss, pays)
        return loss, pays

    def reinstatement_premiums(self, slot: Ints, years: int, weights: Floats) -> Floats:
        """Return by year the contracts' reinstatement premiums, each times its weight."""
        total, weight = np.zeros(years), self._by_account(self.factor * weights)
        for page in self.pages:
            if not _is_level(premium := page.reinstatement_premium) or premium[:1].any():
                columns = frozen(page.occurrence, np.int32), frozen(page.contract, np.int32)
                _add_by_year(*columns, frozen(premium, np.float64), weight, slot, total)
        return total

    def scaled(self, factor: Floats) -> Ledger:
        return replace(self, factor=self.factor * factor)

    def only(self, kept: Bools) -> Ledger:
        """Return the ledger of some contracts, which are numbered afresh from 0."""
        return replace(self, account=self.account[kept], factor=self.factor[kept])

    def plus(self, paid: Payments, contracts: int) -> Ledger:
        """Return the ledger with further contracts, which ``paid`` numbers from 0."""
        return Ledger(
            (*self.pages, paid._replace(contract=paid.contract + np.int32(self.accounts))),
            np.append(self.account, self.accounts + np.arange(contracts)),
            np.append(self.factor, np.ones(contracts)),
            self.accounts + contracts,
        )

    def pooled(self, group: Ints) -> tuple[Ledger, Ints, Ints]:
        """Make one contract, a *pool*, of those that have the same account and ``group``.

        Returns the pools' ledger, each pool's first contract, and each contract's pool.
        """
        key = group.astype(np.int64) * self.accounts + self.account
        _, first, pool = np.unique(key, return_index=True, return_inverse=True)
        factor = np.bincount(pool, self.factor, len(first)).astype(float)
        return replace(self, account=self.account[first], factor=factor), first, pool

    def take(self, occurrences: Ints) -> Ledger:
        """Return the ledger of these ascending occurrences, which are numbered afresh from 0."""
        first, end = (occurrences[0], occurrences[-1] + 1) if len(occurrences) else (0, 0)
        place, pages = np.full(end - first, -1, np.int32), []
        place[occurrences - first] = np.arange(len(occurrences))
        for page in self.pages:
            low, high = np.searchsorted(page.occurrence, np.array([first, end], np.int32))
            moved = place[page.occurrence[low:high] - first]
            own = take_payments(page, slice(low, high))._replace(occurrence=moved)
            if len(occurrences) < len(place):
                own = take_payments(own, np.flatnonzero(moved >= 0))
            if len(own.loss):
                pages.append(_shrunk(own) if len(self.pages) > 1 else own)
        return replace(self, pages=tuple(pages) or (NO_PAYMENTS,))

    def _by_account(self, amounts: NDArray[Any]) -> Floats:
        return np.bincount(self.account, amounts, self.accounts).astype(float)


def join_payments(parts: Sequence[Payments]) -> Payments:
    return Payments._make(map(np.concatenate, zip(*parts, strict=True)))


def take_payments(paid: Payments, rows: Ints | slice) -> Payments:
    return Payments._make(column[rows] for column in paid)


def scale_payments(paid: Payments, loss_factor: Floats, premium_factor: Floats) -> Payments:
    """Multiply losses and reinstatement premiums, each by its own factor for each contract."""
    return paid._replace(
        loss=paid.loss * loss_factor[paid.contract],
        reinstatement_premium=paid.reinstatement_premium * premium_factor[paid.contract],
    )


def _twins(contracts: pd.DataFrame) -> tuple[Ints, Floats]:
    """Return for each contract the first that pays in proportion to it, and its multiple of that.

    Reinstatement premiums follow the premium, and a shared limit the order, so those stand alone.
    """
    share, number = contracts["share"].to_numpy(float), np.arange(len(contracts))
    alone = TERMS["reinstatement_rates"].in_use(contracts) | TERMS["shared_limit"].in_use(contracts)
    terms = contracts[[name for name in TERMS if name in contracts and name not in _PRICE_AND_SIZE]]
    terms = terms.assign(alone=np.where(alone | (share == 0), number, -1))
    kind = terms.groupby(list(terms), dropna=False, sort=False).ngroup().to_numpy()
    leader = np.unique(kind, return_index=True)[1][kind]
    return leader, np.divide(share, share[leader], out=np.ones(len(share)), where=share > 0)


def _shrunk(page: Payments) -> Payments:
    """Keep as a single value each of the last four columns that has only one."""
    last = [
        np.broadcast_to(own[:1].copy(), own.shape) if (own == own[:1]).all() else own
        for own in page[3:]
    ]
    return Payments._make([*page[:3], *last])


def _is_level(column: NDArray[Any]) -> bool:
    return column.strides == (0,)


@kernel
def _entries(account: Ints, start: Ints, members: Ints) -> tuple[Ints, Ints]:
    """Return a page's row and a contract for each payment.

    Account a has the contracts ``members[start[a]:start[a + 1]]``.
    """
    count = 0
    for own in account:
        count += start[own + 1] - start[own]
    rows, contract, count = np.empty(count, np.int64), np.empty(count, np.int32), 0
    for row in range(len(account)):
        for member in range(start[account[row]], start[account[row] + 1]):
            rows[count], contract[count] = row, members[member]
            count += 1
    return rows, contract


@kernel
def _add_losses(
    occurrence: Ints,
    account: Ints,
    amount: Floats,
    weight: Floats,
    is_watched: Bools,
    loss: Floats,
    pays: Bools,
) -> None:
    """Add a page's payments, each times its account's ``weight``, to ``loss`` by occurrence."""
    row, rows = np.uint64(0), np.uint64(len(amount))  # an unsigned index needs no check
    while row < rows:
        i, total, watched = occurrence[row], 0.0, False
        while row < rows and occurrence[row] == i:
            total += amount[row] * weight[np.uint32(account[row])]
            watched |= is_watched[np.uint32(account[row])]
            row += np.uint64(1)
        loss[i] += total
        pays[i] |= watched


@kernel
def _add_by_year(
    occurrence: Ints, account: Ints, amount: Floats, weight: Floats, slot: Ints, total: Floats
) -> None:
    for row in range(len(amount)):
        own = weight[np.uint32(account[row])]
        if own != 0:
            total[slot[np.uint32(occurrence[row])]] += own * amount[row]
