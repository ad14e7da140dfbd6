"""A figure with its standard error, found by leaving out each independent group of years."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from catdfa._arrays import Floats

NOISE_ERRORS = 2
"""A figure within this many standard errors of zero cannot be told from zero."""


def is_noise(value: float, standard_error: float) -> bool:
    """Return whether sampling error could explain a figure. An unknown error explains nothing."""
    return bool(abs(value) < NOISE_ERRORS * standard_error)


def jackknife_se(estimates: ArrayLike) -> Floats:
    """Return the standard error of estimates [group, ...] that each omit a group; NaN if one."""
    left_out = np.asarray(estimates, dtype=float)
    groups = len(left_out)
    if groups < 2:
        return np.full(left_out.shape[1:], np.nan)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.sqrt(groups - 1) * (left_out - left_out[0]).std(axis=0))


@dataclass(frozen=True, eq=False)
class Estimate:
    """A figure from all the years, followed by the same figure without each replicate in turn.

    ``values`` is [1 + replicates, ...]. Arithmetic works row by row, so a difference or a ratio of
    estimates from the same years has the right error too.
    """

    values: Floats

    @classmethod
    def of(cls, figures: Iterable[ArrayLike]) -> Estimate:
        return cls(np.array(list(figures), dtype=float))

    @classmethod
    def together(cls, estimates: Iterable[Estimate]) -> Estimate:
        """Join several estimates of single figures into one estimate of them all."""
        return cls(np.column_stack([estimate.values for estimate in estimates]))

    @property
    def value(self) -> Any:
        return self.values[0]

    @property
    def se(self) -> Any:
        return jackknife_se(self.values[1:])[()]

    def __getitem__(self, position: int) -> Estimate:
        """Return one of several figures that were estimated together."""
        return Estimate(self.values[:, position])

    def __add__(self, other: Estimate | float) -> Estimate:
        return Estimate(self.values + _values(other))

    def __sub__(self, other: Estimate | float) -> Estimate:
        return Estimate(self.values - _values(other))

    def __rsub__(self, other: float) -> Estimate:
        return Estimate(other - self.values)

    def __mul__(self, other: Estimate | float) -> Estimate:
        return Estimate(self.values * _values(other))

    def __truediv__(self, other: Estimate | float) -> Estimate:
        """Divide one estimate by another, giving NaN where the divisor is 0."""
        divisor = _values(other)
        return Estimate(self.values / np.where(divisor == 0, np.nan, divisor))

    def largest(self) -> Estimate:
        """Return the largest of several figures that were estimated together."""
        return Estimate(self.values.max(axis=1))


def _values(operand: Estimate | float) -> Floats | float:
    return operand.values if isinstance(operand, Estimate) else operand
