"""Helpers for tiny arrays, where NumPy's cost is the call and not the arithmetic."""

from functools import cache

import numpy as np

from bult_ros.model.types import Real


def _frozen(values: Real) -> Real:
    values.flags.writeable = False
    return values


@cache
def identity(size: int) -> Real:
    """A shared, read-only identity matrix."""
    return _frozen(np.eye(size))


@cache
def ones(size: int) -> Real:
    """A shared, read-only vector of ones."""
    return _frozen(np.ones(size))


def sums(values: Real) -> Real:
    """`values.sum(-1)` of a vector or a matrix, in a third of the time."""
    return values.dot(ones(values.shape[-1]))


def quadratic_forms(rows: Real, matrix: Real) -> Real:
    """`row @ matrix @ row` for each row."""
    return sums(rows.dot(matrix) * rows)
