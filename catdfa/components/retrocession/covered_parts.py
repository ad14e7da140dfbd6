"""Covers on parts of the book: the net loss that each sees, and whose loss it then reduces."""

from __future__ import annotations

import copy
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


class LossBases(NamedTuple):
    """A loss base is the loss that covers with the same subject and scope respond to.

    Group g of contracts feeds the bases ``of_group[start[g]:start[g + 1]]``, within ``scope``
    [base, zone]. A base ``on_industry`` holds the industry's loss in place of the group's.
    """

    start: Ints
    of_group: Ints
    scope: Bools
    on_industry: Bools


class CoveredParts:
    """One priority's covers, applied to losses in parts. ``scopes`` go by [cover, zone]."""

    def __init__(self, covers: pd.DataFrame, scopes: Bools, context: TermContext) -> None:
        on_industry = pays_on_industry_loss(covers)
        keys = covers[["subject", "perils", "regions"]].assign(on_industry=on_industry)
        self._base: Ints = np.array(keys.groupby(list(keys), sort=False).ngroup(), np.int64)
        first = np.unique(self._base, return_index=True)[1]
        self._subjects = covers["subject"].iloc[first].tolist()
        self._scope, self._on_industry = scopes[first], on_industry[first]
        # A loss base holds only what is in scope, so the engine has no zone to test.
        unscoped = covers.assign(perils="", regions="")
        self._terms = resolve_terms(unscoped, self._base, len(first), context)

    def scaled(self, factor: Floats) -> CoveredParts:
        """Return a copy with each cover's share multiplied by its factor."""
        other = copy.copy(self)
        other._terms = self._terms.scaled(factor)
        return other

    def apply(
        self, gross: GrossLosses, net: Floats, conversion: Conversion, watch: Watcher | None
    ) -> Payments:
        """What the covers pay on the ``net`` loss of each of the ``gross.parts``."""
        assert gross.parts is not None
        rows, bases = gross.parts.rows, self._bases(gross.parts)
        start, base, amount = _losses(rows, net, frozen(gross.loss, np.float64), bases)
        source = np.arange(len(gross.loss), dtype=np.int32)
        losses = Losses(source, start, base, np.zeros(len(amount), np.int16), amount)
        return apply_terms(
            self._terms, gross.occurrences, gross.zone, losses,
            conversion, gross.scenario, gross.pooled, gross.industry_loss, watch,
        )  # fmt: skip

    def by_part(self, parts: LossParts, net: Floats, paid: Payments, amounts: Floats) -> Floats:
        """Share out an amount for each payment among the parts that its cover protects.

        Shares are in proportion to the ``net`` losses. Whatever is paid beyond them, as a warranty
        may, belongs to no contract.
        """
        base, bases = self._base[paid.contract], self._bases(parts)
        return _by_part(parts.rows, net, bases, paid, base, frozen(amounts, np.float64))

    def _bases(self, parts: LossParts) -> LossBases:
        holds = parts.groups.table(self._subjects)
        holds[:, NO_CONTRACT] |= self._on_industry
        group, base = np.nonzero(holds.T)
        start = np.searchsorted(group, np.arange(len(parts.groups) + 1))
        return LossBases(start, np.ascontiguousarray(base), self._scope, self._on_industry)


@kernel
def _losses(
    parts: PartRows, net: Floats, gross: Floats, bases: LossBases
) -> tuple[Ints, Ints, Floats]:
    """Return the bases' losses: offsets by occurrence, then each loss's base and amount.

    A base is left out where a warranty's recovery has taken its loss to 0 or beyond.
    """
    most = 0
    for group in parts.group:
        most += bases.start[group + 1] - bases.start[group]
    start, total = np.zeros(len(gross) + 1, np.int64), np.zeros(len(bases.scope))
    owner, amount, count = np.empty(most, np.int32), np.empty(most), 0
    for i in range(len(gross)):
        for part in range(parts.start[i], parts.start[i + 1]):
            group = parts.group[part]
            for k in range(bases.start[group], bases.start[group + 1]):
                b = bases.of_group[k]
                if bases.scope[b, parts.zone[part]]:
                    total[b] += parts.industry_loss[part] if bases.on_industry[b] else net[part]
        for b in range(len(total)):
            if total[b] < 0 if gross[i] < 0 else total[b] > 0:
                owner[count], amount[count] = b, total[b]
                count += 1
            total[b] = 0.0
        start[i + 1] = count
    return start, owner[:count], amount[:count]


@kernel
def _by_part(
    parts: PartRows,
    net: Floats,
    bases: LossBases,
    paid: Payments,
    base: Ints,
    amounts: Floats,
) -> Floats:
    """Do the work of ``CoveredParts.by_part``. ``base`` and ``amounts`` go by payment."""
    shared, payment = np.zeros(len(net)), 0
    covered, rate = np.zeros(len(bases.scope)), np.zeros(len(bases.scope))
    while payment < len(base):
        i = paid.occurrence[payment]
        covered[:], rate[:] = 0.0, 0.0
        for part in range(parts.start[i], parts.start[i + 1]):
            group = parts.group[part]
            for k in range(bases.start[group], bases.start[group + 1]):
                if net[part] > 0 and bases.scope[bases.of_group[k], parts.zone[part]]:
                    covered[bases.of_group[k]] += net[part]
        while payment < len(base) and paid.occurrence[payment] == i:
            b, owed, beyond = base[payment], paid.loss[payment], 1.0
            if owed > 0 and covered[b] > 0:
                rate[b] += amounts[payment] / max(owed, covered[b])
                beyond = max(1 - covered[b] / owed, 0.0)
            if beyond > 0:
                _to_no_contract(parts, i, bases.scope[b], beyond * amounts[payment], shared)
            payment += 1
        for part in range(parts.start[i], parts.start[i + 1]):
            group = parts.group[part]
            for k in range(bases.start[group], bases.start[group + 1]):
                if net[part] > 0 and bases.scope[bases.of_group[k], parts.zone[part]]:
                    shared[part] += net[part] * rate[bases.of_group[k]]
    return shared


@kernel
def _to_no_contract(parts: PartRows, i: int, scope: Bools, amount: float, shared: Floats) -> None:
    """Spread an amount over zones in scope by industry loss; with none, the first takes it all."""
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
