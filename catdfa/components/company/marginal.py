"""The marginal effect of a change to the book or its programme, on the same years."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from catdfa.components.company.capital import required_surplus
from catdfa.components.company.constraints import Constraint
from catdfa.components.company.results import OperatingResults
from catdfa.components.company.roots import zero_of
from catdfa.errors import InputError
from catdfa.estimates import Estimate, Sample
from catdfa.estimates.smoothing import STEP_ERRORS, WIDTHS, steadiest

CONSTRAINT_PREFIX = "surplus for: "
"""Before a constraint's label, this names the change in the surplus that it requires."""
ResultsAt = Callable[[float], OperatingResults]
"""Returns the results with a candidate at a given premium."""
_Requirements = Callable[[Constraint, float], Estimate]
"""Returns the surplus that a constraint requires of some results, at a width of smoothing."""
_Widths = dict[int, float]
"""Widths of smoothing, by the positions of some constraints."""
_ANOTHER_STORY = 0.2  # a gap between smoothed and plain changes, as a part of the larger
_MAY_BIND = 0.97  # the part of the largest requirement that another must reach to be looked at
_ROUNDING = 1e-9  # of the base's largest amounts
_NEAR_ENOUGH = 1e-10  # of a usual premium: the error at which repricing stops
_LOOK_BEYOND = (3, 2, 1.7, 1.5, 1.35, 1.2, 1.1, 1.05)  # multiples of one root, to look for another


class Premiums(NamedTuple):
    """The premiums at which profit, value added, and value added after a charge are 0."""

    break_even: float
    target: float
    target_se: float
    sustainable: float


