"""The marginal effect of a change to the book or its programme, on the same years."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from catdfa.components.company.capital import required_surplus
from catdfa.components.company.constraints import Constraint
from catdfa.components.company.results import OperatingResults
from catdfa.components.company.roots import zero_of
from catdfa.estimates import Estimate, Sample
from catdfa.estimates.smoothing import STEP_ERRORS, WIDTHS, steadiest

CONSTRAINT_PREFIX = "surplus for: "
"""Before a constraint's label, this names the change in the surplus that it requires."""
ResultsAt = Callable[[float], OperatingResults]
"""Returns the results with a candidate at a given premium."""
_Requirements = Callable[[Constraint, float], Estimate]
"""Returns the surplus that a constraint requires of some results, at a width of smoothing."""
_ROUNDING = 1e-9  # of the required surplus
_NEAR_ENOUGH = 1e-10  # of a usual premium: the error at which repricing stops
_LOOK_BEYOND = (3, 2, 1.7, 1.5, 1.35, 1.2, 1.1, 1.05)  # multiples of one root, to look for another


class Premiums(NamedTuple):
    """The premiums at which profit, value added, and value added less a further charge are 0."""

    break_even: float
    target: float
    target_se: float
    sustainable: float


class _Surplus(NamedTuple):
    """A marginal surplus, with each constraint's change and the width that smoothed it."""

    marginal: Estimate
    by_constraint: Estimate
    widths: tuple[float, ...]
    doubt: float
    """The gap to the plain difference if a step leaves the figure in doubt; otherwise 0."""


