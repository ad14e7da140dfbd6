"""The surplus that the company's constraints require at the end of each year of each trial.

Ranking all the portfolio's years for every one would be far too slow. So states with a like mix of
risks share an anchor, at which that is done. The years that decide a constraint there are averaged
into one critical year, and each state's own accounts are closed in that year.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from catdfa._arrays import Floats, Ints
from catdfa.components.company.capital import constraints_for, required_surplus
from catdfa.components.company.constraints import ZoneLimit
from catdfa.components.company.results import Investment, OperatingResults
from catdfa.components.study.projection.inputs import ProjectionInputs
from catdfa.components.study.projection.next_year import MeanYears, NextYear, States
from catdfa.estimates import Estimate
from catdfa.estimates.smoothing import WIDTHS

_STEPS = 5
"""At an anchor, each risk's size is a whole number of this many parts of the largest risk's."""
_LEAST_CLOSING_RATE = 0.1
_AT_ONCE = 2500  # so many trials' accounts stay in the processor's cache


class _Anchor(NamedTuple):
    """What decides the constraints at an anchor. Amounts are for a largest risk of size 1."""

    years: MeanYears
    """Each constraint's critical year, and then the mean of all the years."""
    claims_share: Floats
    """By constraint, the multiple of the expected net claims that the surplus need not cover."""
    surplus: float
    correction: Floats
    """By constraint, the true requirement less the one that the critical year gives."""


