"""Reorder each driver's years so that, together, they follow a Gaussian or t copula.

Every driver is first drawn as if independent, and a year then takes the draw of another year of
its replicate. So no driver's distribution changes, and the replicates stay independent.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from scipy import special

from catdfa._arrays import Floats, Ints
from catdfa.scenarios.dependence.matrix import lower_root
from catdfa.scenarios.dependence.settings import DependenceSettings
from catdfa.scenarios.sampling.sobol import stratified_uniforms
from catdfa.scenarios.sampling.streams import stream, uniforms

_EDGE = 1e-15


def uniform_ranks(values: Floats, weight: Floats, key: np.uint64) -> Floats:
    """Return uniforms that rise with the values, given their weights. Ties fall at random."""
    tie_break, within = uniforms(key, np.arange(2 * len(values))).reshape(2, -1)
    order = np.lexsort((tie_break, values))
    ranks = np.empty(len(values))
    ranks[order] = (np.cumsum(weight[order]) - within * weight[order]) / weight.sum()
    return np.clip(ranks, _EDGE, 1 - _EDGE)


def in_order_by_group(values: Floats, group: Ints) -> Ints:
    """Return the positions that sort values, which must not tie, within ascending groups."""
    order = np.argsort(values)
    return order[np.argsort(group[order], kind="stable")]


class Copula:
    """The years of a run, paired. Arrays go by year, and ``drawn`` gives a driver's own uniforms.

    The first of the ``drivers`` keeps its years. Each other one's order depends only on the drivers
    before it, so a change to later ones leaves it as it is.
    """

    def __init__(
        self,
        settings: DependenceSettings,
        drivers: Sequence[str],
        drawn: Callable[[str], Floats],
        replicate: Ints,
        weight: Floats,
        seed: int,
    ) -> None:
        self._drivers, self._drawn, self._seed = drivers, drawn, seed
        self._replicate, self._weight = replicate.astype(np.int8), weight
        self._root = lower_root(settings.matrix(drivers))
        self._freedom = settings.degrees_of_freedom if settings.copula == "t" else None
        self._normals: dict[int, Floats] = {}

    def partners(self, driver: str) -> Ints:
        """Return, for each year, the position of the year whose draw of this driver it takes."""
        number = self._drivers.index(driver)
        loadings, replicate = self._root[number], self._replicate
        if number == 0 or (self._freedom is None and not loadings[:number].any()):
            return np.arange(len(replicate))
        score = np.zeros(len(replicate))
        for k in np.flatnonzero(loadings):
            score += loadings[k] * self._normal(int(k))
        wanted = in_order_by_group(score / self._scale, replicate)
        offered = in_order_by_group(self._drawn(driver), replicate)
        partners = np.empty_like(wanted)
        partners[wanted] = offered[self._places(wanted, driver)]
        return partners

    def _places(self, wanted: Ints, driver: str) -> Ints:
        """Return which of the sorted draws each of the sorted years takes.

        The draws are equally likely. So a heavy year takes one at random from a wide range of them,
        and several light years may take the same.
        """
        places, sizes = np.arange(len(wanted)), np.bincount(self._replicate)
        if (self._weight == self._weight[0]).all():
            return places
        within = uniforms(stream(self._seed, "dependence", "place", driver), wanted)
        for end, size in zip(np.cumsum(sizes), sizes, strict=True):
            own = slice(end - size, end)
            if (weight := self._weight[wanted[own]]).any():
                rank = (np.cumsum(weight) - within[own] * weight) / weight.sum()
                places[own] = end - size + np.clip(rank * size, 0, size - 1).astype(np.int64)
        return places

    def _normal(self, number: int) -> Floats:
        """Return a driver's own normal variable, which is independent of the others'."""
        if number not in self._normals:
            if number == 0 and self._freedom is not None:
                self._normals[0] = self._first_t * self._scale
            else:
                self._normals[number] = special.ndtri(self._drawn(self._drivers[number]))
        return self._normals[number]

    @cached_property
    def _first_t(self) -> Floats:
        return np.asarray(special.stdtrit(self._freedom or 0, self._drawn(self._drivers[0])), float)

    @cached_property
    def _scale(self) -> Floats | float:
        """What the t copula divides all of a year's normals by, drawn given the first driver."""
        if self._freedom is None:
            return 1.0
        years = np.arange(1, len(self._replicate) + 1)
        chi_square = special.chdtri(
            self._freedom + 1, stratified_uniforms(years, self._seed, "dependence scale")
        )
        return np.asarray(np.sqrt(chi_square / (self._freedom + self._first_t**2)))
