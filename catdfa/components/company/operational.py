"""Operational risk: the distribution of a year's total of operational losses."""

from functools import lru_cache

import numpy as np

from catdfa._arrays import Floats
from catdfa.components.company.settings import OperationalRisk
from catdfa.errors import InputError

_POINTS = 4096
_WIDENING = 8
"""Each grid reaches this many times as far as the one before, so amounts are within 0.1%."""
_MOST_GRIDS = 16
_LEAST_CHANCE = 1e-8
"""The table ends at the total that has this chance of being exceeded."""


def operational_loss(risk: OperationalRisk, driver: Floats) -> Floats:
    """Return the annual totals whose quantiles are the operational driver's uniforms."""
    return np.asarray(np.interp(-np.log1p(-driver), *tabulated_totals(risk)))


@lru_cache(maxsize=16)
def tabulated_totals(risk: OperationalRisk) -> tuple[Floats, Floats]:
    """Return the logarithms of ascending return periods, and the year's total at each."""
    # These modules are slow to import, and few models need them.
    from catdfa.actuarial._laws.counts import pgf
    from catdfa.actuarial._laws.moments import raw_moment
    from catdfa.actuarial._totals.compound import LineLaws, NetLine, annual_probabilities

    count, size = risk.frequency.build(), risk.severity.build()
    if size.cdf(-1e-9) > 0 or not 0 < raw_moment(size, 1) < np.inf:
        raise InputError(
            "company.operational_risk: a loss cannot be negative, and the mean loss must be finite "
            "and above 0; choose another severity, or give it a cap"
        )
    laws = LineLaws(count, size)
    no_loss = pgf(count, np.array([size.cdf(0.0)], dtype=complex)).real
    totals, chances, top = [np.zeros(1)], [no_loss], laws.typical * max(laws.claims, 1) / 4
    while chances[-1][-1] < 1 - _LEAST_CHANCE and len(totals) <= _MOST_GRIDS:
        span = top / _POINTS
        amounts = span * (np.arange(_POINTS) + 0.5)
        is_new = amounts > totals[-1][-1]
        totals.append(amounts[is_new])
        chances.append(np.cumsum(annual_probabilities([NetLine(laws)], span, 0, _POINTS))[is_new])
        top *= _WIDENING
    below = np.maximum.accumulate(np.clip(np.concatenate(chances), 0, 1 - _LEAST_CHANCE))
    end = int(below.argmax()) + 1
    return -np.log1p(-below[:end]), np.concatenate(totals)[:end]
