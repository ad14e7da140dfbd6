"""What a programme leaves of each occurrence in the zones that the company's zone limits test."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from catdfa._arrays import Floats, Ints
from catdfa.components.company.constraints import ZoneLimit
from catdfa.components.study.projection.ceded_years import CededYears
from catdfa.estimates import Estimate, Sample


@dataclass(frozen=True, eq=False)
class LimitedZones:
    """The zones that the company's zone limit at position ``number`` tests, under a programme."""

    constraint: ZoneLimit
    number: int
    ceded: CededYears
    sample: Sample
    _without_layer: dict[bool, list[Estimate]] = field(default_factory=dict)

    def surplus_needed(self, kept: Floats | None, *, errors: bool) -> Estimate:
        """Return the surplus that the limit requires for today's book.

        ``kept`` is the share of each occurrence that the strategy's own layer, if any, leaves.
        """
        if errors not in self._without_layer:
            self._without_layer[errors] = [self._need(rows, None, errors) for rows in self._scopes]
        before = self._without_layer[errors]
        if kept is None:
            return Estimate.together(before).largest()
        needed = np.zeros_like(before[0].values)
        for k in np.argsort([-one.value for one in before]):
            if (before[k].values > needed).any():  # a layer can only lower a zone's loss
                needed = np.maximum(needed, self._need(self._scopes[k], kept, errors).values)
        return Estimate(needed)

    @cached_property
    def _scopes(self) -> list[Ints]:
        """For each set of zones that is tested, its rows among the programme's zone losses."""
        rows = np.flatnonzero(self.ceded.zone_limit == self.number)
        scope = self.ceded.zone_scope[rows]
        return [rows[scope == k] for k in range(scope.max(initial=0) + 1)]

    def _need(self, rows: Ints, kept: Floats | None, errors: bool) -> Estimate:
        occurrence, loss = self.ceded.zone_occurrence[rows], self.ceded.zone_loss[rows]
        largest, no_claims = np.zeros((2, len(self.sample)))
        net = loss if kept is None else loss * kept[occurrence]
        np.maximum.at(largest, self.ceded.occurrence_year[occurrence], net)
        return self.constraint.covering(largest, no_claims, self.sample, False, errors)
