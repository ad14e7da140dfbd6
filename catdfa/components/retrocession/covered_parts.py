"""Covers on parts of the book: the net loss that each sees, and whose loss it then reduces."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from catdfa._arrays import Bools, Floats, Ints
from catdfa._jit import frozen, kernel
from catdfa.components.contracts.engine import Conversion, Losses, Payments, Watcher, apply_terms
from catdfa.components.contracts.resolved import TermContext, pays_on_industry_loss, resolve_terms
from catdfa.components.retrocession.gross_losses import GrossLosses
from catdfa.components.retrocession.loss_parts import LossParts, PartRows
from catdfa.components.retrocession.subjects import NO_CONTRACT


class CoveredLosses(NamedTuple):
    """An account is the loss that covers with one subject and scope respond to.

    Group g feeds the accounts ``of_group[start[g]:start[g + 1]]``, within ``scope``
    [account, zone]. An account ``on_industry`` holds the industry's loss in place of the group's.
    """

    start: Ints
    of_group: Ints
    scope: Bools
    on_industry: Bools


class CoveredParts:
    """The covers of one priority, whose ``scopes`` go by [cover, zone]."""

    def __init__(self, covers: pd.DataFrame, scopes: Bools, context: TermContext) -> None:
        on_industry = pays_on_industry_loss(covers)
        keys = covers[["subject", "perils", "regions"]].assign(on_industry=on_industry)
        self._account: Ints = np.array(keys.groupby(list(keys), sort=False).ngroup(), np.int64)
        first = np.unique(self._account, return_index=True)[1]
        self._subjects = covers["subject"].iloc[first].tolist()
        self._scope, self._on_industry = scopes[first], on_industry[first]
        # An account holds only what is in scope, so the engine has no zone to test.
        unscoped = covers.assign(perils="", regions="")
        self._terms = resolve_terms(unscoped, self._account, len(first), context)

    def apply(
        self, gross: GrossLosses, net: Floats, conversion: Conversion, watch: Watcher | None
    ) -> Payments:
        """What the covers pay on the ``net`` loss of each of the ``gross.parts``."""
        assert gross.parts is not None
        rows, accounts = gross.parts.rows, self._accounts(gross.parts)
        start, account, amount = _losses(rows, net, frozen(gross.loss, np.float64), accounts)
        source = np.arange(len(gross.loss), dtype=np.int32)
        losses = Losses(source, start, account, np.zeros(len(amount), np.int16), amount)
        return apply_terms(
            self._terms, gross.occurrences, gross.zone, losses,
            conversion, gross.scenario, gross.pooled, gross.industry_loss, watch,
        )  # fmt: skip

    def by_part(self, parts: LossParts, net: Floats, paid: Payments, amounts: Floats) -> Floats:
        """Share out an amount for each payment among the parts that its cover protects.

        Shares are in proportion to the ``net`` losses. Whatever is paid beyond them, as a warranty
        may, belongs to no contract.
        """
        account, accounts = self._account[paid.contract], self._accounts(parts)
        return _by_part(parts.rows, net, accounts, paid, account, frozen(amounts, np.float64))

    def _accounts(self, parts: LossParts) -> CoveredLosses:
        holds = parts.groups.table(self._subjects)
        holds[:, NO_CONTRACT] |= self._on_industry
        group, account = np.nonzero(holds.T)
        start = np.searchsorted(group, np.arange(len(parts.groups) + 1))
        return CoveredLosses(start, np.ascontiguousarray(account), self._scope, self._on_industry)


@kernel
def _losses(
    parts: PartRows, net: Floats, gross: Floats, accounts: CoveredLosses
) -> tuple[Ints, Ints, Floats]:
    """Offsets by occurrence, then the account and amount of each loss that is not 0.

    A warranty's recovery cannot take a loss past 0.
    """
    most = 0
    for group in parts.group:
        most += accounts.start[group + 1] - accounts.start[group]
    start, total = np.zeros(len(gross) + 1, np.int64), np.zeros(len(accounts.scope))
    owner, amount, count = np.empty(most, np.int32), np.empty(most), 0
    for i in range(len(gross)):
        for part in range(parts.start[i], parts.start[i + 1]):
            group = parts.group[part]
            for k in range(accounts.start[group], accounts.start[group + 1]):
                a = accounts.of_group[k]
                if accounts.scope[a, parts.zone[part]]:
                    total[a] += parts.industry_loss[part] if accounts.on_industry[a] else net[part]
        for a in range(len(total)):
            if total[a] < 0 if gross[i] < 0 else total[a] > 0:
                owner[count], amount[count] = a, total[a]
                count += 1
            total[a] = 0.0
        start[i + 1] = count
    return start, owner[:count], amount[:count]


@kernel
def _by_part(
    parts: PartRows,
    net: Floats,
    accounts: CoveredLosses,
    paid: Payments,
    account: Ints,
    amounts: Floats,
) -> Floats:
    """``account`` and ``amounts`` go by payment."""
    shared, payment = np.zeros(len(net)), 0
    covered, rate = np.zeros(len(accounts.scope)), np.zeros(len(accounts.scope))
    while payment < len(account):
        i = paid.occurrence[payment]
        covered[:], rate[:] = 0.0, 0.0
        for part in range(parts.start[i], parts.start[i + 1]):
            group = parts.group[part]
            for k in range(accounts.start[group], accounts.start[group + 1]):
                if net[part] > 0 and accounts.scope[accounts.of_group[k], parts.zone[part]]:
                    covered[accounts.of_group[k]] += net[part]
        while payment < len(account) and paid.occurrence[payment] == i:
            a, owed, beyond = account[payment], paid.loss[payment], 1.0
            if owed > 0 and covered[a] > 0:
                rate[a] += amounts[payment] / max(owed, covered[a])
                beyond = max(1 - covered[a] / owed, 0.0)
            if beyond > 0:
                _to_no_contract(parts, i, accounts.scope[a], beyond * amounts[payment], shared)
            payment += 1
        for part in range(parts.start[i], parts.start[i + 1]):
            group = parts.group[part]
            for k in range(accounts.start[group], accounts.start[group + 1]):
                if net[part] > 0 and accounts.scope[accounts.of_group[k], parts.zone[part]]:
                    shared[part] += net[part] * rate[accounts.of_group[k]]
    return shared


@kernel
def _to_no_contract(parts: PartRows, i: int, scope: Bools, amount: float, shared: Floats) -> None:
    """Spread an amount over the zones in scope as the industry's loss is, or else to the first."""
    industry, first = 0.0, -1
    for part in range(parts.start[i], parts.start[i + 1]):
        if scope[parts.zone[part]]:
            industry += parts.industry_loss[part]
            first = part if first < 0 else first
    if industry == 0:
        shared[first] += amount
        return
    for part in range(parts.start[i], parts.start[i + 1]):
        if scope[parts.zone[part]]:
            shared[part] += amount * parts.industry_loss[part] / industry
