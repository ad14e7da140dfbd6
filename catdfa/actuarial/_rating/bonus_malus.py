"""Bonus-malus scales beside other rating factors (Taylor, 1997), by exact Markov chain."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats
from scipy.sparse.csgraph import shortest_path

from catdfa._arrays import Floats, Ints
from catdfa.actuarial._arguments import real, reals, require, whole
from catdfa.actuarial._laws.discrete import as_discrete
from catdfa.actuarial._laws.distribution import Distribution
from catdfa.errors import InputError

MOST_CLASSES = 100


@dataclass(frozen=True)
class BonusMalus:
    """A bonus-malus system's occupied classes, with their shares of policies and frequencies.

    ``frequency`` is the true one; ``cell_frequency`` is what the other rating factors charge for.
    """

    classes: tuple[Hashable, ...]
    share: Floats
    frequency: Floats
    cell_frequency: Floats

    def scale(self, standard: Hashable, *, rating_factors: bool = True) -> Floats:
        """Return each class's fair premium over the standard's, net of rating factors or not."""
        if standard not in self.classes:
            raise InputError(f"no policy is in class {standard!r}; use one of {self.classes}")
        level = self.frequency / self.cell_frequency if rating_factors else self.frequency
        return np.asarray(level / level[self.classes.index(standard)])


def bonus_malus(
    rules: Mapping[Any, Sequence[Any]],
    cells: Sequence[Distribution | float],
    *,
    weights: ArrayLike | None = None,
    start: Hashable | None = None,
    years: int | Iterable[int] | None = None,
) -> BonusMalus:
    """Find where a portfolio with Poisson claims settles in a bonus-malus system.

    Parameters
    ----------
    rules
        Maps each class to the next after 0, 1, 2... claims. The last entry serves for more.
    cells
        For each rating cell, the frozen law of its policies' claim frequencies, or one frequency.
    weights
        The cells' sizes. By default all are equal.
    start, years
        The first class, and the numbers of years in the system over which to average. Leave both
        out for the steady state.

    Returns
    -------
    BonusMalus
        For each of the occupied ``classes``, its ``share`` of policies and their claim
        ``frequency``; ``scale(standard)`` gives the fair premiums.

    Examples
    --------
    A policy is in the bonus class if it had no claim last year, which has chance exp(-0.1):

    >>> rules = {"bonus": ["bonus", "malus"], "malus": ["bonus", "malus"]}
    >>> print(bonus_malus(rules, [0.1]).share.round(4))
    [0.9048 0.0952]
    """
    moves, classes = _moves(rules), list(rules)
    require(hasattr(cells, "__len__"), "give the cells as a list, even if there is only one")
    sizes = reals("weights", np.ones(len(cells)) if weights is None else weights, minimum=0)
    if sizes.shape != (len(cells),) or not sizes.any():
        raise InputError("give at least one cell, and one weight for each, not all zero")
    if (start is None) != (years is None):
        raise InputError("give both start and years, or neither for the steady state")
    if years is not None and start not in classes:
        raise InputError(f"start {start!r} is not a class of the rules")
    totals = np.zeros((3, len(classes)))
    for cell, size in zip(cells, sizes / sizes.sum(), strict=True):
        frequency, chance = _frequencies(cell)
        if years is None:
            position = _steady_state(moves, frequency)
        else:
            position = _position(_transitions(moves, frequency), classes.index(start), years)
        measures = [chance, chance * frequency, chance * (chance @ frequency)]
        totals += size * np.array(measures) @ position
    occupied = np.flatnonzero(totals[0] > 0)
    share, claims, charged = totals[:, occupied]
    return BonusMalus(tuple(classes[i] for i in occupied), share, claims / share, charged / share)


def _moves(rules: Mapping[Any, Sequence[Any]]) -> Ints:
    """Return the position of the next class, by class and number of claims."""
    require(
        isinstance(rules, Mapping) and all(hasattr(row, "__len__") for row in rules.values()),
        "rules must map each class to a list of classes, as in {1: [1, 2], 2: [1, 2]}",
    )
    whole("the number of classes", len(rules), maximum=MOST_CLASSES)
    position = {name: i for i, name in enumerate(rules)}
    width = max(2, *map(len, rules.values()))
    for name, row in rules.items():
        if len(row) == 0 or any(target not in position for target in row):
            raise InputError(f"class {name!r} must move to classes of the rules, not to {row!r}")
    rows = [[position[target] for target in row] for row in rules.values()]
    return np.array([row + row[-1:] * (width - len(row)) for row in rows])


def _frequencies(cell: Any) -> tuple[Floats, Floats]:
    """Return frequencies and chances that stand for a cell's law, at tanh-sinh quantiles."""
    if not hasattr(cell, "ppf"):
        return np.array([real("a cell's frequency", cell, above=0)]), np.ones(1)
    mean = real("a cell's mean frequency", cell.mean(), above=0)
    if table := as_discrete(cell):
        frequency, chance = table.amounts, table.probabilities
    else:
        steps = (np.arange(110) + 0.5) / 32
        tail = special.expit(-np.pi * np.sinh(steps))
        frequency = np.concatenate([cell.ppf(tail), cell.isf(tail)])
        chance = np.tile(np.pi * np.cosh(steps) * tail * (1 - tail) / 32, 2)
        frequency, chance = frequency[np.isfinite(frequency)], chance[np.isfinite(frequency)]
    if abs(chance @ frequency / mean - 1) > 1e-4:
        raise InputError("a cell's law is too rough or heavy-tailed to integrate; split the cell")
    return reals("a cell's frequencies", frequency, minimum=0), chance


