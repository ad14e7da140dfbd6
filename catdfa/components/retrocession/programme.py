"""Retrocession: covers on the book's loss, applied priority by priority on the contract engine."""

from __future__ import annotations

import copy
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from catdfa._arrays import Bools, Floats, Ints
from catdfa._jit import frozen, kernel
from catdfa.components.contracts.engine import Losses, Payments, Watcher, apply_terms
from catdfa.components.contracts.resolved import (
    Terms,
)
from catdfa.components.retrocession.cession import Cession, ZoneLosses, net_years
from catdfa.components.retrocession.charges import Charges
from catdfa.components.retrocession.covered_parts import CoveredParts
from catdfa.components.retrocession.default_risk import defaulted_share, is_stressed
from catdfa.components.retrocession.entity_books import EntityLosses
from catdfa.components.retrocession.gross_losses import GrossLosses
from catdfa.components.retrocession.group import Parties
from catdfa.components.retrocession.resolved_covers import ResolvedCovers


class Programme(ResolvedCovers):
    """A retrocession programme, which cedes losses and can be changed without resolving it anew."""

    @cached_property
    def _without(self) -> dict[frozenset[str], Programme]:
        return {}

    def without(self, names: Collection[str]) -> Programme:
        """Return the programme less these covers, cached since each block of years asks for it."""
        if (key := frozenset(names)) not in self._without:
            table = self.table[~self.table["contract_id"].isin(key)].reset_index(drop=True)
            self._without[key] = Programme(
                table, self.context, self.conversion.to_company, self.group
            )
        return self._without[key]

    def resized(self, table: pd.DataFrame) -> Programme:
        """Return the programme for a table that differs only in shares, reusing resolved terms."""
        old = self.covers["share"].to_numpy(float)
        shares = dict(zip(table["contract_id"], table["share"], strict=True))
        new = np.array([shares[name] for name in self.names], dtype=float)
        if self.aps is not None or (old[new != old] == 0).any():
            return Programme(table, self.context, self.conversion.to_company, self.group)
        other, factor = copy.copy(self), np.divide(new, old, out=np.ones(len(old)), where=old > 0)
        other.table, other.covers, other._without = table, self.covers.assign(share=new), {}
        other.records = self.records.copy()
        for cover in np.flatnonzero(new != old):
            other.records[cover] = self.records[cover] | {"share": new[cover]}
        other.priorities = [(own, terms.scaled(factor[own])) for own, terms in self.priorities]
        if self.subjects or "_covered_parts" in vars(self):
            pairs = zip(self.priorities, self._covered_parts, strict=True)
            other._covered_parts = [parts.scaled(factor[own]) for (own, _), parts in pairs]
        return other

    def cede(self, gross: GrossLosses, seed: int, watch: Watcher | None = None) -> Cession:
        """Apply the covers. Lower priorities inure to higher ones in full, even after a default.

        ``watch`` is called for each priority in turn, so it meets the covers in their order.
        """
        return Charges(self, self._recoveries(gross, seed, watch), gross).applied()

    def cede_again(self, gross: GrossLosses, seed: int, known: Cession, changed: Ints) -> Cession:
        """Apply the covers where only the years at the ``changed`` positions need recomputing.

        ``known`` has the other years' recoveries, for these covers and perhaps for more.
        """
        lacks_zones = gross.several_regions and known.net_by_zone is None
        if lacks_zones or 2 * len(changed) > len(gross.scenario):
            return self.cede(gross, seed)
        some, rows = gross.take(changed)
        cession = known.with_years(changed, rows, self._recoveries(some, seed))
        return Charges(self, cession, gross).applied()

    def _recoveries(self, gross: GrossLosses, seed: int, watch: Watcher | None = None) -> Cession:
        """Work out the covers' recoveries and reinstatements, but not premium or commission."""
        occurrences = gross.occurrences
        cession = Cession.blank(self.names, len(occurrences.years), len(occurrences))
        lost, net = self._defaulted_share(gross, seed), np.array(gross.loss)
        parts = gross.parts if self.subjects or gross.several_regions else None
        assert parts is not None or not (self.subjects or gross.several_regions)
        # By [entity, part]: the net loss that later covers see, and that left after defaults.
        part_net, entities = np.array([np.empty(0) if parts is None else parts.rows.loss]), None
        if (group := self.group) is not None:
            entities = EntityLosses(group, self.parties, gross, self.context)
            part_net = entities.by_part
        retained = part_net.copy() if gross.several_regions else part_net
        loss, slot = frozen(gross.loss, np.float64), frozen(occurrences.slot, np.int64)
        for number, (covers, terms) in enumerate(self.priorities):
            if parts is None:
                paid = self._apply(terms, gross, _left_to_cede(loss, net), watch)
            else:
                covered = self._covered_parts[number]
                paid = covered.apply(gross, part_net, self.conversion, watch)
                if entities is not None:
                    paid = entities.payable(paid, covers, lost)
                if gross.several_regions:
                    kept = 1 - lost[covers[paid.contract], slot[paid.occurrence]]
                    covered.relieve(parts, part_net, paid, paid.loss * kept, retained)
                if number + 1 < len(self.priorities):
                    covered.relieve(parts, part_net, paid, paid.loss, part_net)
            _collect(
                paid, frozen(covers, np.int64), slot, lost, net, cession.collected,
                cession.recovery, cession.bad_debt, cession.reinstatement_premium,
                cession.attached, cession.exhausted,
            )  # fmt: skip
            if (ends := self.commissions.under_way.end_day[covers]).any():
                in_term = paid.loss * (occurrences.day[paid.occurrence] < ends[paid.contract])
                cells = covers[paid.contract], slot[paid.occurrence]
                np.add.at(cession.owed_in_term, cells, in_term)
        if entities is not None:
            cession.entities.update(entities.amounts(cession, retained))
            cession.collected[:] = entities.collected_by_group()
            net = net if self.aps is None else entities.net_of_all_covers(self.aps_parties[0])
        by_year = net_years(gross, cession.collected)
        cession.ceded_loss[:], cession.largest_net_loss[:], cession.claim_time[:] = by_year
        if self.aps is not None:
            cession.aps_claims[:] = occurrences.annual_total(net * self.aps_scope[gross.zone])
        if parts is None or not gross.several_regions:
            return cession
        kept = np.einsum("e,ep->p", self.parties.owned, retained)
        by_zone = ZoneLosses(parts.rows.occurrence, parts.rows.zone, kept)
        return replace(cession, net_by_zone=by_zone)

    @cached_property
    def _covered_parts(self) -> list[CoveredParts]:
        """Each priority's covers, ready for losses that come in parts."""
        return [
            CoveredParts(own, self.scopes[own.index], self.context, Parties.of(own, self.group))
            for _, own in self.covers.groupby("priority")
        ]

    def _apply(
        self, terms: Terms, gross: GrossLosses, net: Floats, watch: Watcher | None
    ) -> Payments:
        """Apply one priority's covers to the ``net`` loss, and warranties to the industry's."""
        sources = [net, gross.industry_loss] if terms.start[2] > terms.start[1] else [net]
        count, width = len(net), len(sources)
        losses = Losses(
            np.arange(count, dtype=np.int32),
            np.arange(0, width * count + 1, width),
            np.tile(np.arange(width, dtype=np.int32), count),
            np.zeros(width * count, np.int16),
            np.column_stack(sources).ravel(),
        )
        return apply_terms(
            terms, gross.occurrences, gross.zone, losses,
            self.conversion, gross.scenario, gross.pooled, gross.industry_loss, watch,
        )  # fmt: skip

    def _defaulted_share(self, gross: GrossLosses, seed: int) -> Floats:
        """By [cover, year], the share of recoveries that is lost to default."""
        years = gross.occurrences.years
        lost = np.zeros((len(self.covers), len(years)))
        for row, cover in enumerate(self.records):
            worst = None
            if is_stressed(cover):
                assert gross.industry_years is not None
                annual = gross.occurrences.annual_total(gross.industry_loss)
                worst = gross.industry_years.among_worst(annual, cover["stressed_return_period"])
            if cover["default_probability"] > 0:
                lost[row] = defaulted_share(cover, years, seed, worst)
        return lost


