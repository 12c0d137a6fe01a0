"""What the state vector holds, and how the poses of the base and of the array follow from it."""

import math
from typing import NamedTuple

import numpy as np

from bult_ros.model.geometry import turning
from bult_ros.model.rotations import Quaternion, as_matrix, from_vector, multiply
from bult_ros.model.types import Real
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.exchange.passing import SlotPrior

HEIGHT_VARIANCE = 1e-4  # m² reported for a fixed height: a fuser takes zero as perfect


class Layout:
    """The parts of the state. A part that the settings leave out is an empty slice.

    The base's orientation is the IMU's, turned by `heading` about the site's z axis and then by the small
    rotation `tilt + jitter + rotation @ mounting`.
    """

    def __init__(self, config: TrackerConfig, antenna_errors: bool) -> None:
        self.size = 0
        self.attitude = config.estimate_attitude and config.algorithm == "joint"
        self.position = self._part(3)
        self.velocity = self._part(3 * (config.motion_model == "constant_velocity"))
        self.tilt = self._part(2 * self.attitude)  # about the site's x and y
        self.heading = self._part(self.attitude)
        self.drift = self._part(self.attitude)  # the heading's rate
        self.mounting = self._part(3 * self.attitude)  # fixed to the body: an accelerometer's bias, a crooked bracket
        self.jitter = self._part(3 * self.attitude)  # the IMU's white noise in this slot
        self.antennas = self._part(2 * config.antennas * antenna_errors)
        self.moving = self.velocity.stop > self.velocity.start

    def _part(self, size: int) -> slice:
        self.size += size
        return slice(self.size - size, self.size)


class Frame(NamedTuple):
    """The state's meaning in one slot, linear about the predicted heading."""

    orientation: Quaternion  # the IMU's, with that heading
    rotation: Real  # the same as a matrix
    heading: float
    to_pose: Real  # (6, d) from the state to the base's position and small rotation
    view: Real  # from the state to the slot's unknowns
    origin: Real  # those unknowns for a zero state
    axis: Real


def mounting(config: TrackerConfig) -> Real:
    """Two rows in the base frame: the array's offset, and its unit axis."""
    return np.array([config.array_offset, np.divide(config.array_axis, math.hypot(*config.array_axis))])


class Body:
    """The array on the robot."""

    def __init__(self, config: TrackerConfig, layout: Layout) -> None:
        self._layout = layout
        self._mounting = mounting(config)
        identity = np.eye(layout.size)
        self._to_pose = np.vstack([identity[:3], np.zeros((3, layout.size))])
        self._floor = np.zeros(6)
        if layout.attitude:
            self._to_pose[3:] = identity[layout.tilt.start : layout.heading.stop] + identity[layout.jitter]
        else:
            self._floor[3:] = np.square([config.imu_tilt_error, config.imu_tilt_error, config.imu_heading_error])
        if config.fixed_height is not None:
            self._floor[2] = HEIGHT_VARIANCE
        self._floor = np.diag(self._floor + 1e-12)
        self._pose = 6 if layout.attitude else 3
        self._view = np.vstack([self._to_pose[: self._pose], identity[layout.antennas]])

    def frame(self, imu: Quaternion, state: Real) -> Frame:
        layout, to_pose, view, heading = self._layout, self._to_pose, self._view, 0.0
        if layout.attitude:
            heading = state.item(layout.heading.start)
            imu = multiply(from_vector(0.0, 0.0, heading), imu)
        rotation = as_matrix(imu)
        offset, axis = self._mounting.dot(rotation.T)
        origin = np.zeros(len(view))
        origin[:3] = offset
        if layout.attitude:
            to_pose, view = to_pose.copy(), view.copy()
            to_pose[3:, layout.mounting] = rotation
            turns = np.concatenate((turning(offset), turning(axis)))
            view[:6] = turns @ to_pose[3:]
            view[:3] += to_pose[:3]
            origin[3:6] = axis
            origin[:6] -= heading * turns[:, 2]
        return Frame(imu, rotation, heading, to_pose, view, origin, axis)

    def prior(self, frame: Frame, state: Real, covariance: Real) -> SlotPrior:
        """The belief in the slot's unknowns."""
        return SlotPrior(
            frame.origin + frame.view.dot(state), frame.view.dot(covariance).dot(frame.view.T), frame.axis, self._pose
        )

    def pose(self, frame: Frame, state: Real, covariance: Real) -> tuple[Real, Real, Real]:
        """The base's position, quaternion and 6 x 6 covariance."""
        pose, orientation = frame.to_pose.dot(state), frame.orientation
        if self._layout.attitude:
            x, y, z = pose[3:].tolist()
            orientation = multiply(from_vector(x, y, z - frame.heading), orientation)
        spread = frame.to_pose.dot(covariance).dot(frame.to_pose.T)
        return pose[:3], np.array(orientation), 0.5 * (spread + spread.T) + self._floor
