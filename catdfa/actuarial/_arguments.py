"""Checks on the arguments of public functions."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from catdfa._arrays import Floats
from catdfa.errors import InputError, suggest


def reals(
    name: str, values: ArrayLike, *, minimum: float = -math.inf, above: float = -math.inf
) -> Floats:
    """Finite numbers, at least ``minimum`` and more than ``above``."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numeric, not {values!r:.60}") from None
    for wrong, rule in [
        (~np.isfinite(array), "a finite number"),
        (array < minimum, f"at least {minimum:g}"),
        (array <= above, f"more than {above:g}"),
    ]:
        if wrong.any():
            raise InputError(f"{name} must be {rule}, not {array[wrong][0]:g}")
    return array


def real(name: str, value: float, *, minimum: float = -math.inf, above: float = -math.inf) -> float:
    array = reals(name, value, minimum=minimum, above=above)
    if array.ndim:
        raise InputError(f"{name} must be one number, not several")
    return float(array)


def whole(name: str, value: float, *, minimum: int = 1, maximum: int) -> int:
    number = real(name, value)
    if not (number.is_integer() and minimum <= number <= maximum):
        raise InputError(
            f"{name} must be a whole number from {minimum:,} to {maximum:,}, not {number:g}"
        )
    return int(number)


def one_of(name: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(f"unknown {name} '{value}'; {suggest(str(value), choices)}")


def shaped_like(argument: Floats, values: ArrayLike) -> Any:
    """A plain float for a scalar argument, otherwise an array of the argument's shape."""
    array = np.asarray(values, dtype=float).reshape(argument.shape)
    return array if argument.ndim else float(array)
