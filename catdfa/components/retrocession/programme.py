"""Retrocession: covers on the book's loss, applied priority by priority on the contract engine."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from catdfa._arrays import Bools, Floats, Ints
from catdfa.components.contracts.engine import Conversion, Losses, Payments, apply_terms
from catdfa.components.contracts.resolved import TermContext, Terms, resolve_terms, split
from catdfa.components.retrocession.aps_terms import ApsTerms
from catdfa.scenarios.occurrences import Occurrences, total_by
from catdfa.scenarios.sampling.streams import stream, uniforms


@dataclass(frozen=True)
class GrossLosses:
    """What retrocession protects, in company currency.

    ``zone``, ``loss``, ``industry_loss`` and ``pooled`` (a sum of small claims) go by occurrence;
    ``scenario`` (from 0) and the contracts' premiums go by year.
    """

    occurrences: Occurrences
    zone: Ints
    loss: Floats
    industry_loss: Floats
    pooled: Bools
    scenario: Ints
    premium: Floats
    reinstatement_premium: Floats


@dataclass(frozen=True)
class Cession:
    """A programme in some years, before any APS treaty.

    ``collected`` goes by occurrence, the APS treaty's subject amounts by year, and all else by
    [cover, year]. Recoveries are after defaults; premiums are before commission.
    """

    collected: Floats
    recovery: Floats
    bad_debt: Floats
    premium: Floats
    commission: Floats
    reinstatement_premium: Floats
    attached: Bools
    exhausted: Bools
    aps_claims: Floats
    aps_premium: Floats

    @property
    def cost(self) -> Floats:
        """By [cover, year], what is paid for the cover less what it recovers."""
        return self.premium - self.commission + self.reinstatement_premium - self.recovery


class Programme:
    """Validated retrocession, ready to apply. ``covers`` leaves out the APS treaty, if any."""

    def __init__(self, table: pd.DataFrame, context: TermContext, exchange_rate: Floats) -> None:
        """``exchange_rate`` goes by [scenario, currency]."""
        is_aps = (table["type"] == "aps").to_numpy()
        covers = table[~is_aps].sort_values(["priority", "contract_id"])
        self.covers = covers.reset_index(drop=True)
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

    def cede(self, subject: GrossLosses, seed: int) -> Cession:
        """Lower priorities inure to higher ones in full, whether or not they are collected."""
        years, count = len(subject.scenario), len(subject.loss)
        shape = (len(self.covers), years)
        cession = Cession(
            collected=np.zeros(count),
            recovery=np.zeros(shape),
            bad_debt=np.zeros(shape),
            premium=np.zeros(shape),
            commission=np.zeros(shape),
            reinstatement_premium=np.zeros(shape),
            attached=np.zeros(shape, dtype=bool),
            exhausted=np.zeros(shape, dtype=bool),
            aps_claims=np.zeros(years),
            aps_premium=np.zeros(years),
        )
        lost = self._lost_share(subject.occurrences.years, seed)
        net = subject.loss
        for covers, terms in self._priorities:
            left = np.where(subject.loss < 0, np.minimum(net, 0), np.maximum(net, 0))
            paid = self._apply(terms, subject, left)
            net = net - total_by(paid.occurrence, paid.loss, count)
            self._recover(cession, covers, paid, subject.occurrences.slot, lost)
            self._charge(cession, covers, terms, subject)
        if self.aps is not None:
            in_scope = self._aps_scope[subject.zone]
            cession.aps_claims[:] = subject.occurrences.annual_total(net * in_scope)
            cession.aps_premium[:] = self._premium(cession, self._aps_scope, shape[0], subject)[0]
        return cession

    def _apply(self, terms: Terms, subject: GrossLosses, net: Floats) -> Payments:
        """Each occurrence has two rows of losses: the book's, then the industry's."""
        count = len(net)
        losses = Losses(
            source=np.arange(count),
            start=np.arange(0, 2 * count + 1, 2),
            subject=np.tile(np.arange(2, dtype=np.int32), count),
            currency=np.zeros(2 * count, np.int16),
            amount=np.column_stack([net, subject.industry_loss]).ravel(),
        )
        return apply_terms(
            terms, subject.occurrences, subject.zone, losses,
            self._conversion, subject.scenario, subject.pooled,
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

    @staticmethod
    def _recover(cession: Cession, covers: Ints, paid: Payments, slot: Ints, lost: Floats) -> None:
        cell = covers[paid.contract], slot[paid.occurrence]
        bad_debt = paid.loss * lost[cell]
        np.add.at(cession.collected, paid.occurrence, paid.loss - bad_debt)
        np.add.at(cession.recovery, cell, paid.loss - bad_debt)
        np.add.at(cession.bad_debt, cell, bad_debt)
        np.add.at(cession.reinstatement_premium, cell, paid.reinstatement_premium)
        np.logical_or.at(cession.exhausted, cell, paid.exhausted)
        cession.attached[cell] = True

    def _charge(self, cession: Cession, covers: Ints, terms: Terms, subject: GrossLosses) -> None:
        """A quota share with no premium of its own takes its share of the subject premium."""
        quoted, share, commission = (
            self.covers[name].to_numpy(float) for name in ("premium", "share", "commission")
        )
        for k, cover in enumerate(covers):
            if np.isnan(quoted[cover]):
                ceded = share[cover] * terms.part_of_year(k)
                premium, reinstated = self._premium(
                    cession, self._scopes[cover], covers[0], subject
                )
                cession.premium[cover] = ceded * np.maximum(premium, 0)
                cession.reinstatement_premium[cover] = ceded * reinstated
            else:
                exchange_rate = self._conversion.to_company[subject.scenario, terms.currency[k]]
                cession.premium[cover] = terms.premium[k] * exchange_rate
            cession.commission[cover] = commission[cover] * cession.premium[cover]

    def _premium(
        self, cession: Cession, scope: Bools, inuring: int, subject: GrossLosses
    ) -> tuple[Floats, Floats]:
        """A scope's premium and reinstatement premium, net of the first ``inuring`` covers.

        Only covers that lie within the scope are charged to it.
        """
        contracts, lines = self._context.premium_in(scope) or (False, 0.0)
        within = [cover for cover in range(inuring) if (self._scopes[cover] <= scope).all()]
        return (
            subject.premium * contracts + lines - cession.premium[within].sum(axis=0),
            subject.reinstatement_premium * contracts
            - cession.reinstatement_premium[within].sum(axis=0),
        )


def _resolve(covers: pd.DataFrame, context: TermContext) -> Terms:
    return resolve_terms(covers, np.asarray(covers["type"] == "ilw", np.int64), 2, context)
