"""Return-period losses and tail means of equally likely years, with standard errors."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from catdfa._arrays import Floats, Ints
from catdfa.errors import InputError


class Exceedance(NamedTuple):
    """One entry for each return period. A standard error is NaN where none can be estimated."""

    return_period: Floats
    loss: Floats
    loss_se: Floats
    tvar: Floats
    tvar_se: Floats


def tail_rank(years: int, return_period: ArrayLike) -> Ints:
    """The number of years in the tail: ceil(years / return_period), forgiving rounding."""
    rank = np.ceil(years / np.asarray(return_period, dtype=float) * (1 - 1e-12))
    return np.asarray(np.clip(rank, 1, years), dtype=np.int64)


def ranked_tail(descending: Floats, years: int, periods: Floats) -> tuple[Floats, Floats]:
    """Loss and TVaR by Oasis's convention, from the largest of ``years`` values (the rest are 0).

    Rank k has return period years / k, and losses between ranks are linear in return period.
    A return period beyond the years gives the largest value.
    """
    rank = tail_rank(years, periods)
    top = np.zeros(rank.max(initial=1))
    top[: len(descending)] = descending[: len(top)]
    lower, upper = top[rank - 1], top[np.maximum(rank - 2, 0)]
    step = (periods * rank / years - 1) * (rank - 1)
    loss = np.where(lower == 0, 0.0, lower + (upper - lower) * np.where(step < 1e-9, 0.0, step))
    above = np.concatenate([[0.0], np.cumsum(top)])[rank - 1]
    return loss, (above + loss) / rank


def jackknife_se(estimates: ArrayLike) -> Floats:
    """Standard error from estimates that each leave out one independent group (axis 0)."""
    left_out = np.asarray(estimates, dtype=float)
    groups = len(left_out)
    if groups < 2:
        return np.full(left_out.shape[1:], np.nan)
    return np.asarray(np.sqrt(groups - 1) * (left_out - left_out[0]).std(axis=0))


def mean_se(sums: Floats, counts: Ints) -> Floats:
    """Jackknife error of a mean, from each replicate's sum (axis 0) and count of years."""
    sums, counts = sums[counts > 0], counts[counts > 0]
    if len(counts) < 2:
        return np.full(sums.shape[1:], np.nan)
    return jackknife_se(((sums.sum(axis=0) - sums).T / (counts.sum() - counts)).T)


def exceedance(
    losses: ArrayLike, return_periods: ArrayLike, *, replicate: ArrayLike | None = None
) -> Exceedance:
    """The exceedance curve of equally likely annual losses, empty years included.

    ``replicate`` numbers independent groups of years from 0; the default deals the years into
    ten. Return periods longer than the years are left out.
    """
    values = np.asarray(losses, dtype=float)
    periods = np.atleast_1d(np.asarray(return_periods, dtype=float))
    if values.ndim != 1 or not values.size or not np.isfinite(values).all():
        raise InputError("losses must be a list of finite numbers, one for each year")
    if not (periods >= 1).all():
        raise InputError("return periods are in years and must be at least 1")
    years = len(values)
    periods = periods[periods <= years]
    group = np.arange(years) % 10 if replicate is None else np.asarray(replicate, dtype=np.int64)
    sizes = np.bincount(group)

    # Only the years that some estimate can reach need sorting.
    reach = min(years, int(tail_rank(years, periods).max(initial=1) + sizes.max()))
    floor = np.partition(values, years - reach)[years - reach]
    top = np.flatnonzero(values > 0 if floor == 0 else values >= floor)
    top = top[np.argsort(-values[top])]
    ranked, ranked_group = values[top], group[top]

    loss, tvar = ranked_tail(ranked, years, periods)
    left_out = [
        ranked_tail(ranked[ranked_group != g], years - size, periods)
        for g, size in enumerate(sizes)
        if 0 < size < years
    ]
    loss_se, tvar_se = jackknife_se(np.reshape(left_out, (len(left_out), 2, len(periods))))
    return Exceedance(periods, loss, loss_se, tvar, tvar_se)
