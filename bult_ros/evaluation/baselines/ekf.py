"""The filter that a roboticist would try first. It is told the noise power, which the tracker is not."""

import numpy as np

from bult_ros.model.geometry import arrival_cosines, steering
from bult_ros.model.types import Complex, Real

MAX_ITERATIONS = 20
SETTLED = 1e-3  # squared step, in standard deviations, that ends the iterations


class IteratedEkf:
    """An iterated extended Kalman filter on the raw samples, with a random walk and a trusted IMU.

    The gains are not in the state: each iteration fits them anew, under one Gaussian prior for all paths.
    """

    def __init__(self, anchors: Real, element_phases: Real, position: Real, covariance: Real, growth: Real) -> None:
        self._anchors, self._phases, self._growth = anchors, element_phases, growth
        self.position, self.covariance = position, covariance

    def step(self, samples: Complex, axis: Real, noise: float) -> Real:
        """The position after a slot's samples (antennas,). The covariance grows by `growth` first."""
        predicted, prior = self.position, np.linalg.inv(self.covariance + self._growth)
        paths = len(self._anchors)
        shrinkage = noise * paths * len(samples) / np.vdot(samples, samples).real * np.eye(paths)
        for _ in range(MAX_ITERATIONS):
            cosines, gradients = arrival_cosines(self._anchors, self.position, axis)
            response = steering(self._phases, cosines)
            adjoint = response.conj().T
            to_gains = np.linalg.solve(adjoint @ response + shrinkage, adjoint)
            gains = to_gains @ samples
            jacobian = 1j * self._phases[:, None] * (response @ (gains[:, None] * gradients))
            weighted = 2 / noise * (jacobian - response @ (to_gains @ jacobian)).conj().T
            precision = prior + (weighted @ jacobian).real
            slope = (weighted @ samples).real + prior @ (predicted - self.position)
            move = np.linalg.solve(precision, slope)
            self.position = self.position + move
            if move @ slope < SETTLED:
                break
        self.covariance = np.linalg.inv(precision)
        return self.position
