"""Resolve a table of contracts into the records that the engine applies."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from catdfa._arrays import Bools, Floats, Ints
from catdfa.components.contracts.annual_terms import annual_records
from catdfa.components.contracts.periods import CoverPeriods, cover_periods
from catdfa.components.contracts.records import (
    Records,
    contract_records,
    period_records,
    shared_limits,
)
from catdfa.components.contracts.term import Shortcut
from catdfa.components.contracts.term_tables import shortcut_holds
from catdfa.components.contracts.terms import TERMS
from catdfa.components.contracts.towers import Towers, build_towers, tower_order
from catdfa.scenarios.occurrences import DAYS, first_day


@dataclass(frozen=True)
class TermContext:
    """The zones, currencies and dates that contract terms refer to.

    The company's currency comes first. The last zones are the lines of business, one for each of
    ``line_premiums``.
    """

    zones: tuple[tuple[str, str], ...]
    currencies: tuple[str, ...]
    as_of: date | None = None
    renew: bool = True
    line_premiums: tuple[float, ...] = ()
    term_basis: str = "year"

    def periods(self, contracts: pd.DataFrame) -> CoverPeriods:
        """Return the periods in which these contracts give cover in the modelled year."""
        return cover_periods(contracts, self.as_of, self.renew, self.term_basis)

    def scope(self, perils: Sequence[str], regions: Sequence[str]) -> Bools:
        """Which (peril, region) zones are in scope; an empty list means all."""
        return np.array(
            [(not perils or p in perils) and (not regions or r in regions) for p, r in self.zones],
            dtype=bool,
        )

    def premium_in(self, scope: Bools) -> tuple[bool, float] | None:
        """Return whether a scope takes in the contracts' premium, and its lines' premium.

        The result is None for a scope with only some catastrophe zones, since premium has no zone.
        """
        events, lines = np.split(scope, [self.first_line])
        if events.any() and not events.all():
            return None
        return bool(events.any()), float(lines @ np.array(self.line_premiums))

    @property
    def first_line(self) -> int:
        """The number of the first zone that is a line of business."""
        return len(self.zones) - len(self.line_premiums)

    @property
    def first_day(self) -> int:
        return first_day(self.as_of)


@dataclass(frozen=True)
class Terms:
    """Contracts resolved for the engine. Cedant c's are ``periods[start[c]:start[c + 1]]``.

    The industry counts as a cedant, and for retrocession so does the company.
    """

    periods: Records
    start: Ints
    scopes: Bools
    """By [scope, zone], whether the zone is covered."""
    reinstatement_rates: Floats
    """The contracts' lists of rates, end to end."""
    shared_limits: Floats
    """By group, what is left of the limit that its periods share when the year starts."""
    conversion_currency: Ints
    fixed_rates: Floats
    """By [conversion, loss's currency], the rate to ``conversion_currency``; 0 if it floats."""
    premium: Floats
    """Each contract's premium earned in the modelled year, at its share, in its own currency."""
    currency: Ints

    @cached_property
    def has_industry_trigger(self) -> bool:
        return bool(self.periods["industry_trigger"].any())

    @cached_property
    def share(self) -> Floats:
        """Each contract's share, or 0 for one that gives no cover in the modelled year."""
        share = np.zeros(len(self.premium))
        share[self.periods["contract"]] = self.periods["share"]
        return share

    @cached_property
    def towers(self) -> Towers:
        return build_towers(self.periods, self.start, self.scopes)

    @cached_property
    def cover_of_one_term(self) -> Floats:
        """By contract, at its share and in its currency, the most that one term's limits pay.

        It is infinite unless the contract gets fresh limits within the year.
        """
        periods, contract = self.periods, self.periods["contract"]
        most = np.full(len(self.premium), np.inf)
        renews = (np.bincount(contract)[contract] > 1) & (periods["share"] > 0)
        most[contract[renews]] = periods["aggregate_limit"][renews] * periods["share"][renews]
        return most

    @cached_property
    def annual(self) -> Records:
        return annual_records(self.periods)

    def scaled(self, factor: Floats) -> Terms:
        """Return a copy with each contract's share multiplied by its factor."""
        periods = self.periods.copy()
        periods["share"] *= factor[periods["contract"]]
        return replace(self, periods=periods, premium=self.premium * factor)

    def part_of_year(self, contract: int) -> float:
        own = self.periods[self.periods["contract"] == contract]
        return float((own["end_day"] - own["first_day"]).sum() / DAYS)

    def days_covered(self, contract: int) -> Bools:
        own = self.periods[self.periods["contract"] == contract]
        since = (np.arange(DAYS)[:, None] - own["first_day"]) % DAYS
        return np.asarray((since < own["end_day"] - own["first_day"]).any(axis=1))

    def earning(self, exchange_rate: Floats, group: Ints, groups: int) -> Floats:
        """Return the premium earned by [group, day]. ``group`` goes by contract."""
        contract, first = self.periods["contract"], self.periods["first_day"] % DAYS
        length = self.periods["end_day"] - self.periods["first_day"]
        days = np.maximum(np.bincount(contract, length, len(self.premium)), 1)
        daily = (self.premium * exchange_rate[self.currency] / days)[contract]
        changes = np.zeros((groups, 2 * DAYS + 1))
        np.add.at(changes, (group[contract], first), daily)
        np.add.at(changes, (group[contract], first + np.minimum(length, DAYS)), -daily)
        return np.asarray(changes.cumsum(axis=1)[:, :-1].reshape(groups, 2, DAYS).sum(axis=1))

    def total(self, amounts: Floats, exchange_rate: Floats) -> Floats:
        """Total the contracts' amounts at each row of exchange rates, exactly, in any order."""
        total = np.zeros(len(exchange_rate))
        for currency in np.unique(self.currency):
            total += math.fsum(amounts[self.currency == currency]) * exchange_rate[:, currency]
        return total


