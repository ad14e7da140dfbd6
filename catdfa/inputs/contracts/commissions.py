"""Read sliding scales, and check that a contract's kinds of commission fit together."""

from __future__ import annotations

import re
from itertools import pairwise

import numpy as np
import pandas as pd

from catdfa._arrays import Floats
from catdfa.errors import Code
from catdfa.inputs.contracts.appearance import NOTHING
from catdfa.inputs.contracts.sheet import ContractTable

_SCALE = "sliding_scale"
_CURE = "write two or more pairs of loss ratio and commission, as 50%:35%|70%:20%"
_MOST_LOSS_RATIO = 10
_BETWEEN_PAIRS = re.compile(r"[|;\n]|, +|(?<=%),")
_NUMBER = r"\d*[.,]?\d+(?:e-\d+)? ?%?"
_LOSS_RATIO = rf"(?P<ratio>{_NUMBER})(?: ?(?:lr|loss ratio))?"
_RATE = rf"(?P<rate>{_NUMBER})"
_PAIRS = (
    re.compile(rf"{_LOSS_RATIO} *: *{_RATE}"),
    re.compile(rf"{_RATE} *(?:@|at) *{_LOSS_RATIO}"),
)


def read_commissions(table: ContractTable) -> None:
    """Store each sliding scale in one spelling, and refuse commissions that contradict."""
    frame, flat = table.frame, table.frame["commission"].fillna(0)
    highest, lowest = _read_scales(table) if _SCALE in table.sheet else (0.0, 0.0)
    table.reject(
        (flat > 0) & (frame[_SCALE] != ""),
        "commission",
        "is replaced by the sliding_scale; leave it blank, since a provisional rate is adjusted "
        "to the scale",
    )
    has_share = frame["profit_commission"] > 0
    for name in ("reinsurer_margin", "profit_commission_cap"):
        cause = "serves a profit_commission; give one, or remove it"
        table.reject((frame[name] > 0) & ~has_share, name, cause)
    table.reject(
        has_share & (frame["profit_commission_cap"] == 0),
        "profit_commission_cap",
        "is 0, so no profit_commission would be paid; for no cap leave it blank",
    )
    table.reject(
        has_share & (frame["reinsurer_margin"].fillna(0) + flat + lowest > 1),
        "reinsurer_margin",
        "with commission exceeds the premium, so there could be no profit; lower it",
    )
    costs = frame["brokerage"].fillna(0) + frame["tax"].fillna(0) + highest
    cause = "with brokerage and tax exceeds the premium; lower it"
    table.reject((costs > 1) & (frame[_SCALE] != ""), _SCALE, cause)


def _read_scales(table: ContractTable) -> tuple[Floats, Floats]:
    """Put the scales in the frame, and return each contract's highest and lowest commission."""
    sheet, written = table.sheet, table.frame[_SCALE].str.casefold()
    given = ~written.isin([*NOTHING, "no", "n", "false", "0", "0%"]).to_numpy()
    cells = [_numbers_in(text) if used else [] for text, used in zip(written, given, strict=True)]
    counts = np.array([len(own) for own in cells], dtype=int)
    table.reject(given & (counts < 4), _SCALE, f"cannot be read; {_CURE}")

    # The sheet reads the numbers, so that its decimal mark and a header's % sign apply.
    flat = sheet.column(_SCALE).with_values([cell for own in cells for cell in own])
    numbers = sheet.derive({_SCALE: flat}, rows=np.repeat(sheet.rows, counts)).numbers(_SCALE)
    pairs = np.split(numbers.reshape(-1, 2), np.cumsum(counts // 2))[:-1]
    scales = [sorted(map(tuple, own[~np.isnan(own).any(axis=1)].tolist())) for own in pairs]
    faults = [_fault(scale) for scale in scales]
    table.reject([bool(fault) for fault in faults], _SCALE, faults.__getitem__)
    scales = [[] if fault else scale for scale, fault in zip(scales, faults, strict=True)]
    table.report(
        Code.unusual_term,
        [bool(scale) and all(rate > ratio for ratio, rate in scale) for scale in scales],
        _SCALE,
        "each commission in sliding_scale is above its loss ratio; the loss ratio comes first",
    )
    spelt = ["|".join(f"{100 * a:.13g}%:{100 * b:.13g}%" for a, b in scale) for scale in scales]
    table.frame[_SCALE] = pd.Series(spelt, dtype=str)
    ends = np.array([(scale[0][1], scale[-1][1]) if scale else (0, 0) for scale in scales])
    return ends.reshape(-1, 2)[:, 0], ends.reshape(-1, 2)[:, 1]


def _numbers_in(text: str) -> list[str]:
    """List a scale's loss ratios and commissions in turn, or nothing if a pair is unreadable."""
    numbers: list[str] = []
    for pair in filter(None, map(str.strip, _BETWEEN_PAIRS.split(text))):
        if not (found := _PAIRS[0].fullmatch(pair) or _PAIRS[1].fullmatch(pair)):
            return []
        numbers += found.group("ratio", "rate")
    return numbers


def _fault(scale: list[tuple[float, ...]]) -> str:
    """Say what is wrong with a scale whose pairs are in order of loss ratio, if anything is."""
    if any(ratio > _MOST_LOSS_RATIO or rate > 1 for ratio, rate in scale):
        return f"has a commission over 100% or a loss ratio over {_MOST_LOSS_RATIO:,.0%}; {_CURE}"
    for (ratio, rate), (next_ratio, next_rate) in pairwise(scale):
        if next_ratio == ratio:
            return (
                f"has the loss ratio {100 * ratio:g}% twice; for a step, make one a little higher"
            )
        if next_rate > rate:
            return f"has a commission that rises with the loss ratio, where it should fall; {_CURE}"
    return ""
