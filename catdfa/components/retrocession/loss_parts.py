"""Each occurrence's gross loss in parts, by zone and by group of contracts.

Covers need the parts only in a group, if some have a subject, or if events strike several regions.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from catdfa._arrays import Floats, Ints
from catdfa._jit import frozen, kernel
from catdfa.components.contracts.engine import OWN_ZONE, Payments
from catdfa.components.contracts.several_regions import EventZones
from catdfa.components.retrocession.subjects import NO_CONTRACT, SubjectGroups


class PartRows(NamedTuple):
    """The parts of occurrence i are the rows ``start[i]:start[i + 1]``.

    They begin with one of the group ``NO_CONTRACT`` for each zone struck. That holds the industry's
    loss there, or else the claim of a line of business.
    """

    start: Ints
    zone: Ints
    group: Ints
    loss: Floats
    industry_loss: Floats

    @property
    def occurrence(self) -> Ints:
        return np.repeat(np.arange(len(self.start) - 1), np.diff(self.start))

    @classmethod
    def join(cls, some: Sequence[PartRows]) -> PartRows:
        """Join the parts of successive runs of occurrences."""
        if len(some) == 1:
            return some[0]
        counts = np.concatenate([[0], *(np.diff(own.start) for own in some)])
        columns = list(zip(*some, strict=True))[1:]
        return cls._make([np.cumsum(counts), *map(np.concatenate, columns)])

    def take(self, occurrences: Ints) -> PartRows:
        start, rows = _rows_of(self.start, occurrences)
        return PartRows._make([start, *(column[rows] for column in self[1:])])


@dataclass(frozen=True)
class LossParts:
    """The parts of some years' losses, and the contracts' premiums by [group, year]."""

    rows: PartRows
    groups: SubjectGroups
    premium: Floats
    reinstatement_premium: Floats
    acquisition_cost: Floats | None = None
    """This is filled in only for a group of entities."""

    def take(self, slots: Ints, occurrences: Ints) -> LossParts:
        """Return only the years at ``slots``, whose occurrences are at ``occurrences``."""
        premium, reinstated = self.premium[:, slots], self.reinstatement_premium[:, slots]
        cost = None if self.acquisition_cost is None else self.acquisition_cost[:, slots]
        return LossParts(self.rows.take(occurrences), self.groups, premium, reinstated, cost)


def zones_struck(
    event: Ints, zone: Ints, loss: Floats, industry_loss: Floats, catalogue: EventZones | None
) -> PartRows:
    """Return each occurrence's ``NO_CONTRACT`` parts. The arrays are those of ``GrossLosses``."""
    start, claims = np.arange(len(event) + 1), np.where(event < 0, loss, 0.0)
    if catalogue is not None:
        start, rows = _rows_of(catalogue.start, np.maximum(event, 0))
        owner = np.repeat(np.arange(len(event)), np.diff(start))
        kept = (event[owner] >= 0) | (rows == 0)  # a line's claim has one zone
        owner, rows = owner[kept], rows[kept]
        stated = catalogue.industry_loss[rows]
        whole = np.bincount(owner, stated, len(event))
        factor = np.divide(industry_loss, whole, out=np.zeros(len(event)), where=whole > 0)
        start = np.searchsorted(owner, np.arange(len(event) + 1))
        zone = np.where(event[owner] < 0, zone[owner], catalogue.zone[rows])
        claims, industry_loss = claims[owner], stated * factor[owner]
    group = np.full(len(zone), NO_CONTRACT, np.int32)
    return PartRows(start, np.array(zone, np.int32), group, claims, np.array(industry_loss))


def with_payments(
    struck: PartRows, paid: Payments, occurrence: Ints, group_of: Ints, zones: int
) -> PartRows:
    """Add contracts' payments to the parts in ``struck``. ``occurrence`` goes by payment."""
    groups = max(group_of.max(initial=0), struck.group.max(initial=0)) + 1
    place = np.full((groups, zones), -1, np.int64)
    columns = _with_payments(struck, paid, frozen(occurrence, np.int64), group_of, place)
    return PartRows(*columns)


def _rows_of(start: Ints, chosen: Ints) -> tuple[Ints, Ints]:
    """The offsets and the rows of some items, where item i has ``start[i]:start[i + 1]``."""
    first, counts = start[chosen], start[chosen + 1] - start[chosen]
    offsets = np.concatenate([[0], np.cumsum(counts)])
    return offsets, np.arange(offsets[-1]) + np.repeat(first - offsets[:-1], counts)


@kernel
def _with_payments(
    struck: PartRows, paid: Payments, occurrence: Ints, group_of: Ints, place: Ints
) -> tuple[Ints, Ints, Ints, Floats, Floats]:
    """Total the payments by occurrence, group and zone. ``place`` holds each one's latest row."""
    most = len(struck.zone) + len(occurrence)
    start, zone, group = struck.start.copy(), np.empty(most, np.int32), np.empty(most, np.int32)
    loss, industry = np.empty(most), np.empty(most)
    count = payment = 0
    for i in range(len(start) - 1):
        for row in range(struck.start[i], struck.start[i + 1]):
            zone[count], group[count] = struck.zone[row], struck.group[row]
            place[group[count], zone[count]] = count
            loss[count], industry[count] = struck.loss[row], struck.industry_loss[row]
            count += 1
        while payment < len(occurrence) and occurrence[payment] == i:
            g, z = group_of[paid.contract[payment]], np.int32(paid.zone[payment])
            if z == OWN_ZONE:
                z = zone[start[i]]
            if place[g, z] < start[i]:
                place[g, z] = count
                zone[count], group[count], loss[count], industry[count] = z, g, 0.0, 0.0
                count += 1
            loss[place[g, z]] += paid.loss[payment]
            payment += 1
        start[i + 1] = count
    return start, zone[:count], group[:count], loss[:count], industry[:count]
