"""Resolve a table of contracts into the records that the engine applies."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from catdfa._arrays import Bools, Floats, Ints
from catdfa.components.contracts.term import Shortcut
from catdfa.components.contracts.term_tables import shortcut_holds
from catdfa.components.contracts.terms import TERMS
from catdfa.scenarios.occurrences import DAYS, day_number, first_day

_NUMBERS = [term for term in TERMS.values() if term.kind.is_number]
PERIOD = np.dtype(
    [
        *((term.name, "f8") for term in _NUMBERS),
        ("first_rate", "i4"),
        ("rate_count", "i4"),
        ("contract", "i4"),
        ("currency", "i4"),
        ("scope", "i4"),
        ("first_day", "i2"),
        ("end_day", "i2"),
        ("binary", "?"),
        ("annual", "?"),
        ("prunable", "?"),
    ],
    align=True,
)
"""One period of cover. A contract that renews within the modelled year has two.

It holds every numeric term under the term's own name, so the engine can use a new one at once.
"""


@dataclass(frozen=True)
class TermContext:
    """What contract terms refer to. The company's currency comes first.

    The last zones are the lines of business, one for each of ``line_premiums``.
    """

    zones: tuple[tuple[str, str], ...]
    currencies: tuple[str, ...]
    as_of: date | None = None
    renew: bool = True
    line_premiums: tuple[float, ...] = ()

    def scope(self, perils: Sequence[str], regions: Sequence[str]) -> Bools:
        """Which (peril, region) zones are in scope; an empty list means all."""
        return np.array(
            [(not perils or p in perils) and (not regions or r in regions) for p, r in self.zones],
            dtype=bool,
        )

    def premium_in(self, scope: Bools) -> tuple[bool, float] | None:
        """Whether a scope holds the contracts' premium, and the lines' premium that it holds.

        None if it holds only part of the contracts' zones, whose premium cannot be told apart.
        """
        events, lines = np.split(scope, [len(scope) - len(self.line_premiums)])
        if events.any() and not events.all():
            return None
        return bool(events.any()), float(lines @ np.array(self.line_premiums))

    @property
    def first_day(self) -> int:
        return first_day(self.as_of)


@dataclass(frozen=True)
class Terms:
    """The periods that respond to cedant s are ``periods[start[s]:start[s + 1]]``.

    The industry counts as a cedant, and for retrocession so does the company. ``premium`` (earned
    in the modelled year, at the signed share, in its own currency) and ``currency`` go by contract.
    """

    periods: NDArray[Any]
    start: Ints
    scopes: Bools
    reinstatement_rates: Floats
    premium: Floats
    currency: Ints

    def part_of_year(self, contract: int) -> float:
        own = self.periods[self.periods["contract"] == contract]
        return float((own["end_day"] - own["first_day"]).sum() / DAYS)

    def total(self, amounts: Floats, exchange_rate: Floats) -> Floats:
        """Add up amounts by contract, at each row of exchange rates, whatever their order."""
        total = np.zeros(len(exchange_rate))
        for currency in np.unique(self.currency):
            total += math.fsum(amounts[self.currency == currency]) * exchange_rate[:, currency]
        return total


def split(names: str) -> list[str]:
    """The entries of a stored list such as ``hurricane|earthquake``."""
    return names.split("|") if names else []


def resolve_terms(
    contracts: pd.DataFrame, cedant: Ints, cedants: int, context: TermContext
) -> Terms:
    """Resolve validated contracts, each of which responds to the losses of its ``cedant``."""
    records = np.zeros(len(contracts), PERIOD)
    for term in _NUMBERS:
        records[term.name] = np.nan_to_num(term.numbers(contracts), posinf=np.inf)
    records["prunable"] = shortcut_holds(Shortcut.PRUNING, contracts)
    records["contract"] = np.arange(len(contracts))
    records["currency"] = pd.Index(context.currencies).get_indexer(pd.Index(contracts["currency"]))
    records["binary"] = contracts["type"] == "ilw"
    records["annual"] = contracts["type"] == "aggregate_xl"
    _resolve_aggregates(records)

    rates = [list(map(float, split(text))) for text in contracts["reinstatement_rates"].tolist()]
    records["rate_count"] = [len(listed) for listed in rates]
    records["first_rate"] = np.cumsum(records["rate_count"]) - records["rate_count"]
    records["scope"], scopes = pd.factorize(contracts["perils"] + "\n" + contracts["regions"])
    in_scope = [context.scope(*map(split, scope.split("\n"))) for scope in scopes]

    contract, begins, ends, in_force = cover_periods(contracts, context)
    periods = records[contract]
    periods["first_day"], periods["end_day"] = begins, ends
    by_name = np.argsort(np.argsort(contracts["contract_id"].to_numpy(str)))
    order = np.lexsort((by_name[contract], cedant[contract]))
    return Terms(
        periods=periods[order],
        start=np.searchsorted(cedant[contract][order], np.arange(cedants + 1)),
        scopes=np.array(in_scope, dtype=bool).reshape(len(scopes), len(context.zones)),
        reinstatement_rates=np.array([rate for listed in rates for rate in listed], dtype=float),
        premium=records["premium"] * records["share"] * in_force,
        currency=records["currency"].copy(),
    )


def pays_events_alike(contracts: pd.DataFrame, terms: Terms) -> bool:
    """Whether an event costs the contracts the same on any day, whatever came before it.

    ``terms`` are the resolved ``contracts``. The exact check needs this to hold.
    """
    periods = terms.periods
    uncapped = (periods["aggregate_deductible"] == 0) & np.isinf(periods["aggregate_limit"])
    all_year = periods["end_day"] - periods["first_day"] == DAYS
    allowed = shortcut_holds(Shortcut.EXACT_CHECK, contracts)[periods["contract"]]
    return bool(np.all(uncapped & all_year & allowed))


def _resolve_aggregates(records: NDArray[Any]) -> None:
    """Move an annual layer's terms to the aggregate, and cap others by their reinstatements."""
    annual = records["annual"]
    records["aggregate_deductible"][annual] = records["attachment"][annual]
    records["aggregate_limit"][annual] = records["limit"][annual]
    records["attachment"][annual], records["limit"][annual] = 0, np.inf
    reinstated = records["limit"] * (1 + records["reinstatements"])
    records["aggregate_limit"] = np.minimum(records["aggregate_limit"], reinstated)


def cover_periods(contracts: pd.DataFrame, context: TermContext) -> tuple[Ints, Ints, Ints, Floats]:
    """Each period's contract, first day and end day, and each contract's terms in force.

    A contract of up to a year renews on its anniversary, and a longer one at expiry.
    """
    begins, length = np.zeros(len(contracts), np.int64), np.full(len(contracts), DAYS)
    dated = contracts["inception"].notna().to_numpy()
    if dated.any() and context.as_of is not None:
        inception = day_number(contracts["inception"].to_numpy()[dated])
        ends = day_number(contracts["expiry"].to_numpy()[dated] + np.timedelta64(1, "D"))
        begins[dated] = inception - day_number(np.datetime64(context.as_of))
        length[dated] = np.maximum(ends - inception, 1)
    starts = begins[:, None]
    if context.renew:
        cycle = np.maximum(length, DAYS)
        latest = np.where(begins < 0, begins % -cycle, begins)
        starts = np.column_stack([latest, latest + cycle])
    first, end = np.clip(starts, 0, DAYS), np.clip(starts + length[:, None], 0, DAYS)
    covered = end > first
    return np.nonzero(covered)[0], first[covered], end[covered], (end - first).sum(axis=1) / length
