"""Paths that come from no surface: the base station's own, and reflections.

Each is followed at a free angle. It takes its energy out of the samples and says nothing about the pose.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from bult_ros.model.types import Real
from bult_ros.tracking.angles import AngleMessage, responses
from bult_ros.tracking.passing import SlotPrior

OVERSAMPLING = 6
SUDDEN, LASTING = 16.0, 3.5  # residual energy at one angle, in noise powers, that is a path at once and on average
SCAN_RATE = 0.15  # a slot, of that average
WANDER = 0.002  # of a cosine in a slot, beside what the robot's turn explains
POWER_RATE = 0.2
FIRST_CREDIT, MAX_CREDIT, UPKEEP = 3.0, 20.0, 0.3  # log odds


class Stray(NamedTuple):
    cosine: float
    variance: float
    power: float  # in units of the noise
    credit: float = FIRST_CREDIT  # it is dropped when the evidence for it runs out

    def predicted(self, turn: float) -> "Stray":
        """After the array's axis has turned by this angle."""
        return self._replace(variance=self.variance + turn * turn + WANDER**2)

    def updated(self, cosine: float, variance: float, power: float, evidence: float) -> "Stray":
        credit = min(self.credit + evidence - UPKEEP, MAX_CREDIT)
        return Stray(cosine, variance, self.power + POWER_RATE * (power - self.power), credit)


def with_strays(prior: SlotPrior, strays: list[Stray]) -> SlotPrior:
    if not strays:
        return prior
    cosines, variances = np.array(strays)[:, :2].T
    covariance = block_diag(prior.covariance, np.diag(variances))
    return prior._replace(mean=np.concatenate((prior.mean, cosines)), covariance=covariance, strays=len(strays))


def without_strays(information: Real, shift: Real, strays: list[Stray]) -> tuple[Real, Real]:
    """A message with the strays' cosines integrated out."""
    if not strays:
        return information, shift
    kept = len(shift) - len(strays)
    own = information[kept:, kept:] + np.diag([1 / stray.variance for stray in strays])
    regression = np.linalg.solve(own, information[kept:, :kept]).T
    return information[:kept, :kept] - regression @ information[kept:, :kept], shift[:kept] - regression @ shift[kept:]


class Lookout:
    """Watches the residual for a path that the model lacks."""

    def __init__(self, element_phases: Real) -> None:
        antennas = len(element_phases)
        reach = min(1.0, math.pi / (element_phases[1] - element_phases[0]))
        self._cosines = np.linspace(-reach, reach, OVERSAMPLING * antennas)
        self._grid = responses(element_phases, self._cosines).T
        self._average = np.ones(len(self._cosines))

    def scan(self, angles: AngleMessage, covariance: Real, residual: Real) -> Stray | None:
        """The path that would explain the most, if it is significant."""
        antennas = len(self._grid)
        overlaps = angles.responses @ self._grid
        sharpness = np.maximum(antennas - (overlaps * (covariance @ overlaps)).sum(0), 1e-6)
        correlations = residual @ self._grid
        explained = (correlations * correlations).sum(0) / sharpness
        self._average += SCAN_RATE * (np.minimum(explained, SUDDEN) - self._average)
        if explained.max() > SUDDEN:
            scores = explained
        elif self._average.max() > LASTING:
            scores = self._average
        else:
            return None
        # Beside a modelled path a whole range of angles explains as much; the weakest path that does is likeliest.
        best = int((np.log(scores + 1e-9) + 0.05 * np.log(sharpness)).argmax())
        stray = Stray(self._cosines[best], (self._cosines[2] - self._cosines[0]) ** 2, scores[best] / sharpness[best])
        self.forget()
        return stray

    def forget(self) -> None:
        self._average[:] = 1
