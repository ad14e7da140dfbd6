"""Capital adequacy: the tables that set the surplus held beside the surplus required."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from catdfa.components.company.capital import Requirement, constraints_for
from catdfa.components.company.results import OperatingResults
from catdfa.components.company.settings import CompanySettings, Constraint
from catdfa.estimates import Estimate, Ranked, Sample
from catdfa.estimates.ranked import ROUNDING

DECLINES = (0.1, 0.2, 0.3, 0.5, 0.75)
THIN_TAIL = 10
"""A requirement that rests on fewer effective years than this earns a warning."""


class CapitalAdequacy:
    """What needs a surplus is left out when the company gives none."""

    def __init__(self, company: CompanySettings, results: OperatingResults, sample: Sample) -> None:
        self._surplus, self._results, self._sample = company.surplus, results, sample
        self._constraints = constraints_for(company, len(sample))
        shortest = min(c.return_period or len(sample) for c in self._constraints)
        self._losses = sample.ranked(0.0 - results.result, shortest)
        self._claims = sample.mean(results.claims)
        requirements = [Requirement(results, c, sample) for c in self._constraints]
        self._at_held = [requirement.at_surplus_held() for requirement in requirements]
        self._solved = [requirement.solve() for requirement in requirements]
        pairs = zip(self._solved, self._at_held, strict=True)
        self.required = Estimate.together(solved or held for solved, held in pairs)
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
            table["actual"] = [self._actual(c, surplus) for c in constraints]
            table["met"] = [surplus >= held.value * (1 - ROUNDING) for held in self._at_held]
        return table

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        """The measures of return and solvency, by name. A ratio over 0 is NaN."""
        mean, employed = self._sample.mean(self._results.result), self.required.largest()
        losses = self._losses
        found = {
            "expected_operating_result": mean,
            "loss_probability": Estimate.of(loss.chance_above(0.0) for loss in losses),
            "surplus_employed": employed,
            "return_on_surplus_employed": mean / employed,
        }
        if (surplus := self._surplus) is None:
            return found
        return found | {
            "surplus": Estimate.of(surplus for _ in losses),
            "excess_surplus": surplus - employed,
            "return_on_surplus": mean / surplus,
            "ruin_probability": Estimate.of(loss.chance_above(surplus) for loss in losses),
            "expected_policyholder_deficit": self._deficit(surplus),
            "epd_ratio": self._deficit_ratio(surplus),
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
        chance = Estimate.of([_chance_of_losing(loss, x) for x in amounts] for loss in self._losses)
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
        unmet = [
            f"no surplus would meet '{constraint.label}', because the risk of investing it grows "
            "as fast as the surplus; the figure shown keeps today's invested assets. Hold safer "
            "assets, or relax the constraint"
            for constraint, solved in zip(self._constraints, self._solved, strict=True)
            if solved is None
        ]
        return unmet + self._thin_tails()

    def _thin_tails(self) -> list[str]:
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
        ranked, period = self._losses[0], constraint.return_period
        if constraint.occurrence_return_period:
            zones = self._results.zone_losses[constraint.label]
            each = [self._sample.ranked(zone, period or 1, errors=False)[0] for zone in zones]
            ranked = max(each, key=lambda zone: zone.loss_and_tvar([period or 1])[0][0])
        count = int(ranked.rank(period)) if period else ranked.count_above(required)
        return round(ranked.effective_years(count))

    def _actual(self, constraint: Constraint, surplus: float) -> float:
        """The quantity that the constraint bounds, at the surplus held."""
        losses, decline = self._losses[0], constraint.surplus_decline or 1
        if constraint.probability:
            return _chance_of_losing(losses, surplus * decline)
        if constraint.ruin_probability:
            return losses.chance_above(surplus)
        if constraint.epd_ratio:
            return float(self._deficit_ratio(surplus).value)
        if constraint.occurrence_return_period:
            needed = self._at_held[self._constraints.index(constraint)]
            return float(needed.value) * decline / surplus
        var, tvar = losses.loss_and_tvar([constraint.return_period or 1])
        return float(tvar[0] if constraint.tvar_return_period else var[0]) / surplus

    def _deficit(self, surplus: float) -> Estimate:
        return Estimate.of(loss.mean_excess(surplus) for loss in self._losses)

    def _deficit_ratio(self, surplus: float) -> Estimate:
        """Over expected net claims; infinite if there is a deficit without any."""
        deficit, claims = self._deficit(surplus).values, self._claims.values
        without_claims = np.where(deficit > 0, np.inf, 0.0)
        return Estimate(np.divide(deficit, claims, out=without_claims, where=claims > 0))


def _chance_of_losing(losses: Ranked, amount: float) -> float:
    """The chance of a loss of this much or more."""
    return losses.chance_above(amount * (1 - ROUNDING))