class RequiredSurplus:
    """The required surplus in any state, for one programme and asset mix.

    ``zone_need`` is what the company's zone limits require of today's book.
    """

    def __init__(self, inputs: ProjectionInputs, year: NextYear, zone_need: float) -> None:
        self.year, self._sample, self._zone_need = year, inputs.book.sample, zone_need
        every = constraints_for(inputs.company, len(self._sample))
        self._constraints = [c for c in every if not isinstance(c, ZoneLimit)]
        self._held, self._mean = inputs.company.surplus or 0.0, year.mean_year(self._sample.weight)
        self._anchors: dict[tuple[int, ...], _Anchor] = {}
        self._from_mean = np.array([[float(c.from_mean)] for c in self._constraints])
        self._surplus_share = np.array([[c.surplus_share] for c in self._constraints])
        amounts, sd = year.amounts, self._sample.sd
        self._book_sd = sd(amounts["gross_loss"] - amounts["ceded_loss"]) or 1e-9 * self._held
        self._other_sd = sd(amounts["operational_loss"] - amounts["other_result"])
        self._return_sd = sd(amounts["asset_return"])
        by_class = np.hypot([sd(moved) for moved in year.moved], self._return_sd)
        self._reserve_sd = by_class[:, None] * np.ones_like(year.opening)

    def exactly(self, state: States, *, errors: bool = False) -> Estimate:
        """Return the requirement of one state, from all the portfolio's years."""
        zones = np.full(1 + len(self._sample.left_out) * errors, self._for_zones(state)[0])
        if not self._constraints:
            return Estimate(zones)
        results = self._results(state)
        needs = required_surplus(results, self._constraints, self._sample, errors=errors)
        return Estimate(np.maximum(needs.largest().values, zones))

    def of(self, states: States) -> Floats:
        """Return the requirement of each of many states."""
        sizes, required = self._sizes(states), self._for_zones(states)
        largest = np.maximum(np.abs(sizes).max(axis=0), 1e-12 * self._held)
        steps = np.rint(sizes / largest * _STEPS).astype(np.int64)
        cell = (2 * _STEPS + 1) ** np.arange(len(steps)) @ (steps + _STEPS)
        for each in np.unique(cell) if self._constraints else ():
            trials: Ints = np.flatnonzero(cell == each)
            anchor = self._anchor(states.year, steps[:, trials[0]])
            for some in np.array_split(trials, 1 + len(trials) // _AT_ONCE):
                needs = self._needs(anchor, states.take(some), largest[some])
                required[some] = np.maximum(required[some], needs.max(axis=0))
        return required

    def _for_zones(self, states: States) -> Floats:
        return states.exposure * states.claims_trend * self._zone_need

    def _sizes(self, states: States) -> Floats:
        """Return rough standard deviations [risk, trial], by which states are told apart."""
        new = self._reserve_sd[-1] @ states.new
        return np.array(
            [
                states.exposure * states.claims_trend * self._book_sd,
                states.cost_level * self._other_sd,
                states.other_funds * self._return_sd,
                self.year.total(self._reserve_sd, states) - new,
                new,
            ]
        )

    def _anchor(self, year: int, steps: Ints) -> _Anchor:
        """Return each constraint's critical year at today's prices, for risks of these sizes."""
        reserves = self.year.risks.company.reserves
        year = year if len(reserves.classes) > 1 and steps[3] else 0  # only their mix matters
        if (key := (year, *steps.tolist())) not in self._anchors:
            one, zero = np.ones(1), np.zeros(1)
            old, new = np.ones((len(reserves.classes), 1)), reserves.later_shares[:, None]
            unit = States(year, one, one, one, one, one, old, new, one, zero, zero)
            sizes = self._sizes(unit)
            book, level, funds, of_old, of_new = np.divide(
                steps[:, None] / _STEPS * self._book_sd,
                sizes,
                np.zeros_like(sizes),
                where=sizes > 0,
            )
            state = States(
                year, book, book, level, one, one, old * of_old, new * of_new, funds, zero, zero
            )
            self._anchors[key] = self._critical_years(state)
        return self._anchors[key]

    def _critical_years(self, state: States) -> _Anchor:
        results, sample, size = self._results(state), self._sample, self._book_sd
        needs = required_surplus(results, self._constraints, sample, errors=False).value
        shares, claims_shares = [], []
        for constraint, needed in zip(self._constraints, needs, strict=True):
            invested = results.investment
            losses = -results.result if invested is None else invested.loss_at(needed)
            period, own, allowed = constraint.slope(losses, results.claims, sample, WIDTHS[0])
            if own is None:
                own = sample.weight * (losses >= sample.floor_of_worst(losses, period))
            shares.append(own / own.sum() if own.any() else sample.weight)  # no risk, no tail
            claims_shares.append([period * allowed])
        years = MeanYears.join([*map(self.year.mean_year, shares), self._mean])
        rough = _Anchor(years, np.array(claims_shares), needs.max() / size, np.zeros(1))
        missed = needs[:, None] - self._needs(rough, state, np.full(1, size))
        return rough._replace(correction=missed / size * (needs[:, None] > 0))

    def _results(self, state: States) -> OperatingResults:
        closed = self.year.in_every_year(state, self._held)
        result, investment = np.asarray(closed.operating_result), None
        if (rate := self.year.amounts["asset_return"] + state.more_return).any():
            funds = np.asarray(closed.invested_funds - self._held)
            investment = Investment(result - closed.investment_result, funds, rate)
        return OperatingResults(result, np.asarray(closed.net_loss), investment)

    def _needs(self, anchor: _Anchor, states: States, size: Floats) -> Floats:
        """Return the surplus [constraint, trial] that, invested, just covers each critical year."""
        guess, from_mean, share = anchor.surplus * size, self._from_mean, self._surplus_share
        closed = self.year.in_mean_years(anchor.years, states, guess)
        result, claims = np.asarray(closed.operating_result), np.asarray(closed.net_loss)
        rate = anchor.years.amounts["asset_return"] + states.more_return
        loss = from_mean * result[-1] - result[:-1] - anchor.claims_share * claims[-1]
        closing_rate = 1 + (rate[:-1] - from_mean * rate[-1]) / share
        more = (loss / share - guess) / np.maximum(closing_rate, _LEAST_CLOSING_RATE)
        return np.asarray(guess + more + anchor.correction * size)
