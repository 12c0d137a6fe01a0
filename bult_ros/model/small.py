"""Helpers for tiny arrays, where NumPy's cost is the call and not the arithmetic. A slot makes about 100 such calls."""

from functools import cache

import numpy as np
from scipy.linalg.lapack import dgesv

from bult_ros.model.types import Real


def _frozen(values: Real) -> Real:
    values.flags.writeable = False
    return values


@cache
def identity(size: int) -> Real:
    """A shared, read-only identity matrix."""
    return _frozen(np.eye(size))


_ONES = [_frozen(np.ones(size)) for size in range(128)]


def sums(values: Real) -> Real:
    """`values.sum(-1)`, for small arrays in a third of the time."""
    size = values.shape[-1]
    return values.dot(_ONES[size] if size < len(_ONES) else np.ones(size))


def quadratic_forms(rows: Real, matrix: Real) -> Real:
    """`row @ matrix @ row` for each row."""
    return sums(rows.dot(matrix) * rows)


def solve(matrix: Real, right: Real) -> Real:
    """`np.linalg.solve` for one real matrix, in a third of the time."""
    return dgesv(matrix, right)[2]


def inverses(matrices: Real) -> tuple[Real, Real]:
    """The inverses of a few matrices, and the diagonals of their LU factors, whose product is the determinant."""
    solved, pivots = np.empty(matrices.shape), np.empty(matrices.shape[:2])
    for k, matrix in enumerate(matrices):
        factor, _, solved[k], _ = dgesv(matrix, identity(len(matrix)))
        pivots[k] = factor.diagonal()
    return solved, pivots
