"""Statistical linear regression of each path's log power on its rows, as the unscented Kalman filter does it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bult_ros.model.types import Real

# A centre and a hexagon. With these weights they have a Gaussian's moments in two dimensions up to the fifth.
_ANGLES = np.arange(6) * np.pi / 3
POINTS = np.vstack((np.zeros(2), 2 * np.column_stack((np.cos(_ANGLES), np.sin(_ANGLES)))))
WEIGHTS = np.r_[1 / 2, np.full(6, 1 / 12)]
LEAST_DEVIATION = 1e-4  # of a cosine, so that a slope can be taken where the prediction is exact


class Regression(NamedTuple):
    """Of K paths: `log power = means + slopes @ (rows - their prediction) + noise`."""

    means: Real
    slopes: Real  # (K, 3)
    noises: Real  # variances, with what the line and the doubt about the delay leave
    spreads: Real  # the variances that the prediction gives the line
    delayed_means: Real  # (delays, K) if that delay were known...
    delayed_variances: Real  # ...and the whole variance about them


def regress(heard: Callable[[Real], tuple[Real, Real]], values: Real, covariances: Real, delays: Real) -> Regression:
    """`heard` takes cosines (K, P, 2) to the mean and variance (delays, K, P) of the log power, less the third row.

    `values` (K, 3) and `covariances` (K, 3, 3) are the rows' prediction, and `delays` the delays' probabilities.
    """
    roots = np.linalg.cholesky(covariances[:, :2, :2] + LEAST_DEVIATION**2 * np.eye(2))
    logs, variances = heard(values[:, None, :2] + POINTS @ roots.swapaxes(1, 2))
    delayed, mixed = logs @ WEIGHTS, np.tensordot(delays, logs, 1)
    means, whitened = mixed @ WEIGHTS, (mixed * WEIGHTS) @ POINTS
    left = logs - means[:, None] - whitened @ POINTS.T
    slopes = np.ones((len(values), 3))
    slopes[:, :2] = np.linalg.solve(roots.swapaxes(1, 2), whitened[..., None])[..., 0]
    spreads = np.einsum("ki,kij,kj->k", slopes, covariances, slopes)
    noises = delays @ ((left**2 + variances) @ WEIGHTS)
    own = ((logs - delayed[..., None]) ** 2 + variances) @ WEIGHTS + covariances[:, 2, 2]
    return Regression(means + values[:, 2], slopes, noises, spreads, delayed + values[:, 2], own)
