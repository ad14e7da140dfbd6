"""The marginal effect of a change to the book or its programme, on the same years."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from catdfa.components.company.capital import OperatingResults, required_surplus
from catdfa.components.company.settings import Constraint
from catdfa.estimates import Estimate, Sample


class Margin:
    """Measures results against a base. A unit of required surplus costs ``cost_of_capital``."""

    def __init__(
        self,
        base: OperatingResults,
        sample: Sample,
        constraints: Sequence[Constraint],
        cost_of_capital: float,
    ) -> None:
        self._base, self._sample, self._constraints = base, sample, constraints
        self._cost_of_capital = cost_of_capital
        self._base_surplus = required_surplus(base, constraints, sample).largest()

    def effect(self, changed: OperatingResults) -> dict[str, float]:
        """The changes in profit, surplus employed and value, each with its standard error."""
        effect: dict[str, float] = {}
        for name, change in self._changes(changed).items():
            effect |= {name: float(change.value), f"{name}_se": float(change.se)}
        profit, surplus = effect["expected_profit"], effect["surplus_change"]
        return effect | {"return_on_surplus": profit / surplus if surplus else np.nan}

    def premiums(
        self, premium: float, results: OperatingResults, slopes: OperatingResults
    ) -> dict[str, float]:
        """The premiums at which expected profit, and value added, are zero.

        ``results`` are at ``premium``, and move by ``slopes`` for each further unit of it.
        """
        slope = self._sample.average(slopes.result)
        if abs(slope) < 1e-12:
            return {"break_even_premium": np.nan, "target_premium": np.nan}

        def value_added(at: float) -> float:
            result = results.result + slopes.result * (at - premium)
            claims = results.claims + slopes.claims * (at - premium)
            return float(self._changes(OperatingResults(result, claims))["value_added"].value)

        break_even = premium - self._sample.average(results.result - self._base.result) / slope
        # More profit needs no more surplus, so closing the gap by profit alone brackets the root.
        near, far = break_even, break_even - value_added(break_even) / slope
        sign = np.sign(value_added(near))
        for _ in range(32):
            middle = (near + far) / 2
            near, far = (middle, far) if np.sign(value_added(middle)) == sign else (near, middle)
        return {"break_even_premium": break_even, "target_premium": (near + far) / 2}

    def _changes(self, changed: OperatingResults) -> dict[str, Estimate]:
        profit = self._sample.mean(changed.result - self._base.result)
        after = required_surplus(changed, self._constraints, self._sample).largest()
        surplus = after - self._base_surplus
        return {
            "expected_profit": profit,
            "surplus_change": surplus,
            "value_added": profit - surplus * self._cost_of_capital,
        }
