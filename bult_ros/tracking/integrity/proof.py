"""Whether a good slot counts toward a track's first pose.

A new track has not learned the noise, so a wrong pose could hide in it. Where a pilot is shared, the free gains of
all the paths explain much of any signal. A start that was given must therefore leave either almost nothing, or only
noise: residuals that are unlike each other from slot to slot.
"""

import math
from collections import deque

import numpy as np

from bult_ros.model.small import sums
from bult_ros.model.types import Complex
from bult_ros.tracking.exchange.slot import Explanation
from bult_ros.tracking.integrity.verdict import Ballot

DISSENT = 0.15  # of the paths for a new pose may be against it: one of eight
PLAIN_SNR = 100.0  # of all paths together, over the residual
LEAST_SLOTS, MOST_SLOTS = 5, 12  # of residuals in the test of their likeness
LIKENESS = 2.5  # standard deviations that the residuals of a right start pass about once in 50 slots


class Proof:
    def __init__(self, given: bool) -> None:
        self._given = given
        self._residuals: deque[Complex] = deque(maxlen=MOST_SLOTS)

    def holds(self, found: Explanation, ballot: Ballot) -> bool:
        _, backing, against, _ = ballot.counts
        if found.new_strays or against > DISSENT * backing:
            return False
        if not self._given:
            return True
        if not ballot.checked(found.likelihood.aperture.dimensions):
            return False
        if not found.expectation.crowded:
            return True
        residual = (found.likelihood.samples - found.fit.angles.signals())[0]
        self._residuals.append(residual / (np.linalg.norm(residual) + 1e-300))
        return sums(found.powers) > PLAIN_SNR * found.misfits[0] or self._is_noise(found.freedoms[0])

    def _is_noise(self, freedom: float) -> bool:
        """John's test of sphericity. Unit vectors of noise in f dimensions overlap by 1 / f, give or take as much."""
        residuals = np.array(self._residuals)
        if len(residuals) < LEAST_SLOTS:
            return False
        overlaps = abs(residuals.conj() @ residuals.T)[np.triu_indices(len(residuals), 1)] ** 2
        return (freedom * overlaps.mean() - 1) * math.sqrt(len(overlaps)) < LIKENESS
