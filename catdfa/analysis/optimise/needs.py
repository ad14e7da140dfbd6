"""What each constraint needs of surplus, and that need as a function of the shares.

A company that holds and invests a given surplus meets a constraint if the need is at most that
surplus. So the search has no fixed point to solve.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from catdfa._arrays import Bools, Floats
from catdfa.analysis.optimise.choices import Choices, Trial
from catdfa.analysis.optimise.linear_programme import LocalModel, Tail
from catdfa.analysis.optimise.slopes import Slopes
from catdfa.components.company.accounts import Accounts
from catdfa.components.company.capital import constraints_for
from catdfa.components.company.constraints import Constraint, ZoneLimit
from catdfa.components.company.results import OperatingResults
from catdfa.estimates import Estimate, Sample
from catdfa.estimates.smoothing import WIDTHS, steadiest

RESULT, CLAIMS, LOSS = range(3)
"""The first rows of ``Needs.figures``. Each zone that a limit tests follows. Then come the same
rows for each entity that holds a surplus.
"""
_FEW = 0.2  # the part of the change in a need that may rest on slopes which are smoothed too widely
_STRICT = 20.0
_ROUNDING = 1e-6  # of the largest slope


class Need(NamedTuple):
    """A constraint, the row of the figures that it tests, and the width that smooths a quantile.

    An ``entity`` has its own row of ``claims``. Its need is moved by a ``shift``, so that it meets
    the group's limit on surplus just when the entity meets its own.
    """

    constraint: Constraint
    row: int
    width: float = WIDTHS[0]
    claims: int = CLAIMS
    entity: str = ""
    shift: float = 0.0

    @property
    def label(self) -> str:
        return f"{self.entity}: {self.constraint.label}" if self.entity else self.constraint.label


@dataclass(frozen=True)
class Needs:
    """The needs that the search limits: one for ``each`` constraint, or zone of a zone limit.

    They are measured for a company that holds and invests the surplus ``invested``. An entity
    holds its own, and its figures are multiplied by ``strictness``.
    """

    each: tuple[Need, ...]
    invested: float
    strictness: float = 1.0

    @classmethod
    def of(cls, choices: Choices, invested: float, limit: float) -> Needs:
        """Return the needs of a search within a ``limit`` on surplus; at 0, for the least surplus.

        That search lowers the largest need, so an entity's must stand out as soon as it is broken.
        """
        today, strictness = choices.today, 1.0 if limit else _STRICT
        each, first = _needs_of(choices.constraints, today.results, 0)
        for name, _, own in today.entities:
            if surplus := (settings := own.risks.company.settings).surplus:
                more, first = _needs_of(
                    constraints_for(settings, len(own.sample)), own.results, first
                )
                shift = (limit or invested) - strictness * surplus
                each += [need._replace(entity=name, shift=shift) for need in more]
        return cls(tuple(each), invested, strictness)

    @property
    def of_entities(self) -> Bools:
        return np.array([bool(need.entity) for need in self.each])

    def figures(self, accounts: Accounts) -> Floats:
        """Return the annual figures on which profit and the needs depend, as [figure, year]."""
        rows = _figures(accounts.results, self.invested)
        for name in dict.fromkeys(need.entity for need in self.each if need.entity):
            rows += [self.strictness * row for row in _figures(accounts.of(name).results, None)]
        return np.array(rows)

    def amounts(self, accounts: Accounts, *, smooth: bool = False) -> Floats:
        """Return the surplus that covers each need's losses; it is negative for profits."""
        figures, sample = self.figures(accounts), accounts.sample
        return np.array(
            [
                c.signed_need(figures[row], figures[claims], sample, width * smooth) + shift
                for c, row, width, claims, _, shift in self.each
            ]
        )

    def are_flat(self, accounts: Accounts) -> Bools:
        """Return which needs are quantiles on a plateau: at a loss that several years share."""
        figures, flat = self.figures(accounts), []
        for need, shifted in zip(self.each, self.amounts(accounts), strict=True):
            constraint, row, amount = need.constraint, need.row, shifted - need.shift
            origin = constraint.origin(figures[row], accounts.sample)[0]
            at_it = np.isclose(figures[row], origin + amount * constraint.surplus_share, 1e-9, 0)
            flat.append(constraint.is_quantile and at_it.sum() > 2)
        return np.array(flat)

    def relief(self, accounts: Accounts) -> Floats:
        """Return how far a further unit of surplus, with its income, lowers each shortfall."""
        more = 0.01 * self.invested or 1.0
        richer = replace(self, invested=self.invested + more).amounts(accounts, smooth=True)
        return np.maximum(1 + (self.amounts(accounts, smooth=True) - richer) / more, 0.01)

    def steady_slopes(
        self, trial: Trial, slopes: list[Slopes], number: int
    ) -> tuple[Floats, Floats]:
        """Return a quantile's slope to each item at its steadiest smoothing, and that width."""
        (constraint, row), accounts = self.each[number][:2], trial.book.accounts
        loss, period = self.figures(accounts)[row], constraint.return_period or 1

        @cache
        def slopes_at(width: float) -> Estimate:
            def slope(kept: Bools, sample: Sample) -> Floats:
                shares = np.zeros(len(loss))
                shares[kept] = sample.smoothing_shares(loss[kept], period, width)
                if constraint.from_mean:
                    shares[kept] -= sample.weight
                return slopes[row].gradient(shares) / constraint.surplus_share

            return accounts.sample.estimate(slope)

        rounding = _ROUNDING * np.abs(slopes_at(WIDTHS[0]).value).max()
        steady, widths = steadiest(slopes_at, WIDTHS[:-1], rounding)  # a plain slope is one year's
        return steady.value, widths

    def narrowed(self, trial: Trial, slopes: list[Slopes], binding: Bools, reach: Floats) -> Needs:
        """Return the needs with narrower smoothing where it would take slopes across a step.

        The search needs one width for all the items. A ``binding`` quantile gets the widest that
        suits nearly all of the change that they could make in it, each within its ``reach``.
        """
        each, tails = list(self.each), self.model(trial, slopes).tails
        for k, need in enumerate(self.each):
            if binding[k] and need.constraint.is_quantile:
                steady, widths = self.steady_slopes(trial, slopes, k)
                stake = (np.abs(steady) + np.abs(tails[k].gradient())) * reach
                suits = (w for w in WIDTHS if stake[widths < w].sum() <= _FEW * stake.sum())
                each[k] = need._replace(width=min(need.width, next(suits)))
        return replace(self, each=tuple(each))

    def model(self, trial: Trial, slopes: list[Slopes]) -> LocalModel:
        """Return a linear model of the trial's years, from slopes measured at or near it."""
        accounts = trial.book.accounts
        figures, sample = self.figures(accounts), accounts.sample
        tails = [_tail(need, figures, sample, slopes) for need in self.each]
        return LocalModel(trial.shares, slopes[RESULT].gradient(sample.weight), tails)


