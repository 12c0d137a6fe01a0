"""Gaussians in natural form: an information matrix, which may be singular, and an information vector."""

from typing import NamedTuple

import numpy as np

from bult_ros.model.small import identity, solve
from bult_ros.model.types import Index, Real

UNHEARD = 1e-6  # information on a row that stands for none
ROUNDING = 1e-12  # of a matrix's trace, under which its digits are not trusted


class Natural(NamedTuple):
    """A message on some rows. Widened by their prediction's covariance, it is `inv(S)` and `inv(S) @ innovation`."""

    information: Real
    vector: Real

    def widened(self, covariance: Real) -> "Natural":
        """After an error of this covariance has been added to the rows."""
        kept = kept_share(self.information, covariance)
        return Natural(kept.dot(self.information), kept.dot(self.vector))

    def without(self, free: Index) -> "Natural":
        """After an error of any size has been added to some of the rows."""
        if not len(free):
            return self
        own = self.information[np.ix_(free, free)]
        ridge = (UNHEARD + ROUNDING * own.trace()) * identity(len(free))
        regression = solve(own + ridge, self.information[free]).T
        return Natural(
            self.information - regression @ self.information[free], self.vector - regression @ self.vector[free]
        )

    def part(self, rows: Index | slice) -> "Natural":
        """On some of the rows in their order, with the others held at their prediction."""
        vector = self.vector[rows]
        return self if len(vector) == len(self.vector) else Natural(self.information[rows][:, rows], vector)


def kept_share(information: Real, covariance: Real) -> Real:
    """`inv(I + J C)`. After a message with the information J, a covariance C has become C times this."""
    unit = identity(len(covariance))
    return solve(information.dot(covariance) + unit, unit)