def _transitions(moves: Ints, frequency: Floats) -> Floats:
    """Return the chance of each move in a year, as [frequency, from class, to class]."""
    most = moves.shape[1] - 1
    chances = np.array(stats.poisson.pmf(np.arange(most + 1), frequency[:, None]))
    chances[:, most] = stats.poisson.sf(most - 1, frequency)
    return np.asarray(np.tensordot(chances, np.eye(len(moves))[moves], axes=(1, 1)))


def _steady_state(moves: Ints, frequency: Floats) -> Floats:
    """Return the long-run chance of each class, as [frequency, class]."""
    reachable = np.isfinite(shortest_path(np.eye(len(moves))[moves].sum(axis=1)))
    lasting = np.flatnonzero(reachable.all(axis=0))
    if not lasting.size:
        raise InputError("where these rules end depends on the first class; give start and years")
    # Grassmann, Taksar and Heyman's elimination never subtracts, so rare classes stay accurate.
    matrix = _transitions(moves, np.clip(frequency, 1e-12, 100))[:, lasting][:, :, lasting]
    leaving = np.ones(matrix.shape[:2])
    for k in range(len(lasting) - 1, 0, -1):
        leaving[:, k] = np.maximum(matrix[:, k, :k].sum(axis=1), 1e-300)
        onward = matrix[:, k, :k] / leaving[:, k, None]
        matrix[:, :k, :k] += matrix[:, :k, k, None] * onward[:, None]
    state = np.ones(matrix.shape[:2])
    for k in range(1, len(lasting)):
        state[:, k] = (state[:, :k] * matrix[:, :k, k]).sum(axis=1) / leaving[:, k]
        state[:, : k + 1] /= state[:, : k + 1].sum(axis=1, keepdims=True)
    return np.asarray(state @ np.eye(len(moves))[lasting])


def _position(matrices: Floats, start: int, years: int | Iterable[int]) -> Floats:
    """Return the chance of each class, averaged over ``years``, as [frequency, class]."""
    listed = years if isinstance(years, Iterable) else [years]
    wanted = {whole("years", year, minimum=0, maximum=1000) for year in listed}
    if not wanted:
        raise InputError("years is empty; give a number of years, or several to average")
    state, total = np.zeros((2, *matrices.shape[:2]))
    state[:, start] = 1
    for year in range(max(wanted) + 1):
        if year in wanted:
            total += state
        state = np.einsum("fi,fij->fj", state, matrices)
    return np.asarray(total / len(wanted))
