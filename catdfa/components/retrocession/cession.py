"""What a retrocession programme costs and recovers in some years."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from catdfa._arrays import Amounts, Bools, Floats, Ints
from catdfa._jit import frozen, kernel
from catdfa.components.retrocession.gross_losses import GrossLosses
from catdfa.scenarios.occurrences import DAYS

_AMOUNTS_BY_COVER = (
    "recovery", "bad_debt", "owed_in_term", "premium", "commission", "reinstatement_premium",
)  # fmt: skip
_CHARGES = ("premium", "commission")
_FLAGS_BY_COVER = ("attached", "exhausted")
_BY_YEAR = ("ceded_loss", "largest_net_loss", "claim_time", "aps_claims", "aps_premium")


class ZoneLosses(NamedTuple):
    """Parts of occurrences' losses, in no order. An occurrence may have several in one zone."""

    occurrence: Ints
    zone: Ints
    loss: Floats

    def with_occurrences(self, rows: Ints, other: ZoneLosses) -> ZoneLosses:
        """Return a copy in which ``other`` replaces the parts of the occurrences at ``rows``."""
        kept = ~np.isin(self.occurrence, rows)
        theirs = other._replace(occurrence=rows[other.occurrence])
        pairs = zip(self, theirs, strict=True)
        return ZoneLosses._make(np.concatenate([own[kept], new]) for own, new in pairs)


@dataclass(frozen=True)
class Cession:
    """What covers cost and recover, before any APS treaty. Recoveries are net of defaults.

    A cover's figures are its whole amounts. The others are the company's, or the consolidated
    group's, which cedes to its entities' outside owners too.
    """

    covers: tuple[str, ...]
    collected: Floats
    """By occurrence, the recoveries from all covers."""

    # By [cover, year]:
    recovery: Floats
    bad_debt: Floats
    owed_in_term: Floats
    """What is owed in the current term, by a cover whose losses to date count in its commission."""
    premium: Floats
    """The premium paid, before commission."""
    commission: Floats
    reinstatement_premium: Floats
    attached: Bools
    exhausted: Bools

    # By year:
    ceded_loss: Floats
    largest_net_loss: Floats
    claim_time: Floats
    """When the net claims occur on average, from 0 to 1."""
    aps_claims: Floats
    aps_premium: Floats
    """The claims and premium that the other covers leave to an APS treaty; 0 without one."""

    net_by_zone: ZoneLosses | None = None
    """The net losses, if events strike several regions."""

    # Only for a group:
    stake: Floats | None = None
    """By cover, the share of its amounts that enters the group's accounts."""
    outside_premiums: Floats | None = None
    """By year, outside owners' share of premium less its costs, and of reinstatement premium."""
    entities: Amounts = field(default_factory=dict)
    """The entities' own amounts by year, under the names that ``entity_key`` gives."""

    @classmethod
    def blank(cls, covers: tuple[str, ...], years: int, occurrences: int) -> Cession:
        shape = (len(covers), years)
        columns: dict[str, Any] = {name: np.zeros(shape) for name in _AMOUNTS_BY_COVER}
        columns |= {name: np.zeros(shape, dtype=bool) for name in _FLAGS_BY_COVER}
        columns |= {name: np.zeros(years) for name in _BY_YEAR}
        return cls(covers, np.zeros(occurrences), **columns)

    @property
    def cost(self) -> Floats:
        """By [cover, year], what is paid for the cover less what it recovers."""
        return self.premium - self.commission + self.reinstatement_premium - self.recovery

    def consolidated(self, by_cover: Floats) -> Floats:
        """Return the group's share of amounts by [cover, year]."""
        return by_cover if self.stake is None else by_cover * self.stake[:, None]

    def ceded_premiums(self, shared: Bools | None = None) -> tuple[Floats, Floats]:
        """Return by year the ceded premium less commission, and ceded reinstatement premium.

        If only the ``shared`` covers are to count, outside owners still do.
        """
        premium, commission, reinstated = (
            self.consolidated(own)[slice(None) if shared is None else shared].sum(axis=0)
            for own in (self.premium, self.commission, self.reinstatement_premium)
        )
        if (outside := self.outside_premiums) is None:
            return premium - commission, reinstated
        return premium - commission + outside[0], reinstated + outside[1]

    def years_paid(self, covers: Collection[str]) -> Ints:
        """The positions of the years in which any of these covers owes anything."""
        rows = np.array([name in covers for name in self.covers], dtype=bool)
        return np.flatnonzero(self.attached[rows].any(axis=0))

    def with_years(self, slots: Ints, rows: Ints, other: Cession) -> Cession:
        """Return a copy in which ``other`` replaces years ``slots`` and occurrences ``rows``.

        It has the covers of ``other``. Its premiums and commissions are 0, to be charged afresh.
        """
        blank: dict[str, Any] = {
            name: np.zeros((len(other.covers), len(self.ceded_loss))) for name in _CHARGES
        }
        if not len(slots) and other.covers == self.covers:  # no recovery changes, so none is copied
            charged_too = ("reinstatement_premium", "aps_premium")
            return replace(self, **blank, **{n: getattr(self, n).copy() for n in charged_too})
        covers = np.array([self.covers.index(name) for name in other.covers], dtype=np.int64)
        columns: dict[str, Any] = {"collected": self.collected.copy()}
        columns["collected"][rows] = other.collected
        for name in {*_AMOUNTS_BY_COVER, *_FLAGS_BY_COVER, *_BY_YEAR} - set(_CHARGES):
            own = getattr(self, name)
            columns[name] = own.copy() if name in _BY_YEAR else own[covers]
            columns[name][..., slots] = getattr(other, name)
        if self.net_by_zone is not None and other.net_by_zone is not None:
            columns["net_by_zone"] = self.net_by_zone.with_occurrences(rows, other.net_by_zone)
        columns["entities"] = {name: self.entities[name].copy() for name in other.entities}
        for name, own in columns["entities"].items():
            own[slots] = other.entities[name]
        return Cession(other.covers, **columns, **blank)


def net_years(gross: GrossLosses, collected: Floats) -> tuple[Floats, Floats, Floats]:
    """Return each year's recoveries, largest net loss, and mean time of net claims (0 to 1)."""
    return _net_years(
        frozen(gross.occurrences.start, np.int64),
        frozen(gross.occurrences.day, np.int16),
        frozen(gross.loss, np.float64),
        frozen(gross.pooled, np.bool_),
        collected,
    )


@kernel
def _net_years(
    start: Ints, day: Ints, gross: Floats, pooled: Bools, collected: Floats
) -> tuple[Floats, Floats, Floats]:
    years = len(start) - 1
    ceded, largest, time = np.zeros(years), np.zeros(years), np.full(years, 0.5)
    for year in range(years):
        claims = dated = 0.0
        for i in range(start[year], start[year + 1]):
            net = max(gross[i] - collected[i], 0.0)
            ceded[year] += collected[i]
            claims += net
            dated += net * (day[i] + 0.5) / DAYS
            if not pooled[i]:
                largest[year] = max(largest[year], net)
        if claims > 0:
            time[year] = dated / claims
    return ceded, largest, time
