"""How the pose of the base follows from the state and the IMU."""

from typing import NamedTuple

import numpy as np

from bult_ros.model.pose import Pose
from bult_ros.model.rotations import Quaternion, as_matrix, from_vector, multiply
from bult_ros.model.types import Real
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.position.state import Layout

HEIGHT_VARIANCE = 1e-4  # m² reported for a fixed height: a fuser takes zero as perfect
LEAST_VARIANCE = 1e-12
RATE_TIME = 0.06  # s over which the turn rate is smoothed: three slots, which leaves a fifth of the IMU's noise


class Imu:
    """The IMU's latest orientation, and its turn rate about the site's axes."""

    def __init__(self, orientation: Quaternion) -> None:
        self.orientation, self.rate = orientation, np.zeros(3)

    def advance(self, step: float | None, orientation: Quaternion) -> None:
        """`step` is None for the first orientation."""
        if step is None:
            self.rate = np.zeros(3)
        else:
            x, y, z, w = self.orientation
            *axis, cosine = multiply(orientation, (-x, -y, -z, w))
            share = step / (step + RATE_TIME)
            self.rate = (1 - share) * self.rate + np.array(axis) * (share * (2 if cosine > 0 else -2) / step)
        self.orientation = orientation


class BasePose(NamedTuple):
    """The base at one value of the state."""

    position: Real
    orientation: Quaternion
    rotation: Real  # the same as a matrix
    jacobian: (
        Real  # (6, d) of the position, and of a small rotation about the site's axes, in all but the paths' errors
    )


class Body:
    def __init__(self, config: TrackerConfig, layout: Layout) -> None:
        self._layout = layout
        identity = np.eye(layout.path_errors.start)
        self._jacobian, unmodelled = np.vstack([identity[:3], np.zeros((3, len(identity)))]), np.zeros(6)
        if layout.attitude:
            self._jacobian[3:] = identity[layout.tilt.start : layout.heading.stop] + identity[layout.jitter]
        else:
            unmodelled[3:] = np.square([config.imu_tilt_error, config.imu_tilt_error, config.imu_heading_error])
        if config.fixed_height is not None:
            unmodelled[2] = HEIGHT_VARIANCE
        self._unmodelled = np.diag(unmodelled + LEAST_VARIANCE)

    def pose(self, imu: Imu, state: Real) -> BasePose:
        layout = self._layout
        if not layout.attitude:
            return BasePose(state[:3], imu.orientation, as_matrix(imu.orientation), self._jacobian)
        heading = state.item(layout.heading.start)
        turn = from_vector(0.0, 0.0, heading)
        orientation, jacobian = multiply(turn, imu.orientation), self._jacobian.copy()
        jacobian[3:, layout.mounting] = as_matrix(orientation)
        if layout.lag.stop > layout.lag.start:
            jacobian[3:, layout.lag.start] = as_matrix(turn).dot(imu.rate)
        x, y, z = jacobian[3:].dot(state[: jacobian.shape[1]]).tolist()
        orientation = multiply(from_vector(x, y, z - heading), orientation)
        return BasePose(state[:3], orientation, as_matrix(orientation), jacobian)

    def moved(self, pose: BasePose, shift: Real) -> Pose:
        """The pose after a small shift of the state."""
        change = pose.jacobian.dot(shift)
        return Pose(pose.position + change[:3], np.array(multiply(from_vector(*change[3:].tolist()), pose.orientation)))

    def covariance(self, pose: BasePose, covariance: Real) -> Real:
        """The 6 x 6 covariance of the pose, in ROS order."""
        spread = pose.jacobian.dot(covariance).dot(pose.jacobian.T)
        return 0.5 * (spread + spread.T) + self._unmodelled
