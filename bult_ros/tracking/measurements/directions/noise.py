"""Learns each snapshot's noise, and how steady it is. Echoes that the model lacks count as noise."""

import math
from functools import cache

import numpy as np
from scipy.special import digamma, fdtri, polygamma

from bult_ros.model.antennas import MAX_ANTENNAS
from bult_ros.model.small import sums
from bult_ros.model.types import Mask, Real

MEMORY = 500.0  # complex samples of residual: about a second of 17 antennas
STEADIEST, LEAST_STEADY = 50.0, 0.5  # in samples; the first keeps a slot that does not fit from counting fully
ECHOING = 3.0  # the first guess where there are echoes: a few of them come and go
STEADY = 10.0  # from which the noise is taken for the receiver's own, which varies by under a third
SPREAD_MEMORY = 50.0  # slots
TRUST_SAMPLES = 12.0  # a message on a noise that this many samples have shown counts half
FALSE_MISFITS = 1e-4  # a snapshot
MAX_SNR = 1e9  # keeps noiseless samples solvable
ECHO_FREE = 0.1  # of an unsteady noise; what is left of it in an outage, which takes the echoes too
MAX_STEP = 3.0  # in the log of the noise, that one snapshot can claim


@cache
def _sure_fit(steadiness: int) -> float:
    """A ratio that passes the test of `Noise.fits` for any array, up to this steadiness."""
    return float(fdtri(2 * MAX_ANTENNAS, 2 * steadiness, 1 - FALSE_MISFITS))


class Noise:
    """A snapshot's residual, in units of `powers`, is its scale times a mean of `freedom` exponential values.

    The logarithm of that mean has the expectation `digamma(freedom) - log(freedom)` and the variance
    `trigamma(freedom)`. What the mean of the logarithms has beyond that corrects the power. What their variance
    has beyond it is the scale's own, `trigamma(steadiness)`, from a gain control or from echoes that come and go.
    """

    def __init__(self, powers: Real, steadiness: float = STEADIEST) -> None:
        self.powers, self.steadiness = powers, steadiness
        self._samples: Real = np.ones(len(powers))
        self._spread, self._slots = float(polygamma(1, steadiness)), 1.0

    def restart(self, which: Mask, powers: Real) -> None:
        """Forget these snapshots' noise, and take it to be about this."""
        self.powers, self._samples = np.where(which, powers, self.powers), np.where(which, 1.0, self._samples)

    @property
    def steady(self) -> bool:
        return self.steadiness >= STEADY

    @property
    def rate(self) -> float:
        """The least share of a change that one slot teaches. An unsteady noise is followed sooner."""
        return 1 / (2 + self.steadiness)

    def trust(self, freedoms: Real, heard: Mask) -> float:
        """The weight of a slot's message. The first ones rest on a noise that few samples have shown."""
        return 1 / (1 + TRUST_SAMPLES / float(sums(self._samples) + freedoms.dot(heard)))

    def fits(self, ratios: Real, freedoms: Real) -> Mask:
        """The F test of whether the noise explains each residual's mean power."""
        if max(ratios.tolist()) < (sure := _sure_fit(math.ceil(self.steadiness))):
            return ratios < sure
        return ratios < fdtri(2 * freedoms, 2 * np.minimum(self._samples + 1, self.steadiness), 1 - FALSE_MISFITS)

    def learn(self, ratios: Real, freedoms: Real, heard: Mask, floors: Real) -> None:
        """Take the residuals' mean powers, in units of `powers`. No noise falls under its floor."""
        # From f = 2 on, exp(digamma(f)) is f - 1/2 and trigamma(f) is its inverse, to 3%.
        rests, offset = freedoms - 0.5, float(digamma(self.steadiness)) - math.log(self.steadiness)
        logs = heard * np.minimum(np.maximum(np.log(ratios * freedoms / rests + 1e-300) + offset, -MAX_STEP), MAX_STEP)
        excess = float(logs.dot(logs) - (1 / rests + 1 / self._samples).dot(heard)) / np.count_nonzero(heard)
        self._slots = min(self._slots + 1, SPREAD_MEMORY)
        self._spread += (float(excess) - self._spread) / self._slots
        self.steadiness = min(LEAST_STEADY + 1 / max(self._spread, 1e-9), STEADIEST)
        self._samples = np.minimum(self._samples + heard * freedoms, MEMORY)
        rates = np.maximum(freedoms / self._samples, self.rate)
        self.powers = np.maximum(self.powers * np.exp(rates * logs), floors)
