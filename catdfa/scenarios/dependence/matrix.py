"""Correlation matrices: whether one is possible, its square root, and the nearest possible one."""

import numpy as np

from catdfa._arrays import Floats

_ROUNDING = 1e-9
_DECIMALS = 3


def is_possible(matrix: Floats) -> bool:
    """Return whether any variables could have these correlations."""
    return bool(np.linalg.eigvalsh(matrix).min(initial=0) >= -_ROUNDING)


def lower_root(matrix: Floats) -> Floats:
    """Return Cholesky's factor of a possible matrix, which may hold correlations of 1 or -1.

    A row of the factor depends only on the correlations among its own and earlier variables.
    """
    root, rest = np.zeros_like(matrix), matrix.copy()
    for k in range(len(matrix)):
        if rest[k, k] > _ROUNDING:
            root[k:, k] = rest[k:, k] / np.sqrt(rest[k, k])
            rest -= np.outer(root[:, k], root[:, k])
    return root


def nearest_possible(matrix: Floats) -> Floats:
    """Return the nearest possible matrix, by Higham's alternating projections, to 3 decimals."""
    nearest, correction = matrix, np.zeros_like(matrix)
    for _ in range(500):
        values, vectors = np.linalg.eigh(shifted := nearest - correction)
        nearest = vectors * np.maximum(values, 0) @ vectors.T
        correction = nearest - shifted
        np.fill_diagonal(nearest, 1)
    while not is_possible(rounded := nearest.round(_DECIMALS)):
        nearest = nearest + (np.eye(len(matrix)) - nearest) * 10**-_DECIMALS / 2
    return rounded
