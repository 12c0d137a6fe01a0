"""Angles of arrival as functions of the robot's pose (paper, Sections II-B and IV-A)."""

import numpy as np

from bult_ros.model.types import Complex, Real

MIN_RANGE = 1e-3  # m; keeps directions finite for a position on top of a surface


def sight_lines(anchors: Real, position: Real) -> tuple[Real, Real]:
    """Unit vectors (..., K, 3) and ranges (..., K) from positions (..., 3) to K anchors."""
    offsets = anchors - position[..., None, :]
    ranges = np.sqrt((offsets * offsets).sum(-1) + MIN_RANGE**2)
    return offsets / ranges[..., None], ranges


def arrival_cosines(anchors: Real, position: Real, axis: Real) -> tuple[Real, Real]:
    """Each path's cosine to the array's axis (..., K), and its gradient in position (..., K, 3)."""
    directions, ranges = sight_lines(anchors, position)
    axis = axis[..., None, :]
    cosines = (directions * axis).sum(-1)
    return cosines, (cosines[..., None] * directions - axis) / ranges[..., None]


def steering(element_phases: Real, cosines: Real) -> Complex:
    """The array's response (..., antennas, K) to paths with the given cosines (..., K)."""
    return np.exp(1j * (element_phases[:, None] * cosines[..., None, :]))


def turning(vector: Real) -> Real:
    """The matrix that takes a small rotation vector to the change that it makes in `vector`."""
    x, y, z = vector.tolist()
    return np.array([[0.0, z, -y], [-z, 0.0, x], [y, -x, 0.0]])
