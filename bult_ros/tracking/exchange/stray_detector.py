"""Watches the residual for a path that the model lacks."""

import math

import numpy as np

from bult_ros.model.small import quadratic_forms, sums
from bult_ros.model.types import Real
from bult_ros.tracking.angles.likelihood import AngleMessage, responses
from bult_ros.tracking.exchange.strays import Stray, new_stray

OVERSAMPLING = 6
SUDDEN, LASTING = 16.0, 3.5  # residual energy at one angle, in noise powers, that is a path at once and on average
SCAN_RATE = 0.15  # of that average, for each scan
IDLE_SLOTS = 4  # between scans while nothing is in sight
ALERT, ALERT_WEIGHT = 2.0, 0.88  # an average, and a slot's weight, from which each slot is scanned


class Lookout:
    def __init__(self, element_phases: Real) -> None:
        reach = min(1.0, math.pi / (element_phases[1] - element_phases[0]))
        self._cosines = np.linspace(-reach, reach, OVERSAMPLING * len(element_phases))
        self._grid = responses(element_phases, self._cosines)
        self.forget()

    def forget(self) -> None:
        self._average, self._wait = np.ones(len(self._cosines)), 0

    def due(self, angles: AngleMessage) -> bool:
        """Whether this slot should be scanned."""
        self._wait -= 1
        return self._wait <= 0 or angles.weight < ALERT_WEIGHT

    def scan(self, angles: AngleMessage, covariance: Real, axis: Real, typical: float) -> Stray | None:
        """The path that would explain the most, if it is significant. `typical` is a stray's likely power."""
        overlaps = self._grid.dot(angles.responses.T)
        sharpness = np.maximum(self._grid.shape[1] - quadratic_forms(overlaps, covariance), 1e-6)
        correlations = self._grid.dot(angles.residual().T)
        scores = sums(correlations * correlations) / sharpness
        self._average += SCAN_RATE * (np.minimum(scores, SUDDEN) - self._average)
        if scores.max() < SUDDEN:
            scores, highest = self._average, self._average.max()
            if highest < LASTING:
                self._wait = IDLE_SLOTS if highest < ALERT else 0
                return None
        # Among other paths a wide range of angles explains as much. Favour those that need a typical power.
        spreads = 1 + sharpness * typical
        best = int((scores * (1 - 1 / spreads) - np.log(spreads)).argmax())
        power = typical / spreads[best] * (1 + scores[best] * (1 - 1 / spreads[best]))
        self.forget()
        return new_stray(self._cosines[best], self._cosines[2] - self._cosines[0], axis, power)
