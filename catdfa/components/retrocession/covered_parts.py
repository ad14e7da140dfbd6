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
from catdfa.components.retrocession.group import OUTSIDE, Parties
from catdfa.components.retrocession.loss_parts import LossParts, PartRows
from catdfa.components.retrocession.subjects import NO_CONTRACT


class LossBases(NamedTuple):
    """A loss base is the loss that covers with the same parties, subject and scope respond to.

    Group g of contracts feeds the bases ``of_group[start[g]:start[g + 1]]``, within ``scope``
    [base, zone]. A base ``on_industry`` holds the industry's loss in place of the group's.
    """

    start: Ints
    of_group: Ints
    scope: Bools
    on_industry: Bools
    buyer: Ints
    reinsurer: Ints


class CoveredParts:
    """One priority's covers, applied to losses in parts. ``scopes`` go by [cover, zone].

    Net losses go by [entity, part], so an entity's covers see what it has assumed of each part.
    """

    def __init__(
        self, covers: pd.DataFrame, scopes: Bools, context: TermContext, parties: Parties
    ) -> None:
        on_industry = pays_on_industry_loss(covers)
        keys = covers[["subject", "perils", "regions"]].assign(
            on_industry=on_industry, buyer=parties.buyer, reinsurer=parties.reinsurer
        )
        self._base: Ints = np.array(keys.groupby(list(keys), sort=False).ngroup(), np.int64)
        first = np.unique(self._base, return_index=True)[1]
        self._subjects = covers["subject"].iloc[first].tolist()
        self._scope, self._on_industry = scopes[first], on_industry[first]
        self._parties = parties.buyer[first], parties.reinsurer[first]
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

    def relieve(
        self, parts: LossParts, net: Floats, paid: Payments, amounts: Floats, losses: Floats
    ) -> None:
        """Take an amount for each payment off the ``losses`` of the parts that its cover protects.

        Shares are in proportion to the ``net`` losses. Whatever is paid beyond them, as a warranty
        may, belongs to no contract. A reinsurer in the group takes on what its buyer loses.
        """
        base, bases = self._base[paid.contract], self._bases(parts)
        most = int(np.diff(parts.rows.start).max(initial=0))
        _relieve(parts.rows, net, bases, paid, base, frozen(amounts, np.float64), losses, most)

    def _bases(self, parts: LossParts) -> LossBases:
        holds = parts.groups.table(self._subjects)
        holds[:, NO_CONTRACT] |= self._on_industry
        group, base = np.nonzero(holds.T)
        start = np.searchsorted(group, np.arange(len(parts.groups) + 1))
        base = np.ascontiguousarray(base)
        return LossBases(start, base, self._scope, self._on_industry, *self._parties)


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
        low, high = len(total), 0  # the range of the bases that this occurrence feeds
        for part in range(parts.start[i], parts.start[i + 1]):
            group = parts.group[part]
            for k in range(bases.start[group], bases.start[group + 1]):
                b = bases.of_group[k]
                if bases.scope[b, parts.zone[part]]:
                    own, low, high = net[bases.buyer[b], part], min(low, b), max(high, b + 1)
                    total[b] += parts.industry_loss[part] if bases.on_industry[b] else own
        for b in range(low, high):
            if total[b] < 0 if gross[i] < 0 else total[b] > 0:
                owner[count], amount[count] = b, total[b]
                count += 1
            total[b] = 0.0
        start[i + 1] = count
    return start, owner[:count], amount[:count]


@kernel
def _relieve(
    parts: PartRows,
    net: Floats,
    bases: LossBases,
    paid: Payments,
    base: Ints,
    amounts: Floats,
    losses: Floats,
    most: int,
) -> None:
    """Do the work of ``CoveredParts.relieve``. ``base`` and ``amounts`` go by payment.

    ``losses`` may be ``net`` itself, so an occurrence's shares are all found before any is taken.
    No occurrence has more than ``most`` parts.
    """
    covered, rate, payment = np.zeros(len(bases.scope)), np.zeros(len(bases.scope)), 0
    shared = np.zeros((len(net), most))
    while payment < len(base):
        i = paid.occurrence[payment]
        first, end = parts.start[i], parts.start[i + 1]
        covered[:], rate[:] = 0.0, 0.0
        for part in range(first, end):
            group = parts.group[part]
            for k in range(bases.start[group], bases.start[group + 1]):
                b = bases.of_group[k]
                if bases.scope[b, parts.zone[part]]:
                    covered[b] += max(net[bases.buyer[b], part], 0.0)
        while payment < len(base) and paid.occurrence[payment] == i:
            b, owed, beyond = base[payment], paid.loss[payment], 1.0
            if owed > 0 and covered[b] > 0:
                rate[b] += amounts[payment] / max(owed, covered[b])
                beyond = max(1 - covered[b] / owed, 0.0)
            if beyond > 0:
                excess, scope = beyond * amounts[payment], bases.scope[b]
                _to_no_contract(parts, i, scope, excess, shared[bases.buyer[b]])
                if bases.reinsurer[b] != OUTSIDE:
                    _to_no_contract(parts, i, scope, -excess, shared[bases.reinsurer[b]])
            payment += 1
        for part in range(first, end):
            group = parts.group[part]
            for k in range(bases.start[group], bases.start[group + 1]):
                b = bases.of_group[k]
                buyer, reinsurer, place = bases.buyer[b], bases.reinsurer[b], part - first
                if net[buyer, part] > 0 and bases.scope[b, parts.zone[part]]:
                    shared[buyer, place] += net[buyer, part] * rate[b]
                    if reinsurer != OUTSIDE:
                        shared[reinsurer, place] -= net[buyer, part] * rate[b]
            for entity in range(len(net)):
                losses[entity, part] -= shared[entity, part - first]
                shared[entity, part - first] = 0.0


@kernel
def _to_no_contract(parts: PartRows, i: int, scope: Bools, amount: float, shared: Floats) -> None:
    """Spread an amount over zones in scope by industry loss; with none, the first takes it all.

    ``shared`` goes by the parts of occurrence ``i``.
    """
    industry, first, start = 0.0, -1, parts.start[i]
    for part in range(start, parts.start[i + 1]):
        if scope[parts.zone[part]]:
            industry += parts.industry_loss[part]
            first = part if first < 0 else first
    if industry == 0:
        shared[max(first - start, 0)] += amount
        return
    for part in range(start, parts.start[i + 1]):
        if scope[parts.zone[part]]:
            shared[part - start] += amount * parts.industry_loss[part] / industry
