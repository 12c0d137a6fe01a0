"""The geometry of many guesses at once. A guess is a row of position, velocity and heading, as in `Start`."""

import numpy as np

from bult_ros.model.geometry import pose_jacobians
from bult_ros.model.types import Real
from bult_ros.model.von_mises import wrap
from bult_ros.tracking.start import Start

OUTLIERS = 0.0027  # share of the true directions that lie so far out that they have no say: three standard deviations
KNOWN = 0.2  # m or rad; a coordinate with a narrower prior is no unknown


def unknowns(prior: Start) -> int:
    """How many of the position's coordinates and the heading the prior leaves open."""
    return int(np.count_nonzero(prior.covariance.diagonal()[[0, 1, 2, 6]] > KNOWN**2))


def differences(guesses: Real, other: Real) -> Real:
    """Guesses less another, with the heading the short way round."""
    offsets = guesses - other
    offsets[:, 6] = wrap(offsets[:, 6])
    return offsets


def turned(vectors: Real, angles: Real) -> Real:
    """Vectors (guesses, ..., 3), each guess's turned about z by its angle."""
    level = (vectors[..., 0] + 1j * vectors[..., 1]) * np.exp(1j * angles).reshape(-1, *[1] * (vectors.ndim - 2))
    return np.stack((level.real, level.imag, vectors[..., 2]), axis=-1)


def direction_slopes(guesses: Real, times: Real, bases: Real, offsets: Real, units: Real, ranges: Real) -> Real:
    """(guesses, rows, D, 7): how each row's direction changes with the guess.

    Row r is `times[r]` after the guess, and its array has `bases[r]` (D, 3) at `offsets[r]` from the base. `units`
    (guesses, rows, 3) and `ranges` (guesses, rows, 1) lead from there to its surface, in the IMU's world frame.
    """
    in_pose = pose_jacobians(units, ranges[..., 0], bases, offsets)
    in_position = turned(in_pose[..., :3], guesses[:, 6])
    return np.concatenate((in_position, times[:, None, None] * in_position, in_pose[..., 5:]), 3)
