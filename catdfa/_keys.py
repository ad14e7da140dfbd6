"""Sort and number the rows of very long tables, in little memory beyond their keys'."""

from typing import Any

import numpy as np
import pandas as pd

from catdfa._arrays import Ints


def stable_order(key: Ints) -> tuple[Ints, Ints]:
    """Return the keys' stable order, and the places in it whose key comes again next.

    The keys, which are 64-bit integers, may be overwritten.
    """
    bits = len(key).bit_length()
    if int(max(key.max(initial=0), -key.min(initial=0))).bit_length() + bits < 63:
        # A key with its row in the last bits sorts in place, several times faster.
        order: Ints = np.arange(len(key), dtype=np.int32)
        key <<= bits
        key |= order
        key.sort()
        np.bitwise_and(key, (1 << bits) - 1, out=order, casting="unsafe")
        key >>= bits
    else:
        order = np.argsort(key, kind="stable")
        key = key[order]
    return order, np.flatnonzero(key[1:] == key[:-1])


def numbered(keys: list[Any]) -> tuple[Ints, Ints]:
    """Number the distinct rows of some columns. Return each row's number, and a row of each."""
    differs = np.arange(len(keys[0]), dtype=np.int32) == 0
    for key in keys:
        differs[1:] |= key[1:] != key[:-1]
    heads = np.flatnonzero(differs)  # equal rows often come together
    number = np.zeros(len(heads), np.int64)
    for key in keys:
        codes, values = pd.factorize(key[heads], use_na_sentinel=False)
        codes += number * len(values)
        number = pd.factorize(codes)[0]
    first = np.empty(number.max(initial=-1) + 1, np.int64)
    first[number] = heads
    return np.repeat(number.astype(np.int32), np.diff(heads, append=len(differs))), first
