"""Paths that come from no surface: the base station's own, and reflections.

Each is followed at a free angle. It takes its energy out of the samples and says nothing about the pose.
"""

from typing import NamedTuple

import numpy as np

from bult_ros.model.types import Real
from bult_ros.tracking.exchange.passing import SlotPrior

WANDER = 0.007  # rad a slot, of a stray's direction as the robot moves
POWER_RATE = 0.05
FIRST_CREDIT, MAX_CREDIT, UPKEEP = 3.0, 20.0, 0.05  # log odds
LEAST_POWER = 0.15  # of the noise


class Stray(NamedTuple):
    """Its cosine is `direction @ axis`. The robot's turns reveal the direction, which then carries it through them."""

    direction: Real
    covariance: Real
    power: float  # in units of the noise
    credit: float = FIRST_CREDIT  # it is dropped when the evidence for it runs out

    @property
    def alive(self) -> bool:
        return self.credit > 0 and self.power > LEAST_POWER

    def predicted(self) -> "Stray":
        return self._replace(covariance=self.covariance + WANDER**2 * np.eye(3))

    def updated(self, axis: Real, cosine: float, variance: float, power: float, evidence: float) -> "Stray":
        """With the posterior mean and variance of its cosine, its power, and the log odds for it in one slot."""
        leverage = self.covariance @ axis
        before = leverage @ axis
        return Stray(
            self.direction + leverage * ((cosine - self.direction @ axis) / before),
            self.covariance - np.outer(leverage, leverage) * ((before - variance) / before**2),
            self.power + POWER_RATE * (power - self.power),
            min(self.credit + evidence - UPKEEP, MAX_CREDIT),
        )


def new_stray(cosine: float, deviation: float, axis: Real, power: float) -> Stray:
    """A stray of which only the cosine to this axis is known."""
    along = np.outer(axis, axis)
    return Stray(cosine * axis, deviation**2 * along + 0.5 * (np.eye(3) - along), power)


def with_strays(prior: SlotPrior, strays: list[Stray]) -> SlotPrior:
    if not strays:
        return prior
    kept, axis = len(prior.mean), prior.axis
    covariance = np.diag([0.0] * kept + [axis @ stray.covariance @ axis for stray in strays])
    covariance[:kept, :kept] = prior.covariance
    mean = np.concatenate((prior.mean, [stray.direction @ axis for stray in strays]))
    return prior._replace(mean=mean, covariance=covariance, strays=len(strays))


def without_strays(information: Real, shift: Real, prior: SlotPrior) -> tuple[Real, Real]:
    """A message with the strays' cosines integrated out."""
    if not prior.strays:
        return information, shift
    kept = len(shift) - prior.strays
    own = information[kept:, kept:] + np.diag(1 / prior.covariance.diagonal()[kept:])
    regression = np.linalg.solve(own, information[kept:, :kept]).T
    return information[:kept, :kept] - regression @ information[kept:, :kept], shift[:kept] - regression @ shift[kept:]
