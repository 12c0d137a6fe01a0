"""The batch solve over the trajectory and the surfaces' positions, and the errors that it leaves.

An echo's error lasts from frame to frame, so the solve's own covariance is too narrow in a room. The jackknife shows by
how much: of B stretches of the drive, each is left out in turn, and moves the surfaces by d[b].

    covariance = (B - 1) / B  sum (d[b] - mean) (d[b] - mean)'

The larger of the two is stated. It is split into the part that moves the whole site, which no drive reduces and no
number of surfaces averages out, and each surface's own.
"""

import itertools
import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bult_ros.installation.survey.factors import HELD, Factors
from bult_ros.installation.survey.key_frames import KeyFrames
from bult_ros.installation.survey.noise import Noise
from bult_ros.installation.survey.similarity import split
from bult_ros.installation.survey.solver import Normal, minimise
from bult_ros.model.calibration import Curve
from bult_ros.model.site import Site
from bult_ros.model.types import Real
from bult_ros.tracking.config import TrackerConfig

ROUNDS = 8  # of solving and weighing anew; a variance may change tenfold in each, which spans all that occur
DRAWS = 8  # of white noise; with 300 frames they give a variance component to 3%
STRETCHES = 8  # of the jackknife, whose standard deviation is then good to a quarter
OUTLIER = 0.5  # of its weight that a direction must lose to be counted as one
LEVEL_AND_HEIGHT = np.array([[1, 0], [1, 0], [0, 1]])

Progress = Callable[[range], Iterable[int]]


class Adjustment(NamedTuple):
    """Errors are standard deviations in metres, as the RMS over the three axes."""

    shifts: Real  # (K, 3) from the site file
    errors: Real  # (K,) of each surface among the others
    shares: Real  # (K, 2) of that error before the drive that remains, level and in height
    frame_error: float  # of the whole site's shift, turn and scale, at the area's corners
    centres: Real  # (F, 3) of the array in each key frame
    outliers: float  # share of the directions


def adjust(
    site: Site, config: TrackerConfig, frames: KeyFrames, progress: Progress = iter, curve: Curve | None = None
) -> Adjustment:
    """Fit the trajectory and the surfaces to the key frames. `curve` is as in `Factors`."""
    factors, rng = Factors(site, config, frames, curve), np.random.default_rng(config.seed)
    noise, x = Noise(factors, frames), factors.start
    for left in progress(range(ROUNDS - 1, -1, -1)):
        x, jacobian, normal = minimise(
            lambda x: noise.whitening @ factors.residuals(x), lambda x: noise.whitening @ factors.jacobian(x), x
        )
        residuals = noise.whitening @ factors.residuals(x)
        if left:
            draws = rng.standard_normal((len(residuals), DRAWS))
            noise.learn(residuals, draws - jacobian @ normal.solve(jacobian.T @ draws))

    stated = np.array([surface.position_error for surface in site.surfaces])
    corners = np.array(list(itertools.product(*zip(site.area.min, site.area.max, strict=True))))
    shape, whole = split(site.surface_positions, stated == 0, corners)
    covariances = normal.covariance(factors.shifts), _jackknife(factors, frames, jacobian, residuals)
    errors, frame_errors = (np.max([_variances(part, each) for each in covariances], 0) for part in (shape, whole))
    first = _variances(shape, np.diag(stated.repeat(3) ** 2))
    errors = np.minimum(errors, first)
    return Adjustment(
        x[factors.shifts].reshape(-1, 3) * (stated > 0)[:, None],
        np.sqrt(errors.mean(1)) * (stated > 0),
        np.sqrt(errors @ LEVEL_AND_HEIGHT / (first @ LEVEL_AND_HEIGHT + HELD**2)),
        math.sqrt(frame_errors.mean()),
        factors.poses(x)[0],
        float(np.mean(noise.weights < OUTLIER)),
    )


def _jackknife(factors: Factors, frames: KeyFrames, jacobian: sparse.csr_matrix, residuals: Real) -> Real:
    """The shifts' covariance, by one Gauss-Newton step for each stretch that is left out."""
    others = np.full(len(factors.groups) - len(factors.phase_frame), -1)
    owners = np.r_[factors.frame.repeat(frames.directions.shape[2]), others, factors.phase_frame]
    stretches = owners * STRETCHES // len(frames.stamps)
    moves = []
    for stretch in range(STRETCHES):
        kept = stretches != stretch
        rest = jacobian[kept]
        moves.append(Normal(rest).solve(rest.T @ residuals[kept])[factors.shifts])
    return (STRETCHES - 1) * np.cov(np.transpose(moves), bias=True)


def _variances(matrix: Real, covariance: Real) -> Real:
    """(n, 3) of the points that the matrix makes of the shifts."""
    return abs((matrix @ covariance * matrix).sum(1)).reshape(-1, 3)
