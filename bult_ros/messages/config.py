"""How messages are read: the settings that the node and a replay share."""

import math
from dataclasses import dataclass
from typing import Any

from bult_ros.model.errors import BultError
from bult_ros.model.settings import Settings, setting


@dataclass(frozen=True)
class InputConfig(Settings):
    """Units are metres, seconds and radians."""

    initial_position: tuple[float, ...] | None = setting(
        None, "The base in the site at start-up, m; unset searches the area", -1e7, 1e7, kind=tuple, length=3
    )
    initial_position_error: float = setting(0.2, "Standard deviation of initial_position, m", 1e-3, 1e3)
    base_frame: str = setting("base_link", "The robot's frame; a message in it needs no TF")
    imu_rpy: tuple[float, ...] | None = setting(
        None, "Roll, pitch and yaw of the IMU in the base frame, rad; unset asks TF", -6.3, 6.3, kind=tuple, length=3
    )
    imu_convention: str = setting(
        "enu",
        "The IMU's world frame; ned_frd also takes its body axes as forward, right, down",
        choices=("enu", "ned", "ned_frd"),
    )
    imu_yaw_offset: float = setting(
        0.0, "Heading in the site at which the IMU's ENU yaw is zero, rad", -2 * math.pi, 2 * math.pi
    )
    imu_time_offset: float = setting(0.0, "Added to the IMU's stamps to reach the signal's clock, s", -1e10, 1e10)
    imu_timeout: float = setting(
        0.25, "Longest wait for the IMU, and longest gap in it to interpolate over, s", 1e-3, 2, tunable=True
    )
    imu_extrapolation: float = setting(
        0.01, "A signal at most this much newer than the IMU does not wait for it, s", 0, 0.2, tunable=True
    )
    use_odometry: bool = setting(True, "Predict from the odom topic; false leaves the wheels to a fusion node")
    odom_timeout: float = setting(0.25, "Age at which odometry is no longer used, s", 1e-3, 2, tunable=True)
    initial_yaw: float | None = setting(
        None, "The base's heading in the site at start-up, rad; unset trusts the IMU or searches", -6.3, 6.3, kind=float
    )
    initial_yaw_error: float = setting(0.05, "Standard deviation of initial_yaw, rad", 1e-4, 3)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_frame("base_frame", self.base_frame)


def site_setting() -> Any:
    """The field of a node's config class that names its site."""
    return setting("paper", "Path of the site file, or the name of a shipped site")


def check_frame(name: str, frame: str) -> None:
    """Refuse a setting that tf2 would not take as a frame."""
    if frame.split() != [frame] or frame.startswith("/"):
        raise BultError(f"{name} must be a TF frame's name with no space or leading slash, not {frame!r}")
