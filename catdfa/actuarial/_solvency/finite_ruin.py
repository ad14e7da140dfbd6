"""Ruin within a horizon, claims being a translated gamma process (Dickson and Waters, 1997).

In the private functions money is in standard deviations of a year's claims, ``drift`` is the
expected profit of a year, and z is a year's claims less their mean.
"""

from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, special

from catdfa._arrays import Floats
from catdfa.actuarial._arguments import real, reals, shaped_like, warn, whole
from catdfa.errors import InputError

MOST_YEARS = 200
_TRUSTED_SKEWNESS = 2.0
_TRUSTED_RATIO = 1.15  # of the lognormal's tail to the gamma's; compound laws' are heavier still
_NORMAL_BELOW = 1e-6  # the skewness under which the gamma law is taken at its normal limit
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


@overload
def finite_ruin(
    *,
    mean: float,
    sd: float,
    skewness: float,
    premium: float,
    surplus: float,
    years: float,
    continuous: bool = ...,
) -> float: ...
@overload
def finite_ruin(
    *,
    mean: float,
    sd: float,
    skewness: float,
    premium: float,
    surplus: ArrayLike,
    years: float,
    continuous: bool = ...,
) -> Floats: ...
def finite_ruin(
    *,
    mean: float,
    sd: float,
    skewness: float,
    premium: float,
    surplus: ArrayLike,
    years: float,
    continuous: bool = False,
) -> Any:
    """Return the probability of ruin within a horizon, from three moments of a year's claims.

    Claims are taken as a translated gamma process, or Brownian motion at skewness 0. Three moments
    do not fix the tail: past a skewness of 2, or for rare ruin, the true chance can be many times
    larger, and this warns. Where the claims' laws are known, use ``exact_finite_ruin``.

    Parameters
    ----------
    mean, sd, skewness
        The moments of a year's total claims.
    premium
        A year's income.
    surplus
        One opening surplus or an array of them. The result has its shape.
    years
        The horizon: a whole number up to 200, unless ``continuous``.
    continuous
        Check the surplus at every moment, not only at each year's end.

    Examples
    --------
    Dickson and Waters's Table 3A:

    >>> year = dict(mean=500, sd=53.29, skewness=0.583, premium=600)
    >>> print(f"{finite_ruin(**year, surplus=20, years=5):.3f}")
    0.027
    """
    drift = real("premium", premium) - real("mean", mean)
    sd, skewness = real("sd", sd, minimum=0), real("skewness", skewness, minimum=0)
    amounts = reals("surplus", surplus, minimum=0)
    years = checked_years(years, continuous)
    if skewness > _TRUSTED_SKEWNESS:
        warn(
            f"at a skewness of {skewness:.3g}, three moments say little about ruin, and the "
            "translated gamma law can understate it many times over; work from the laws of the "
            "claims' frequency and severity"
        )
    elif sd and years and skewness >= _NORMAL_BELOW:
        _check_tail(amounts.ravel(), drift, sd, skewness, years)
    chances = [gamma_ruin(u, drift, sd, skewness, years, continuous) for u in amounts.flat]
    return shaped_like(amounts, chances)


def _check_tail(amounts: Floats, profit: float, sd: float, skewness: float, years: float) -> None:
    """Warn where a translated lognormal law with the same moments makes ruin much likelier.

    Each law is taken at the year end at which its surplus is likeliest to be negative.
    """
    time = np.unique(np.minimum(np.ceil(np.geomspace(1, max(years, 1), 64)), years))
    z, skew = (amounts[:, None] + profit * time) / (sd * time**0.5), skewness / time**0.5
    variation = 2 * np.sinh(np.arcsinh(skew / 2) / 3)  # of the lognormal law with that skewness
    sigma = np.sqrt(np.log1p(variation**2))
    logs = np.log(np.maximum(1 + z * variation, 1e-300))
    lognormal = special.ndtr(-logs / sigma - sigma / 2).max(axis=1)
    gamma = _survival(z, skew).max(axis=1)
    if (doubtful := lognormal > _TRUSTED_RATIO * gamma + 1e-12).any():
        warn(
            f"at a surplus of {amounts[doubtful].min():,.6g} ruin lies further into the tail than "
            "three moments can describe, and skewed claims can make it many times likelier; work "
            "from the laws of the claims' frequency and severity"
        )


def checked_years(years: float, continuous: bool) -> float:
    """Return the horizon in years, which must be whole if the surplus is checked at year ends."""
    if continuous:
        return real("years", years, minimum=0)
    return whole("years, unless continuous,", years, minimum=0, maximum=MOST_YEARS)


def gamma_ruin(
    surplus: float, profit: float, sd: float, skewness: float, years: float, continuous: bool
) -> float:
    """Do the work of ``finite_ruin``. ``profit`` is a year's premium less its mean claims."""
    if sd == 0 or years == 0:
        return float(surplus + profit * years < 0)
    method = _at_any_time if continuous else _at_year_ends
    return float(np.clip(method(surplus / sd, profit / sd, skewness, years), 0, 1))


def _survival(z: Any, skewness: Any) -> Floats:
    """Return P(Z > z), for the gamma law of mean 0, variance 1 and this skewness."""
    if np.max(skewness) < _NORMAL_BELOW:
        return np.asarray(special.ndtr(-z))
    shape = 4 / skewness**2
    return np.asarray(special.gammaincc(shape, shape * np.maximum(1 + z * skewness / 2, 0)))


