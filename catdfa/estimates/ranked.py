"""Years in order of loss, from which quantiles and tail means are read."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from catdfa._arrays import Floats, Ints
from catdfa.estimates.smoothing import smoothing_reach

ROUNDING = 1e-12


def weighted_sum(weights: Floats, values: Floats) -> float:
    """Return ``weights @ values`` without waking BLAS's threads, which then spin for a while."""
    return float(np.einsum("i,i", weights, values))


def effective_count(weights: Floats) -> float:
    """Return how many equally likely years would be as informative as these weighted ones."""
    return float(weights.sum() ** 2 / weighted_sum(weights, weights)) if weights.any() else 0.0


@dataclass(frozen=True, eq=False)
class Ranked:
    """The largest losses of ``years`` years, in falling order.

    ``weight`` is the chance of each, or None if years are equally likely. Smaller losses may be
    left out if no question reaches them; they count as 0.

    The k-th loss has a return period of one over the first k chances, and losses between ranks
    are linear in return period, as in Oasis. Beyond the first rank the loss is the largest.
    """

    loss: Floats
    years: int
    weight: Floats | None = None

    @cached_property
    def chances(self) -> Floats:
        return np.full(len(self.loss), 1 / self.years) if self.weight is None else self.weight

    @cached_property
    def _cumulative(self) -> Floats:
        """The total chance of the largest 0, 1, 2 ... losses."""
        if self.weight is None:
            return _equal_steps(self.years)[: len(self.loss) + 1]
        return np.concatenate([[0.0], np.cumsum(self.weight)])

    def rank(self, periods: ArrayLike) -> Ints:
        """Return the number of years in the tail at each return period."""
        chance = (1 - ROUNDING) / np.asarray(periods, dtype=float)
        if self.weight is None:
            return np.asarray(np.clip(np.ceil(self.years * chance), 1, self.years), dtype=np.int64)
        return np.asarray(np.clip(np.searchsorted(self._cumulative, chance), 1, len(self.loss)))

    def loss_and_tvar(self, periods: ArrayLike) -> tuple[Floats, Floats]:
        """Return the loss at each return period, and the mean loss at and beyond it."""
        periods = np.asarray(periods, dtype=float)
        rank = self.rank(periods)
        top = np.zeros(rank.max(initial=1))
        top[: len(self.loss)] = self.loss[: len(top)]
        lower, upper = top[rank - 1], top[np.maximum(rank - 2, 0)]
        loss = np.where(lower == 0, 0.0, lower + (upper - lower) * self._step(periods, rank))
        if self.weight is None:  # Oasis's mean of the ranks, so that figures reconcile
            return loss, (np.concatenate([[0.0], np.cumsum(top)])[rank - 1] + loss) / rank
        above = np.concatenate([[0.0], np.cumsum(top * self.weight[: len(top)])])[rank - 1]
        return loss, loss + periods * (above - self._cumulative[rank - 1] * loss)

    def smoothed_loss(self, period: float, width: float) -> float:
        """Return the mean loss over the ranks near a return period, weighted by a normal curve.

        The curve's deviation is ``width`` times the period's chance.
        """
        shares = self.smoothing_shares(period, width)
        return weighted_sum(shares, self.loss[: len(shares)])

    def smoothing_shares(self, period: float, width: float) -> Floats:
        """Return the weight that each of the largest losses has in ``smoothed_loss``."""
        if self.weight is None:
            return _equal_years_shares(self.years, period, width)[: len(self.loss)]
        return self._normal_curve(period, width)

    def _normal_curve(self, period: float, width: float) -> Floats:
        from scipy.special import ndtr  # `catdfa show` needs no SciPy, which is slow to import.

        reach = smoothing_reach(width)
        count = min(int(self.rank(max(period / reach, 1))), len(self.loss))
        edges = ndtr((self._cumulative[: count + 1] * period - 1) / width)
        whole = ndtr((min(period, reach) - 1) / width) - edges[0]
        return np.asarray(np.diff(np.minimum(edges - edges[0], whole)) / whole)

    def tail_shares(self, period: float) -> Floats:
        """Return a share for each loss, adding up to 1, such that ``shares @ loss`` is the TVaR.

        Years with equal losses take part in proportion to their chances, whatever their order.
        """
        rank = int(self.rank(period))
        shares = np.zeros(len(self.loss))
        shares[: rank - 1] = 1 / rank if self.weight is None else period * self.weight[: rank - 1]
        rest = 1 - shares.sum()
        step = float(self._step(np.array(period), np.array(rank))) if self.loss[rank - 1] else 0.0
        shares[rank - 1] += rest * (1 - step)
        shares[max(rank - 2, 0)] += rest * step
        tie = np.unique(self.loss, return_inverse=True)[1]
        return self.chances * (np.bincount(tie, shares) / np.bincount(tie, self.chances))[tie]

    def count_above(self, amount: float) -> int:
        return len(self.loss) - int(np.searchsorted(self.loss[::-1], amount, side="right"))

    def chance_above(self, amount: float) -> float:
        count = self.count_above(amount)
        return count / self.years if self.weight is None else float(self._cumulative[count])

    def mean_excess(self, amount: float) -> float:
        """Return the mean, over all years, of the part of the loss above an amount."""
        count = self.count_above(amount)
        return weighted_sum(self.chances[:count], self.loss[:count] - amount)

    def amount_with_excess(self, mean_excess: float) -> float:
        """Return the least amount, from 0 up, over which the mean excess is at most this."""
        # The mean excess over x is the largest, over k, of the k worst years' excess over x.
        count = self.count_above(0.0)
        worst = np.cumsum(self.loss[:count] * self.chances[:count])
        return float(((worst - mean_excess) / self._cumulative[1 : count + 1]).max(initial=0))

    def effective_years(self, count: int) -> float:
        """Return how many equally likely years the ``count`` worst years are worth."""
        return count if self.weight is None else effective_count(self.weight[:count])

    def _step(self, periods: Floats, rank: Ints) -> Floats:
        """Return how far each period lies, 0 to 1, from its rank's period to the next longer."""
        if self.weight is None:
            step = (periods * rank / self.years - 1) * (rank - 1)
        else:
            own, longer = self._cumulative[rank], self._cumulative[rank - 1]
            step = (periods * own - 1) * longer / self.weight[rank - 1]
        return np.where(step < 1e-9, 0.0, step)


@lru_cache(maxsize=4)
def _equal_steps(years: int) -> Floats:
    """Return the total chance of 0, 1, 2 ... equally likely years. Callers must not change it."""
    return np.concatenate([[0.0], np.cumsum(np.full(years, 1 / years))])


@lru_cache(maxsize=64)
def _equal_years_shares(years: int, period: float, width: float) -> Floats:
    """Return the smoothing shares of equally likely years, which do not depend on the losses."""
    return Ranked(np.empty(years), years)._normal_curve(period, width)
