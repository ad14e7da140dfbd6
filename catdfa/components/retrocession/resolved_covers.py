"""A table of covers, resolved into the form that ceding and charging need."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from catdfa._arrays import Floats, Ints
from catdfa.components.contracts.commission import Commissions
from catdfa.components.contracts.engine import Conversion
from catdfa.components.contracts.resolved import (
    TermContext,
    Terms,
    pays_on_industry_loss,
    resolve_terms,
    split,
)
from catdfa.components.retrocession.aps_terms import ApsTerms
from catdfa.components.retrocession.default_risk import is_stressed
from catdfa.components.retrocession.group import OUTSIDE, Group, Parties
from catdfa.components.retrocession.subjects import cover_scopes


class ResolvedCovers:
    """Validated retrocession, ready to apply.

    ``table`` is as given. ``covers`` and their ``names`` are in order of priority, and leave out
    the APS treaty, if any. With any ``subjects``, the losses that it is applied to need their
    ``parts``; with ``stressed_defaults``, their ``industry_years``; and if it
    ``follows_earning``, their ``earning``. A ``group`` always has subjects.
    """

    def __init__(
        self,
        table: pd.DataFrame,
        context: TermContext,
        exchange_rate: Floats,
        group: Group | None = None,
    ) -> None:
        """Resolve the covers in ``table``. ``exchange_rate`` goes by [scenario, currency]."""
        self.table, self.group = table, group
        is_aps = (table["type"] == "aps").to_numpy()
        covers = table[~is_aps].sort_values(["priority", "contract_id"])
        self.covers = covers.reset_index(drop=True)
        self.names = tuple(self.covers["contract_id"])
        self.aps: ApsTerms | None = None
        self.aps_id, self.aps_parties = "", (0, OUTSIDE)
        self.aps_scope = context.scope([], [])
        for treaty in table[is_aps].to_dict("records"):
            self.aps, self.aps_id = ApsTerms.of_cover(treaty), treaty["contract_id"]
            self.aps_scope = context.scope(split(treaty["perils"]), split(treaty["regions"]))
            parties = Parties.of(table[is_aps], group)
            self.aps_parties = int(parties.buyer[0]), int(parties.reinsurer[0])
        self.context, self.records = context, self.covers.to_dict("records")
        self.conversion = Conversion.at(exchange_rate)
        self.scopes = cover_scopes(self.covers, context)
        self.commissions = Commissions.of(self.covers, context)
        self.parties = Parties.of(self.covers, group)
        subjects = {cover["subject"] for cover in self.records} - {""}
        if group is not None:
            subjects |= {"", *filter(None, group.subjects)}
        self.subjects = tuple(sorted(subjects))
        self.stressed_defaults = any(map(is_stressed, self.records))
        self.priorities = [
            (own.index.to_numpy(), _resolve(own, context))
            for _, own in self.covers.groupby("priority")
        ]
        self.follows_earning = any(
            math.isnan(self.records[cover]["premium"]) and terms.part_of_year(k) < 1
            for covers, terms in self.priorities
            for k, cover in enumerate(covers)
        )

    def cover_of_one_term(self, scenario: Ints) -> Floats:
        """Return the most that one term's limits pay, by [cover, year], in company currency."""
        most = np.empty((len(self.names), len(scenario)))
        for covers, terms in self.priorities:
            rate = self.conversion.to_company[scenario][:, terms.currency]
            most[covers] = (rate * terms.cover_of_one_term).T
        return most


def _resolve(covers: pd.DataFrame, context: TermContext) -> Terms:
    return resolve_terms(covers, np.asarray(pays_on_industry_loss(covers), np.int64), 2, context)
