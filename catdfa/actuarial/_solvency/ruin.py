"""Ultimate ruin when claims arrive as a Poisson process and premium flows in steadily."""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from catdfa._arrays import Bools, Floats
from catdfa.actuarial._arguments import one_of, real, reals, shaped_like, warn
from catdfa.actuarial._laws.distribution import Distribution
from catdfa.actuarial._laws.moments import raw_moment
from catdfa.actuarial._solvency.ladder import Ladder, claim_mean, renew
from catdfa.errors import InputError

Method: TypeAlias = Literal["exact", "asymptotic", "diffusion", "corrected_diffusion"]
MOST_CELLS = 2**20
_ROUNDING = 1e-12  # more than the transforms' error in a probability


@overload
def ultimate_ruin(
    claims: Distribution, *, loading: float, surplus: float, method: Method = ...
) -> float: ...
@overload
def ultimate_ruin(
    claims: Distribution, *, loading: float, surplus: ArrayLike, method: Method = ...
) -> Floats: ...
def ultimate_ruin(
    claims: Distribution, *, loading: float, surplus: ArrayLike, method: Method = "exact"
) -> Any:
    """Return the probability that the surplus ever falls below zero.

    Parameters
    ----------
    claims
        The law of one claim. Claims arrive as a Poisson process.
    loading
        The premium is ``1 + loading`` times the expected claims. At 0 or less ruin is certain.
    surplus
        One opening surplus or an array of them. The result has its shape.
    method
        "exact" is Ramsay and Usabel's product integration, refined until about seven digits
        settle. The approximations are Asmussen and Binswanger's: "asymptotic" for heavy tails and
        a very large surplus, "diffusion" and "corrected_diffusion" for light tails and a small
        loading. An approximation that is over a tenth out is warned of.

    Examples
    --------
    >>> from scipy import stats
    >>> print(f"{ultimate_ruin(stats.expon(), loading=0.25, surplus=10):.5f}")  # 0.8 exp(-2)
    0.10827
    """
    one_of("method", method, ("exact", "asymptotic", "diffusion", "corrected_diffusion"))
    mean, loading = claim_mean(claims), real("loading", loading)
    amounts = reals("surplus", surplus, minimum=0)
    if loading <= 0:
        return shaped_like(amounts, np.ones(amounts.size))
    flat = amounts.ravel()
    if method in ("exact", "asymptotic"):
        chances = _from_ladder(claims, mean, loading, flat, exact=method == "exact")
    else:
        chances = _diffusion(claims, loading, flat, corrected=method == "corrected_diffusion")
    chances = np.clip(chances, 0, 1)
    if method != "exact" and flat.size:
        lower, upper = ruin_bounds(claims, loading=loading, surplus=flat)
        if (wrong := (chances < lower / 1.1) | (chances > upper * 1.1)).any():
            k = wrong.argmax()
            warn(
                f"at a surplus of {flat[k]:,.6g} the {method} approximation gives "
                f"{chances[k]:.3g}, but the true chance lies between {lower[k]:.3g} and "
                f"{upper[k]:.3g}; use the exact method"
            )
    return shaped_like(amounts, chances)


def _groups_of_one_size(amounts: Floats, least: float) -> Iterator[Bools]:
    """Yield masks of the amounts above ``least`` that are near enough alike to share a grid."""
    waiting = amounts > least
    while waiting.any():
        group = waiting & (amounts > amounts[waiting].max() / 8)
        yield group
        waiting &= ~group


def _from_ladder(
    claims: Distribution, mean: float, loading: float, amounts: Floats, *, exact: bool
) -> Floats:
    """Return the chances of ruin by product integration or, unless ``exact``, asymptotically."""
    chances = np.full(amounts.size, 1 / (1 + loading) if exact else 1 / loading)
    for group in _groups_of_one_size(amounts, 1e-14 * mean):
        ladder = Ladder(claims, mean, amounts[group].max() * 1.01)
        if exact:
            chances[group] = _extrapolate(ladder, loading, amounts[group])
        else:
            chances[group] = ladder.sf(amounts[group]) / loading
    return chances


def product_integration(ladder: Ladder, loading: float, top: float, cells: int) -> Floats:
    """Return ruin at ``cells + 1`` even surpluses from 0 to ``top``, taken as linear between.

    Solves (1 + loading) psi(u) = P(L > u) + E[psi(u - L); L <= u], L being the ladder height.
    """
    edges = top / cells * np.arange(cells + 2, dtype=np.float64)
    tail, mean_tail = ladder.sf(edges[:-1]), ladder.mean_sf(edges)
    at_zero = 1 / (1 + loading)
    source = tail - at_zero * (tail - mean_tail)
    return renew(at_zero * source, -at_zero * np.diff(mean_tail, prepend=1))


