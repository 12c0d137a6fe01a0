"""The `imu/data` topic: from the IMU's own orientation to the base's in the site."""

import math
from typing import Any

from scipy.spatial.transform import Rotation

from bult_ros.messages.config import InputConfig
from bult_ros.messages.poses import decode_quaternion
from bult_ros.model.errors import InputError
from bult_ros.model.pose import Pose
from bult_ros.model.types import Real

_NED_IN_ENU = Rotation.from_quat([math.sqrt(0.5), math.sqrt(0.5), 0, 0])
_FLU_IN_FRD = Rotation.from_quat([1, 0, 0, 0])


def decode_imu(imu: Any) -> Real:
    """The orientation of a sensor_msgs/Imu. Its covariance, which many drivers leave zero, is not used."""
    quaternion = imu.orientation
    if imu.orientation_covariance[0] == -1:
        sign = "orientation_covariance[0] is -1"
    elif quaternion.x == quaternion.y == quaternion.z == quaternion.w == 0:
        sign = "the quaternion is zero"
    else:
        return decode_quaternion(quaternion)
    raise InputError("no orientation", f"{sign}; the IMU needs an orientation filter, such as imu_filter_madgwick")


class ImuFrames:
    """Applies the IMU's convention and mounting. `mounting` is its pose in the base by TF; imu_rpy overrides it."""

    def __init__(self, config: InputConfig, mounting: Pose | None = None) -> None:
        self.mounting = mounting
        imu_in_base = Rotation.identity() if mounting is None else Rotation.from_quat(mounting.orientation)
        if config.imu_rpy is not None:
            imu_in_base = Rotation.from_euler("xyz", config.imu_rpy)
        self._world, self._body = Rotation.from_rotvec([0, 0, config.imu_yaw_offset]), imu_in_base.inv()
        if config.imu_convention != "enu":
            self._world = self._world * _NED_IN_ENU
        if config.imu_convention == "ned_frd":
            self._body = _FLU_IN_FRD * self._body
        self._plain = not (self._world.magnitude() or self._body.magnitude())

    def base_orientation(self, quaternion: Real) -> Real:
        """The base's quaternion in the site, from the one that the IMU reports."""
        return quaternion if self._plain else (self._world * Rotation.from_quat(quaternion) * self._body).as_quat()
