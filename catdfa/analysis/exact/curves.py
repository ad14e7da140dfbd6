"""Exact curves of independent sources of loss, each a count of events or claims and their size."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import fft

from catdfa._arrays import Floats
from catdfa.actuarial._laws.counts import pgf
from catdfa.actuarial._laws.discrete import NEGLIGIBLE, Discrete, Lattice, empirical
from catdfa.actuarial._laws.distribution import CountDistribution
from catdfa.actuarial._laws.law_settings import CountLaw
from catdfa.actuarial._totals.aggregate import aggregate
from catdfa.actuarial._totals.discretise import spread
from catdfa.scenarios.catastrophe.sampler import EventSet
from catdfa.scenarios.lines.settings import LineSettings

_POINTS = 2**19
_LEAST_SPANS = 1000
"""An AEP loss of fewer grid steps than this is left out, as it could be over 0.1% wrong."""


def exact_curves(
    events: Sequence[tuple[EventSet, Floats]], lines: Sequence[LineSettings], periods: Floats
) -> pd.DataFrame:
    """Return the exact AEP and, without lines of business, OEP. ``events`` is (set, losses)."""
    sets = [
        (_count(event_set), empirical(loss, np.diff(event_set.cumulative_rate, prepend=0)))
        for event_set, loss in events
    ]
    laws = [*sets, *((line.frequency.build(), line.severity.build()) for line in lines)]
    totals = [aggregate(count, size) for count, size in laws]
    amounts, chances, span = _add_up(totals, 1 / periods.max())
    table = _curve("AEP", amounts, chances, sum(total.mean() for total in totals), periods)
    quiet = math.prod(
        float(pgf(count, np.array([size.cdf(0) + 0j]))[0].real) for count, size in sets
    )
    no_loss = (not lines) & (1 - 1 / table["return_period"] <= quiet)
    table = table[no_loss | (table["loss"].abs() >= _LEAST_SPANS * span)]
    if not lines:
        amounts, chances = _largest(sets)
        largest = _curve("OEP", amounts, chances, float(amounts @ chances), periods)
        table = pd.concat([table, largest])
    return table[table["tvar"] < np.inf].reset_index(drop=True)


def _count(event_set: EventSet) -> CountDistribution:
    mean, cdf = float(event_set.cumulative_rate[-1]), event_set.count_cdf
    if len(cdf):
        return empirical(np.arange(len(cdf)), event_set.count_chances())
    if (dispersion := event_set.variance_to_mean) > 1:
        return CountLaw(law="negative_binomial", variance_to_mean=dispersion).build(mean=mean)
    return CountLaw().build(mean=mean)


def _add_up(totals: Sequence[Lattice], rarest: float) -> tuple[Floats, Floats, float]:
    """Convolve totals up to the chance ``rarest``; return amounts, chances and coarsest span."""
    coarsest = max(total.span for total in totals)
    if len(totals) == 1:
        return totals[0].amounts, totals[0].probabilities, coarsest
    # The sum is rarely above the sum of its parts' rarer quantiles, nor known past any grid's end.
    lows = [float(total.amounts[0]) for total in totals]
    reach = sum(float(total.isf(rarest / len(totals))) for total in totals) - sum(lows)
    ends = [np.ptp(total.amounts) for total in totals if total.beyond > NEGLIGIBLE]
    span = max(min([1.001 * reach, *ends]), coarsest) / _POINTS
    chances = np.ones(1)
    for total, low in zip(totals, lows, strict=True):
        position = np.minimum((total.amounts - low) / span, _POINTS)
        moved = spread(position, total.probabilities, _POINTS + 1)[:_POINTS]
        transform = fft.rfft(chances, 2 * _POINTS) * fft.rfft(moved, 2 * _POINTS)
        chances = fft.irfft(transform)[:_POINTS]
    return sum(lows) + span * np.arange(_POINTS), chances, max(span, coarsest)


def _largest(sets: Sequence[tuple[CountDistribution, Discrete]]) -> tuple[Floats, Floats]:
    """Return the amounts and chances of the year's largest loss over independent event sets."""
    amounts = np.unique(np.concatenate([[0.0], *(size.amounts for _, size in sets)]))
    below = np.prod([pgf(count, size.cdf(amounts) + 0j).real for count, size in sets], axis=0)
    return amounts, np.diff(below, prepend=0)


def _curve(
    name: str, amounts: Floats, chances: Floats, mean: float, periods: Floats
) -> pd.DataFrame:
    """Return a law's loss and TVaR by return period. TVaR uses the ``mean``, not the far tail."""
    below = np.cumsum(chances)
    rank = np.searchsorted(np.maximum.accumulate(below), 1 - 1 / periods - 1e-12)
    periods, rank = periods[rank < len(amounts)], rank[rank < len(amounts)]
    loss = amounts[rank]
    limited = np.cumsum(chances * amounts)[rank] + loss * (1 - below[rank])
    tvar = loss + np.maximum(mean - limited, 0) * periods
    columns = {"return_period": periods, "loss": loss, "tvar": tvar, "mean": mean}
    return pd.DataFrame({"curve": name, **columns})
