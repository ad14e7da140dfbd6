"""The exceedance curve of a list of years."""

import numpy as np
from numpy.typing import ArrayLike

from catdfa.errors import InputError
from catdfa.estimates import Exceedance, Sample

__all__ = ["Exceedance", "exceedance"]


def exceedance(
    losses: ArrayLike,
    return_periods: ArrayLike,
    *,
    replicate: ArrayLike | None = None,
    weights: ArrayLike | None = None,
) -> Exceedance:
    """Return the loss and TVaR at each return period, with their standard errors.

    Parameters
    ----------
    losses
        One loss for each year, empty years included.
    return_periods
        In years. Those beyond the least likely year are left out.
    replicate
        Each year's independent group, from 0. By default the years are dealt into ten.
    weights
        In proportion to each year's chance. By default years are equally likely.

    Examples
    --------
    Of ten years, the worst has a return period of 10 and the second worst one of 5.

    >>> curve = exceedance([0, 100, 50, 0, 0, 0, 0, 0, 0, 0], [10, 5])
    >>> curve.loss.tolist(), curve.tvar.tolist()
    ([100.0, 50.0], [100.0, 75.0])
    """
    values = np.asarray(losses, dtype=float)
    if values.ndim != 1 or not values.size or not np.isfinite(values).all():
        raise InputError("losses must be a list of finite numbers, one for each year")
    if not (np.asarray(return_periods, dtype=float) >= 1).all():
        raise InputError("return periods are in years and must be at least 1")
    weight = None if weights is None else np.asarray(weights, dtype=float)
    if weight is not None and not (
        weight.shape == values.shape and (weight >= 0).all() and 0 < weight.sum() < np.inf
    ):
        raise InputError("weights must be one number from 0 up for each year, and not all 0")
    group = np.arange(len(values)) % 10 if replicate is None else np.asarray(replicate, np.int64)
    if group.shape != values.shape or group.min() < 0:
        raise InputError("replicate must be one whole number from 0 up for each year")
    return Sample(group, weight).curve(values, return_periods)
