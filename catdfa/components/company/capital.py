"""The surplus that each constraint requires.

A required surplus is the one at which a company that holds and invests it just meets the
constraint. So it does not depend on the surplus that the company happens to hold.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from catdfa._arrays import Floats
from catdfa.components.company.constraints import DEFAULT_CONSTRAINTS, Constraint, ZoneLimit
from catdfa.components.company.results import Investment, OperatingResults
from catdfa.components.company.roots import root_between
from catdfa.components.company.settings import CompanySettings
from catdfa.errors import InputError
from catdfa.estimates import Estimate, Sample
from catdfa.estimates.ranked import ROUNDING

_SEARCHED_MULTIPLES = (1.25, 4, 16, 100)
"""The bounds of the search for a requirement, as multiples of the need with nothing invested."""


def required_surplus(
    results: OperatingResults,
    constraints: Sequence[Constraint],
    sample: Sample,
    *,
    smooth: float = 0.0,
    errors: bool = True,
) -> Estimate:
    """Return the surplus that each constraint requires. The largest is the required surplus.

    ``smooth`` is the width of a curve that averages each quantile over the ranks near it. If no
    surplus would meet a constraint, its figure is ``Requirement.at_surplus_held``.
    """
    requirements = (Requirement(results, c, sample, smooth, errors) for c in constraints)
    return Estimate.together(each.solve() or each.at_surplus_held() for each in requirements)


@dataclass(frozen=True)
class Requirement:
    """The surplus that one constraint requires of a company with these results."""

    results: OperatingResults
    constraint: Constraint
    sample: Sample
    smooth: float = 0.0
    errors: bool = True

    def solve(self) -> Estimate | None:
        """Return the required surplus, or None if the risk of investing it outgrows any surplus."""
        investment = self.results.investment
        if investment is None or isinstance(self.constraint, ZoneLimit):
            return self.at_surplus_held()
        claims = self.sample.average(self.results.claims) if self.constraint.uses_claims else 0.0
        none_held = investment.loss_with_no_surplus
        (ranked,) = self.sample.ranked(none_held, self._shortest_period, errors=False)
        if not (first := self.constraint.needed_for(ranked, claims, self.smooth, self._origin(0))):
            return self._covering(none_held)
        for multiple in _SEARCHED_MULTIPLES:
            if found := self._solve_below(multiple * first, investment, first, claims):
                return found
        return None

    def at_surplus_held(self) -> Estimate:
        """Return the surplus that would cover the losses with the investments left as they are."""
        if not isinstance(self.constraint, ZoneLimit):
            return self._covering(0.0 - self.results.result)
        zones = map(self._covering, self.results.zone_losses[self.constraint.label])
        return Estimate.together(zones).largest()

    def _solve_below(
        self, most: float, investment: Investment, first: float, claims: float
    ) -> Estimate | None:
        """Search for the requirement up to ``most``, ranking only years that can be in the tail."""
        ends = investment.loss_with_no_surplus, investment.loss_at(most)
        floor = 0.0
        if self.constraint.return_period:
            floor = self.sample.floor_of_worst(np.minimum(*ends), self._shortest_period)
        years = np.flatnonzero(np.maximum(*ends) >= floor)
        bad_years = investment.take(years)

        def shortfall(surplus: float) -> float:
            ranked = self.sample.ranked_among(years, bad_years.loss_at(surplus))
            origin = self._origin(surplus)
            return self.constraint.needed_for(ranked, claims, self.smooth, origin) - surplus

        if (at_most := shortfall(most)) > 0:
            return None
        surplus = root_between(shortfall, 0.0, most, first, at_most)
        if not self.errors or not surplus:
            return Estimate.of([surplus] * (1 + len(self.sample.left_out) if self.errors else 1))
        # Leaving out a replicate opens a shortfall, which extra surplus closes at this rate.
        closing_rate = max(shortfall(0.8 * surplus) / (0.2 * surplus), 0.01)
        needed = self._covering(investment.loss_at(surplus))
        return (needed - float(needed.value)) / closing_rate + surplus

    @cached_property
    def _origin(self) -> Callable[[float], float]:
        """Gives the amount from which losses are measured, for any surplus that is invested."""
        investment = self.results.investment
        if investment is None or not self.constraint.from_mean:
            return lambda _: 0.0
        return investment.mean_loss(self.sample.weight)

    def _covering(self, losses: Floats) -> Estimate:
        claims = self.results.claims
        return self.constraint.covering(losses, claims, self.sample, self.smooth, self.errors)

    @property
    def _shortest_period(self) -> float:
        return self.constraint.shortest_period(self.sample, self.smooth)


def constraints_for(company: CompanySettings, years: int) -> tuple[Constraint, ...]:
    """Return the company's constraints. One that looks beyond the simulated years is refused."""
    if company.constraints is None:
        return tuple(c for c in DEFAULT_CONSTRAINTS if _supported(c, years))
    if beyond := [c for c in company.stated_constraints if not _supported(c, years)]:
        raise InputError(
            *(
                f"company.constraints: '{c.label}' needs at least "
                f"{np.ceil((c.return_period or 1) * (1 - ROUNDING)):,.0f} years and the run has "
                f"{years:,}; simulate more years or relax the constraint"
                for c in beyond
            )
        )
    return company.stated_constraints


def _supported(constraint: Constraint, years: int) -> bool:
    return (constraint.return_period or 1) <= years * (1 + ROUNDING)
