"""What capital depends on in each simulated year."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from catdfa._arrays import Floats, Ints
from catdfa.estimates.ranked import weighted_sum


@dataclass(frozen=True, eq=False)
class Investment:
    """The amounts by year from which the operating loss follows, whatever the surplus held."""

    other_result: Floats
    """The operating result apart from the investment result."""
    funds: Floats
    """The mean funds invested if the company held no surplus; they may be negative."""
    rate: Floats

    def loss_at(self, surplus: float) -> Floats:
        """Return each year's operating loss if this much surplus is held and invested."""
        loss = np.maximum(self.funds + surplus, 0)
        loss *= self.rate
        loss += self.other_result
        return np.negative(loss, out=loss)

    @cached_property
    def loss_with_no_surplus(self) -> Floats:
        return self.loss_at(0.0)

    def mean_loss(self, weight: Floats) -> Callable[[float], float]:
        """Return the mean of ``loss_at`` as a quick function of the surplus."""
        income, overdrawn = weight * self.rate, np.flatnonzero(self.funds < 0)
        funds, own = self.funds[overdrawn], income[overdrawn]
        start, slope = weighted_sum(weight, self.loss_with_no_surplus), income.sum() - own.sum()
        return lambda held: start - slope * held - weighted_sum(own, np.maximum(funds + held, 0))

    def __iter__(self) -> Iterator[Floats]:
        return iter((self.other_result, self.funds, self.rate))

    def take(self, years: Ints) -> Investment:
        return Investment(*(column[years] for column in self))


@dataclass(frozen=True, eq=False)
class OperatingResults:
    """Each year's operating result at the surplus held, and its net claims.

    ``investment`` is None where nothing is earned. ``zone_losses`` has, by the label of each zone
    limit, the year's largest net occurrence in each zone that the limit tests.
    """

    result: Floats
    claims: Floats
    investment: Investment | None = None
    zone_losses: Mapping[str, Sequence[Floats]] = field(default_factory=dict)

    def take(self, years: Ints) -> OperatingResults:
        """Return the results of only the years at these positions."""
        investment = None if self.investment is None else self.investment.take(years)
        zones = {label: [own[years] for own in each] for label, each in self.zone_losses.items()}
        return OperatingResults(self.result[years], self.claims[years], investment, zones)

    def moved(self, start: OperatingResults, end: OperatingResults, by: float) -> OperatingResults:
        """These results, changed by a multiple of the change from ``start`` to ``end``.

        That is a change of premium, which leaves the zones' losses as they are.
        """

        def move(own: Floats, first: Floats, last: Floats) -> Floats:
            return own if np.array_equal(first, last) else own + by * (last - first)

        investment = self.investment
        if investment is not None and start.investment is not None and end.investment is not None:
            investment = Investment(*map(move, investment, start.investment, end.investment))
        result = move(self.result, start.result, end.result)
        claims = move(self.claims, start.claims, end.claims)
        return OperatingResults(result, claims, investment, self.zone_losses)
