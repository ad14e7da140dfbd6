"""Blocks of trials, whose amounts compiled code reads by name, as in ``year.premium[i]``.

A block is a record with a short run of numbers for each name. Because the runs lie at fixed
offsets, the compiler can work on several trials at once, which is several times faster.
"""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from catdfa._arrays import Floats

BLOCK = 200
"""The number of trials in a block."""

Block: TypeAlias = Any
Blocks: TypeAlias = NDArray[np.void]


def block_type(names: Iterable[str]) -> np.dtype[np.void]:
    return np.dtype([(name, np.float64, (BLOCK,)) for name in names], align=True)


def in_blocks(values: NDArray[Any]) -> NDArray[Any]:
    """Reshape [trial, year] to [block, year, trial], padding with copies of the last trial."""
    return np.ascontiguousarray(_by_block(values))


def named_blocks(**fields: Floats) -> Blocks:
    """Pack arrays [trial, year] into one array of blocks [block, year]."""
    by_block = {name: _by_block(values) for name, values in fields.items()}
    blocks = np.empty(next(iter(by_block.values())).shape[:2], block_type(fields))
    for name, values in by_block.items():
        blocks[name] = values
    return blocks


def _by_block(values: NDArray[Any]) -> NDArray[Any]:
    if missing := -len(values) % BLOCK:
        values = np.pad(values, ((0, missing), (0, 0)), mode="edge")
    return values.reshape(-1, BLOCK, values.shape[1]).transpose(0, 2, 1)
