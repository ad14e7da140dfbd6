"""How widely to smooth a quantile: enough to steady it, but not across a step in the losses."""

from collections.abc import Callable, Sequence

import numpy as np

from catdfa._arrays import Floats
from catdfa.estimates.jackknife import Estimate

WIDTHS = (1 / 4, 1 / 8, 1 / 16, 1 / 32, 1 / 64, 0.0)
"""The deviations of the smoothing curve, as parts of the quantile's chance. 0 is no smoothing."""
STEP_ERRORS = 3
"""Two smoothings that differ by more standard errors than this show a step between them."""
_DEVIATIONS_REACHED = 5


def smoothing_reach(width: float) -> float:
    """Return the multiple of a quantile's chance up to which smoothing uses the ranks."""
    return 1 + _DEVIATIONS_REACHED * width


def steadiest(
    figures_at: Callable[[float], Estimate], widths: Sequence[float] = WIDTHS, rounding: float = 0.0
) -> tuple[Estimate, Floats]:
    """Return each figure at the widest smoothing that agrees with the next, and that width.

    ``figures_at`` estimates several figures together at a width. It is called only until all of
    them are settled. Differences of up to ``rounding`` count as agreement.
    """
    values = figures_at(widths[0]).values.copy()
    chosen, unsettled = np.full(values.shape[1], widths[0]), np.ones(values.shape[1], dtype=bool)
    for width in widths[1:]:
        narrower = figures_at(width)
        gap = Estimate(values) - narrower
        unsettled &= np.abs(gap.value) > STEP_ERRORS * gap.se + rounding
        if not unsettled.any():
            break
        values[:, unsettled], chosen[unsettled] = narrower.values[:, unsettled], width
    return Estimate(values), chosen
