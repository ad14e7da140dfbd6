"""Checks on the arguments of public functions, and warnings about their results."""

import math
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from catdfa._arrays import Floats
from catdfa.errors import Code, Findings, InputError, suggest


class AccuracyWarning(UserWarning):
    """A result that may be materially wrong for these arguments."""


def warn(message: str) -> None:
    """Say that a result may be materially wrong, and what to do instead."""
    warnings.warn(message, AccuracyWarning, stacklevel=3)


@contextmanager
def collecting_warnings(findings: Findings) -> Iterator[None]:
    """Put the block's accuracy warnings among the findings, for a command to print."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        yield
    for warning in caught:
        if warning.category is AccuracyWarning:
            findings.add(Code.inaccurate, str(warning.message))


def require(condition: object, message: str) -> None:
    """Refuse an argument. State the condition so that NaN fails it."""
    if not condition:
        raise InputError(message)


def require_positive(**values: float) -> None:
    """Refuse any named value that is not one finite number above zero."""
    for name, value in values.items():
        positive = (floats(name, value) > 0).all() and number(name, value) < math.inf
        require(positive, f"{name} must be a positive number, not {value}")


def floats(name: str, values: ArrayLike) -> Floats:
    """Convert an argument to an array of floats, which may hold NaN and infinities."""
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numeric, not {values!r:.60}") from None


def number(name: str, value: float) -> float:
    """Return an argument as one number, which may be infinite; refuse NaN or several."""
    array = floats(name, value)
    require(array.ndim == 0, f"{name} must be one number, not several")
    require(not np.isnan(array), f"{name} must be a number, not {value}")
    return float(array)


def reals(
    name: str, values: ArrayLike, *, minimum: float = -math.inf, above: float = -math.inf
) -> Floats:
    """Return an argument as finite floats; refuse any below ``minimum`` or not over ``above``."""
    array = floats(name, values)
    for wrong, rule in [
        (~np.isfinite(array), "a finite number"),
        (array < minimum, f"at least {minimum:g}"),
        (array <= above, f"more than {above:g}"),
    ]:
        if wrong.any():
            raise InputError(f"{name} must be {rule}, not {array[wrong][0]:g}")
    return array


def real(name: str, value: float, *, minimum: float = -math.inf, above: float = -math.inf) -> float:
    """Return an argument as one finite number, at least ``minimum`` and more than ``above``."""
    reals(name, value, minimum=minimum, above=above)
    return number(name, value)


def whole(name: str, value: float, *, minimum: int = 1, maximum: int) -> int:
    """Return an argument as one whole number; refuse it outside ``minimum`` to ``maximum``."""
    given = real(name, value)
    require(
        given.is_integer() and minimum <= given <= maximum,
        f"{name} must be a whole number from {minimum:,} to {maximum:,}, not {given:g}",
    )
    return int(given)


def one_of(name: str, value: str, choices: Collection[str]) -> None:
    """Refuse a value that is not among the choices, suggesting the nearest."""
    if value not in choices:
        raise InputError(f"unknown {name} '{value}'; {suggest(str(value), choices)}")


def shaped_like(argument: Floats, values: ArrayLike) -> Any:
    """Return the values in the argument's shape, or as a plain float if that is a scalar."""
    array = np.asarray(values, dtype=float).reshape(argument.shape)
    return array if argument.ndim else float(array)
