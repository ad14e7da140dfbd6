"""Counter-based random numbers: a draw depends on its key alone, never on the draws before it."""

import hashlib

import numpy as np

from catdfa._arrays import Floats, Ints
from catdfa._jit import kernel

REPLICATES = 10
"""Years are dealt into this many independent groups, from which standard errors follow."""


def stream(seed: int, *names: str) -> np.uint64:
    """Return the key of a named random stream, which is the same in every process and release."""
    text = "\0".join([str(seed), *names]).encode()
    return np.uint64(int.from_bytes(hashlib.blake2b(text, digest_size=8).digest(), "little"))


@kernel
def mix(key: np.uint64, counter: int | np.uint64) -> np.uint64:
    """Return output number ``counter`` of the SplitMix64 generator started at ``key``."""
    x = np.uint64(key) + (np.uint64(counter) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


@kernel
def unit(bits: np.uint64) -> float:
    """Turn 64 random bits into a number strictly between 0 and 1."""
    return (float(np.int64(bits >> np.uint64(12))) + 0.5) * 2.0**-52


@kernel
def uniforms(key: np.uint64, counters: Ints) -> Floats:
    """Draw one uniform for each counter, such as a year's or a trial's number."""
    out = np.empty(len(counters))
    for i in range(len(counters)):
        out[i] = unit(mix(key, counters[i]))
    return out
