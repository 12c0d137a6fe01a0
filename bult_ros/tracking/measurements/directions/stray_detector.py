"""Watches a shared pilot's residual for a path that the model lacks.

At each direction of a grid, the score is the log-likelihood ratio of a further path. In noise it is exponential with
a mean of 1. A path is declared where one slot's score, or its running mean, is beyond chance.
"""

import math

import numpy as np
from scipy.special import gammainccinv

from bult_ros.model.types import Complex, Real
from bult_ros.tracking.errors.strays import Stray, new_stray
from bult_ros.tracking.front_end.aperture import GRID_STEP, Aperture
from bult_ros.tracking.measurements.directions.likelihood import AngleMessage, Likelihood

FALSE_ALARMS = 3e-6  # a scan, of each of the two tests
SCAN_RATE = 0.15  # of the running mean, which is then as steady as the mean of 12 scans
IDLE_SLOTS = 4  # between scans while nothing is in sight
ALERT, ALERT_WEIGHT = 2.0, 0.88  # a running mean, and a slot's weight, from which each slot is scanned
LEAST_INFORMATION = 1e-6  # on a gain at another path's very direction


class StrayDetector:
    def __init__(self, aperture: Aperture) -> None:
        self._aperture, scans = aperture, 2 / SCAN_RATE - 1
        self._sudden = math.log(aperture.cells / FALSE_ALARMS)
        self._lasting = gammainccinv(scans, FALSE_ALARMS / aperture.cells) / scans
        self.forget()

    def forget(self) -> None:
        self._mean, self._wait = np.ones(len(self._aperture.grid)), 0

    def due(self, angles: AngleMessage) -> bool:
        """Whether this slot should be scanned."""
        self._wait -= 1
        return self._wait <= 0 or angles.weights.item(0) < ALERT_WEIGHT

    def scan(
        self, likelihood: Likelihood, angles: AngleMessage, covariance: Complex, basis: Real, typical: float
    ) -> Stray | None:
        """The path that would explain the most, if it is significant. `typical` is a stray's likely power."""
        aperture, energy = self._aperture, angles.energies
        overlaps = aperture.grid_responses.dot(angles.responses.T)
        taken = (overlaps.dot(covariance) * overlaps.conj()).real.sum(1)
        information = np.maximum(aperture.antennas - taken, LEAST_INFORMATION)
        explained = abs(aperture.grid_responses.dot((likelihood.samples - angles.signals())[0])) ** 2 / information
        scores = likelihood.energy_cost(energy) - likelihood.energy_cost(energy - explained)
        self._mean += SCAN_RATE * (np.minimum(scores, self._sudden) - self._mean)
        if scores.max() < self._sudden:
            explained, highest = self._mean, self._mean.max()
            if highest < self._lasting:
                self._wait = IDLE_SLOTS if highest < ALERT else 0
                return None
        # Among other paths a wide range of directions explains as much. Favour those that need a typical power.
        spreads = 1 + information * typical
        best = int((explained * (1 - 1 / spreads) - np.log(spreads)).argmax())
        power = typical / spreads[best] * (1 + explained[best] * (1 - 1 / spreads[best]))
        self.forget()
        return new_stray(aperture.grid[best], GRID_STEP / np.maximum(aperture.spreads, 1), basis, power)
