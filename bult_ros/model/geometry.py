"""Angles of arrival as functions of the robot's pose (paper, Sections II-B and IV-A)."""

import numpy as np

from bult_ros.model.small import sums
from bult_ros.model.types import Complex, Real

MIN_RANGE = 1e-3  # m; keeps directions finite for a position on top of a surface
_TURNINGS = np.cross(np.eye(3)[:, None], np.eye(3)).reshape(3, 9)  # row i is the matrix that `turning` gives axis i


def sight_lines(anchors: Real, position: Real) -> tuple[Real, Real]:
    """Unit vectors (..., K, 3) and ranges (..., K) from positions (..., 3) to K anchors."""
    offsets = anchors - position[..., None, :]
    ranges = np.sqrt(sums(offsets * offsets) + MIN_RANGE**2)
    return offsets / ranges[..., None], ranges


def position_jacobians(lines: Real, ranges: Real, axes: Real) -> Real:
    """(..., D, 3): how the components of `sight_lines` (..., 3) along axes (..., D, 3) change with the position."""
    return ((axes @ lines[..., None]) * lines[..., None, :] - axes) / ranges[..., None, None]


def pose_jacobians(lines: Real, ranges: Real, axes: Real, lever: Real) -> Real:
    """(..., D, 6): the same in the base's position, and in a small turn of it about the site's axes.

    The axes turn with the base, and the lines start at `lever` (..., 3) from it. All vectors are in the site's frame.
    """
    in_position = position_jacobians(lines, ranges, axes)
    # To turn the base is to move each anchor the other way about it.
    return np.concatenate((in_position, in_position @ turning(lever + ranges[..., None] * lines)), axis=-1)


def arrival_cosines(anchors: Real, position: Real, axis: Real) -> tuple[Real, Real]:
    """Each path's cosine to the array's axis (..., K), and its gradient in position (..., K, 3)."""
    lines, ranges = sight_lines(anchors, position)
    return (lines * axis[..., None, :]).sum(-1), position_jacobians(lines, ranges, axis[..., None, None, :])[..., 0, :]


def steering(element_phases: Real, cosines: Real) -> Complex:
    """The array's response (..., antennas, K) to paths with the given cosines (..., K)."""
    return np.exp(1j * (element_phases[:, None] * cosines[..., None, :]))


def turning(vectors: Real) -> Real:
    """The matrices (..., 3, 3) that take a small rotation vector to the change that it makes in each of `vectors`."""
    return vectors.dot(_TURNINGS).reshape(*vectors.shape, 3)
