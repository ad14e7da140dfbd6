"""The years as a sample: how likely each is, and which independent group it belongs to."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from catdfa._arrays import Bools, Floats, Ints
from catdfa.estimates.jackknife import Estimate
from catdfa.estimates.ranked import ROUNDING, Ranked, effective_count
from catdfa.estimates.smoothing import smoothing_reach


class Exceedance(NamedTuple):
    """An exceedance curve by return period. A standard error is NaN if it cannot be estimated."""

    return_period: Floats
    loss: Floats
    loss_se: Floats
    tvar: Floats
    tvar_se: Floats


class Sample:
    """The simulated years' weights and replicates, which turn values by year into estimates.

    ``replicate`` numbers each year's independent group from 0. ``weight`` is in proportion to each
    year's chance, on any scale; by default years are equally likely.
    """

    def __init__(self, replicate: Ints, weight: Floats | None = None) -> None:
        self.replicate = replicate
        self._scale = 1.0 if weight is None else float(weight[0])
        self._weight = None if weight is None or (weight == weight[0]).all() else weight
        self._sizes = np.bincount(replicate)
        self._by_replicate = (
            self._sizes * 1.0 if self._weight is None else np.bincount(replicate, self._weight)
        )
        groups = np.flatnonzero(self._by_replicate)
        self.left_out: Ints = groups if len(groups) > 1 else groups[:0]
        """The replicates that an estimate's further rows leave out; none if there is only one."""

    def __len__(self) -> int:
        return len(self.replicate)

    @property
    def is_weighted(self) -> bool:
        return self._weight is not None

    @property
    def weight(self) -> Floats:
        """Each year's chance. They add up to 1."""
        if self._weight is None:
            return np.full(len(self), 1 / len(self))
        return np.asarray(self._weight / self._by_replicate.sum())

    @property
    def effective_years(self) -> float:
        return len(self) if self._weight is None else effective_count(self._weight)

    @property
    def longest_period(self) -> float:
        """The return period of the least likely year, beyond which nothing is known."""
        if self._weight is None:
            return len(self)
        return float(self._by_replicate.sum() / self._weight[self._weight > 0].min())

    def known_periods(self, return_periods: ArrayLike) -> Floats:
        """Return those of the return periods that are no longer than ``longest_period``."""
        periods = np.atleast_1d(np.asarray(return_periods, dtype=float))
        return periods[periods <= self.longest_period * (1 + ROUNDING)]

    def average(self, values: Floats | Bools) -> float:
        """Return the weighted mean of values by year, without a standard error."""
        return float(np.average(values, weights=self._weight))

    def mean(self, values: Floats | Bools) -> Estimate:
        """Estimate the mean of a value by year, or the chance of a condition by year."""
        first = float(values[0])  # taken out, so that a constant has no error at all
        centred = values - first if self._weight is None else (values - first) * self._weight
        return self._means(np.asarray(np.bincount(self.replicate, centred), float)) + first

    def mean_of_sums(self, sums: Floats) -> Estimate:
        """Estimate means from sums [replicate, ...] of each year's value times its raw weight."""
        scale = self._scale if self._weight is None else 1.0
        return self._means(sums[: len(self._by_replicate)] / scale)

    def sd(self, values: Floats) -> float:
        """Return the standard deviation of values by year, corrected for the sample's size."""
        centred = values - values[0]
        return float(self.sd_of_variance(self.average((centred - self.average(centred)) ** 2)))

    def sd_of_variance(self, variance: ArrayLike) -> Floats:
        """Return the standard deviation for a variance, corrected by effective n / (n - 1)."""
        years = self.effective_years
        correction = years / (years - 1) if years > 1 else 0.0
        return np.asarray(np.sqrt(np.maximum(variance, 0) * correction))

    def estimate(self, statistic: Callable[[Bools, Sample], ArrayLike]) -> Estimate:
        """Estimate any ``statistic``, a function of a mask of years and of their sample."""
        subsets = [np.ones(len(self), dtype=bool), *(self.replicate != g for g in self.left_out)]
        return Estimate.of(statistic(kept, self.of(kept)) for kept in subsets)

    def of(self, years: Bools | Ints) -> Sample:
        """Return the sample of only these years."""
        return Sample(self.replicate[years], None if self._weight is None else self._weight[years])

    def equally_likely(self) -> Ints:
        """Return as many positions as there are years, repeating each year by its chance."""
        if self._weight is None:
            return np.arange(len(self))
        middles = (np.arange(len(self)) + 0.5) / len(self)
        return np.searchsorted(np.cumsum(self.weight)[:-1], middles)

    def ranked(
        self, losses: Floats, shortest_period: float = 1.0, *, errors: bool = True
    ) -> list[Ranked]:
        """Rank the years by loss; with ``errors``, rank them again without each replicate.

        Each ranking reaches at least to ``shortest_period``, and holds every loss above 0.
        """
        if self._weight is None and not errors:  # sorting the losses alone is much faster
            reached = self._reached(losses, shortest_period, spare=0)
            return [Ranked(-np.sort(-losses[reached]), len(self))]
        order = self._worst(losses, shortest_period)
        loss, replicate = losses[order], self.replicate[order]
        sizes, total = self._sizes, self._by_replicate.sum()
        weight = None if self._weight is None else self._weight[order]
        found = [Ranked(loss, len(self), None if weight is None else weight / total)]
        for group in self.left_out if errors else ():
            kept = replicate != group
            chances = None if weight is None else weight[kept] / (total - self._by_replicate[group])
            found.append(Ranked(loss[kept], len(self) - int(sizes[group]), chances))
        return found

    def floor_of_worst(self, losses: Floats, period: float) -> float:
        """Return the least loss among the years in the tail at this return period."""
        if self._weight is None:
            return _nth_largest(losses, min(int(np.ceil(len(self) / period)), len(self)))
        (ranked,) = self.ranked(losses, period, errors=False)
        return float(ranked.loss[ranked.rank(period) - 1])

    def ranked_among(self, years: Ints, losses: Floats) -> Ranked:
        """Rank the worst years, given the positions and losses of some that include them all."""
        if self._weight is None:
            return Ranked(-np.sort(-losses), len(self))
        weight = self._weight[years] / self._by_replicate.sum()
        order = np.argsort(-losses)
        if not np.diff(losses[order]).all():  # only ties need the slower sort
            order = np.lexsort((weight, -losses))
        order = order[weight[order] > 0]
        return Ranked(losses[order], len(self), weight[order])

    def curve(self, losses: Floats, return_periods: ArrayLike) -> Exceedance:
        """Estimate the exceedance curve, leaving out return periods beyond the years."""
        periods = self.known_periods(return_periods)
        ranked = self.ranked(losses, periods.min(initial=len(self)))
        points = Estimate.of(years.loss_and_tvar(periods) for years in ranked)
        return Exceedance(periods, points[0].value, points[0].se, points[1].value, points[1].se)

    def tail_years(self, losses: Floats, return_periods: ArrayLike) -> Ints:
        """Return how many equally likely years the tail at each known return period is worth."""
        (ranked,) = self.ranked(losses, errors=False)
        ranks = ranked.rank(self.known_periods(return_periods))
        return np.array([round(ranked.effective_years(rank)) for rank in ranks], np.int64)

    def tail_shares(self, losses: Floats, period: float) -> Floats:
        """Return a share for each year, adding to 1, so that ``shares @ losses`` is the TVaR."""
        order = np.argsort(-losses) if self._weight is None else self._worst(losses, period)
        weight = None if self._weight is None else self.weight[order]
        shares = np.zeros(len(self))
        shares[order] = Ranked(losses[order], len(self), weight).tail_shares(period)
        return shares

    def smoothing_shares(self, losses: Floats, period: float, width: float) -> Floats:
        """Return a share for each year, so that ``shares @ losses`` is the smoothed loss."""
        order = self._worst(losses, max(period / smoothing_reach(width), 1))
        weight = None if self._weight is None else self.weight[order]
        first = Ranked(losses[order], len(self), weight).smoothing_shares(period, width)
        shares = np.zeros(len(self))
        shares[order[: len(first)]] = first
        return shares

    def _means(self, sums: Floats) -> Estimate:
        total, weight = sums.sum(axis=0), self._by_replicate.sum()
        others = [(total - sums[g]) / (weight - self._by_replicate[g]) for g in self.left_out]
        return Estimate.of([total / weight, *others])

    @cached_property
    def _lightest_first(self) -> Ints:
        """The positions of the years with any chance, lightest first, which breaks ties in loss."""
        order = np.argsort(self.weight, kind="stable")
        return order[self.weight[order] > 0]

    def _worst(self, losses: Floats, period: float) -> Ints:
        """Return the positions of the years that an estimate can reach, worst first."""
        if self._weight is not None:
            years = self._lightest_first
            if self._positive_losses_reach(losses, period):
                years = years[losses[years] > 0]
            possible = -losses[years]
            order = np.argsort(possible)
            if not (differs := np.diff(possible[order]) != 0).all():
                # Put ties back in order of weight. This is several times faster than a stable sort.
                tie = np.concatenate([[0], np.cumsum(differs)]) * len(order)
                order = np.sort(tie + order) - tie
            return years[order]
        worst = self._reached(losses, period, spare=int(self._sizes.max()))
        return worst[np.argsort(-losses[worst])]

    def _positive_losses_reach(self, losses: Floats, period: float) -> bool:
        """Return whether years with a loss fill this period's tail without any one replicate."""
        assert self._weight is not None
        own = np.bincount(self.replicate, self._weight * (losses > 0))
        chance = (own.sum() - own.max()) / self._by_replicate.sum()
        return bool(chance * period > 1)

    def _reached(self, losses: Floats, period: float, spare: int) -> Ints:
        """Return, unsorted, the equally likely years in the tail, and at least ``spare`` more."""
        years, positive = len(self), np.flatnonzero(losses > 0)
        reach = min(years, int(np.ceil(years / period)) + 1 + spare)
        if len(positive) >= reach:
            return positive
        floor = _nth_largest(losses, reach)
        return positive if floor >= 0 else np.flatnonzero(losses >= floor)


def _nth_largest(losses: Floats, n: int) -> float:
    """Return the n-th largest loss. The least are dropped first, as ties slow ``partition``."""
    if len(above := losses[losses > (least := losses.min())]) < n:
        return float(least)
    above.partition(len(above) - n)
    return float(above[len(above) - n])
