"""What counts as turnover when candidates replace contracts."""

from __future__ import annotations

import numpy as np
import pandas as pd

from catdfa._arrays import Floats
from catdfa.components.contracts.resolved import split


def renewed_premium(candidates: pd.DataFrame, offered: Floats, replaced: pd.DataFrame) -> Floats:
    """Return the signed premium that each candidate takes over from the ``replaced`` items.

    Several that replace one contract share its premium, in proportion to the premium ``offered``.
    """
    renewing: dict[str, list[int]] = {}
    for row, names in enumerate(candidates["replaces"]):
        for name in set(split(names)):
            renewing.setdefault(name, []).append(row)
    taken_over, signed = np.zeros(len(candidates)), replaced["premium"] * replaced["share"]
    for name, premium in zip(replaced["contract_id"], signed, strict=True):
        if total := offered[rows := renewing[name]].sum():
            taken_over[rows] += premium * offered[rows] / total
    return taken_over
