"""Learns each channel's gain and phase from the residuals, by an information filter on their logarithms.

A slot's message on the channels and the directions is the product of two. One is on the directions as the channels
bend them: that is a phase ramp, which the track's state holds in its deviation. The other is the Schur complement,
which is on the channels alone, whatever the pose. So it has this filter of its own, and the track's state stays small.
"""

import math

import numpy as np
from scipy.linalg import block_diag, orth

from bult_ros.model.types import Complex, Real
from bult_ros.tracking.filter.gaussian import Natural

USUAL_ERROR = 0.15  # RMS, of channels that nobody has calibrated: 0.9 dB and 6 degrees
MEMORY = 200.0  # slots that are taken, over which the channels are assumed to stay alike: 20 s of reviews
CHANCE = 3.0  # standard deviations by which the estimate must stand out from its own error before it is applied
WIDEST = 0.35  # in log amplitude, 3 dB: to raise a weaker channel would raise its noise


class Channels:
    """`errors` are the logarithms of the complex gains: all the real parts, and then the others."""

    def __init__(self, phases: Real, error: float) -> None:
        """`phases` are as in `RobotArray`, and `error` is what is said to remain in the channels."""
        antennas, ones = len(phases), np.ones((len(phases), 1))
        # A common gain is part of the paths' gains, and a ramp is the deviation's.
        hidden = orth(block_diag(ones, np.hstack((ones, phases))))
        self._shown = np.eye(2 * antennas) - hidden @ hidden.T
        self._precision = 2 / max(error, USUAL_ERROR) ** 2 * np.eye(2 * antennas)
        self._heard = Natural(np.zeros_like(self._precision), np.zeros(2 * antennas))
        self.errors: Real = np.zeros(2 * antennas)
        self.gains: Complex = np.ones(antennas, complex)

    @property
    def variances(self) -> Real:
        """Of each channel's complex error, beside the ramp's."""
        covariance = np.linalg.solve(self._heard.information + self._precision, self._shown)
        return covariance.diagonal().reshape(2, -1).sum(0)

    def learn(self, message: Natural, worth: float) -> None:
        """Take the message of samples that `gains` had corrected. It counts as `worth` of a slot."""
        information, vector = self._shown @ message.information @ self._shown, self._shown @ message.vector
        size, kept = len(self.errors), 1 - worth / MEMORY
        self._heard = Natural(
            kept * self._heard.information + worth * information,
            kept * self._heard.vector + worth * (vector + information @ self.errors),
        )
        mean = np.linalg.solve(self._heard.information + self._precision, self._heard.vector)
        # James and Stein's shrinkage leaves an exact array alone.
        chance = size + CHANCE * math.sqrt(2 * size)
        self.errors = mean * (1 - chance / max(float(mean @ self._heard.vector), chance))
        self.errors[: size // 2] = self.errors[: size // 2].clip(-WIDEST, WIDEST)
        self.gains = antenna_gains(self.errors)


def antenna_gains(errors: Real) -> Complex:
    antennas = len(errors) // 2
    return np.exp(errors[:antennas] + 1j * errors[antennas:])
