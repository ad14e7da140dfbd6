"""Retrocession: covers on the book's loss, applied priority by priority on the contract engine."""

from __future__ import annotations

import math
from collections.abc import Collection

import numpy as np
import pandas as pd

from catdfa._arrays import Bools, Floats, Ints
from catdfa._jit import frozen, kernel
from catdfa.components.contracts.engine import Conversion, Losses, Payments, apply_terms
from catdfa.components.contracts.profit_commission import profit_before_losses
from catdfa.components.contracts.resolved import (
    TermContext,
    Terms,
    pays_on_industry_loss,
    resolve_terms,
    split,
)
from catdfa.components.retrocession.aps_terms import ApsTerms
from catdfa.components.retrocession.cession import Cession
from catdfa.components.retrocession.gross_losses import GrossLosses
from catdfa.scenarios.occurrences import DAYS
from catdfa.scenarios.sampling.streams import stream, uniforms


class Programme:
    """Validated retrocession, ready to apply.

    ``table`` is as given. ``covers`` and their ``names`` are in order of priority, and leave out
    the APS treaty, if any.
    """

    def __init__(self, table: pd.DataFrame, context: TermContext, exchange_rate: Floats) -> None:
        """``exchange_rate`` goes by [scenario, currency]."""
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
            self.aps = ApsTerms.model_validate_json(treaty["aps"])
            self.aps_id = treaty["contract_id"]
            self._aps_scope = context.scope(split(treaty["perils"]), split(treaty["regions"]))
        self._context, self._records = context, self.covers.to_dict("records")
        self._conversion = Conversion.at(exchange_rate)
        self._scopes = [
            context.scope(split(perils), split(regions))
            for perils, regions in zip(self.covers["perils"], self.covers["regions"], strict=True)
        ]
        self._priorities = [
            (group.index.to_numpy(), _resolve(group, context))
            for _, group in self.covers.groupby("priority")
        ]

    def without(self, names: Collection[str]) -> Programme:
        """The programme less these covers. It is kept, as each block of years asks for it."""
        if (key := frozenset(names)) not in self._without:
            table = self.table[~self.table["contract_id"].isin(key)].reset_index(drop=True)
            self._without[key] = Programme(table, self._context, self._conversion.to_company)
        return self._without[key]

    def cede(self, gross: GrossLosses, seed: int) -> Cession:
        """Lower priorities inure to higher ones in full, whether or not they are collected."""
        return self._charged(self._recoveries(gross, seed), gross)

    def cede_again(self, gross: GrossLosses, seed: int, known: Cession, changed: Ints) -> Cession:
        """As ``cede``, where only the years at the ``changed`` positions can recover differently.

        ``known`` has the other years' recoveries, for these covers and perhaps for more.
        """
        if 2 * len(changed) > len(gross.scenario):
            return self.cede(gross, seed)
        some, rows = gross.take(changed)
        return self._charged(known.with_years(changed, rows, self._recoveries(some, seed)), gross)

    def cover_of_one_term(self, scenario: Ints) -> Floats:
        """``Terms.cover_of_one_term`` by [cover, year], in company currency."""
        most = np.empty((len(self.names), len(scenario)))
        for covers, terms in self._priorities:
            rate = self._conversion.to_company[scenario][:, terms.currency]
            most[covers] = (rate * terms.cover_of_one_term).T
        return most

    def _recoveries(self, gross: GrossLosses, seed: int) -> Cession:
        """All but the premiums."""
        occurrences = gross.occurrences
        cession = Cession.blank(self.names, len(occurrences.years), len(occurrences))
        lost, net = self._lost_share(occurrences.years, seed), np.array(gross.loss)
        loss, slot = frozen(gross.loss, np.float64), frozen(occurrences.slot, np.int64)
        for covers, terms in self._priorities:
            paid = self._apply(terms, gross, _left_to_cede(loss, net))
            _collect(
                paid, frozen(covers, np.int64), slot, lost, net, cession.collected,
                cession.recovery, cession.bad_debt, cession.reinstatement_premium,
                cession.attached, cession.exhausted,
            )  # fmt: skip
        cession.ceded_loss[:], cession.largest_net_loss[:], cession.claim_time[:] = _net_years(
            frozen(occurrences.start, np.int64),
            frozen(occurrences.day, np.int16),
            loss,
            frozen(gross.pooled, np.bool_),
            cession.collected,
        )
        if self.aps is not None:
            cession.aps_claims[:] = occurrences.annual_total(net * self._aps_scope[gross.zone])
        return cession

    def _charged(self, cession: Cession, gross: GrossLosses) -> Cession:
        for covers, terms in self._priorities:
            self._charge(cession, covers, terms, gross)
        if self.aps is not None:
            cession.aps_premium[:] = self._premium(
                cession, self._aps_scope, len(self.names), gross
            )[0]
        return cession

    def _apply(self, terms: Terms, gross: GrossLosses, net: Floats) -> Payments:
        """Each occurrence has the book's loss and, if a warranty needs it, the industry's."""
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
            self._conversion, gross.scenario, gross.pooled, gross.industry_loss,
        )  # fmt: skip

    def _lost_share(self, years: Ints, seed: int) -> Floats:
        """By [cover, year], the share of recoveries lost. A reinsurer's covers default together."""
        lost = np.zeros((len(self.covers), len(years)))
        for row, cover in enumerate(self._records):
            if cover["default_probability"] > 0:
                key = stream(seed, "default", cover["reinsurer"] or cover["contract_id"])
                defaults = uniforms(key, years) < cover["default_probability"]
                lost[row] = defaults * (1 - cover["recovery_rate"])
        return lost

    def _charge(self, cession: Cession, covers: Ints, terms: Terms, gross: GrossLosses) -> None:
        """A quota share with no premium of its own takes its share of the book's premium."""
        for k, cover in enumerate(covers):
            record = self._records[cover]
            if math.isnan(record["premium"]):
                ceded = record["share"] * terms.part_of_year(k)
                premium, reinstated = self._premium(cession, self._scopes[cover], covers[0], gross)
                cession.premium[cover] = ceded * np.maximum(premium, 0)
                cession.reinstatement_premium[cover] = ceded * reinstated
            else:
                by_scenario = terms.premium[k] * self._conversion.to_company[:, terms.currency[k]]
                cession.premium[cover] = by_scenario[gross.scenario]
            cession.commission[cover] = record["commission"] * cession.premium[cover]
            if record.get("profit_commission"):
                profit = profit_before_losses(
                    cession.premium[cover], record["commission"], record["reinsurer_margin"]
                )
                profit -= cession.recovery[cover] + cession.bad_debt[cover]
                cession.commission[cover] += record["profit_commission"] * np.maximum(profit, 0)

    def _premium(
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
    """The net loss, which a warranty's recovery cannot take past zero."""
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
    """By year: the recoveries, the largest net loss, and the net claims' mean time from 0 to 1."""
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
