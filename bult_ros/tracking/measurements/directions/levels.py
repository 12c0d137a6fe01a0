"""Learns how strong each surface's path is, by running EM steps, so that the transmit power need not be known."""

import numpy as np

from bult_ros.model.small import sums
from bult_ros.model.types import Index, Mask, Real
from bult_ros.tracking.measurements.directions.fades import FULL, STRONG

COMMON_RATE = 0.05  # a step, of what all levels share, and of a path that has a snapshot to itself
# Of each level by its fade: slow, or paths at one angle would trade their power. A lasting dimness becomes the level.
OWN_RATES = np.array([0.005, 0.005, 0.0, 0.0])
STRENGTH_RATE = 0.2  # a step: five of them span the beat of an echo, and are few enough to follow a shadow
FEEBLEST = 0.2  # of the best surface's level: 7 dB, for its losses and its pointing
MAX_EXCESS = 5.0  # of its expected power that one slot can add to a path


class Levels:
    def __init__(self, paths: int) -> None:
        #: Each clear path's power for a unit of `expected_powers`.
        self.values: Real = np.zeros(paths)
        #: In the same unit, its mean power over the last slots in which it was strong; zero before the first.
        self.strengths: Real = np.zeros(paths)
        self.fades: Index = np.full(paths, FULL)
        self._slots: Real = np.zeros(paths)

    def restart(self, which: Mask, values: Real) -> None:
        """Forget these paths, and take them to be clear at these levels."""
        self.values, self.fades = np.where(which, values, self.values), np.where(which, FULL, self.fades)
        self._slots, self.strengths = ~which * self._slots, ~which * self.strengths

    def raise_feeble(self) -> None:
        """Among echoes, a level far under the others' has been learned in a shadow."""
        self.values = np.maximum(self.values, FEEBLEST * max(self.values.tolist()))

    @property
    def mean(self) -> float:
        return float(sums(self.values)) / len(self.values)

    def learn(self, seen: Real, lit: Mask, shared: bool) -> None:
        """Take the power that each path had in the slot of the `fades`, as a share of a clear one's."""
        self._slots += lit
        fades, excess = self.fades, lit * np.minimum(seen - 1, MAX_EXCESS)
        rates, clear = np.maximum(1 / (self._slots + 1), COMMON_RATE), fades == FULL
        steps = (lit & clear & (seen > STRONG)) * np.where(self.strengths > 0, STRENGTH_RATE, 1.0)
        self.strengths += steps * (seen * self.values - self.strengths)
        if shared:
            common = (rates * excess).dot(clear) / max(np.count_nonzero(lit & clear), 1)
            self.values = self.values * (1 + common + OWN_RATES[fades] * excess)
        else:
            self.values = self.values * (1 + np.where(clear | (rates > COMMON_RATE), rates, OWN_RATES[fades]) * excess)
