"""Sparse non-linear least squares over a trajectory and a few unknowns that all of it shares.

With the frames' unknowns first, the normal matrix A = J'J is a band with a dense border. Its factor R, with A = R'R,
has the same shape, so it costs time and memory in proportion to the frames. SciPy's `least_squares` then works in
y = R x, where the Jacobian is nearly orthogonal, and LSMR needs a few steps in place of thousands.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.optimize import least_squares
from scipy.sparse.linalg import LinearOperator, splu

from bult_ros.model.types import Real

EVALUATIONS = 6  # at most; a shift of a few percent of the range is linear after two steps
SETTLED = 1.0  # length of the gradient in y, which is the way left to go in standard deviations


class Normal:
    """The factored normal matrix of a whitened Jacobian."""

    def __init__(self, jacobian: sparse.csr_matrix) -> None:
        matrix = (jacobian.T @ jacobian).tocsc()
        self._factors = splu(matrix, "NATURAL", diag_pivot_thresh=0.0, options={"SymmetricMode": True})

    def solve(self, right: Real) -> Real:
        """`inv(A) @ right`."""
        return self._factors.solve(right)

    def covariance(self, part: slice) -> Real:
        """That block of `inv(A)`."""
        return self.solve(np.eye(self._factors.shape[0], part.stop - part.start, -part.start))[part]

    @cached_property
    def root(self) -> sparse.csr_matrix:
        """R."""
        upper = self._factors.U
        return (sparse.diags(abs(upper.diagonal()) ** -0.5) @ upper[:, self._factors.perm_c]).tocsr()


def minimise(
    residuals: Callable[[Real], Real], jacobian: Callable[[Real], sparse.csr_matrix], start: Real
) -> tuple[Real, sparse.csr_matrix, Normal]:
    """The unknowns that minimise the residuals' squares, and the Jacobian and the normal matrix at the start."""
    first = jacobian(start)
    normal = Normal(first)

    def step(y: Real) -> Real:
        return normal.solve(normal.root.T @ y)  # inv(R) = inv(A) R'

    def slopes(y: Real) -> LinearOperator:
        matrix = jacobian(start + step(y)) if y.any() else first
        return LinearOperator(
            matrix.shape, lambda v: matrix @ step(v), lambda u: normal.root @ normal.solve(matrix.T @ u), dtype=float
        )

    found = least_squares(
        lambda y: residuals(start + step(y)),
        np.zeros(len(start)),
        slopes,
        x_scale=1 + float(np.linalg.norm(residuals(start))),  # the first trust region: no step in y can be longer
        gtol=SETTLED / np.sqrt(len(start)),
        max_nfev=EVALUATIONS,
        tr_solver="lsmr",
        tr_options={"regularize": False, "atol": 1e-4, "btol": 1e-4},
    )
    return start + step(found.x), first, normal
