"""Learns how strong each surface's path is, by running EM steps, so that the transmit power need not be known."""

import numpy as np

from bult_ros.model.small import sums
from bult_ros.model.types import Index, Mask, Real
from bult_ros.tracking.angles.presence import CLEAR, FIRST_ODDS, NO_POWER, SWITCHES

COMMON_RATE = 0.05  # a slot, of what all levels share, and of a path that has a snapshot to itself
# Of each level by its fade: slow, or paths at one angle would trade their power. A lasting dimness becomes the level.
OWN_RATES = np.array([0.005, 0.005, 0.0, 0.0])
MAX_EXCESS = 5.0  # of its expected power that one slot can add to a path


class Levels:
    def __init__(self, values: Real) -> None:
        #: Each clear path's power for a unit of `Illumination.expected`.
        self.values = values
        self.fades: Index = np.full(len(values), CLEAR)
        self.odds = np.tile(FIRST_ODDS, (len(values), 1))  # of each fade in the coming slot
        self._slots = np.zeros(len(values))

    @property
    def mean(self) -> float:
        return float(sums(self.values)) / len(self.values)

    def learn(self, fades: Index, probabilities: Real, seen: Real, powers: Real, lit: Mask, crowded: bool) -> None:
        """Take in a slot's fades, and the powers `seen` where `powers` were expected of clear paths."""
        self.fades, self.odds = fades, probabilities.dot(SWITCHES)
        self._slots += lit
        excess = lit * np.minimum(seen / (powers + NO_POWER) - 1, MAX_EXCESS)
        rates, clear = np.maximum(1 / (self._slots + 1), COMMON_RATE), fades == CLEAR
        if crowded:
            common = (rates * excess).dot(clear) / max(np.count_nonzero(lit & clear), 1)
            self.values = self.values * (1 + common + OWN_RATES[fades] * excess)
        else:
            self.values = self.values * (1 + np.where(clear | (rates > COMMON_RATE), rates, OWN_RATES[fades]) * excess)
