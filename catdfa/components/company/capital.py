"""The surplus that each constraint requires.

It is the surplus at which the constraint is just met by a company that holds and invests that
surplus. So it does not depend on the surplus that the company happens to hold.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from catdfa._arrays import Floats
from catdfa.components.company.results import Investment, OperatingResults
from catdfa.components.company.roots import root_between
from catdfa.components.company.settings import CompanySettings, Constraint, default_constraints
from catdfa.errors import InputError
from catdfa.estimates import Estimate, Ranked, Sample
from catdfa.estimates.ranked import ROUNDING, SMOOTHING_REACH

_SEARCHED_MULTIPLES = (1.25, 4, 16, 100)
"""Of the loss to be covered with no surplus invested: how far a requirement is looked for."""


def required_surplus(
    results: OperatingResults,
    constraints: Sequence[Constraint],
    sample: Sample,
    *,
    smooth: bool = False,
    errors: bool = True,
) -> Estimate:
    """The surplus that each constraint requires. The largest is the surplus employed.

    ``smooth`` averages each quantile over the ranks near it, which steadies differences.
    """
    requirements = (Requirement(results, c, sample, smooth, errors) for c in constraints)
    return Estimate.together(each.estimate() for each in requirements)


@dataclass(frozen=True)
class Requirement:
    """One constraint on some results."""

    results: OperatingResults
    constraint: Constraint
    sample: Sample
    smooth: bool = False
    errors: bool = True

    def estimate(self) -> Estimate:
        """The required surplus. If none would do, the loss to be covered at the surplus held."""
        return self.solve() or self.at_surplus_held()

    def solve(self) -> Estimate | None:
        """The required surplus, or None if the risk of investing it outgrows any surplus."""
        investment = self.results.investment
        if investment is None or self.constraint.occurrence_return_period:
            return self.at_surplus_held()
        claims = self.sample.average(self.results.claims) if self.constraint.epd_ratio else 0.0
        none_held = investment.loss_with_no_surplus
        (ranked,) = self.sample.ranked(none_held, self._shortest_period, errors=False)
        if not (first := self.needed_for(ranked, claims)):
            return self._covering(none_held)
        for multiple in _SEARCHED_MULTIPLES:
            if found := self._solve_below(multiple * first, investment, first, claims):
                return found
        return None

    def at_surplus_held(self) -> Estimate:
        """The surplus that would cover the losses as they are, with no more or less invested."""
        if not self.constraint.occurrence_return_period:
            return self._covering(0.0 - self.results.result)
        zones = map(self._covering, self.results.zone_losses[self.constraint.label])
        return Estimate.together(zones).largest()

    def _solve_below(
        self, most: float, investment: Investment, first: float, claims: float
    ) -> Estimate | None:
        """Only the few years that can be in the tail at some surplus up to ``most`` are ranked."""
        ends = investment.loss_with_no_surplus, investment.loss_at(most)
        floor = 0.0
        if not self.constraint.epd_ratio:
            floor = self.sample.floor_of_worst(np.minimum(*ends), self._shortest_period)
        years = np.flatnonzero(np.maximum(*ends) >= floor)
        bad_years = investment.take(years)

        def shortfall(surplus: float) -> float:
            ranked = self.sample.ranked_among(years, bad_years.loss_at(surplus))
            return self.needed_for(ranked, claims) - surplus

        if (at_most := shortfall(most)) > 0:
            return None
        surplus = root_between(shortfall, 0.0, most, first, at_most)
        if not self.errors or not surplus:
            return Estimate.of([surplus] * (1 + len(self.sample.left_out) if self.errors else 1))
        # Without a replicate there is a shortfall at this surplus, which more of it would close.
        closing_rate = max(shortfall(0.8 * surplus) / (0.2 * surplus), 0.01)
        needed = self._covering(investment.loss_at(surplus))
        return (needed - float(needed.value)) / closing_rate + surplus

    def _covering(self, losses: Floats) -> Estimate:
        ranked = self.sample.ranked(losses, self._shortest_period, errors=self.errors)
        claims = np.zeros(len(ranked))
        if self.constraint.epd_ratio:
            claims = self.sample.mean(self.results.claims).values
        return Estimate.of(map(self.needed_for, ranked, claims))

    def needed_for(self, losses: Ranked, claims: float) -> float:
        """The least surplus that meets the constraint on these losses. ``claims`` is their mean."""
        constraint = self.constraint
        if (period := constraint.return_period) is None:
            return losses.amount_with_excess((constraint.epd_ratio or 0) * max(claims, 0))
        if self.smooth and not constraint.tvar_return_period:
            loss = losses.smoothed_loss(period)
        else:
            var, tvar = losses.loss_and_tvar([period])
            loss = float(tvar[0] if constraint.tvar_return_period else var[0])
        return max(0.0, loss / (constraint.surplus_decline or 1))

    @property
    def _shortest_period(self) -> float:
        period = self.constraint.return_period or len(self.sample)
        return max(period / SMOOTHING_REACH, 1) if self.smooth else period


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
