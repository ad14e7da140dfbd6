"""Asmussen and Binswanger's three simulations of ultimate ruin, as a sum of ladder heights."""

import math
from typing import Literal, NamedTuple

import numpy as np
from scipy import optimize, special

from catdfa._arrays import Floats, Ints
from catdfa.actuarial._arguments import one_of, real, warn, whole
from catdfa.actuarial._laws.distribution import Distribution
from catdfa.actuarial._solvency.ladder import Ladder, claim_mean
from catdfa.actuarial._solvency.ruin import ruin_bounds
from catdfa.errors import InputError
from catdfa.estimates import effective_count

MOST_DRAWS = 10**8
_BATCH = 10**6
_ENOUGH_PATHS = 200  # an estimate that rests on fewer has an unreliable standard error
_RARE = 1e-3  # below this, plain samples may hold none of the paths that matter
_TILTED_DRAWS = 2 * 10**6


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

    Where ruin is rare, the default method draws again with larger amounts made likelier, and
    weights them back. An estimate that rests on a few paths, or that misses ``ruin_bounds`` by
    over four standard errors, is warned of.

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
    rare = values.mean() < _RARE or _paths_that_count(values) < _ENOUGH_PATHS
    if method == "order_statistics" and surplus and rare:
        tilted = _tilted_chances(ladder, loading, surplus, samples, generator)
        if _paths_that_count(tilted) >= min(_ENOUGH_PATHS, _paths_that_count(values)):
            values = tilted
    unit = values.max() or 1.0  # the squares of tiny chances would underflow
    found = float(values.mean())
    error = float(unit * (values / unit).std(ddof=1) / len(values) ** 0.5)
    lower, upper = ruin_bounds(claims, loading=loading, surplus=surplus)
    few = _paths_that_count(values) < _ENOUGH_PATHS / 4
    if few or not lower - 4 * error <= found <= upper + 4 * error:
        warn(
            f"too few of the samples show how ruin comes about, so {found:.3g} and its standard "
            f"error may be far too low: the true chance lies between {lower:.3g} and {upper:.3g}. "
            "Use more samples, or ultimate_ruin"
        )
    return RuinEstimate(found, error)


def _paths_that_count(values: Floats) -> float:
    """Return the effective sample size: how many equal values give the same relative error."""
    return effective_count(values / (values.max() or 1.0))  # tiny chances' squares would underflow


def _tilted_chances(
    ladder: Ladder, loading: float, surplus: float, samples: int, generator: np.random.Generator
) -> Floats:
    """Return each path's weight under Siegmund's importance sampling, in which all are ruined.

    Heights are cut into narrow bands. A band's chance is multiplied by exp(rate * its height),
    the rate being such that a new low becomes certain. Within a band the true law is kept.
    """
    edges = np.union1d(np.linspace(0, surplus, 1025), np.geomspace(1e-9 * surplus, surplus, 2048))
    above = np.minimum.accumulate(ladder.sf(edges))
    masses = -np.diff(above, append=0)  # the last band holds all heights past the surplus
    used = masses > 0
    heights = np.append((edges[:-1] + edges[1:]) / 2, surplus)[used]
    above, masses = above[used], masses[used]

    def excess(rate: float) -> float:
        return float(special.logsumexp(rate * heights, b=masses)) - math.log1p(loading)

    most = 800 / surplus  # any weight would then underflow
    if excess(most) <= 0:
        return np.zeros(2)
    rate = optimize.brentq(excess, 0, most, xtol=1e-14 * most)
    chances = np.exp(np.log(masses) + rate * heights) / (1 + loading)
    steps = 1 + surplus / float(chances @ heights)
    paths = int(min(samples, max(_TILTED_DRAWS / steps, 2)))
    if paths * steps > MOST_DRAWS:
        return np.zeros(2)
    total, exponent, running = np.zeros(paths), np.zeros(paths), np.arange(paths)
    while running.size:
        shape = running.size, math.ceil(min(steps / 4, _BATCH / running.size))
        band = generator.choice(len(heights), shape, p=chances / chances.sum())
        drawn = ladder.isf(above[band] - masses[band] * generator.random(shape))
        sums = total[running, None] + drawn.cumsum(axis=1)
        before_ruin = sums - drawn <= surplus
        exponent[running] += np.where(before_ruin, heights[band], 0).sum(axis=1)
        total[running] = sums[:, -1]
        running = running[total[running] <= surplus]
    return np.asarray(np.exp(-rate * exponent))


def _chances(
    ladder: Ladder, surplus: float, counts: Ints, method: str, generator: np.random.Generator
) -> Floats:
    """Return each path's chance of ruin, given those of its heights that the method draws."""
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
