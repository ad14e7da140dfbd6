"""A survival function as a piecewise polynomial, so that its integrals are cheap and exact."""

import numpy as np
from scipy.interpolate import PPoly

from catdfa._arrays import Floats
from catdfa.actuarial._laws.discrete import as_discrete
from catdfa.actuarial._laws.distribution import Distribution
from catdfa.actuarial._laws.moments import lowest_amount
from catdfa.errors import InputError

_DEGREE = 8
_POINTS = (1 - np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE)) / 2
_CHECKS = (_POINTS[1:] + _POINTS[:-1]) / 2
_TO_COEFFICIENTS = np.linalg.inv(np.vander(_POINTS))
_MOST_PIECES = 200_000
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_ORDERS = np.arange(1, 4)


def mirrored_survival(law: Distribution, low: float, high: float, *, scale: float) -> PPoly:
    """Fit polynomials to ``law.sf(x)`` on [low, high], in -x so that integrals start in the tail.

    Pieces widen away from ``low`` and are halved until they fit, which isolates jumps and kinks.
    ``scale`` is the size of a typical amount.
    """
    if table := as_discrete(law):
        edges = np.unique(np.clip(np.append(table.amounts, [low, high]), low, high))[::-1]
        return PPoly(table.sf(edges[1:])[None], -edges)
    steps = np.geomspace(min(scale, high - low) * 1e-6, high - low, 160)[:-1]
    marks = np.concatenate([[low, high], low + steps, law.support()])
    edges = np.unique(marks[(marks >= low) & (marks <= high)])
    right, width = edges[1:], np.diff(edges)
    starts, pieces = [], []
    while right.size:
        if right.size > _MOST_PIECES:
            raise InputError(
                "the law has too many jumps to integrate; describe it with empirical()"
            )
        inside = np.clip(np.append(_POINTS, _CHECKS), 1e-13, 1 - 1e-13)[:, None]
        below_right = np.minimum(right - inside * width, np.nextafter(right, -np.inf))
        values = np.asarray(law.sf(below_right.ravel())).reshape(below_right.shape)
        if not np.isfinite(values).all():
            raise InputError("the law's survival function is not a number; check its parameters")
        coefficients = _TO_COEFFICIENTS @ (values[: _DEGREE + 1] - values[0])
        coefficients[-1] += values[0]
        error = abs(np.vander(_CHECKS, _DEGREE + 1) @ coefficients - values[_DEGREE + 1 :]).max(0)
        narrow = width < 1e-12 * np.maximum(abs(right), scale)
        done = (error < 1e-12 * values[_DEGREE] + 1e-14) | (error * width < 1e-15 * scale) | narrow
        starts.append(-right[done])
        pieces.append(coefficients[:, done] / width[done] ** np.arange(_DEGREE, -1, -1)[:, None])
        right, width = right[~done], width[~done] / 2
        right, width = np.append(right, right - width), np.tile(width, 2)
    order = np.argsort(start := np.concatenate(starts))
    return PPoly(np.hstack(pieces)[:, order], np.append(start[order], -low))


class LimitedMoments:
    """E[min(X, limit)^k] for k = 1, 2, 3, smooth in the limit and cheap enough to optimise over.

    X may be negative. Beyond ``top`` there are no claims, or next to none.
    """

    def __init__(self, law: Distribution) -> None:
        self._low, high = lowest_amount(law), float(law.support()[1])
        self._law, self._scale = law, abs(float(law.mean())) or 1.0
        self.top = high if np.isfinite(high) else float(law.isf(1e-15))
        self._fit(self.top)

    def __call__(self, limit: float) -> Floats:
        if limit <= self._low:
            return np.asarray(limit**_ORDERS, dtype=float)
        if limit > self._edges[-1]:
            self._fit(limit)
        piece = np.searchsorted(self._edges, limit) - 1
        rest = self._integrals(np.array([self._edges[piece], limit]))[0]
        return np.asarray(self._at_edges[piece] + rest)

    def _fit(self, high: float) -> None:
        high = max(high, self._low + self._scale)
        self._survival = mirrored_survival(self._law, self._low, high, scale=self._scale)
        self._edges = -self._survival.x[::-1]
        steps = np.vstack([self._low**_ORDERS, self._integrals(self._edges)])
        self._at_edges = np.cumsum(steps, axis=0)

    def _integrals(self, edges: Floats) -> Floats:
        """Integrate k x^(k-1) sf(x) from each edge to the next, within one polynomial piece."""
        half = np.diff(edges)[:, None] / 2
        x = edges[:-1, None] + half * (1 + _NODES)
        weight = half * _WEIGHTS * self._survival(-x)
        return np.asarray((weight[..., None] * _ORDERS * x[..., None] ** (_ORDERS - 1)).sum(axis=1))
