"""The premium that is left to a quota share on part of the book, after the covers before it."""

from __future__ import annotations

import numpy as np

from catdfa._arrays import Floats
from catdfa.components.retrocession.loss_parts import LossParts


class SubjectPremiums:
    """The contracts' net premium and reinstatement premium, as covers are paid for in turn."""

    def __init__(self, parts: LossParts) -> None:
        self._members = parts.groups.members
        self._net = np.array([parts.premium, parts.reinstatement_premium])  # [2, group, year]
        self._paid = np.zeros_like(self._net)

    def net_of_covers(self, subject: str) -> tuple[Floats, Floats]:
        """Return a subject's premium and reinstatement premium, net of closed priorities."""
        premium, reinstated = self._net[:, self._members[subject]].sum(axis=1)
        return premium, reinstated

    def pay_share(self, subject: str, ceded: float) -> None:
        """Charge a quota share, which takes the same share of each contract's premiums."""
        own = self._members[subject]
        self._paid[0, own] += ceded * self._net[0, own] * (self.net_of_covers(subject)[0] > 0)
        self._paid[1, own] += ceded * self._net[1, own]

    def pay_price(self, subject: str, lines: float, premium: Floats, reinstated: Floats) -> None:
        """Charge a priced cover to the contracts that it protects, in proportion to premium.

        ``lines`` is the premium of the lines of business that it protects too.
        """
        own, whole = self._members[subject], self.net_of_covers(subject)[0] + lines
        share = self._net[0, own] / np.where(whole > 0, whole, np.inf)
        self._paid[0, own] += share * premium
        self._paid[1, own] += share * reinstated

    def close_priority(self) -> None:
        self._net -= self._paid
        self._paid[:] = 0
