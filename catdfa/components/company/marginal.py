"""The marginal effect of a change to the book or its programme, on the same years."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from catdfa.components.company.capital import required_surplus
from catdfa.components.company.constraints import Constraint
from catdfa.components.company.results import OperatingResults
from catdfa.components.company.roots import root_between
from catdfa.estimates import Estimate, Sample

CONSTRAINT_PREFIX = "surplus for: "
"""Before a constraint's label, this names the change in the surplus that it requires."""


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
        self._cost_of_capital = cost_of_capital
        self._required, self._smoothed = self._both_requirements(base)

    @property
    def required(self) -> dict[str, float]:
        """The surplus that the base requires, by the label of each constraint."""
        return self._by_label(self._required)

    def required_by(self, changed: OperatingResults) -> dict[str, float]:
        """As ``required``, for other results. Nothing is smoothed."""
        required = required_surplus(changed, self._constraints, self._sample, errors=False)
        return self._by_label(required)

    def effect(self, changed: OperatingResults) -> dict[str, float]:
        """The changes in profit, surplus and value with their errors, then each constraint's."""
        required, smoothed = self._both_requirements(changed)
        profit, surplus = self._profit(changed), self._marginal_surplus(smoothed)
        changes = {
            "expected_profit": profit,
            "surplus_change": required.largest() - self._required.largest(),
            "marginal_surplus": surplus,
            "value_added": profit - surplus * self._cost_of_capital,
        }
        effect: dict[str, float] = {}
        for name, change in changes.items():
            effect |= {name: float(change.value), f"{name}_se": float(change.se)}
        effect["return_on_surplus"] = float((profit / surplus).value)
        by_constraint = zip(self._constraints, (smoothed - self._smoothed).value, strict=True)
        return effect | {CONSTRAINT_PREFIX + c.label: float(own) for c, own in by_constraint}

    def premiums(
        self, results_at: Callable[[float], OperatingResults], near: float, *, errors: bool = True
    ) -> Premiums:
        """``results_at`` gives the results at any premium, of which ``near`` is a usual one.

        Profit must move one way with the premium; if it does not move, the premiums are NaN.
        """

        def profit(premium: float) -> float:
            return self._sample.average(results_at(premium).result - self._base.result)

        def value_added(premium: float) -> float:
            return float(self._value_added(results_at(premium), errors=False).value)

        at_near = profit(near)
        slope = (profit(1.5 * near) - at_near) / (0.5 * near)
        if abs(slope) < 1e-12:
            return Premiums(np.nan, np.nan, np.nan)
        break_even = _zero_of(profit, near, at_near, slope)
        target = _zero_of(value_added, break_even, value_added(break_even), slope)
        if not errors:
            return Premiums(break_even, target, np.nan)
        step = 0.1 * (abs(target) or near)
        error = self._value_added(results_at(target), errors=True).se
        step = max(step, 1e-6 * near)  # a smaller one can be lost in rounding
        return Premiums(break_even, target, float(error * abs(step / value_added(target + step))))

    def _by_label(self, required: Estimate) -> dict[str, float]:
        labels = (constraint.label for constraint in self._constraints)
        return dict(zip(labels, required.value.tolist(), strict=True))

    def _both_requirements(self, results: OperatingResults) -> tuple[Estimate, Estimate]:
        """Each constraint's, plain and smoothed. Only a quantile changes by smoothing."""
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
        return profit - self._marginal_surplus(smoothed) * self._cost_of_capital


def _zero_of(function: Callable[[float], float], start: float, value: float, slope: float) -> float:
    """The zero near ``start``, where the function has this value and about this slope."""
    step = -value / slope
    for _ in range(60):
        if not value:
            return start
        if ((beyond := function(start + step)) > 0) != (value > 0) or abs(beyond / value) < 1e-13:
            return root_between(function, start, start + step, value, beyond)
        start, value, step = start + step, beyond, 2 * step
    return np.nan
