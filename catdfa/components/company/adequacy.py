"""Capital adequacy: the tables that set the surplus held beside the required surplus."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np
import pandas as pd

from catdfa.components.company.capital import Requirement, constraints_for
from catdfa.components.company.constraints import (
    Constraint,
    ZoneLimit,
    chance_of_losing,
    deficit_ratio,
)
from catdfa.components.company.results import OperatingResults
from catdfa.components.company.settings import CompanySettings
from catdfa.errors import Code, Findings
from catdfa.estimates import Estimate, Ranked, Sample
from catdfa.estimates.ranked import ROUNDING

DECLINES = (0.1, 0.2, 0.3, 0.5, 0.75)
THIN_TAIL = 10
"""A requirement that rests on fewer effective years than this earns a warning."""


class CapitalAdequacy:
    """A company's capital figures. Those that need a surplus are left out if it states none."""

    def __init__(
        self,
        company: CompanySettings,
        results: OperatingResults,
        sample: Sample,
        revaluation: float | None = None,
    ) -> None:
        """``revaluation`` is the part of the surplus that came from a stress's opening shock."""
        self._revaluation = revaluation
        self._surplus, self._results, self._sample = company.surplus, results, sample
        self._constraints = constraints_for(company, len(sample))
        shortest = min(c.shortest_period(sample) for c in self._constraints)
        self._losses = sample.ranked(0.0 - results.result, shortest)
        self._claims = sample.mean(results.claims).values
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
        tested = list(zip(constraints, map(self._tested_losses, constraints), strict=True))
        table = pd.DataFrame(
            {
                "constraint": [c.label for c in constraints],
                "required_surplus": required,
                "required_surplus_se": self.required.se,
                "binding": (np.arange(len(required)) == required.argmax()) & (required > 0),
                "tail_years": [_tail_years(*pair, required[k]) for k, pair in enumerate(tested)],
                "allowed": [c.allowed for c in constraints],
            }
        )
        if (surplus := self._surplus) is not None:
            claims, loss = self._claims[0], -self._sample.average(self._results.result)
            table["actual"] = [c.actual(x, claims, surplus, loss * c.from_mean) for c, x in tested]
            table["met"] = [surplus >= held.value * (1 - ROUNDING) for held in self._at_held]
            table["coverage_ratio"] = [surplus / own if own else np.inf for own in required]
        return table

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        """The measures of return and solvency, by name. A ratio over 0 is NaN."""
        mean, employed = self._sample.mean(self._results.result), self.required.largest()
        losses, claims = self._losses, self._claims
        found = {
            "expected_operating_result": mean,
            "loss_probability": Estimate.of(loss.chance_above(0.0) for loss in losses),
            "surplus_employed": employed,
            "return_on_surplus_employed": mean / employed,
        }
        if (revaluation := self._revaluation) is not None:
            found["opening_revaluation"] = Estimate.of(revaluation for _ in losses)
        if (surplus := self._surplus) is None:
            return found
        held = Estimate.of(surplus for _ in losses)
        return found | {
            "surplus": held,
            "excess_surplus": surplus - employed,
            "coverage_ratio": held / employed,
            "return_on_surplus": mean / surplus,
            "ruin_probability": Estimate.of(loss.chance_above(surplus) for loss in losses),
            "expected_policyholder_deficit": Estimate.of(x.mean_excess(surplus) for x in losses),
            "epd_ratio": Estimate.of(map(partial(deficit_ratio, surplus=surplus), losses, claims)),
        }

    @property
    def measures(self) -> pd.DataFrame:
        """The ``estimates`` that exist, as a table."""
        rows = [(name, e.value, e.se) for name, e in self.estimates.items() if np.isfinite(e.value)]
        return pd.DataFrame(rows, columns=["measure", "value", "value_se"])

    @property
    def declines(self) -> pd.DataFrame:
        """The chance that the surplus falls by each of several shares, or by more."""
        own = [c.surplus_decline for c in self._constraints if c.surplus_decline]
        declines = np.unique([*DECLINES, *own]) if self._surplus else np.zeros(0)
        amounts = declines * (self._surplus or 0.0)
        chance = Estimate.of([chance_of_losing(loss, x) for x in amounts] for loss in self._losses)
        columns = {"probability": chance.value, "probability_se": chance.se}
        return pd.DataFrame({"surplus_decline": declines, "loss": amounts, **columns})

    def tail(self, return_periods: Sequence[float]) -> pd.DataFrame:
        """Tabulate VaR and TVaR of the operating loss; a negative figure is a profit."""
        curve = self._sample.curve(0.0 - self._results.result, return_periods)
        table = pd.DataFrame(curve._asdict()).rename(columns={"loss": "var", "loss_se": "var_se"})
        if self._sample.is_weighted:
            table["tail_years"] = self._sample.tail_years(
                0.0 - self._results.result, return_periods
            )
        return table

    @property
    def findings(self) -> Findings:
        """Warn of constraints that no surplus meets, and of those that rest on few years."""
        findings, table = Findings(), self.constraints
        for constraint, solved in zip(self._constraints, self._solved, strict=True):
            if solved is None:
                findings.add(
                    Code.unmet_constraint,
                    f"no surplus would meet '{constraint.label}', because the risk of investing "
                    "it grows as fast as the surplus; the figure shown keeps today's invested "
                    "assets. Hold safer assets, or relax the constraint",
                )
        thin = table[(table["tail_years"] < THIN_TAIL) & (table["required_surplus"] > 0)]
        if names := ", ".join(f"'{name}'" for name in thin["constraint"]):
            weighted = ", allowing for their weights" if self._sample.is_weighted else ""
            findings.add(
                Code.few_years,
                f"the required surplus for {names} rests on fewer than {THIN_TAIL} of the "
                f"{len(self._sample):,} years{weighted}; use more years before relying on it",
            )
        return findings

    def _tested_losses(self, constraint: Constraint) -> Ranked:
        """Return the operating losses or, for a zone limit, the losses of its worst zone."""
        if not isinstance(constraint, ZoneLimit):
            return self._losses[0]
        zones = self._results.zone_losses[constraint.label]
        each = (self._sample.ranked(zone, constraint.level, errors=False)[0] for zone in zones)
        return max(each, key=lambda zone: constraint.loss_to_cover(zone, 0.0))


def _tail_years(constraint: Constraint, losses: Ranked, required: float) -> int:
    """Count the effective years on which a constraint's required surplus rests."""
    period = constraint.return_period
    count = int(losses.rank(period)) if period else losses.count_above(required)
    return round(losses.effective_years(count))
