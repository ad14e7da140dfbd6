"""How the projection's arrays lie in memory.

Trials are taken in blocks. A record holds one year of one block, each field as a short run of
numbers at a fixed offset, which is what lets the compiler work on several trials at once.
"""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from catdfa._arrays import Floats

Blocks: TypeAlias = NDArray[np.void]
"""Records [block, year]."""

LANES = 200
"""Trials in a block: an odd number of cache lines, so that fields do not evict each other."""


def _record(*fields: str) -> np.dtype[Any]:
    return np.dtype([(name, np.float64, (LANES,)) for name in fields], align=True)


CONDITIONS = _record(
    "next_price",
    "next_level",  # inflation and exchange rates to the year's end, as a multiple of today's
    "rate",  # rates on line
    "retention",  # what retentions multiply losses by
    "retrocession_rate",
    "short_yield",
    # Today's book in the portfolio year that the trial drew:
    "premium",
    "reinstatement_premium",
    "acquisition_cost",
    "gross_loss",
    "other_result",
)
CESSIONS = _record(
    "loss",
    "shared_premium",
    "shared_reinstatement_premium",
    "premium",
    "reinstatement_premium",
    "claim_time",
    "aps_claims",
    "aps_premium",
)
CESSIONS_WITHOUT_APS = CESSIONS.itemsize - 2 * 8 * LANES
"""The bytes of a record that come before its APS fields."""
RETURNS = _record("rate")
ACCOUNTS = (
    "volume",
    "premium",
    "reinstatement_premium",
    "ceded_premium",
    "net_loss",
    "expenses",
    "underwriting_result",
    "investment_result",
    "interest",
    "tax",
    "profit",
    "dividends",
    "capital_raised",
    "opening_surplus",
    "closing_surplus",
    "debt",
    "aps_liability",
    "assets",
    "ruined",
)
USUAL = ("profit", "dividends", "capital_raised", "closing_surplus")
"""The accounts that most measures need. The others are worked out again when asked for."""
CAPITAL = (*USUAL, "opening_surplus", "debt", "aps_liability", "assets", "ruined")
LEDGER = (*CAPITAL, *(name for name in ACCOUNTS if name not in CAPITAL))
"""The accounts in the order that the kernel gives them."""
STATE = _record(
    "surplus",
    "debt",
    "assets",
    "tax_losses",
    "level",
    "planned",
    "volume",
    "priced",  # this year's premium, as a multiple of today's
    "profit",
    "counted",  # 0 in the lanes that only fill the last block
    "aps_premium",
    "aps_recovery",
    "aps_cash",  # received at the year's end
    "aps_deposit",
    "aps_liability",
    "aps_balance",
    "aps_pivot",
)


def aligned(shape: tuple[int, ...], dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """An empty array that starts on a cache line, so that no vector straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.empty(size + 64, dtype=np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)


def to_blocks(record: np.dtype[Any], **fields: Floats) -> Blocks:
    """Pack arrays [trial, year]; the last block is filled with copies of the last trial."""
    trials, years = next(iter(fields.values())).shape
    blocks = aligned((-(-trials // LANES), years), record)
    for name in record.names or ():
        padded = np.pad(fields[name], ((0, -trials % LANES), (0, 0)), mode="edge")
        blocks[name] = padded.reshape(-1, LANES, years).transpose(0, 2, 1)
    return blocks
