"""A root finder for nearly straight functions. SciPy's is too slow to import for a quick price."""

import math
from collections.abc import Callable

_PRECISION = 1e-13
_MOST_STEPS = 100


def zero_of(function: Callable[[float], float], start: float, slope: float) -> float:
    """Return a zero near ``start`` of a function with about this slope, or NaN if none is met.

    While the function closes in on 0, steps follow its secant; otherwise they double.
    """
    value = function(start)
    step = -value / slope
    for _ in range(60):
        if not value:
            return start
        if ((beyond := function(start + step)) > 0) != (value > 0) or abs(beyond / value) < 1e-13:
            return root_between(function, start, start + step, value, beyond)
        growth = beyond / (value - beyond) if beyond / value < 0.5 else 2
        start, value, step = start + step, beyond, growth * step
    return math.nan


def root_between(
    function: Callable[[float], float], low: float, high: float, at_low: float, at_high: float
) -> float:
    """Return where a continuous function is 0, given its values of opposite sign at two points.

    This is false position with Anderson and Björck's step, which keeps either end from sticking.
    """
    scale = max(abs(at_low), abs(at_high))
    for _ in range(_MOST_STEPS):
        if abs(at_high) <= _PRECISION * scale or abs(high - low) <= _PRECISION * abs(high):
            break
        point = high - at_high * (high - low) / (at_high - at_low)
        value = function(point)
        if (value > 0) == (at_high > 0):
            shrink = 1 - value / at_high
            at_low *= shrink if shrink > 0 else 0.5
        else:
            low, at_low = high, at_high
        high, at_high = point, value
    return high
