"""What fitting returns, and the likelihood search that count and size laws share."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import optimize

from catdfa._arrays import Floats
from catdfa.actuarial._arguments import require
from catdfa.actuarial._laws.distribution import Distribution
from catdfa.errors import InputError, suggest


@dataclass(frozen=True)
class Fit:
    """One law at its maximum likelihood. ``law`` and ``parameters`` are the model file's."""

    law: str
    parameters: Mapping[str, float]
    distribution: Distribution
    log_likelihood: float
    aic: float
    distance: float
    """The largest gap between the fitted and observed distribution functions."""
    standard_errors: Mapping[str, float] = field(default_factory=dict)
    """The standard error of each parameter, from the curvature of the likelihood. A parameter that
    is given, whole, or at the edge of its range has none."""


@dataclass(frozen=True)
class Ranking:
    """The laws' ``fits``, from the lowest AIC up, and why each other law was ``left_out``."""

    fits: tuple[Fit, ...]
    left_out: Mapping[str, str]

    @property
    def best(self) -> Fit:
        return self.fits[0]


def rank(fit: Callable[[str], Fit], laws: Iterable[str] | None, known: Collection[str]) -> Ranking:
    """Fit each law and rank the fits by AIC, leaving out any law that raises InputError."""
    names = list(known) if laws is None else [laws] if isinstance(laws, str) else list(laws)
    require(names, "name at least one law to fit")
    for name in names:
        require(name in known, f"cannot fit '{name}'; {suggest(name, known)}")
    fits, left_out = [], {}
    for name in dict.fromkeys(names):
        try:
            with np.errstate(all="ignore"):
                found = fit(name)
            require(math.isfinite(found.aic), "it gives some of the data no probability")
            fits.append(found)
        except InputError as error:
            left_out[name] = str(error)
    if not fits:
        raise InputError(*(f"cannot fit {name}: {why}" for name, why in left_out.items()))
    return Ranking(tuple(sorted(fits, key=lambda found: found.aic)), left_out)


def maximise(
    log_likelihood: Callable[[Floats], float],
    start: Sequence[float],
    bounds: Sequence[tuple[float, float]],
) -> Floats:
    """Find the point of greatest likelihood by simplex search; refuse one at the bounds.

    ``log_likelihood`` is per observation. The bounds stand for the limits of a law, where it
    turns into a simpler one or degenerates.
    """
    low, high = np.transpose(bounds)

    def cost(x: Floats) -> float:
        value = log_likelihood(np.clip(x, low, high))
        outside = float(np.abs(x - np.clip(x, low, high)).sum())
        return 1e-6 * outside - value if math.isfinite(value) else 1e100

    best = np.clip(start, low, high)
    for step in (0.5, 0.05):  # a restart frees a simplex that has collapsed
        simplex = best + step * np.vstack([np.zeros(len(best)), np.eye(len(best))])
        options: Any = {"xatol": 1e-5, "fatol": 1e-11, "maxfev": 2000, "initial_simplex": simplex}
        result = optimize.minimize(cost, best, method="Nelder-Mead", options=options)
        best = result.x
    require(
        ((best > low + 0.05) & (best < high - 0.05)).all(),
        "its likelihood has no maximum; it runs to a limit of the law",
    )
    require(result.success and result.fun < 1e100, "the likelihood search did not converge")
    return np.asarray(best)


def standard_errors(
    log_likelihood: Callable[[Floats], float],
    best: Floats,
    parameters: Callable[[Floats], Mapping[str, float]],
) -> dict[str, float]:
    """Return the parameters' standard errors, from the log-likelihood's curvature at its peak.

    Both functions take a point in coordinates, such as logarithms, in which a step of 0.001 is
    small. A parameter that does not depend on the point has no error, nor has any where the
    likelihood is flat in some direction.
    """
    steps = 1e-3 * np.eye(len(best))

    def curvature(a: Floats, b: Floats) -> float:
        along = log_likelihood(best + a + b) + log_likelihood(best - a - b)
        return (log_likelihood(best + a - b) + log_likelihood(best - a + b) - along) / 4e-6

    information = np.array([[curvature(a, b) for a in steps] for b in steps])
    if not np.isfinite(information).all() or np.linalg.eigvalsh(information)[0] <= 0:
        return {}
    covariance, errors = np.linalg.inv(information), {}
    moved = [(parameters(best + step), parameters(best - step)) for step in steps]
    for name in parameters(best):
        slopes = np.array([(up[name] - down[name]) / 2e-3 for up, down in moved])
        if slopes.any():
            errors[name] = math.sqrt(slopes @ covariance @ slopes)
    return errors
