"""Secondary uncertainty: a beta on [0, exposure], correlated between cedants by a normal copula.

A draw's quantile is Phi(w z_occurrence + sqrt(1 - w^2) z_own), where w is the correlated fraction
of the standard deviation. Inverting a beta is costly, so each row carries a score below which its
loss cannot matter, and only draws above that score are inverted.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from catdfa._arrays import Bools, Floats, Ints, Keys
from catdfa._jit import kernel
from catdfa.scenarios.occurrences import Occurrences
from catdfa.scenarios.sampling.beta_quantile import beta_quantile
from catdfa.scenarios.sampling.streams import mix, stream, unit

NEGLIGIBLE_VARIATION = 1e-4
"""A loss whose standard deviation is below this fraction of its mean is taken as certain."""

_WIDEST_BETA = 1e-3  # the least a + b: a variance within 0.1% of the most that the mean allows
_SCORE_MARGIN = 1e-6
_WASTED_DRAWS = 2.0  # inverting this many betas for nothing costs about one exact tail
_BUCKET_BITS = 10
_BUCKET_TOP = np.minimum(special.ndtri(np.arange(1, 2**_BUCKET_BITS + 1) / 2**_BUCKET_BITS), 9.0)


class Spread(NamedTuple):
    """The secondary uncertainty of each row of losses; every array is [row].

    ``concentration`` is the beta's a + b, or 0 for a certain loss. ``correlated`` is the fraction
    of the standard deviation that cedants share. A draw whose normal score is below ``least_score``
    reaches no contract.
    """

    exposure: Floats
    concentration: Floats
    correlated: Floats
    least_score: Floats


def misfits(mean: Floats, sd: Floats, exposure: Floats) -> Bools:
    """Mark the loss rows whose standard deviation no beta on [0, exposure] can have."""
    return (sd > 0) & (mean > 0) & (sd * sd >= mean * (exposure - mean))


@kernel
def concentration(mean: float, sd: float, exposure: float) -> float:
    """Return the beta's a + b, by moments. A beta too wide is narrowed, which keeps its mean."""
    if mean <= 0 or not exposure > mean or sd <= NEGLIGIBLE_VARIATION * mean:
        return 0.0
    return max(mean * (exposure - mean) / (sd * sd) - 1, _WIDEST_BETA)


def least_scores(
    mean: Floats, exposure: Floats, size: Floats, floor: Floats, draws: Floats
) -> Floats:
    """Return for each row a normal score below which the drawn loss is less than ``floor``.

    ``size`` is the beta's concentration, and ``draws`` how often the row is expected to be drawn in
    the run. A cheap bound on the beta's tail serves for rows where it lets few needless draws
    through; the others get the exact tail. Either way no draw that reaches the floor is lost.
    """
    tail = _tail_bound(mean, exposure, size, floor)
    exact = np.flatnonzero((tail * draws > _WASTED_DRAWS) & (size > 0) & (floor > 0))
    share, size = mean[exact] / exposure[exact], size[exact]
    below = special.betainc(share * size, (1 - share) * size, floor[exact] / exposure[exact])
    tail[exact] = np.fmin(1 - below + 1e-12, 1)
    return np.asarray(-special.ndtri(tail) - _SCORE_MARGIN)


@kernel
def _tail_bound(mean: Floats, exposure: Floats, size: Floats, floor: Floats) -> Floats:
    """Bound each beta's P(X >= floor) by exp(-(a + b) KL(mean, floor)), after Dumbgen (1998)."""
    bound = np.ones(len(mean))
    for row in range(len(mean)):
        if size[row] > 0 and floor[row] > mean[row]:
            p, x = mean[row] / exposure[row], floor[row] / exposure[row]
            divergence = p * np.log(p / x) + (1 - p) * np.log1p((x - p) / (1 - x))
            bound[row] = min(np.exp(-size[row] * divergence) + 1e-12, 1.0)
    return bound


