"""The base station's own path, which separate pilots do not cancel.

It comes from a known place, so each snapshot gets one stray path from there. Its power is learned by running EM.
"""

import numpy as np

from bult_ros.model.types import Real
from bult_ros.tracking.errors.strays import Stray
from bult_ros.tracking.measurements.directions.slot import Explanation

SPREAD = 0.1  # rad of its direction: the echoes from the ceiling over it and from the floor lie about this near
RATE = 0.1  # a step
LEAST_SHARE = 0.1  # of the noise, from which it can grow again


class Leak:
    def __init__(self) -> None:
        self._power = 0.0  # in the samples' unit

    def strays(self, toward: Real, noise: Real) -> list[Stray]:
        """One for each snapshot. `toward` is the unit vector to the base station."""
        self._power = max(self._power, LEAST_SHARE * min(noise.tolist()))
        return [Stray(toward, SPREAD**2 * np.eye(3), self._power / own) for own in noise.tolist()]

    def learn(self, found: Explanation, noise: Real) -> None:
        heard = found.expectation.lit
        seen = (found.heard + found.variances)[len(heard) :] * noise
        self._power += RATE * (float(seen[heard].mean()) - self._power)
