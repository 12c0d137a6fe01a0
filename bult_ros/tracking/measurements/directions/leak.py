"""The base station's own path, which separate pilots do not cancel.

It comes from a known place, so each snapshot gets one stray path from there. Its power is learned by running EM.
Its echoes come from all sides, and could pass for the surfaces' paths. But they are in every row alike.
"""

import numpy as np

from bult_ros.model.types import Complex, Mask, Real
from bult_ros.tracking.errors.strays import Stray
from bult_ros.tracking.measurements.directions.slot import Explanation

SPREAD = 0.1  # rad of its direction: the echoes from the ceiling over it and from the floor lie about this near
RATE = 0.1  # a step
LEAST_SHARE = 0.1  # of the noise, from which it can grow again
OWN_ROW = 4.0  # by which a path's direction must be stronger in its own row than in the quietest other one: 6 dB
LEAST_ROWS = 3  # of two, the other may hold a path from nearly that direction


def leaked(samples: Complex, heard: Mask, responses: Complex) -> Mask:
    """The paths, with these responses, whose rows hold little more from their direction than the other rows do."""
    if np.count_nonzero(heard) < LEAST_ROWS:
        return np.zeros(len(heard), bool)
    powers = abs(responses.conj().dot(samples.T)) ** 2
    return powers.diagonal() < OWN_ROW * np.where(heard > np.eye(len(heard)), powers, np.inf).min(1)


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