def draw_losses(
    occurrences: Occurrences,
    seed: int,
    start: Ints,
    cedant: Ints,
    cedant_keys: Keys,
    mean: Floats,
    spread: Spread,
) -> tuple[Ints, Ints, Ints, Floats]:
    """Draw each occurrence's losses, leaving out those too small to reach a contract.

    The rows of event e are ``start[e]:start[e + 1]``; ``cedant`` and ``mean`` are [row], and
    ``cedant_keys`` [cedant] names each cedant's random stream. Returns the occurrences whose events
    have rows, their offsets into the draws, then the row [draw] and the loss [draw].
    """
    hit = np.flatnonzero((start[1:] > start[:-1])[occurrences.event])  # few, for one cedant
    slot, given = occurrences.slot[hit], occurrences.number
    number = hit - occurrences.start[slot] if given is None else given[hit].astype(np.int64)
    keys, shared = _occurrence_keys(stream(seed, "uncertainty"), occurrences.years[slot], number)
    special.ndtri(shared, out=shared)
    offsets, rows, score = _screen(
        occurrences.event[hit], keys, shared, start, cedant, cedant_keys,
        spread.correlated, spread.least_score,
    )  # fmt: skip
    special.ndtri(score, out=score)
    loss, uncertain, a, b = _betas(offsets, rows, shared, score, mean, spread)
    quantile = beta_quantile(a, b, score[: len(a)])
    loss[slice(None) if len(a) == len(loss) else uncertain] *= quantile
    return hit, offsets, rows, loss


@kernel
def _betas(
    offsets: Ints, rows: Ints, shared: Floats, score: Floats, mean: Floats, spread: Spread
) -> tuple[Floats, Ints, Floats, Floats]:
    """Return each draw's mean if it is certain, or else its exposure; then the uncertain draws.

    Those come with their betas' shapes, and their whole scores replace the own ones in ``score``.
    """
    most, uncertain = np.empty(len(rows)), np.empty(len(rows), np.int32)
    a, b, count = np.empty(len(rows)), np.empty(len(rows)), 0
    for i in range(len(shared)):
        for draw in range(offsets[i], offsets[i + 1]):
            row = np.uint64(rows[draw])
            most[draw], size, weight = mean[row], spread.concentration[row], spread.correlated[row]
            if size:
                most[draw], share = spread.exposure[row], mean[row] / spread.exposure[row]
                uncertain[count], a[count], b[count] = draw, share * size, (1 - share) * size
                score[count] = weight * shared[i] + np.sqrt(1 - weight * weight) * score[draw]
                count += 1
    return most, uncertain[:count], a[:count], b[:count]


@kernel
def _occurrence_keys(key: np.uint64, year: Ints, position: Ints) -> tuple[Keys, Floats]:
    """Return each occurrence's random key, and the uniform that all its cedants share."""
    keys, shared = np.empty(len(year), np.uint64), np.empty(len(year))
    for i in range(len(year)):
        keys[i] = mix(mix(key, year[i]), position[i])
        shared[i] = unit(keys[i])
    return keys, shared


@kernel
def _screen(
    event: Ints,
    keys: Keys,
    shared: Floats,
    start: Ints,
    cedant: Ints,
    cedant_keys: Keys,
    correlated: Floats,
    least_score: Floats,
) -> tuple[Ints, Ints, Floats]:
    """Keep the draws whose normal score may reach their row's ``least_score``.

    A cedant's own score is bounded from above by a table of normal quantiles, which is far cheaper
    than working it out. Returns offsets [occurrence + 1], and the row and own uniform of each draw
    that is kept.
    """
    most_draws = 1
    for source in event:
        most_draws += start[source + 1] - start[source]
    offsets = np.zeros(len(event) + 1, np.int64)
    rows = np.empty(most_draws, np.int64)
    kept = np.uint64(0)  # an unsigned index needs no check for wrapping round
    for i in range(len(event)):
        key, score = keys[i], shared[i]
        for row in range(np.uint64(start[event[i]]), np.uint64(start[event[i] + 1])):
            bits = mix(key, cedant_keys[np.uint32(cedant[row])])
            weight = correlated[row]
            top = _BUCKET_TOP[bits >> np.uint64(64 - _BUCKET_BITS)]
            short = least_score[row] - weight * score
            rows[kept] = row
            # Squared with their signs, to spare a square root.
            kept += np.uint64((1 - weight * weight) * top * abs(top) >= short * abs(short))
        offsets[i + 1] = kept
    own = np.empty(kept)
    for i in range(len(event)):
        for draw in range(offsets[i], offsets[i + 1]):
            own[draw] = unit(mix(keys[i], cedant_keys[cedant[rows[draw]]]))
    return offsets, rows[:kept], own
