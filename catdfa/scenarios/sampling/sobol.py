"""Owen-scrambled Sobol points, reached by index so that any year can be drawn alone.

scipy's generator is sequential and its scrambles may change between releases, which would change
the years of a stored run.
"""

import numpy as np

from catdfa._arrays import Floats, Ints, Keys
from catdfa._jit import kernel
from catdfa.scenarios.sampling.streams import REPLICATES, mix, stream, unit

BITS = 24

# Primitive polynomial (its inner coefficients) and first direction numbers: Joe and Kuo (2008).
_JOE_KUO = [
    (0, [1]),
    (1, [1, 3]),
    (1, [1, 3, 1]),
    (2, [1, 1, 1]),
    (1, [1, 1, 3, 3]),
    (4, [1, 3, 5, 13]),
    (2, [1, 1, 5, 5, 17]),
]


def _directions() -> Ints:
    """Return Sobol's direction numbers [dimension, bit]."""
    rows = [[1] * BITS]
    for polynomial, first in _JOE_KUO:
        degree, numbers = len(first), list(first)
        while len(numbers) < BITS:
            following = numbers[-degree] ^ (numbers[-degree] << degree)
            for lag in range(1, degree):
                if (polynomial >> (degree - 1 - lag)) & 1:
                    following ^= numbers[-lag] << lag
            numbers.append(following)
        rows.append(numbers)
    return np.array(rows, dtype=np.int64) << np.arange(BITS - 1, -1, -1)


DIRECTIONS = _directions()
DIMENSIONS = len(DIRECTIONS)


@kernel
def sobol(index: int, dimension: int) -> int:
    """Return one coordinate of a Sobol point, in units of 2**-BITS."""
    digits = 0
    for bit in range(BITS):
        digits ^= DIRECTIONS[dimension, bit] * ((index >> bit) & 1)
    return digits


@kernel
def scramble(digits: int, key: np.uint64) -> int:
    """Apply Owen's scramble: flip each binary digit at random, by the digits above it."""
    flips = 0
    for bit in range(BITS):
        above = (digits | (1 << BITS)) >> (bit + 1)
        flips |= int(mix(key, above) >> np.uint64(63)) << bit
    return digits ^ flips


@kernel
def scrambled_sobol(index: int, dimension: int, key: np.uint64) -> float:
    """Return a uniform that is stratified over consecutive indices, and independent by key.

    The index is scrambled too, so that two sequences do not move in step.
    """
    digits = sobol(scramble(index, mix(key, DIMENSIONS)), dimension)
    dimension_key = mix(key, dimension)
    within = unit(mix(dimension_key, (1 << BITS) | digits))
    return min((scramble(digits, dimension_key) + within) * 2.0**-BITS, 1 - 2.0**-53)


def stratified_uniforms(years: Ints, seed: int, name: str) -> Floats:
    """Draw a uniform for each year, spread evenly within each replicate."""
    return _by_year(years, replicate_keys(seed, name))


def replicate_keys(seed: int, *names: str) -> Keys:
    """Return an independent random key for each replicate of a named stream."""
    return np.array([stream(seed, *names, str(replicate)) for replicate in range(REPLICATES)])


@kernel
def _by_year(years: Ints, keys: Keys) -> Floats:
    out = np.empty(len(years))
    for i in range(len(years)):
        index, replicate = divmod(years[i] - 1, len(keys))
        out[i] = scrambled_sobol(index, 0, keys[replicate])
    return out
