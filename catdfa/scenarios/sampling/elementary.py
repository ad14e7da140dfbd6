"""Exponentials and logarithms in plain arithmetic, good to the last digit or two.

A loop that calls these can work on several numbers at once, as one that calls ``math`` cannot.
"""

import math

import numpy as np

from catdfa._jit import inlined

_LOG_2, _LOG_2_REST = 0.6931471803691238, 1.9082149292705877e-10  # multiples of the first are exact
_ROOT_HALF = np.float64(math.sqrt(0.5)).view(np.int64)
_EXP = tuple(1 / math.factorial(k) for k in range(13, -1, -1))
_ATANH = tuple(1 / k for k in range(21, 0, -2))
_STIRLING = (1 / 156, -691 / 360360, 1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12)
_SHIFT = 8  # Stirling's series is exact from here up


@inlined
def exp(x: float) -> float:
    twos = np.rint((x if -708 <= x <= 709 else 0.0) / _LOG_2)
    power = np.int64((np.int64(np.int32(twos)) + 1023) << 52).view(np.float64)
    value = power * _polynomial(_EXP, x - twos * _LOG_2 - twos * _LOG_2_REST)
    return 0.0 if x < -708 else np.inf if x > 709 else value


@inlined
def log(x: float) -> float:
    """Return the logarithm of a normal, positive number, and NaN for 0 or less."""
    bits = np.float64(x).view(np.int64)
    twos = (bits - _ROOT_HALF) >> 52
    near_one = np.int64(bits - (twos << 52)).view(np.float64)
    s, whole = (near_one - 1) / (near_one + 1), np.float64(np.int32(twos))
    value = whole * _LOG_2 + (whole * _LOG_2_REST + 2 * s * _polynomial(_ATANH, s * s))
    return value if 0 < x < np.inf else np.nan


@inlined
def log1p(x: float) -> float:
    return log(1 + x) + (x - ((1 + x) - 1)) / (1 + x)


@inlined
def log_beta(a: float, b: float) -> float:
    """Return the logarithm of the beta function."""
    above = below = 1.0
    for k in range(_SHIFT):
        above, below = above * (a + b + k), below * (a + k) * (b + k)
    shifted = _stirling(a + _SHIFT) + _stirling(b + _SHIFT) - _stirling(a + b + _SHIFT)
    return shifted + log(above / below)


@inlined
def _stirling(z: float) -> float:
    series = _polynomial(_STIRLING, 1 / (z * z)) / z
    return (z - 0.5) * log(z) - z + 0.5 * math.log(2 * math.pi) + series


@inlined
def _polynomial(highest_first: tuple[float, ...], x: float) -> float:
    value = 0.0
    for coefficient in highest_first:
        value = value * x + coefficient
    return value
