"""Paths in a shared pilot that come from no surface: the base station's own, and reflections.

Each is followed at a free direction. It takes its energy out of the samples and says nothing about the pose.
"""

from typing import NamedTuple

import numpy as np

from bult_ros.model.types import Real

WANDER = 0.007  # rad a slot, of a stray's direction: a robot at 2 m/s, 6 m from where it comes from
POWER_RATE = 0.05  # a slot
FIRST_CREDIT, MAX_CREDIT, UPKEEP = 3.0, 20.0, 0.05  # log odds; one that shows nothing lasts one to eight seconds
LEAST_POWER = 0.15  # of the noise
UNSEEN = 0.5  # variance of a unit vector's component that the array does not sense


class Stray(NamedTuple):
    """`vector` is fixed in the site, and the array sees `basis @ vector`. The robot's turns reveal the rest of it."""

    vector: Real
    covariance: Real
    power: float  # in units of the noise
    credit: float = FIRST_CREDIT  # it is dropped when the evidence for it runs out

    @property
    def alive(self) -> bool:
        return self.credit > 0 and self.power > LEAST_POWER

    def predicted(self) -> "Stray":
        return self._replace(covariance=self.covariance + WANDER**2 * np.eye(3))

    def updated(self, basis: Real, direction: Real, covariance: Real, power: float, evidence: float) -> "Stray":
        """With the posterior mean and covariance of its direction, its power, and the log odds for it in one slot."""
        before = basis @ self.covariance @ basis.T
        gain = np.linalg.solve(before, basis @ self.covariance).T
        return Stray(
            self.vector + gain @ (direction - basis @ self.vector),
            self.covariance - gain @ (before - covariance) @ gain.T,
            self.power + POWER_RATE * (power - self.power),
            min(self.credit + evidence - UPKEEP, MAX_CREDIT),
        )


def new_stray(direction: Real, deviations: Real, basis: Real, power: float) -> Stray:
    """A stray of which only the components along this basis are known."""
    return Stray(direction @ basis, (basis.T * deviations**2) @ basis + UNSEEN * (np.eye(3) - basis.T @ basis), power)