def split(names: str) -> list[str]:
    """The entries of a stored list such as ``hurricane|earthquake``."""
    return names.split("|") if names else []


def fixed_rates(text: str) -> dict[str, float]:
    """The rates of a stored list such as ``DKK=0.12|EUR=0.85``."""
    return {code: float(rate) for code, _, rate in (pair.partition("=") for pair in split(text))}


def pays_on_industry_loss(contracts: pd.DataFrame) -> Bools:
    """Which contracts respond to the industry's loss, and not to a cedant's."""
    on_index = TERMS["trigger"].equals(contracts, "industry_index")
    return TERMS["type"].equals(contracts, "ilw") | on_index


def resolve_terms(
    contracts: pd.DataFrame, cedant: Ints, cedants: int, context: TermContext
) -> Terms:
    """Resolve validated contracts, each of which responds to the losses of its ``cedant``."""
    records = contract_records(contracts)
    records["currency"] = pd.Index(context.currencies).get_indexer(pd.Index(contracts["currency"]))
    listing, lists = pd.factorize(contracts["reinstatement_rates"])
    rates = [list(map(float, split(text))) for text in lists]
    counts = np.array([len(listed) for listed in rates], dtype=np.int64)
    records["rate_count"] = counts[listing]
    records["first_rate"] = (np.cumsum(counts) - counts)[listing]
    records["scope"], scopes = pd.factorize(contracts["perils"] + "\n" + contracts["regions"])
    in_scope = [context.scope(*map(split, scope.split("\n"))) for scope in scopes]
    conversion_currency, fixed = _number_conversions(contracts, records, context.currencies)

    when = context.periods(contracts)
    periods = period_records(records, when)
    limits = shared_limits(contracts, periods, when)
    first = np.array([listed[0] if listed else 0.0 for listed in rates])[listing][when.contract]
    periods["reinstatement_price"] = periods["premium"] * first / periods["limit"]
    by_name = np.argsort(np.argsort(contracts["contract_id"].to_numpy(str)))
    order = tower_order(periods, cedant, by_name)
    signed_premium = records["premium"] * contracts["share"].to_numpy(float)
    return Terms(
        periods=periods[order],
        start=np.searchsorted(cedant[when.contract][order], np.arange(cedants + 1)),
        scopes=np.array(in_scope, dtype=bool).reshape(len(scopes), len(context.zones)),
        reinstatement_rates=np.array([rate for listed in rates for rate in listed], dtype=float),
        shared_limits=limits,
        conversion_currency=conversion_currency,
        fixed_rates=fixed,
        premium=signed_premium * when.earned,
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


def _number_conversions(
    contracts: pd.DataFrame, records: Records, currencies: tuple[str, ...]
) -> tuple[Ints, Floats]:
    """Set the records' ways of converting losses, and give each way's currency and fixed rates.

    The first ways are to each currency at the prevailing rates.
    """
    ways = {(currency, ""): currency for currency in range(len(currencies))}
    records["conversion"] = records["currency"]
    if (rows := np.flatnonzero(TERMS["fixed_exchange_rates"].in_use(contracts))).size:
        stated = contracts["fixed_exchange_rates"].iloc[rows]
        keys = zip(records["currency"][rows], stated, strict=True)
        records["conversion"][rows] = [ways.setdefault(key, len(ways)) for key in keys]
    rates = [[fixed_rates(text).get(code, 0.0) for code in currencies] for _, text in ways]
    return np.array([currency for currency, _ in ways], np.int32), np.array(rates)
