"""The engine's records: every type of contract as a layer on each event and a layer on the year."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from catdfa._arrays import Floats
from catdfa.components.contracts.periods import CoverPeriods
from catdfa.components.contracts.term import Shortcut
from catdfa.components.contracts.term_tables import shortcut_holds
from catdfa.components.contracts.terms import TERMS

Records: TypeAlias = NDArray[Any]

_NUMBERS = [term for term in TERMS.values() if term.kind.is_number]
PERIOD = np.dtype(
    [
        *((term.name, "f8") for term in _NUMBERS),
        ("paid_to_date", "f8"),  # what the losses to date have taken of the aggregate limit
        ("reinstatement_price", "f8"),  # the cost of restoring a unit of cover at the first rate
        ("first_rate", "i4"),  # an index into Terms.reinstatement_rates
        ("rate_count", "i4"),
        ("contract", "i4"),
        ("currency", "i4"),
        ("conversion", "i4"),  # an index into Terms.fixed_rates
        ("scope", "i4"),  # an index into Terms.scopes
        ("group", "i4"),  # an index into Terms.shared_limits, or -1
        ("limits_begin", "i4"),
        ("limits_end", "i4"),
        ("first_day", "i2"),
        ("end_day", "i2"),
        ("binary", "?"),  # the contract pays the whole limit or nothing
        ("annual", "?"),  # the layer applies to the year's total
        ("pro_rata_time", "?"),
        ("prunable", "?"),
        ("plain", "?"),  # the period takes the quick path in annual_terms.py
    ],
    align=True,
)
"""One period of cover. A contract that renews within the modelled year has two.

It holds every numeric term under the term's own name, so the engine can use a new one at once.
"""


def contract_records(contracts: pd.DataFrame) -> Records:
    """Return a ``PERIOD`` record of each contract's amounts, before any loss in its term."""
    records = np.zeros(len(contracts), PERIOD)
    for term in _NUMBERS:
        values = term.numbers(contracts)
        records[term.name] = np.where(np.isnan(values), term.default or 0.0, values)
    records["contract"] = np.arange(len(contracts))
    records["binary"] = TERMS["type"].equals(contracts, "ilw")
    records["annual"] = TERMS["type"].equals(contracts, "aggregate_xl")
    records["annual"] |= TERMS["trigger_basis"].equals(contracts, "aggregate")
    records["pro_rata_time"] = TERMS["reinstatement_basis"].equals(contracts, "time")
    records["prunable"] = shortcut_holds(Shortcut.PRUNING, contracts)
    if (bond := TERMS["type"].equals(contracts, "cat_bond")).any():
        records[bond] = _bonds_as_layers(records[bond])

    annual = records["annual"]
    records["aggregate_deductible"][annual] = records["attachment"][annual]
    limits = np.where(annual | (records["limit"] == 0), 1, 1 + records["reinstatements"])
    most = records["limit"] * limits
    records["aggregate_limit"] = np.minimum(records["aggregate_limit"], most)
    records["attachment"][annual], records["limit"][annual] = 0, np.inf
    return records


def _bonds_as_layers(bonds: Records) -> Records:
    """A bond is a share of the layer from attachment to exhaustion, with no reinstatement."""
    has_own_width = bonds["exhaustion"] > 0
    width = np.where(has_own_width, bonds["exhaustion"] - bonds["attachment"], bonds["limit"])
    part = np.divide(bonds["limit"], width, out=np.ones(len(bonds)), where=width > 0)
    bonds["share"] *= part
    bonds["losses_to_date"] /= np.where(bonds["annual"] | (part == 0), 1, part)
    bonds["limit"], bonds["reinstatements"] = width, 0
    return bonds


def period_records(records: Records, when: CoverPeriods) -> Records:
    """Return a record for each period of cover, eroded by the contract's losses to date."""
    periods = records[when.contract]
    for name in ("first_day", "end_day", "limits_begin", "limits_end"):
        periods[name] = getattr(when, name)
    periods["premium"] *= when.premium_share
    if (eroded := when.is_current & (periods["losses_to_date"] > 0)).any():
        periods[eroded] = _after_losses_to_date(periods[eroded])
    return periods


def _after_losses_to_date(periods: Records) -> Records:
    """Erode periods by their losses to date, taken to come from as few events as possible."""
    losses, limit = periods["losses_to_date"], periods["limit"]
    limits_lost = np.divide(losses, limit, out=np.zeros(len(periods)), where=limit > 0)
    events = np.maximum(np.ceil(limits_lost * (1 - 1e-12)), 1)
    unpaid_events = np.minimum(events, periods["nth_event"] - 1)
    covered = np.maximum(losses - unpaid_events * np.minimum(limit, losses), 0)
    retained = np.minimum(covered, periods["aggregate_deductible"])
    periods["nth_event"] -= unpaid_events
    periods["aggregate_deductible"] -= retained
    periods["paid_to_date"] = np.minimum(covered - retained, periods["aggregate_limit"])
    return periods


def cover_used(contracts: pd.DataFrame) -> Floats:
    """Return how much of each contract's limited cover its losses to date took, at its share."""
    records = _after_losses_to_date(contract_records(contracts))
    return np.where(
        np.isinf(records["aggregate_limit"]), 0, records["paid_to_date"] * records["share"]
    )


def shared_limits(contracts: pd.DataFrame, periods: Records, when: CoverPeriods) -> Floats:
    """Set each period's ``group``, and give what is left of each group's limit.

    Contracts that name one ``shared_limit`` share it in each period. An aggregate bond's years
    share its principal, since only its retention is renewed.
    """
    periods["group"] = -1
    named = TERMS["shared_limit"].in_use(contracts)[when.contract]
    bond = TERMS["trigger_basis"].equals(contracts, "aggregate")[when.contract]
    if not (sharing := named | bond).any():
        return np.empty(0)
    name = pd.factorize(TERMS["shared_limit"].column(contracts))[0][when.contract]
    keys = np.where(named, [name, when.limits_begin], [-2 - when.contract, when.term_begins])
    _, first, group = np.unique(keys[:, sharing], axis=1, return_index=True, return_inverse=True)
    periods["group"][sharing] = group
    stated = contracts["aggregate_limit"].to_numpy(float)[when.contract]
    limit = np.where(named, stated, periods["aggregate_limit"])[sharing][first]
    return np.asarray(np.maximum(limit - np.bincount(group, periods["paid_to_date"][sharing]), 0))
