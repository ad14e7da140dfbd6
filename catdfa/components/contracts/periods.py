"""When contracts give cover in the modelled year. Days count from 0 at its start."""

from __future__ import annotations

from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from catdfa._arrays import Bools, Floats, Ints
from catdfa.components.contracts.terms import TERMS
from catdfa.scenarios.occurrences import DAYS, day_number

_WORTH_A_WARNING = 0.05


class CoverPeriods(NamedTuple):
    """Stretches of cover, each with its own limits. All arrays but ``earned`` go by period."""

    contract: Ints
    first_day: Ints
    end_day: Ints
    """The day after the period ends. A whole term that passes the year's end wraps to its start."""
    limits_begin: Ints
    limits_end: Ints
    """The span of the period's limits, which may start before the year and end after it."""
    term_begins: Ints
    """The start of the term that holds the period. It differs if limits reset annually."""
    premium_share: Floats
    """The share of the term's premium that pays for the period's limits."""
    is_current: Bools
    """Whether the period is under way at ``as_of``, so that ``losses_to_date`` apply to it."""
    earned: Floats
    """By contract, the share of its premium that the year earns."""


def on_whole_terms(contracts: pd.DataFrame, term_basis: str) -> Bools:
    """Which contracts are modelled for one whole term, given the model's ``term_basis``."""
    if term_basis == "whole":
        return ~TERMS["term_basis"].equals(contracts, "year")
    return TERMS["term_basis"].equals(contracts, "whole")


def term_days(contracts: pd.DataFrame, as_of: date | None) -> tuple[Ints, Ints]:
    """Return each contract's first day and length in days. Without dates it covers the year."""
    begins, length = np.zeros(len(contracts), np.int64), np.full(len(contracts), DAYS)
    if (dated := contracts["inception"].notna().to_numpy()).any():
        inception = day_number(contracts["inception"].to_numpy()[dated])
        ends = day_number(contracts["expiry"].to_numpy()[dated] + np.timedelta64(1, "D"))
        begins[dated] = inception - (0 if as_of is None else day_number(np.datetime64(as_of)))
        length[dated] = np.maximum(ends - inception, 1)
    return begins, length


def cover_periods(
    contracts: pd.DataFrame, as_of: date | None, renew: bool, term_basis: str
) -> CoverPeriods:
    """The periods of cover in the year from ``as_of``, in order of contract.

    A contract of up to a year renews on its anniversary, and a longer one at expiry. One on whole
    terms has one period of at most a year, which starts on the day of the year that it incepts.
    """
    listed, length = term_days(contracts, as_of)
    whole = on_whole_terms(contracts, term_basis)
    cycle = np.maximum(length, DAYS)
    term = np.where((listed < 0) & renew, listed % -cycle, listed)
    term = np.where(whole, listed % DAYS, term)
    resets = TERMS["limits_reset"].equals(contracts, "annual")
    resets = resets | TERMS["trigger_basis"].equals(contracts, "aggregate")
    span = np.where(resets, np.minimum(length, DAYS), length)
    latest = term + np.where(resets, np.maximum(-term, 0) // DAYS * DAYS, 0)

    # A contract has up to three periods: the latest limits, those of the next anniversary, and
    # those of its renewal.
    begins = np.column_stack([latest, latest + DAYS, term + cycle])
    term_begins = np.column_stack([term, term, term + cycle])
    exists = np.column_stack([np.ones(len(term), dtype=bool), resets & ~whole, renew & ~whole])
    ends = np.minimum(begins + span[:, None], term_begins + length[:, None])
    horizon = np.where(whole, term + DAYS, DAYS)[:, None]
    first, end = np.clip(begins, 0, horizon), np.clip(ends, 0, horizon)
    covered = exists & (end > first)
    contract, position = np.nonzero(covered)
    in_listed_term = ~whole & (term == listed) & (listed <= 0)
    return CoverPeriods(
        contract=contract,
        first_day=first[covered],
        end_day=end[covered],
        limits_begin=begins[covered],
        limits_end=ends[covered],
        term_begins=term_begins[covered],
        premium_share=(ends - begins)[covered] / length[contract],
        is_current=in_listed_term[contract] & (position == 0),
        earned=np.where(covered, end - first, 0).sum(axis=1) / length,
    )


def fresh_limit_warnings(contracts: pd.DataFrame, beyond: Floats, loss: Floats) -> list[str]:
    """Say which contracts owe much of their expected ``loss`` to a second term's limits.

    ``beyond`` is the part of it that one term's limits could not pay. A contract that states its
    ``term_basis`` or its ``losses_to_date`` is taken to be meant so.
    """
    meant = TERMS["term_basis"].in_use(contracts) | TERMS["losses_to_date"].in_use(contracts)
    rows = np.flatnonzero((beyond > _WORTH_A_WARNING * loss) & ~meant)
    if not len(rows):
        return []
    share = beyond[rows] / loss[rows]
    worst = contracts["contract_id"].iloc[rows[share.argmax()]]
    more = len(rows) - 1
    others = f", and over {_WORTH_A_WARNING:.0%} for {more:,} more" if more else ""
    return [
        f"{worst} renews within the modelled year with fresh limits, which pay {share.max():.0%} "
        f"of its expected loss{others}; give losses_to_date for the year ahead, or set "
        'book.term_basis = "whole" for the worth of one term'
    ]
