"""Retrocession: covers on the book's loss, applied priority by priority on the contract engine."""

from __future__ import annotations

import copy
import math
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from catdfa._arrays import Bools, Floats, Ints
from catdfa._jit import frozen, kernel
from catdfa.components.contracts.commission import Commissions
from catdfa.components.contracts.engine import Conversion, Losses, Payments, Watcher, apply_terms
from catdfa.components.contracts.resolved import (
    TermContext,
    Terms,
    pays_on_industry_loss,
    resolve_terms,
    split,
)
from catdfa.components.retrocession.aps_terms import ApsTerms
from catdfa.components.retrocession.cession import Cession, ZoneLosses
from catdfa.components.retrocession.covered_parts import CoveredParts
from catdfa.components.retrocession.default_risk import defaulted_share, is_stressed
from catdfa.components.retrocession.gross_losses import GrossLosses
from catdfa.components.retrocession.subject_premium import SubjectPremiums
from catdfa.components.retrocession.subjects import cover_scopes
from catdfa.scenarios.occurrences import DAYS


class Programme:
    """Validated retrocession, ready to apply.

    ``table`` is as given. ``covers`` and their ``names`` are in order of priority, and leave out
    the APS treaty, if any. With any ``subjects``, the losses that it is applied to need their
    ``parts``; with ``stressed_defaults``, they need their ``industry_years``.
    """

    def __init__(self, table: pd.DataFrame, context: TermContext, exchange_rate: Floats) -> None:
        """Resolve the covers in ``table``. ``exchange_rate`` goes by [scenario, currency]."""
        self.table = table
        self._without: dict[frozenset[str], Programme] = {}
        is_aps = (table["type"] == "aps").to_numpy()
        covers = table[~is_aps].sort_values(["priority", "contract_id"])
        self.covers = covers.reset_index(drop=True)
        self.names = tuple(self.covers["contract_id"])
        self.aps: ApsTerms | None = None
        self.aps_id = ""
        self._aps_scope = context.scope([], [])
        for treaty in table[is_aps].to_dict("records"):
            self.aps, self.aps_id = ApsTerms.of_cover(treaty), treaty["contract_id"]
            self._aps_scope = context.scope(split(treaty["perils"]), split(treaty["regions"]))
        self._context, self._records = context, self.covers.to_dict("records")
        self._conversion = Conversion.at(exchange_rate)
        self._scopes = cover_scopes(self.covers, context)
        self._commissions = Commissions.of(self.covers, context)
        self.subjects = tuple(sorted({cover["subject"] for cover in self._records} - {""}))
        self.stressed_defaults = any(map(is_stressed, self._records))
        self._priorities = [
            (group.index.to_numpy(), _resolve(group, context))
            for _, group in self.covers.groupby("priority")
        ]

    def without(self, names: Collection[str]) -> Programme:
        """Return the programme less these covers, cached since each block of years asks for it."""
        if (key := frozenset(names)) not in self._without:
            table = self.table[~self.table["contract_id"].isin(key)].reset_index(drop=True)
            self._without[key] = Programme(table, self._context, self._conversion.to_company)
        return self._without[key]

    def resized(self, table: pd.DataFrame) -> Programme:
        """Return the programme for a table that differs only in shares, reusing resolved terms."""
        old = self.covers["share"].to_numpy(float)
        shares = dict(zip(table["contract_id"], table["share"], strict=True))
        new = np.array([shares[name] for name in self.names], dtype=float)
        if self.aps is not None or (old[new != old] == 0).any():
            return Programme(table, self._context, self._conversion.to_company)
        other, factor = copy.copy(self), np.divide(new, old, out=np.ones(len(old)), where=old > 0)
        other.table, other.covers, other._without = table, self.covers.assign(share=new), {}
        other._records = [own | {"share": s} for own, s in zip(self._records, new, strict=True)]
        other._priorities = [(own, terms.scaled(factor[own])) for own, terms in self._priorities]
        if self.subjects or "_covered_parts" in vars(self):
            pairs = zip(self._priorities, self._covered_parts, strict=True)
            other._covered_parts = [parts.scaled(factor[own]) for (own, _), parts in pairs]
        return other

    def cede(self, gross: GrossLosses, seed: int, watch: Watcher | None = None) -> Cession:
        """Apply the covers. Lower priorities inure to higher ones in full, even after a default.

        ``watch`` is called for each priority in turn, so it meets the covers in their order.
        """
        return self._with_premiums(self._recoveries(gross, seed, watch), gross)

    def cede_again(self, gross: GrossLosses, seed: int, known: Cession, changed: Ints) -> Cession:
        """Apply the covers where only the years at the ``changed`` positions need recomputing.

        ``known`` has the other years' recoveries, for these covers and perhaps for more.
        """
        lacks_zones = gross.several_regions and known.net_by_zone is None
        if lacks_zones or 2 * len(changed) > len(gross.scenario):
            return self.cede(gross, seed)
        some, rows = gross.take(changed)
        return self._with_premiums(
            known.with_years(changed, rows, self._recoveries(some, seed)), gross
        )

    def cover_of_one_term(self, scenario: Ints) -> Floats:
        """Return the most that one term's limits pay, by [cover, year], in company currency."""
        most = np.empty((len(self.names), len(scenario)))
        for covers, terms in self._priorities:
            rate = self._conversion.to_company[scenario][:, terms.currency]
            most[covers] = (rate * terms.cover_of_one_term).T
        return most

    def _recoveries(self, gross: GrossLosses, seed: int, watch: Watcher | None = None) -> Cession:
        """Work out the covers' recoveries and reinstatements, but not premium or commission."""
        occurrences = gross.occurrences
        cession = Cession.blank(self.names, len(occurrences.years), len(occurrences))
        lost, net = self._defaulted_share(gross, seed), np.array(gross.loss)
        parts = gross.parts if self.subjects or gross.several_regions else None
        assert parts is not None or not (self.subjects or gross.several_regions)
        # By part: the net loss that later covers see, and that which is left after defaults.
        part_net, retained = np.tile(np.empty(0) if parts is None else parts.rows.loss, (2, 1))
        loss, slot = frozen(gross.loss, np.float64), frozen(occurrences.slot, np.int64)
        for number, (covers, terms) in enumerate(self._priorities):
            if parts is None:
                paid = self._apply(terms, gross, _left_to_cede(loss, net), watch)
            else:
                covered = self._covered_parts[number]
                paid = covered.apply(gross, part_net, self._conversion, watch)
                if gross.several_regions:
                    kept = 1 - lost[covers[paid.contract], slot[paid.occurrence]]
                    retained -= covered.by_part(parts, part_net, paid, paid.loss * kept)
                if number + 1 < len(self._priorities):
                    part_net -= covered.by_part(parts, part_net, paid, paid.loss)
            _collect(
                paid, frozen(covers, np.int64), slot, lost, net, cession.collected,
                cession.recovery, cession.bad_debt, cession.reinstatement_premium,
                cession.attached, cession.exhausted,
            )  # fmt: skip
            if (ends := self._commissions.under_way.end_day[covers]).any():
                in_term = paid.loss * (occurrences.day[paid.occurrence] < ends[paid.contract])
                cells = covers[paid.contract], slot[paid.occurrence]
                np.add.at(cession.owed_in_term, cells, in_term)
        cession.ceded_loss[:], cession.largest_net_loss[:], cession.claim_time[:] = _net_years(
            frozen(occurrences.start, np.int64),
            frozen(occurrences.day, np.int16),
            loss,
            frozen(gross.pooled, np.bool_),
            cession.collected,
        )
        if self.aps is not None:
            cession.aps_claims[:] = occurrences.annual_total(net * self._aps_scope[gross.zone])
        if parts is None or not gross.several_regions:
            return cession
        by_zone = ZoneLosses(parts.rows.occurrence, parts.rows.zone, retained)
        return replace(cession, net_by_zone=by_zone)

    @cached_property
    def _covered_parts(self) -> list[CoveredParts]:
        """Each priority's covers, ready for losses that come in parts."""
        return [
            CoveredParts(self.covers.iloc[covers], self._scopes[covers], self._context)
            for covers, _ in self._priorities
        ]

    def _with_premiums(self, cession: Cession, gross: GrossLosses) -> Cession:
        left = None
        if gross.parts and any(c["subject"] and math.isnan(c["premium"]) for c in self._records):
            left = SubjectPremiums(gross.parts)
        for covers, terms in self._priorities:
            self._charge(cession, covers, terms, gross, left)
            if left is not None:
                self._deduct(cession, covers, terms, left)
        if self.aps is not None:
            premium, _ = self._scope_premium(cession, self._aps_scope, len(self.names), gross)
            cession.aps_premium[:] = premium
        return cession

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
            self._conversion, gross.scenario, gross.pooled, gross.industry_loss, watch,
        )  # fmt: skip

    def _defaulted_share(self, gross: GrossLosses, seed: int) -> Floats:
        """By [cover, year], the share of recoveries that is lost to default."""
        years = gross.occurrences.years
        lost = np.zeros((len(self.covers), len(years)))
        for row, cover in enumerate(self._records):
            worst = None
            if is_stressed(cover):
                assert gross.industry_years is not None
                annual = gross.occurrences.annual_total(gross.industry_loss)
                worst = gross.industry_years.among_worst(annual, cover["stressed_return_period"])
            if cover["default_probability"] > 0:
                lost[row] = defaulted_share(cover, years, seed, worst)
        return lost

    def _charge(
        self,
        cession: Cession,
        covers: Ints,
        terms: Terms,
        gross: GrossLosses,
        left: SubjectPremiums | None,
    ) -> None:
        """Fill in one priority's premiums and commissions.

        A quota share with no premium of its own takes its share of its subject's premium.
        """
        for k, cover in enumerate(covers):
            record = self._records[cover]
            if math.isnan(record["premium"]):
                ceded = record["share"] * terms.part_of_year(k)
                if left is not None and record["subject"]:
                    premium, reinstated = left.net_of_covers(record["subject"])
                else:
                    scope = self._scopes[cover]
                    premium, reinstated = self._scope_premium(cession, scope, covers[0], gross)
                cession.premium[cover] = ceded * np.maximum(premium, 0)
                cession.reinstatement_premium[cover] = ceded * reinstated
            else:
                by_scenario = terms.premium[k] * self._conversion.to_company[:, terms.currency[k]]
                cession.premium[cover] = by_scenario[gross.scenario]
            if record["commission"] or self._commissions.varies[cover]:
                owed = cession.recovery[cover] + cession.bad_debt[cover]
                scale = (
                    terms.share[k] * self._conversion.to_company[gross.scenario, terms.currency[k]]
                )
                cession.commission[cover] = self._commissions.for_year(
                    cover, cession.premium[cover], owed, cession.owed_in_term[cover], scale
                )

    def _deduct(self, cession: Cession, covers: Ints, terms: Terms, left: SubjectPremiums) -> None:
        """Deduct the cost of one priority's covers from the premiums of their subjects."""
        for k, cover in enumerate(covers):
            record = self._records[cover]
            events, lines = np.split(self._scopes[cover], [self._context.first_line])
            if events.any() and math.isnan(record["premium"]):
                left.pay_share(record["subject"], record["share"] * terms.part_of_year(k))
            elif events.any():
                costs = cession.premium[cover], cession.reinstatement_premium[cover]
                left.pay_price(record["subject"], lines @ self._context.line_premiums, *costs)
        left.close_priority()

    def _scope_premium(
        self, cession: Cession, scope: Bools, inuring: int, gross: GrossLosses
    ) -> tuple[Floats, Floats]:
        """A scope's premium and reinstatement premium, net of the first ``inuring`` covers.

        Only covers that lie within the scope are charged to it.
        """
        contracts, lines = self._context.premium_in(scope) or (False, 0.0)
        within = [cover for cover in range(inuring) if (self._scopes[cover] <= scope).all()]
        return (
            gross.premium * contracts + lines - cession.premium[within].sum(axis=0),
            gross.reinstatement_premium * contracts
            - cession.reinstatement_premium[within].sum(axis=0),
        )


def _resolve(covers: pd.DataFrame, context: TermContext) -> Terms:
    return resolve_terms(covers, np.asarray(pays_on_industry_loss(covers), np.int64), 2, context)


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


@kernel
def _net_years(
    start: Ints, day: Ints, gross: Floats, pooled: Bools, collected: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return each year's recoveries, largest net loss, and mean time of net claims (0 to 1)."""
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
