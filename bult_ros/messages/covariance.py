"""A pose's covariance for a reader that takes its rotation block as that of Euler angles."""

import math

import numpy as np

from bult_ros.model.rotations import as_matrix
from bult_ros.model.types import Real

MIN_COSINE = 1e-3  # of the pitch; nearer to the vertical, roll and yaw cannot be told apart


def euler_covariance(covariance: Real, orientation: Real) -> Real:
    """From rotations about the site's fixed axes, as ROS defines them, to roll, pitch and yaw.

    With R = Rz(yaw) Ry(pitch) Rx(roll), a small turn w is `roll' Rz Ry x + pitch' Rz y + yaw' z`. This inverts that.
    """
    forward = as_matrix(tuple(orientation))[:, 0]
    yaw, level = math.atan2(forward[1], forward[0]), max(math.hypot(forward[0], forward[1]), MIN_COSINE)
    roll = np.array([math.cos(yaw), math.sin(yaw), 0.0]) / level
    jacobian = np.eye(6)
    jacobian[3:, 3:] = roll, [-math.sin(yaw), math.cos(yaw), 0.0], [0.0, 0.0, 1.0] - forward[2] * roll
    return jacobian @ covariance @ jacobian.T
