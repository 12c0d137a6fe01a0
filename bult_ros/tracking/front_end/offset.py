"""Finds and removes the constant that a radio adds to each antenna's samples."""

import numpy as np
from scipy.special import gammainccinv

from bult_ros.model.types import Complex

FALSE_ALARMS = 1e-7  # a slot, of finding an offset in white noise
MEMORY = 20  # residuals; an offset that is followed this fast adds 2.5% to the noise


class Offset:
    """What the paths leave of the samples has a mean of zero, unless there is an offset.

    The mean of the residuals is tested against their power. The offset follows it while it stands out. A path that
    the model lacks may stand still for a moment and pass for one, and is then let go again.
    """

    def __init__(self, antennas: int) -> None:
        self.value: Complex | None = None  # None while there is none
        self._sum, self._variance = np.zeros(antennas, complex), 0.0
        # The paths may leave as few as half of the dimensions, and the test holds for that.
        dimensions = max(antennas / 2, 1.0)
        self._threshold = gammainccinv(dimensions, FALSE_ALARMS) / dimensions
        self._weight = 0.0

    def learn(self, residual: Complex) -> None:
        """Take what the paths left of a slot's mean row, from which `value` had been removed."""
        whole, kept = residual if self.value is None else residual + self.value, 1 - 1 / MEMORY
        self._sum, self._weight = kept * self._sum + whole, kept * self._weight + 1
        self._variance = kept**2 * self._variance + np.vdot(residual, residual).real
        found = np.vdot(self._sum, self._sum).real > self._threshold * self._variance
        self.value = self._sum / self._weight if found else None
