"""The surplus that each constraint requires, given the distribution of the operating result."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from catdfa._arrays import Floats
from catdfa.components.company.settings import CompanySettings, Constraint, default_constraints
from catdfa.errors import InputError
from catdfa.estimates import Estimate, Ranked, Sample

ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class OperatingResults:
    """Each year's operating result and net claims."""

    result: Floats
    claims: Floats


class OperatingLoss(NamedTuple):
    """The distribution of the operating loss, and the mean of net claims."""

    ranked: Ranked
    claims: float

    def at_return_period(self, constraint: Constraint) -> float:
        """The VaR or TVaR that a constraint looks at."""
        var, tvar = self.ranked.loss_and_tvar([constraint.return_period or 1])
        return float(tvar[0] if constraint.tvar_return_period else var[0])

    def chance_of_losing(self, amount: float) -> float:
        """The chance of a loss of this much or more."""
        return self.ranked.chance_above(amount * (1 - ROUNDING))

    def deficit_ratio(self, surplus: float) -> float:
        """The expected policyholder deficit, over expected net claims."""
        deficit = self.ranked.mean_excess(surplus)
        if self.claims > 0:
            return deficit / self.claims
        return np.inf if deficit else 0.0

    def required(self, constraint: Constraint) -> float:
        """The least surplus that meets the constraint."""
        if constraint.epd_ratio:
            return self.ranked.amount_with_excess(constraint.epd_ratio * max(self.claims, 0))
        return max(0.0, self.at_return_period(constraint) / (constraint.surplus_decline or 1))

    def actual(self, constraint: Constraint, surplus: float) -> float:
        """The quantity that the constraint bounds, at this surplus."""
        if constraint.probability:
            return self.chance_of_losing(surplus * (constraint.surplus_decline or 1))
        if constraint.ruin_probability:
            return self.ranked.chance_above(surplus)
        if constraint.epd_ratio:
            return self.deficit_ratio(surplus)
        return self.at_return_period(constraint) / surplus


def operating_losses(
    results: OperatingResults, constraints: Sequence[Constraint], sample: Sample
) -> list[OperatingLoss]:
    """From all the years, then without each replicate in turn."""
    shortest = min(constraint.return_period or len(sample) for constraint in constraints)
    ranked = sample.ranked(0.0 - results.result, shortest)
    return list(map(OperatingLoss, ranked, sample.mean(results.claims).values))


def required_surplus(
    results: OperatingResults, constraints: Sequence[Constraint], sample: Sample
) -> Estimate:
    """The surplus that each constraint requires. The largest is the surplus employed."""
    losses = operating_losses(results, constraints, sample)
    return Estimate.of([loss.required(c) for c in constraints] for loss in losses)


def constraints_for(company: CompanySettings, years: int) -> tuple[Constraint, ...]:
    """The company's constraints. One that looks beyond the years is refused, never extrapolated."""
    if company.constraints is None:
        return tuple(c for c in default_constraints() if _supported(c, years))
    if beyond := [c for c in company.constraints if not _supported(c, years)]:
        raise InputError(
            *(
                f"company.constraints: '{c.label}' needs at least "
                f"{np.ceil((c.return_period or 1) * (1 - ROUNDING)):,.0f} years and the run has "
                f"{years:,}; simulate more years or relax the constraint"
                for c in beyond
            )
        )
    return company.constraints


def _supported(constraint: Constraint, years: int) -> bool:
    return (constraint.return_period or 1) <= years * (1 + ROUNDING)
