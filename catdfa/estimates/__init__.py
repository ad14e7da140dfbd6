"""Means, chances, quantiles and tails of simulated years, with their standard errors.

Every figure that rests on the years is worked out here, so all of them honour the years' weights.
"""

from catdfa.estimates.jackknife import NOISE_ERRORS, Estimate, is_noise, jackknife_se
from catdfa.estimates.ranked import Ranked, effective_count
from catdfa.estimates.sample import Exceedance, Sample

__all__ = [
    "NOISE_ERRORS",
    "Estimate",
    "Exceedance",
    "Ranked",
    "Sample",
    "effective_count",
    "is_noise",
    "jackknife_se",
]
