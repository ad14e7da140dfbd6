"""The marginal effect of a change to the book or its programme, on the same years."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from catdfa.components.company.capital import required_surplus
from catdfa.components.company.constraints import Constraint
from catdfa.components.company.results import OperatingResults
from catdfa.components.company.roots import root_between
from catdfa.estimates import Estimate, Sample

CONSTRAINT_PREFIX = "surplus for: "
"""Before a constraint's label, this names the change in the surplus that it requires."""
ResultsAt = Callable[[float], OperatingResults]
"""Returns the results with a candidate at a given premium."""
_NEAR_ENOUGH = 1e-10  # of a usual premium: the error at which repricing stops
_LOOK_BEYOND = (3, 2, 1.7, 1.5, 1.35, 1.2, 1.1, 1.05)  # multiples of one root, to look for another


class Premiums(NamedTuple):
    """The premiums at which expected profit, and value added, are zero."""

    break_even: float
    target: float
    target_se: float


class Margin:
    """Measures results against a base. A unit of required surplus costs ``cost_of_capital``.

    The difference of two quantiles rests on a year or two. So marginal surplus takes each
    constraint's change from smoothed quantiles, and adds it to what the base requires.
    """

    def __init__(
        self,
        base: OperatingResults,
        sample: Sample,
        constraints: Sequence[Constraint],
        cost_of_capital: float,
    ) -> None:
        self._base, self._sample, self._constraints = base, sample, constraints
        self.cost_of_capital = cost_of_capital
        self._required, self._smoothed = self._both_requirements(base)

    @property
    def required(self) -> dict[str, float]:
        """The surplus that the base results require, by the label of each constraint."""
        return self._by_label(self._required)

    def required_by(self, changed: OperatingResults) -> dict[str, float]:
        """Return the surplus that other results require, by constraint and with no smoothing."""
        required = required_surplus(changed, self._constraints, self._sample, errors=False)
        return self._by_label(required)

    def effect(self, changed: OperatingResults) -> dict[str, float]:
        """Return the changes in profit, surplus and value added, and in each requirement."""
        required, smoothed = self._both_requirements(changed)
        profit, surplus = self._profit(changed), self._marginal_surplus(smoothed)
        changes = {
            "expected_profit": profit,
            "surplus_change": required.largest() - self._required.largest(),
            "marginal_surplus": surplus,
            "value_added": profit - surplus * self.cost_of_capital,
        }
        effect: dict[str, float] = {}
        for name, change in changes.items():
            effect |= {name: float(change.value), f"{name}_se": float(change.se)}
        effect["return_on_surplus"] = float((profit / surplus).value)
        by_constraint = zip(self._constraints, (smoothed - self._smoothed).value, strict=True)
        return effect | {CONSTRAINT_PREFIX + c.label: float(own) for c, own in by_constraint}

    def premiums(
        self,
        line: ResultsAt,
        near: float,
        repriced: ResultsAt | None = None,
        *,
        several: bool = False,
        errors: bool = True,
    ) -> Premiums:
        """Return the premiums at which profit and value added are 0, or NaN where there is none.

        ``line`` gives the results quickly, as if linear in the premium, of which ``near`` is a
        usual one. Where that is not exact, it only guides the search on the ``repriced`` results.
        If there may be ``several`` roots, the one beyond which the candidate always pays is sought.
        """

        def profit(results_at: ResultsAt, premium: float) -> float:
            return self._sample.average(results_at(premium).result - self._base.result)

        def value_added(results_at: ResultsAt, premium: float) -> float:
            return float(self._value_added(results_at(premium), errors=False).value)

        slope = (profit(line, 1.5 * near) - profit(line, near)) / (0.5 * near)
        if abs(slope) < 1e-12:
            return Premiums(np.nan, np.nan, np.nan)

        def root(measure: Callable[[ResultsAt, float], float], start: float) -> float:
            guess = _zero_of(partial(measure, line), start, slope)
            if repriced is None:
                return guess

            def true(premium: float) -> float:
                value = measure(repriced, premium)
                return 0.0 if abs(value) < _NEAR_ENOUGH * abs(slope) * near else value

            found = _zero_of(true, start if np.isnan(guess) else guess, slope)
            return _last_zero(true, found, slope) if several and found > 0 else found

        break_even = root(profit, near)
        target = root(value_added, near if np.isnan(break_even) else break_even)
        if not errors or np.isnan(target):
            return Premiums(break_even, target, np.nan)
        results_at = repriced or line
        error = self._value_added(results_at(target), errors=True).se
        step = max(0.1 * (abs(target) or near), 1e-6 * near)  # a smaller one is lost in rounding
        rise = value_added(results_at, target + step)
        return Premiums(break_even, target, float(error * abs(step / rise)) if rise else np.nan)

    def _by_label(self, required: Estimate) -> dict[str, float]:
        labels = (constraint.label for constraint in self._constraints)
        return dict(zip(labels, required.value.tolist(), strict=True))

    def _both_requirements(self, results: OperatingResults) -> tuple[Estimate, Estimate]:
        """Return the surplus that each constraint requires, from plain and smoothed quantiles."""
        plain = required_surplus(results, self._constraints, self._sample)
        smoothed = plain.values.copy()
        for k, constraint in enumerate(self._constraints):
            if constraint.is_quantile:
                own = required_surplus(results, [constraint], self._sample, smooth=True)
                smoothed[:, k] = own.values[:, 0]
        return plain, Estimate(smoothed)

    def _profit(self, changed: OperatingResults) -> Estimate:
        return self._sample.mean(changed.result - self._base.result)

    def _marginal_surplus(self, smoothed: Estimate) -> Estimate:
        rows = len(smoothed.values)
        before, offset = self._required.values[:rows], self._smoothed.values[:rows]
        after = np.maximum(before + smoothed.values - offset, 0)
        return Estimate(after.max(axis=1) - before.max(axis=1))

    def _value_added(self, changed: OperatingResults, *, errors: bool) -> Estimate:
        smoothed = required_surplus(
            changed, self._constraints, self._sample, smooth=True, errors=errors
        )
        if errors:
            profit = self._profit(changed)
        else:
            profit = Estimate.of([self._sample.average(changed.result - self._base.result)])
        return profit - self._marginal_surplus(smoothed) * self.cost_of_capital


def _zero_of(function: Callable[[float], float], start: float, slope: float) -> float:
    """Return a zero near ``start`` of a function with about this slope, or NaN if none is met."""
    value = function(start)
    step = -value / slope
    for _ in range(60):
        if not value:
            return start
        if ((beyond := function(start + step)) > 0) != (value > 0) or abs(beyond / value) < 1e-13:
            return root_between(function, start, start + step, value, beyond)
        start, value, step = start + step, beyond, 2 * step
    return np.nan


def _last_zero(function: Callable[[float], float], zero: float, slope: float) -> float:
    """Return the farthest zero on the paying side of a known one, looking up to a factor of 3."""
    for multiple in _LOOK_BEYOND:
        if function(premium := zero * multiple ** np.sign(slope)) < 0:
            return _zero_of(function, premium, slope)
    return zero
