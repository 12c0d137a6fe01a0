"""Innovations that are drawn from their own model, for the tests of the monitor and the learner."""

import numpy as np

from bult_ros.tracking.filter.gaussian import Natural

PATHS = 7


def slot(rng, gradients, extra=0.0, deviation=1e-3):
    """An innovation of the rows under a pose error that the prior allows, its covariance, and both weighted."""
    covariance = deviation**2 * np.eye(len(gradients)) + (gradients * 1e-6) @ gradients.T
    innovation = np.linalg.cholesky(covariance) @ rng.normal(size=len(gradients)) + extra
    return innovation, covariance, Natural(np.linalg.inv(covariance), np.linalg.solve(covariance, innovation))