def _extrapolate(ladder: Ladder, loading: float, amounts: Floats) -> Floats:
    """Return the chances of ruin, halving the step and extrapolating until they settle."""
    top, kink = amounts.max(), loading / (1 + loading) ** 2
    row: list[Floats] = []
    cells, settled = 256, 0
    while cells <= MOST_CELLS:
        grid = np.linspace(0, top, cells + 1)
        # Less this multiple of the ladder's tail, psi is smooth even where claims have an atom.
        smooth = product_integration(ladder, loading, top, cells) - kink * ladder.sf(grid)
        last, row = row, [CubicSpline(grid, smooth)(amounts) + kink * ladder.sf(amounts)]
        for order, coarser in enumerate(last[:2], start=1):
            row.append(row[-1] + (row[-1] - coarser) / (4**order - 1))
        change = abs(row[-1] - last[-1]) if last else np.ones(1)
        settled = settled + 1 if (change <= 2e-7 * row[-1] + 1e-13).all() else 0
        if settled == 2:
            return row[-1]
        cells *= 2
    if (change > 1e-4 * row[-1] + 1e-10).any():
        raise InputError(
            f"the ruin probability did not converge at a surplus of {top:g}, which is too many "
            "mean claims for this loading; use the diffusion or asymptotic method"
        )
    return row[-1]


def _diffusion(claims: Distribution, loading: float, amounts: Floats, *, corrected: bool) -> Floats:
    """Return ruin for a Brownian motion with the claims' mean and variance, or its correction."""
    mean, second, third = (raw_moment(claims, order) for order in (1, 2, 3))
    if not np.isfinite(third if corrected else second):
        raise InputError(
            f"this approximation needs a finite {'third' if corrected else 'second'} moment, "
            "which these claims lack; use the exact method"
        )
    decay = 2 * loading * mean / second
    correction = decay * third / (3 * second) * (decay * amounts - 1) if corrected else 0
    return np.asarray(np.exp(-decay * amounts) * (1 + correction))


class RuinBounds(NamedTuple):
    """Probabilities between which that of ruin must lie."""

    lower: Any
    upper: Any


def ruin_bounds(
    claims: Distribution, *, loading: float, surplus: ArrayLike, span: float | None = None
) -> RuinBounds:
    """Return bounds on ``ultimate_ruin``, by Panjer's recursion on amounts rounded down and up.

    Parameters
    ----------
    claims
        The law of one claim. Claims arrive as a Poisson process.
    loading
        The premium is ``1 + loading`` times the expected claims. At 0 or less ruin is certain.
    surplus
        One opening surplus or an array of them.
    span
        The step to which amounts are rounded; the bounds close as it shrinks. By default it is
        about 1/65,536 of the surplus, or a millionth if the bounds would be over 5% apart.

    Returns
    -------
    RuinBounds
        ``lower`` and ``upper``, each of the shape of ``surplus``.

    Examples
    --------
    >>> from scipy import stats
    >>> lower, upper = ruin_bounds(stats.expon(), loading=0.25, surplus=10)
    >>> print(f"{lower:.4f} {upper:.4f}")  # around 0.8 exp(-2)
    0.1083 0.1083
    """
    mean, loading = claim_mean(claims), real("loading", loading)
    amounts = reals("surplus", surplus, minimum=0)
    if loading <= 0:
        return RuinBounds(*(shaped_like(amounts, np.ones(amounts.size)) for _ in range(2)))
    flat = amounts.ravel()
    bounds = np.empty((2, flat.size))
    if span is not None:
        span = real("span", span, minimum=(flat.max(initial=0) or mean) / MOST_CELLS)
        bounds[:] = _bounds_on_grid(claims, mean, loading, flat, span)
    else:
        bounds[:] = 1 / (1 + loading)  # which is exact with no surplus
        for group in _groups_of_one_size(flat, 1e-14 * mean):
            for cells in (2**16, MOST_CELLS):
                found = _bounds_on_grid(
                    claims, mean, loading, flat[group], flat[group].max() / cells
                )
                bounds[:, group] = found
                if (found[1] <= 1.05 * found[0] + 1e-10).all():
                    break
    lower, upper = np.clip([bounds[0] - _ROUNDING, bounds[1] + _ROUNDING], 0, 1)
    return RuinBounds(shaped_like(amounts, lower), shaped_like(amounts, upper))


def _bounds_on_grid(
    claims: Distribution, mean: float, loading: float, amounts: Floats, span: float
) -> Floats:
    """Return the lower and upper bounds on ruin at each surplus, with shape (2, amounts)."""
    top = float(amounts.max(initial=0)) or mean
    grid = span * np.arange(int(top / span) + 2)
    tail = Ladder(claims, mean, grid[-1]).sf(grid)
    # A height rounded down is strictly smaller, so a rounded total that reaches u means ruin.
    below = np.maximum(np.ceil(amounts / span) - 1, 0).astype(int)
    lower = compound_geometric(tail[1:], loading)[below]
    upper = compound_geometric(tail, loading)[(amounts / span).astype(int)]
    return np.array([lower, upper])


def compound_geometric(tail: Floats, loading: float) -> Floats:
    """Return P(the sum of all ladder heights > k) from P(one height > k), for k = 0, 1, 2..."""
    return renew(tail / (1 + loading), -np.diff(tail, prepend=1) / (1 + loading))
