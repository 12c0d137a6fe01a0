"""What a user says of the robot's place: the `initialpose` topic and the settings of the start."""

from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from bult_ros.messages.config import InputConfig
from bult_ros.messages.mountings import Lookup
from bult_ros.messages.poses import compose, decode_pose, frame_name
from bult_ros.model.errors import BultError, InputError
from bult_ros.model.site import Site
from bult_ros.model.types import Real

AREA_MARGIN = 1.0  # m by which a start may lie outside the area
DEFAULT_VARIANCES = np.array([0.25, 0.25, 0.25, 0.0685, 0.0685, 0.0685])  # for a zero, which means unknown; as rviz
MAX_VARIANCE = 1e12


class Start(NamedTuple):
    """The arguments of `Tracker.reset`. The default searches the area."""

    position: Real | None = None
    covariance: Real | None = None
    orientation: Real | None = None


def configured_start(site: Site, config: InputConfig) -> Start:
    """The start that the settings ask for."""
    position = None if config.initial_position is None else np.array(config.initial_position)
    if position is not None and (problem := _outside(site, position)):
        raise BultError(f"initial_position {problem}")
    covariance = np.diag(np.repeat([config.initial_position_error, config.initial_yaw_error], 3) ** 2)
    if config.initial_yaw is not None:
        return Start(position, covariance, Rotation.from_rotvec([0, 0, config.initial_yaw]).as_quat())
    return Start() if position is None else Start(position, covariance[:3, :3])


def decode_initial_pose(message: Any, site: Site, lookup: Lookup | None) -> Start:
    """The start in a PoseWithCovarianceStamped. Its stamp is of the sender's clock, and is ignored."""
    pose = decode_pose(message.pose.pose.position, message.pose.pose.orientation)
    covariance = np.array(message.pose.covariance, float).reshape(6, 6)
    if not (abs(covariance) < MAX_VARIANCE).all():
        raise InputError("bad covariance", f"an entry is NaN or over {MAX_VARIANCE:g}")
    unknown = np.diag(covariance) == 0
    height_given = not (unknown[2] and pose.position[2] == 0)
    covariance = (covariance + covariance.T) / 2 + np.diag(unknown * DEFAULT_VARIANCES)
    if np.linalg.eigvalsh(covariance)[0] < -1e-9:
        raise InputError("bad covariance", "it has a negative variance in some direction")
    frame = frame_name(message.header.frame_id)
    if frame not in ("", site.frame_id):
        in_site = lookup(site.frame_id, frame) if lookup else None
        if in_site is None:
            raise InputError("wrong frame", f"no transform from {frame[:80]!r}; give the pose in {site.frame_id}")
        turn = np.kron(np.eye(2), Rotation.from_quat(in_site.orientation).as_matrix())
        pose, covariance = compose(in_site, pose), turn @ covariance @ turn.T
    if not height_given:
        pose.position[2] = site.area.centre[2]
        covariance[2, :] = covariance[:, 2] = 0
        covariance[2, 2] = max(site.area.size[2] ** 2 / 12, 1e-4)
    if problem := _outside(site, pose.position):
        raise InputError("outside the area", problem)
    return Start(pose.position, covariance, pose.orientation)


def _outside(site: Site, position: Real) -> str:
    distance = np.linalg.norm(site.area.excess(position))
    if distance <= AREA_MARGIN:
        return ""
    area = f"{site.area.min.tolist()} to {site.area.max.tolist()}"
    return f"{position.round(2).tolist()} is {distance:.1f} m outside the site's area, {area}"
