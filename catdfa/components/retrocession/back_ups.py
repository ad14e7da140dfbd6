"""Find layers at one priority that recover the same loss, by running losses through them.

A back-up may lie over another layer if it pays only what that one no longer can. The year's only
loss, which ``checks.py`` reasons about, cannot show whether it does.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from catdfa._arrays import Bools, Floats
from catdfa.components.contracts.engine import Conversion, Losses, Payments, apply_terms
from catdfa.components.contracts.records import contract_records
from catdfa.components.contracts.resolved import (
    TermContext,
    Terms,
    pays_on_industry_loss,
    resolve_terms,
)
from catdfa.components.contracts.term import Shortcut
from catdfa.components.contracts.term_tables import shortcut_holds
from catdfa.components.retrocession.subjects import SubjectGroups
from catdfa.scenarios.occurrences import Occurrences

_LOSSES_IN_A_ROW = 10


def double_recoveries(
    table: pd.DataFrame, contracts: pd.DataFrame, context: TermContext, spot: dict[str, float]
) -> Iterator[list[str]]:
    """The ids of each set of covers that can together recover more than all of a layer.

    Only priorities with a cover that the overlap check leaves out are tried, and no annual layers.
    """
    covers = table[(table["type"] != "aps") & ~pays_on_industry_loss(table)]
    if shortcut_holds(Shortcut.OVERLAP_CHECK, covers).all():
        return
    conversion = Conversion.at(np.array([[spot[code] for code in context.currencies]]))
    for _, group in covers[~contract_records(covers)["annual"]].groupby(["priority", "buyer"]):
        if len(group) > 1 and not shortcut_holds(Shortcut.OVERLAP_CHECK, group).all():
            subjects = SubjectGroups.of(sorted(set(group["subject"]) - {""}), contracts)
            together = np.unique(subjects.table(group["subject"]), axis=1).T
            for protects in together[together.sum(axis=1) > 1]:
                yield from _over_recovering(group[protects], context, conversion)


def _over_recovering(
    covers: pd.DataFrame, context: TermContext, conversion: Conversion
) -> Iterator[list[str]]:
    """For each layer, try losses that reach its top, and add up what is recovered within it."""
    terms = resolve_terms(covers, np.zeros(len(covers), np.int64), 1, context)
    records, unit = contract_records(covers), np.ones(len(covers))
    # The book's loss that makes a unit of loss to each cover.
    unit[terms.periods["contract"]] = 1 / conversion.most_in_contract(terms)[:, 0]
    signed_loss = unit / conversion.to_company[0, terms.currency]
    bottom, top = records["attachment"] * unit, (records["attachment"] + records["limit"]) * unit
    top[np.isinf(top)] = 2 * max(bottom.max(), top[np.isfinite(top)].max(initial=1))
    proportional = (covers["type"] == "quota_share").to_numpy()
    for low, high, kind in np.unique(np.column_stack([bottom, top, proportional]), axis=0):
        within: Bools = (bottom < high) & (top > low) & ((proportional == kind) | (low == 0))
        if records["share"][within].sum() <= 1:
            continue
        paid = _paid_in_a_row(terms, high, conversion)
        below = np.maximum(low - bottom, 0) * records["share"]
        recovered = paid.loss * signed_loss[paid.contract]
        inside: Floats = np.maximum(recovered - below[paid.contract], 0) * within[paid.contract]
        total = np.bincount(paid.occurrence, inside, minlength=1)
        if total.max() > (high - low) * (1 + 1e-9):
            paying = paid.contract[(paid.occurrence == total.argmax()) & (inside > 0)]
            yield covers["contract_id"].iloc[np.sort(paying)].tolist()


def _paid_in_a_row(terms: Terms, loss: float, conversion: Conversion) -> Payments:
    """Pay a year of equal losses for each zone and for each day on which some limits start."""
    days = np.unique(terms.periods["first_day"])
    zones = np.unique(terms.scopes, axis=1, return_index=True)[1]
    years = np.arange(1, len(days) * len(zones) + 1)
    year, day, zone = (
        np.repeat(by_year, _LOSSES_IN_A_ROW)
        for by_year in (years, np.repeat(days, len(zones)), np.tile(zones, len(days)))
    )
    same, first = np.zeros(len(year), np.int64), np.zeros(1, np.int64)
    return apply_terms(
        terms,
        Occurrences.of(years, year, same, day),
        zone,
        Losses(same, np.arange(2), first, first, np.array([loss])),
        conversion,
        np.zeros(len(years), np.int64),
        industry_loss=np.full(len(year), np.inf),
    )
