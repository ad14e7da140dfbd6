"""Find the contract that another seems to renew."""

import math
from bisect import bisect_left
from collections.abc import Hashable, Iterator
from itertools import starmap
from typing import NamedTuple

import numpy as np
import pandas as pd

from catdfa._arrays import Ints
from catdfa.components.contracts.periods import term_days
from catdfa.scenarios.occurrences import DAYS

_SAME_COVER = ("cedant", "priority", "type", "currency", "perils", "regions", "subject")
_ANY_DAY = "any"


class _Layer(NamedTuple):
    attachment: float
    top: float
    name: str


def expiring_contracts(
    contracts: pd.DataFrame, others: pd.DataFrame, *, undated: bool = False
) -> list[str]:
    """Return, for each contract, the id of one of the ``others`` that it seems to renew, or "".

    That is one with the same cedant, type and scope, and an overlapping layer, whose own renewal
    would start on the same day. With ``undated``, any day will do if either of them has no dates.
    """
    begins, length = term_days(others, None)
    renewals, inceptions = begins + np.maximum(length, DAYS), term_days(contracts, None)[0]
    if not (undated or np.isin(inceptions, renewals).any()):
        return [""] * len(contracts)
    names = [name for name in _SAME_COVER if name in contracts and name in others]
    towers: dict[Hashable, list[_Layer]] = {}
    for cover, day, layer in sorted(_layers(others, names, renewals), key=lambda each: each[2]):
        if not math.isnan(layer.top):
            for when in (day, _ANY_DAY):
                towers.setdefault((cover, when), []).append(layer)

    def renewed(cover: Hashable, day: int | None, layer: _Layer) -> str:
        days: list[Hashable] = [] if day is None else [day]
        if undated:
            days.append(_ANY_DAY if day is None else None)
        for when in days:
            # The highest of the others that attaches below a layer's top may overlap it.
            tower = towers.get((cover, when), [])
            below = bisect_left(tower, layer.top, key=lambda other: other.attachment)
            if below and tower[below - 1].top > layer.attachment:
                return tower[below - 1].name
        return ""

    return list(starmap(renewed, _layers(contracts, names, inceptions)))


def _layers(
    contracts: pd.DataFrame, names: list[str], days: Ints
) -> Iterator[tuple[Hashable, int | None, _Layer]]:
    """Return each contract's values of the ``names``, its day (None if undated) and its layer."""
    covers = zip(*(contracts[name].tolist() for name in names), strict=True)
    own_days = np.where(contracts["inception"].notna(), days.astype(object), np.array(None))
    bottom, limit = (contracts[name].to_numpy(float) for name in ("attachment", "limit"))
    layers = map(_Layer, np.nan_to_num(bottom), bottom + limit, contracts["contract_id"].tolist())
    return zip(covers, own_days.tolist(), layers, strict=True)