def _needs_of(
    constraints: Sequence[Constraint], results: OperatingResults, first: int
) -> tuple[list[Need], int]:
    """Return the needs of a company whose figures start at row ``first``, and the next free row."""
    tested = [(c, first + LOSS) for c in constraints if not isinstance(c, ZoneLimit)]
    by_label, row = {c.label: c for c in constraints}, first + LOSS + 1
    for label, zones in results.zone_losses.items():
        tested += [(by_label[label], row + zone) for zone in range(len(zones))]
        row += len(zones)
    return [Need(*each, claims=first + CLAIMS) for each in tested], row


def _figures(results: OperatingResults, invested: float | None) -> list[Floats]:
    """Return a company's rows of the figures, if it invests this surplus or else its own."""
    loss, investment = -results.result, results.investment
    if investment is not None and invested is not None:
        loss = investment.loss_at(invested)
    zones = [zone for each in results.zone_losses.values() for zone in each]
    return [results.result, results.claims, loss, *zones]


def _tail(need: Need, figures: Floats, sample: Sample, slopes: list[Slopes]) -> Tail:
    """Express a need as a TVaR plus a linear term, which together have the need's own slope."""
    constraint, loss, own = need.constraint, figures[need.row], slopes[need.row]
    slope, scale = (
        constraint.slope(loss, figures[need.claims], sample, need.width),
        1 / constraint.surplus_share,
    )
    linear = np.zeros(own.amounts.totals.shape[1])
    if slope.deficit_allowed:
        allowed = slope.deficit_allowed * slopes[need.claims].gradient(sample.weight)
        linear = -slope.tail_period * scale * allowed
    if constraint.from_mean:
        linear = -scale * own.gradient(sample.weight)
    tail = Tail(loss, sample.weight, own, slope.tail_period, scale, linear)
    if slope.year_shares is None:
        return tail
    # A quantile is not convex. It keeps its own slope, and borrows the curvature of the TVaR.
    difference = slope.year_shares - tail.worst_first(loss)[1]
    return replace(tail, linear=linear + scale * own.gradient(difference))