@kernel
def _left_to_cede(gross: Floats, net: Floats) -> Floats:
    """Return each occurrence's net loss, which a warranty's recovery cannot take past zero."""
    left = np.empty(len(net))
    for i in range(len(net)):
        left[i] = min(net[i], 0.0) if gross[i] < 0 else max(net[i], 0.0)
    return left


@kernel
def _collect(
    paid: Payments,
    covers: Ints,
    slot: Ints,
    lost: Floats,
    net: Floats,
    collected: Floats,
    recovery: Floats,
    bad_debt: Floats,
    reinstatement_premium: Floats,
    attached: Bools,
    exhausted: Bools,
) -> None:
    """Take one priority's payments from ``net``, and add them to the arrays of a Cession."""
    for row in range(len(paid.loss)):
        occurrence, owed = paid.occurrence[row], paid.loss[row]
        cover, year = covers[paid.contract[row]], slot[occurrence]
        defaulted = owed * lost[cover, year]
        net[occurrence] -= owed
        collected[occurrence] += owed - defaulted
        recovery[cover, year] += owed - defaulted
        bad_debt[cover, year] += defaulted
        reinstatement_premium[cover, year] += paid.reinstatement_premium[row]
        attached[cover, year] = True
        exhausted[cover, year] |= paid.exhausted[row]