def _tail_mean(z: Any, skewness: Any) -> Floats:
    """Return E[Z; Z > z], which is also the density times ``1 + z * skewness / 2``."""
    if np.max(skewness) < _NORMAL_BELOW:
        return np.asarray(np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi))
    shape, step = 4 / skewness**2, np.maximum(z * skewness / 2, -1)
    # Stirling's series keeps the digits that the plain formula loses at a large shape.
    plain = special.gammaln(shape) - (shape - 0.5) * np.log(shape) + shape
    series = np.log(2 * np.pi) / 2 + (1 - 1 / (30 * shape**2)) / (12 * shape)
    exponent = special.xlog1py(shape, step) - shape * step - np.where(shape < 300, plain, series)
    return np.asarray(np.exp(exponent))


def _at_any_time(surplus: float, drift: float, skewness: float, years: float) -> float:
    """Return ruin by Seal's formula: ruined at the end, or last rose through 0 and stayed above."""
    end = (surplus + drift * years) / years**0.5
    if skewness < _NORMAL_BELOW:
        mirrored = special.log_ndtr((drift * years - surplus) / years**0.5) - 2 * drift * surplus
        return float(special.ndtr(-end) + np.exp(mirrored))
    ruined_at_end = float(_survival(end, skewness / years**0.5))
    income = drift + 2 / skewness
    if income <= 0:  # the surplus never rises
        return ruined_at_end

    def staying_above(time: Any) -> Any:
        """Return ``income`` times the chance of lasting this long from no surplus."""
        z, skew = drift * time**0.5, skewness / time**0.5
        return drift * (1 - _survival(z, skew)) + _tail_mean(z, skew) / time**0.5

    if surplus == 0:
        return float(1 - staying_above(years) / income)
    time, left, weight = _times(years, surplus, drift)
    z, skew = (surplus + drift * time) / time**0.5, skewness / time**0.5
    density = _tail_mean(z, skew) / np.maximum(1 + z * skew / 2, 1e-300) / time**0.5
    return ruined_at_end + float(weight @ (density * staying_above(left)))


def _times(years: float, surplus: float, drift: float) -> tuple[Floats, Floats, Floats]:
    """Return Gauss nodes as time gone and time left, and weights, dense at the ends and peak."""
    halves = years * 2.0 ** -np.arange(1, 80)
    peak = np.empty(0)
    if abs(drift) > 1e-9:
        peak = (surplus + np.arange(-12, 13) * abs(surplus / drift) ** 0.5) / abs(drift)
    sides = []
    for marks in (peak, years - peak):
        edges = np.union1d(halves, marks[(marks > 0) & (marks < years / 2)])
        half = np.diff(edges)[:, None] / 2
        sides.append(((edges[:-1, None] + half * (1 + _NODES)).ravel(), (half * _WEIGHTS).ravel()))
    (early, early_weight), (late, late_weight) = sides
    return (
        np.append(early, years - late),
        np.append(years - early, late),
        np.append(early_weight, late_weight),
    )


def _at_year_ends(surplus: float, drift: float, skewness: float, years: float) -> float:
    """Return the chance of ruin at a year end, refining the grid of surpluses until it settles."""
    if years == 1 or drift * skewness <= -2:  # one check, or a surplus that never rises
        return float(_survival((surplus + drift * years) / years**0.5, skewness / years**0.5))
    # Gains have a lighter tail than the normal, so the surplus stays below the grid's top.
    top = surplus + max(drift, 0) * years + 8 * years**0.5
    first = int(np.clip(np.log2(8 * top), 9, 16))
    coarse = previous = np.inf
    for power in range(first, 19):
        fine = _recurse(surplus, drift, skewness, int(years), top, 2**power)
        estimate = fine + (fine - coarse) / 3 if power > first else -np.inf
        if (change := abs(estimate - previous)) <= 1e-6 * fine + 1e-13:
            break
        coarse, previous = fine, estimate
    if change > 1e-6:
        raise InputError("the ruin probability did not converge; the claims are too skewed")
    return estimate


def _recurse(
    surplus: float, drift: float, skewness: float, years: int, top: float, cells: int
) -> float:
    """Find ruin psi on one grid, by psi(u, t + 1) = psi(u, 1) + E[psi(u + drift - Z, t)]."""
    span = top / cells

    def mean_survival(edges: Floats) -> Floats:
        stop_loss = _tail_mean(edges, skewness) - edges * _survival(edges, skewness)
        return np.asarray(-np.diff(stop_loss) / span)

    grid = span * np.arange(cells + 1)
    ruin = first_year = _survival(grid + drift, skewness)
    if years > 2:
        landing = fft.rfft(mean_survival(span * np.arange(-cells, cells + 1) + drift))
    for _ in range(years - 2):
        later = fft.irfft(fft.rfft(-np.diff(ruin), 2 * cells) * landing)[cells - 1 :]
        ruin = first_year * (1 - ruin[0]) + later + ruin[-1]
    last = -np.diff(ruin) @ mean_survival(surplus + drift - grid[::-1])[::-1]
    return float(_survival(surplus + drift, skewness) * (1 - ruin[0]) + last + ruin[-1])
