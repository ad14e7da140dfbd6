"""The premium that is left to a quota share on part of the book, after the covers before it."""

from __future__ import annotations

import numpy as np

from catdfa._arrays import Floats, Ints
from catdfa.components.retrocession.group import OUTSIDE, Group, Parties
from catdfa.components.retrocession.loss_parts import LossParts


class SubjectPremiums:
    """The contracts' net premium and reinstatement premium, as covers are paid for in turn.

    In a group, each entity holds its own share of them, with what it has assumed.
    """

    def __init__(self, parts: LossParts, group: Group | None, parties: Parties) -> None:
        self._members, self._parties = parts.groups.members, parties
        self._net = np.array([[parts.premium, parts.reinstatement_premium]])
        if group is not None:
            writes = group.writers(parts.groups) == np.arange(len(group))[:, None]
            self._net = self._net * writes[:, None, :, None]  # [entity, 2, group, year]
        self._paid = np.zeros_like(self._net)

    def net_of_covers(self, cover: int, subject: str) -> tuple[Floats, Floats]:
        """Return what a cover's buyer has of a subject's two premiums, after closed priorities."""
        premium, reinstated = self._held(cover, self._groups(subject)).sum(axis=1)
        return premium, reinstated

    def pay_share(self, cover: int, subject: str, ceded: float) -> None:
        """Charge a quota share, which takes the same share of each contract's premiums."""
        own = self._groups(subject)
        paid = ceded * self._held(cover, own)
        paid[0] *= self.net_of_covers(cover, subject)[0] > 0
        self._pay(cover, own, paid)

    def pay_price(
        self, cover: int, subject: str, lines: float, premium: Floats, reinstated: Floats
    ) -> None:
        """Charge a priced cover to the contracts that it protects, in proportion to premium.

        ``lines`` is the premium of the lines of business that it protects too.
        """
        own, whole = self._groups(subject), self.net_of_covers(cover, subject)[0] + lines
        share = self._held(cover, own)[0] / np.where(whole > 0, whole, np.inf)
        self._pay(cover, own, np.array([share * premium, share * reinstated]))

    def close_priority(self) -> None:
        self._net -= self._paid
        self._paid[:] = 0

    def _groups(self, subject: str) -> Ints:
        return np.flatnonzero(self._members[subject])

    def _held(self, cover: int, groups: Ints) -> Floats:
        return np.asarray(self._net[self._parties.buyer[cover]][:, groups])

    def _pay(self, cover: int, groups: Ints, paid: Floats) -> None:
        self._paid[self._parties.buyer[cover]][:, groups] += paid
        if (reinsurer := self._parties.reinsurer[cover]) != OUTSIDE:
            self._paid[reinsurer][:, groups] -= paid