class Margin:
    """Measures results against a base. A unit of required surplus costs ``cost_of_capital``.

    The difference of two quantiles rests on a year or two. So marginal surplus takes each
    constraint's change from the ``steadiest`` smoothing, and adds it to what the base requires.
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
        self._of_base = _requirements_of(base, sample)
        self._required = self._plain(self._of_base)

    @property
    def required(self) -> dict[str, float]:
        """The surplus that the base results require, by the label of each constraint."""
        return self._by_label(self._required)

    def required_by(self, changed: OperatingResults) -> dict[str, float]:
        """Return the surplus that other results require, by constraint and with no smoothing."""
        required = required_surplus(changed, self._constraints, self._sample, errors=False)
        return self._by_label(required)

    def effect(self, changed: OperatingResults) -> dict[str, float]:
        """Return the changes in profit, surplus and value added, and in each requirement.

        ``at_step`` says that the smoothed and plain changes in surplus tell different stories.
        The standard errors then take in the gap between the two.
        """
        own = _requirements_of(changed, self._sample)
        plain, profit = self._plain(own), self._profit(changed)
        surplus, rate = self._surplus(own, plain), self.cost_of_capital
        changes = {
            "expected_profit": (profit, 0.0),
            "surplus_change": (plain.largest() - self._required.largest(), 0.0),
            "marginal_surplus": (surplus.marginal, surplus.doubt),
            "value_added": (profit - surplus.marginal * rate, surplus.doubt * rate),
        }
        effect: dict[str, float] = {}
        for name, (change, doubt) in changes.items():
            effect |= {name: float(change.value), f"{name}_se": math.hypot(change.se, doubt)}
        effect["return_on_surplus"] = float((profit / surplus.marginal).value)
        effect["at_step"] = surplus.doubt > 0
        by_constraint = self._by_label(surplus.by_constraint)
        return effect | {CONSTRAINT_PREFIX + label: own for label, own in by_constraint.items()}

    def premiums(
        self,
        line: ResultsAt,
        near: float,
        repriced: ResultsAt | None = None,
        *,
        charge: float = 0.0,
        several: bool = False,
        errors: bool = True,
    ) -> Premiums:
        """Return the premiums at which profit and value added are 0, or NaN where there is none.

        ``line`` gives the results quickly, as if linear in the premium, of which ``near`` is a
        usual one. Where that is not exact, it only guides the search on the ``repriced`` results.
        If there may be ``several`` roots, the one beyond which the candidate always pays is sought.
        """
        results_at, rate = repriced or line, self.cost_of_capital

        def profit(changed: OperatingResults) -> float:
            return self._sample.average(changed.result - self._base.result)

        slope = (profit(line(1.5 * near)) - profit(line(near))) / (0.5 * near)
        if abs(slope) < 1e-12:
            return Premiums(np.nan, np.nan, np.nan, np.nan)

        def root(measure: Callable[[OperatingResults], float], start: float) -> float:
            def true(premium: float) -> float:
                value = measure(results_at(premium))
                return 0.0 if abs(value) < _NEAR_ENOUGH * abs(slope) * near else value

            found = zero_of(true, start, slope)
            return _last_zero(true, found, slope) if several and found > 0 else found

        def value_added(widths: Sequence[float], cost: float, changed: OperatingResults) -> float:
            return profit(changed) - rate * self._marginal_at(changed, widths) - cost

        def paying(
            cost: float, start: float, widths: Sequence[float]
        ) -> tuple[float, _Surplus | None]:
            """Return the premium that meets a further cost, smoothed as a price at it would be."""
            surplus = None
            for _ in WIDTHS:
                start = root(partial(value_added, widths, cost), start)
                if np.isnan(start) or not errors:
                    return start, None
                surplus = self._surplus_of(results_at(start))
                if surplus.widths == widths:
                    break
                widths = surplus.widths
            return start, surplus

        break_even = root(profit, near)
        widths = tuple(_widths_for(constraint)[0] for constraint in self._constraints)
        target, surplus = paying(0.0, near if np.isnan(break_even) else break_even, widths)
        if surplus is None:
            return Premiums(break_even, target, np.nan, np.nan if charge else target)
        at_target = self._profit(results_at(target)) - surplus.marginal * rate
        error = math.hypot(at_target.se, surplus.doubt * rate)
        step = max(0.1 * (abs(target) or near), 1e-6 * near)  # a smaller one is lost in rounding
        rise = value_added(surplus.widths, at_target.value, results_at(target + step))
        sustainable = (
            paying(charge, target + charge / slope, surplus.widths)[0] if charge else target
        )
        return Premiums(
            break_even, target, error * abs(step / rise) if rise else np.nan, sustainable
        )

    def _by_label(self, required: Estimate) -> dict[str, float]:
        labels = (constraint.label for constraint in self._constraints)
        return dict(zip(labels, required.value.tolist(), strict=True))

    def _plain(self, required: _Requirements) -> Estimate:
        return Estimate.together(required(constraint, 0.0) for constraint in self._constraints)

    def _profit(self, changed: OperatingResults) -> Estimate:
        return self._sample.mean(changed.result - self._base.result)

    def _surplus_of(self, changed: OperatingResults) -> _Surplus:
        plain = required_surplus(changed, self._constraints, self._sample, errors=False)
        return self._surplus(_requirements_of(changed, self._sample), plain)

    def _surplus(self, required: _Requirements, plain: Estimate) -> _Surplus:
        """Return the marginal surplus of results, from smoothed and ``plain`` requirements."""

        def change(constraint: Constraint, width: float) -> Estimate:
            return required(constraint, width) - self._of_base(constraint, width)

        size = np.maximum(plain.value, self._required.value)
        rounding = _ROUNDING * size.max()
        found = [steadiest(partial(change, c), _widths_for(c), rounding) for c in self._constraints]
        changes = Estimate.together(own for own, _ in found)
        marginal, unsmoothed = self._added_to_base(changes), plain.value - self._required.value
        # The jackknife cannot see a step at the quantile itself, nor measure a plain quantile's
        # noise. That noise is under the requirement over the root of the years in its tail.
        periods = np.array([constraint.return_period or 0 for constraint in self._constraints])
        noise = np.maximum(size * np.sqrt(periods / len(self._sample)), STEP_ERRORS * changes.se)
        differs = np.abs(changes.value - unsmoothed) > noise
        other = self._added_to_base(Estimate.of([np.where(differs, unsmoothed, changes.value)]))
        gap = float(abs(other.value - marginal.value))
        doubt = gap if gap > STEP_ERRORS * marginal.se + rounding else 0.0
        return _Surplus(marginal, changes, tuple(float(own[0]) for _, own in found), doubt)

    def _marginal_at(self, changed: OperatingResults, widths: Sequence[float]) -> float:
        """Return the marginal surplus at a given width for each constraint, with no error."""
        required = _requirements_of(changed, self._sample, errors=False)
        pairs = zip(self._constraints, widths, strict=True)
        changes = [required(*pair).value[0] - self._of_base(*pair).value[0] for pair in pairs]
        return float(self._added_to_base(Estimate.of([changes])).value)

    def _added_to_base(self, changes: Estimate) -> Estimate:
        """Return the rise in the largest requirement, if each constraint's changes by this much."""
        before = self._required.values[: len(changes.values)]
        return Estimate(np.maximum(before + changes.values, 0).max(axis=1) - before.max(axis=1))


def _requirements_of(
    results: OperatingResults, sample: Sample, errors: bool = True
) -> _Requirements:
    return cache(
        lambda c, width: required_surplus(results, [c], sample, smooth=width, errors=errors)
    )


def _widths_for(constraint: Constraint) -> Sequence[float]:
    return WIDTHS if constraint.is_quantile else (0.0,)


def _last_zero(function: Callable[[float], float], zero: float, slope: float) -> float:
    """Return the farthest zero on the paying side of a known one, looking up to a factor of 3."""
    for multiple in _LOOK_BEYOND:
        if function(premium := zero * multiple ** np.sign(slope)) < 0:
            return zero_of(function, premium, slope)
    return zero
