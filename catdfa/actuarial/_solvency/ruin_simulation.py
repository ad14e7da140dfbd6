"""Asmussen and Binswanger's three simulations of ultimate ruin, as a sum of ladder heights."""

from typing import Literal, NamedTuple

import numpy as np

from catdfa._arrays import Floats, Ints
from catdfa.actuarial._arguments import one_of, real, whole
from catdfa.actuarial._laws.distribution import Distribution
from catdfa.actuarial._solvency.ladder import Ladder, claim_mean
from catdfa.errors import InputError

MOST_DRAWS = 10**8
_BATCH = 10**6


class RuinEstimate(NamedTuple):
    """A simulated probability of ruin."""

    probability: float
    standard_error: float


def simulate_ruin(
    claims: Distribution,
    *,
    loading: float,
    surplus: float,
    method: Literal["crude", "conditional", "order_statistics"] = "order_statistics",
    samples: int = 100_000,
    seed: int | np.random.Generator = 1,
) -> RuinEstimate:
    """Estimate ``ultimate_ruin`` by simulating the amounts by which the surplus sets new lows.

    Parameters
    ----------
    claims
        The law of one claim. Claims arrive as a Poisson process.
    loading
        The premium is ``1 + loading`` times the expected claims. At 0 or less ruin is certain.
    surplus
        The opening surplus.
    method
        "crude" counts the sums that exceed the surplus; "conditional" integrates out the last
        amount, and "order_statistics" the largest. Only the third keeps its relative accuracy as
        ruin from heavy-tailed claims becomes rare.
    samples
        The number of simulated paths.
    seed
        A whole number, or a numpy generator.

    Returns
    -------
    RuinEstimate
        The ``probability`` and its ``standard_error``.

    Examples
    --------
    >>> from scipy import stats
    >>> found = simulate_ruin(stats.expon(), loading=0.25, surplus=10, samples=20_000)
    >>> print(f"{found.probability:.2f}")  # 0.8 exp(-2)
    0.11
    """
    one_of("method", method, ("crude", "conditional", "order_statistics"))
    mean, loading = claim_mean(claims), real("loading", loading)
    surplus = real("surplus", surplus, minimum=0)
    samples = whole("samples", samples, minimum=2, maximum=10**7)
    if not isinstance(seed, np.random.Generator):
        seed = whole("seed", seed, minimum=0, maximum=2**53)
    if loading <= 0:
        return RuinEstimate(1.0, 0.0)
    if samples / loading > MOST_DRAWS or loading * _BATCH < 1:
        raise InputError(f"samples / loading is over {MOST_DRAWS:,} draws; use ultimate_ruin")
    ladder = Ladder(claims, mean, 2 * surplus + mean)  # any greater height ruins just as surely
    generator = np.random.default_rng(seed)
    counts = generator.geometric(loading / (1 + loading), samples) - 1
    batches = np.array_split(counts[counts > 0], 1 + counts.sum() // _BATCH)
    values = np.zeros(samples)
    values[counts > 0] = np.concatenate(
        [_chances(ladder, surplus, batch, method, generator) for batch in batches]
    )
    return RuinEstimate(float(values.mean()), float(values.std(ddof=1) / samples**0.5))


def _chances(
    ladder: Ladder, surplus: float, counts: Ints, method: str, generator: np.random.Generator
) -> Floats:
    """For each number of heights, the chance of ruin given those that the method draws."""
    heights = ladder.isf(generator.random(counts.sum()))
    first = np.cumsum(counts) - counts
    if method == "crude":
        return (np.add.reduceat(heights, first) > surplus).astype(float)
    if method == "conditional":
        heights[first] = 0
        return ladder.sf(surplus - np.add.reduceat(heights, first))
    is_largest = heights == np.repeat(np.maximum.reduceat(heights, first), counts)
    heights[np.maximum.reduceat(np.arange(heights.size) * is_largest, first)] = 0
    second = np.maximum.reduceat(heights, first)
    needed = surplus - np.add.reduceat(heights, first)
    ratio = ladder.sf(needed) / np.maximum(ladder.sf(second), 1e-300)
    return np.where(needed <= second, 1.0, ratio)
