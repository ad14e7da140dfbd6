"""Layers that see the same loss, grouped so that the engine works that loss out only once."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from catdfa._arrays import Bools, Ints
from catdfa.components.contracts.records import PERIOD, Records
from catdfa.scenarios.occurrences import DAYS

_SHARED = ("loss_factor", "conversion", "scope", "first_day", "end_day")
"""The fields of a period's record that decide what loss it sees."""
_TOWER = np.dtype(
    [
        *((name, PERIOD[name]) for name in _SHARED),
        ("first", "u4"),  # an unsigned index needs no check for wrapping round
        ("end", "u4"),
        ("restricted", "?"),  # the tower covers only some days or some zones
    ],
    align=True,
)
_LAYER = np.dtype([("entry", "f8"), ("attachment", "f8"), ("limit", "f8")])


class Towers(NamedTuple):
    """Cedant c has the towers ``of_cedant[c]:of_cedant[c + 1]``, each with periods ``first:end``.

    ``records`` is [tower], and ``layers`` [period]. A layer pays for a loss of at least its
    ``entry``. One that pays its whole limit or nothing has an attachment of minus infinity.
    """

    of_cedant: Ints
    records: Records
    layers: Records


def tower_order(periods: Records, cedant: Ints, by_name: Ints) -> Ints:
    """Order periods by cedant and then by name, except that a tower's renewal follows it whole.

    ``cedant`` and ``by_name`` (a rank) are [contract]. On any day, the order is that of the names.
    """
    contract = periods["contract"]
    days = np.bincount(contract, periods["first_day"] * 1000.0 + periods["end_day"])[contract]
    order = np.lexsort((by_name[contract], cedant[contract]))
    keys = [cedant[contract], days, *(periods[name] for name in _SHARED[:-2])]
    tower = np.cumsum(_changes([key[order] for key in keys]))
    return np.asarray(order[np.lexsort((periods["first_day"][order], tower))])


def build_towers(periods: Records, cedant_start: Ints, scopes: Bools) -> Towers:
    """Group adjacent periods that see one loss. Cedant c's start at ``cedant_start[c]``."""
    starts = _changes([periods[name] for name in _SHARED])
    starts[cedant_start[cedant_start < len(periods)]] = True
    first = np.flatnonzero(starts)
    attachment, binary = periods["attachment"], periods["binary"]
    layers = np.empty(len(periods), _LAYER)
    entry = np.where(binary, attachment, np.nextafter(attachment, np.inf))
    layers["entry"] = np.maximum(entry, periods["franchise"])
    layers["attachment"], layers["limit"] = np.where(binary, -np.inf, attachment), periods["limit"]
    towers = np.empty(len(first), _TOWER)
    for name in _SHARED:
        towers[name] = periods[name][first]
    towers["first"], towers["end"] = first, np.append(first, len(periods))[1:]
    all_year = towers["end_day"] - towers["first_day"] == DAYS
    towers["restricted"] = ~(all_year & scopes[towers["scope"]].all(axis=1))
    return Towers(np.searchsorted(first, cedant_start).astype(np.uint32), towers, layers)


def _changes(columns: list[NDArray[Any]]) -> Bools:
    """Mark the first row, and each row that differs from the one before in any column."""
    differs = np.ones(len(columns[0]), dtype=bool)
    differs[1:] = np.any([column[1:] != column[:-1] for column in columns], axis=0)
    return differs
