"""Capital adequacy: the tables that set the surplus held beside the surplus required."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from catdfa.components.company.capital import (
    ROUNDING,
    OperatingResults,
    constraints_for,
    operating_losses,
    required_surplus,
)
from catdfa.components.company.settings import CompanySettings, Constraint
from catdfa.estimates import Estimate, Sample

DECLINES = (0.1, 0.2, 0.3, 0.5, 0.75)
THIN_TAIL = 10
"""A requirement that rests on fewer effective years than this earns a warning."""


class CapitalAdequacy:
    """What needs a surplus is left out when the company gives none."""

    def __init__(self, company: CompanySettings, results: OperatingResults, sample: Sample) -> None:
        self._surplus, self._results, self._sample = company.surplus, results, sample
        self._constraints = constraints_for(company, len(sample))
        self._losses = operating_losses(results, self._constraints, sample)
        self.required = required_surplus(results, self._constraints, sample)
        self.surplus_employed = float(self.required.largest().value)

    @cached_property
    def constraints(self) -> pd.DataFrame:
        """Each constraint's required surplus, and whether it binds and is met."""
        required, constraints = self.required.value, self._constraints
        table = pd.DataFrame(
            {
                "constraint": [c.label for c in constraints],
                "required_surplus": required,
                "required_surplus_se": self.required.se,
                "binding": (np.arange(len(required)) == required.argmax()) & (required > 0),
                "tail_years": list(map(self._tail_years, constraints, required)),
                "allowed": [
                    c.probability or c.ruin_probability or c.epd_ratio or c.surplus_decline or 1.0
                    for c in constraints
                ],
            }
        )
        if (surplus := self._surplus) is not None:
            table["actual"] = [self._losses[0].actual(c, surplus) for c in constraints]
            table["met"] = surplus >= required * (1 - ROUNDING)
        return table

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        """The measures of return and solvency, by name. A ratio over 0 is NaN."""
        mean, employed = self._sample.mean(self._results.result), self.required.largest()
        losses = self._losses
        found = {
            "expected_operating_result": mean,
            "loss_probability": Estimate.of(loss.ranked.chance_above(0.0) for loss in losses),
            "surplus_employed": employed,
            "return_on_surplus_employed": mean / employed,
        }
        if (surplus := self._surplus) is None:
            return found
        return found | {
            "surplus": Estimate.of(surplus for _ in losses),
            "excess_surplus": surplus - employed,
            "return_on_surplus": mean / surplus,
            "ruin_probability": Estimate.of(loss.ranked.chance_above(surplus) for loss in losses),
            "expected_policyholder_deficit": Estimate.of(
                loss.ranked.mean_excess(surplus) for loss in losses
            ),
            "epd_ratio": Estimate.of(loss.deficit_ratio(surplus) for loss in losses),
        }

    @property
    def measures(self) -> pd.DataFrame:
        """The ``estimates`` that exist, as a table."""
        rows = [(name, e.value, e.se) for name, e in self.estimates.items() if np.isfinite(e.value)]
        return pd.DataFrame(rows, columns=["measure", "value", "value_se"])

    @property
    def declines(self) -> pd.DataFrame:
        """The chances of falls in surplus."""
        own = [c.surplus_decline for c in self._constraints if c.surplus_decline]
        declines = np.unique([*DECLINES, *own]) if self._surplus else np.zeros(0)
        amounts = declines * (self._surplus or 0.0)
        chance = Estimate.of([loss.chance_of_losing(x) for x in amounts] for loss in self._losses)
        columns = {"probability": chance.value, "probability_se": chance.se}
        return pd.DataFrame({"surplus_decline": declines, "loss": amounts, **columns})

    def tail(self, return_periods: Sequence[float]) -> pd.DataFrame:
        """VaR and TVaR of the operating loss; a negative figure is a profit."""
        curve = self._sample.curve(0.0 - self._results.result, return_periods)
        table = pd.DataFrame(curve._asdict()).rename(columns={"loss": "var", "loss_se": "var_se"})
        if self._sample.is_weighted:
            table["tail_years"] = self._sample.tail_years(
                0.0 - self._results.result, return_periods
            )
        return table

    @property
    def warnings(self) -> list[str]:
        table = self.constraints
        thin = table[(table["tail_years"] < THIN_TAIL) & (table["required_surplus"] > 0)]
        if thin.empty:
            return []
        names = ", ".join(f"'{name}'" for name in thin["constraint"])
        weighted = ", allowing for their weights" if self._sample.is_weighted else ""
        return [
            f"the surplus required by {names} rests on fewer than {THIN_TAIL} of the "
            f"{len(self._sample):,} years{weighted}; use more years before relying on it"
        ]

    def _tail_years(self, constraint: Constraint, required: float) -> int:
        ranked, period = self._losses[0].ranked, constraint.return_period
        count = int(ranked.rank(period)) if period else ranked.count_above(required)
        return round(ranked.effective_years(count))
