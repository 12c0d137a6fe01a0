"""Poses in geometry_msgs: reading, checking and composing them."""

import math
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from bult_ros.model.errors import InputError
from bult_ros.model.pose import Pose
from bult_ros.model.types import Real

MAX_POSITION = 2e7  # m; admits UTM coordinates


def frame_name(frame_id: str) -> str:
    """A frame without the leading slash of ROS 1."""
    return frame_id.lstrip("/")


def decode_quaternion(quaternion: Any) -> Real:
    """A unit quaternion x y z w. Rounding is forgiven."""
    parts = (quaternion.x, quaternion.y, quaternion.z, quaternion.w)
    norm = math.hypot(*parts)
    if not abs(norm - 1) < 0.1:
        raise InputError("bad quaternion", f"the orientation has norm {norm:.3g}, not 1")
    return np.array(parts) / norm


def decode_pose(point: Any, quaternion: Any) -> Pose:
    """A finite pose from the parts of a geometry_msgs/Pose or Transform."""
    parts = (point.x, point.y, point.z)
    if not math.hypot(*parts) < MAX_POSITION:
        raise InputError("bad position", f"the position is ({point.x:.3g}, {point.y:.3g}, {point.z:.3g})")
    return Pose(np.array(parts), decode_quaternion(quaternion))


def compose(outer: Pose, inner: Pose) -> Pose:
    """The pose of c in a, from that of b in a and that of c in b."""
    rotation = Rotation.from_quat(outer.orientation)
    orientation = rotation * Rotation.from_quat(inner.orientation)
    return Pose(outer.position + rotation.apply(inner.position), orientation.as_quat())


def invert(pose: Pose) -> Pose:
    """The pose of a in b, from that of b in a."""
    rotation = Rotation.from_quat(pose.orientation).inv()
    return Pose(-rotation.apply(pose.position), rotation.as_quat())


def interpolate(first: Pose, second: Pose, share: float) -> Pose:
    """The pose at constant velocity and turn rate: `first` at 0, `second` at 1, and on beyond it."""
    start = Rotation.from_quat(first.orientation)
    turn = (start.inv() * Rotation.from_quat(second.orientation)).as_rotvec()
    position = first.position + share * (second.position - first.position)
    return Pose(position, (start * Rotation.from_rotvec(share * turn)).as_quat())