class _Surplus(NamedTuple):
    """A marginal surplus, with the width that smoothed each constraint that may bind."""

    marginal: Estimate
    widths: _Widths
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
        self._rounding = _ROUNDING * float(np.abs(base.result).max() + self._required.value.max())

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

        Where a step in the losses parts the smoothed and plain changes in surplus, the standard
        errors take in the gap. ``at_step`` says that the two then tell different stories.
        """
        own = _requirements_of(changed, self._sample)
        plain, profit = self._plain(own), self._profit(changed)
        surplus, rate = self._surplus(own, own), self.cost_of_capital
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
        size = max(abs(effect["marginal_surplus"]), abs(effect["surplus_change"]))
        may_reverse = surplus.doubt * rate > abs(effect["value_added"])
        effect["at_step"] = may_reverse or surplus.doubt > _ANOTHER_STORY * size
        for constraint in self._constraints:
            change, _ = self._steadiest_change(own, constraint)
            effect[CONSTRAINT_PREFIX + constraint.label] = float(change.value[0])
        return effect

    def value_added(self, changed: OperatingResults) -> float:
        """Return the ``value_added`` of ``effect`` alone, which is quicker."""
        surplus = self._surplus_of(changed).marginal
        return float((self._profit(changed) - surplus * self.cost_of_capital).value)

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

            try:
                found = zero_of(true, start, slope)
            except InputError:  # so dear a cover would leave an APS treaty no premium to protect
                return math.nan
            return _last_zero(true, found, slope) if several and found > 0 else found

        def value_added(widths: _Widths, cost: float, changed: OperatingResults) -> float:
            charged = after_cost(changed, cost)
            return profit(charged) - rate * self._marginal_at(charged, widths)

        def paying(cost: float, start: float, widths: _Widths) -> tuple[float, _Surplus | None]:
            """Return the premium that meets a further cost, smoothed as a price at it would be."""
            surplus = None
            for _ in WIDTHS:
                start = root(partial(value_added, widths, cost), start)
                if np.isnan(start) or not errors:
                    return start, None
                surplus = self._surplus_of(after_cost(results_at(start), cost))
                if surplus.widths == widths:
                    break
                widths = surplus.widths
            return start, surplus

        break_even = root(profit, near)
        tightest = int(self._required.value.argmax())
        widths = {tightest: _widths_for(self._constraints[tightest])[0]}
        target, surplus = paying(0.0, near if np.isnan(break_even) else break_even, widths)
        if surplus is None:
            return Premiums(break_even, target, np.nan, np.nan if charge else target)
        at_target = self._profit(results_at(target)) - surplus.marginal * rate
        error = math.hypot(at_target.se, surplus.doubt * rate)
        step = max(0.1 * (abs(target) or near), 1e-6 * near)  # a smaller one is lost in rounding
        rise = value_added(surplus.widths, 0.0, results_at(target + step))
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

    def _change(self, required: _Requirements, constraint: Constraint, width: float) -> Estimate:
        own = required(constraint, width)
        return own - Estimate(self._of_base(constraint, width).values[: len(own.values)])

    def _steadiest_change(
        self, required: _Requirements, constraint: Constraint
    ) -> tuple[Estimate, float]:
        change_at = partial(self._change, required, constraint)
        change, (width,) = steadiest(change_at, _widths_for(constraint), self._rounding)
        return change, float(width)

    def _surplus_of(self, changed: OperatingResults) -> _Surplus:
        quick = _requirements_of(changed, self._sample, errors=False)
        return self._surplus(_requirements_of(changed, self._sample), quick)

    def _surplus(self, required: _Requirements, quick: _Requirements) -> _Surplus:
        """Return the marginal surplus. The ``quick`` requirements need have no errors.

        Only the constraints that may bind, with the widest smoothing or with none, are measured.
        """
        before, constraints = self._required.value, self._constraints
        plain = np.array([self._change(quick, c, 0.0).value[0] for c in constraints])
        wide = np.array([self._change(quick, c, _widths_for(c)[0]).value[0] for c in constraints])
        least, most = (np.maximum(before + pick(plain, wide), 0) for pick in (np.fmin, np.fmax))
        live = np.flatnonzero(most >= _MAY_BIND * least.max()).tolist()
        found = {k: self._steadiest_change(required, constraints[k]) for k in live}
        changes = Estimate.together(change for change, _ in found.values())
        marginal = self._added_to_base(live, changes)
        trusted = [
            plain[k]
            if self._is_at_step(required, constraints[k], change, plain[k])
            else change.value[0]
            for k, (change, _) in found.items()
        ]
        other = Estimate.of([trusted])
        gap = float(abs(self._added_to_base(live, other).value - marginal.value))
        doubt = gap if gap > STEP_ERRORS * marginal.se + self._rounding else 0.0
        return _Surplus(marginal, {k: width for k, (_, width) in found.items()}, doubt)

    def _is_at_step(
        self, required: _Requirements, constraint: Constraint, smoothed: Estimate, plain: float
    ) -> bool:
        """Return whether noise cannot explain the gap between a smoothed and a plain change.

        A step at the quantile itself shows in this way alone, since every smoothing straddles it.
        """
        gap = abs(smoothed.value[0] - plain)
        if not gap > STEP_ERRORS * smoothed.se[0]:
            return False
        # A plain change is no noisier than the quantiles themselves. Their errors are huge at a
        # step, but elsewhere under their size over the root of the years in the tail.
        ends = Estimate.together(each(constraint, 0.0) for each in (required, self._of_base))
        usual = ends.value.max() * math.sqrt((constraint.return_period or 0) / len(self._sample))
        return bool(gap > min(STEP_ERRORS * ends.se.max(), usual))

    def _marginal_at(self, changed: OperatingResults, widths: _Widths) -> float:
        """Return the marginal surplus, from only these constraints at these widths."""
        quick = _requirements_of(changed, self._sample, errors=False)
        changes = (self._change(quick, self._constraints[k], own) for k, own in widths.items())
        return float(self._added_to_base(list(widths), Estimate.together(changes)).value)

    def _added_to_base(self, live: list[int], changes: Estimate) -> Estimate:
        """Return the rise in the largest requirement, from the changes in the ``live`` ones."""
        before = self._required.values[: len(changes.values)]
        after = np.maximum(before[:, live] + changes.values, 0)
        return Estimate(after.max(axis=1) - before.max(axis=1))


def after_cost(results: OperatingResults, cost: float) -> OperatingResults:
    """Return the results after a further cost, which is paid at the end of every year."""
    investment = results.investment
    if investment is not None:
        investment = replace(investment, other_result=investment.other_result - cost)
    return replace(results, result=results.result - cost, investment=investment)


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
