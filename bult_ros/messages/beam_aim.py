"""The `beam_aim` topic: a tracker's aim in a nav_msgs/Odometry, whose child frame has the site's axes.

An aim has no angular velocity, so `twist.twist.angular.x` holds the dither, and `y` is 1 if dithered beams must
widen too. Zeros ask for neither.
"""

import math
from typing import Any

import numpy as np

from bult_ros.beamforming.aim import MAX_DITHER, Aim
from bult_ros.messages.initial_pose import MAX_VARIANCE
from bult_ros.messages.poses import frame_name
from bult_ros.model.errors import InputError
from bult_ros.model.site import Site
from bult_ros.model.types import Real

BEAM_AIM, ACK_SUFFIX = "beam_aim", "/ack"
MAX_NAME = 128  # characters of a robot's name; with it an aim stays under 1 kB
MAX_SPEED = 100.0  # m/s, the most that a tracker's max_speed can be
ROUNDING = 1e-6  # share of the largest variance by which another may be negative
AREA_MARGIN = 10.0  # m; a track may leave the area a little, so only an aim from another site is farther out


def encode_twist(aim: Aim) -> Real:
    """The linear and then the angular part of the Odometry's twist."""
    return np.array([*aim.velocity, aim.dither, aim.widen, 0.0])


def decode_robot(odometry: Any) -> str:
    """The name of the robot that sent an aim."""
    name = frame_name(odometry.child_frame_id)
    if not 0 < len(name) <= MAX_NAME:
        raise InputError("no name", f"child_frame_id must name the robot in 1 to {MAX_NAME} characters")
    return name


def decode_aim(odometry: Any, site: Site) -> Aim:
    """An aim that a controller of this site can serve. A spread far beyond the area is cut down."""
    if (frame := frame_name(odometry.header.frame_id)) not in ("", site.frame_id):
        raise InputError("wrong frame", f"the aim is in {frame[:80]!r}, and the site in {site.frame_id}")
    point, linear = odometry.pose.pose.position, odometry.twist.twist.linear
    position, velocity = np.array([point.x, point.y, point.z]), np.array([linear.x, linear.y, linear.z])
    if not (np.isfinite(position).all() and math.hypot(*site.area.excess(position)) <= AREA_MARGIN):
        raise InputError("outside the area", f"the aim is at ({point.x:.3g}, {point.y:.3g}, {point.z:.3g})")
    if not math.hypot(*velocity) <= MAX_SPEED:
        raise InputError("bad velocity", f"it is NaN or over {MAX_SPEED:g} m/s")
    if not 0 <= (dither := odometry.twist.twist.angular.x) <= MAX_DITHER:
        raise InputError("bad dither", f"twist.twist.angular.x is {dither:.3g}, and must be from 0 to {MAX_DITHER:g}")
    spread = np.reshape(odometry.pose.covariance, (6, 6))[:3, :3]
    if not (abs(spread) <= MAX_VARIANCE).all():
        raise InputError("bad covariance", f"an entry is NaN or over {MAX_VARIANCE:g}")
    variances, axes = np.linalg.eigh((spread + spread.T) / 2)
    if variances[0] < -ROUNDING * abs(variances[-1]):
        raise InputError("bad covariance", "it has a negative variance in some direction")
    widest = float(site.area.size @ site.area.size) + AREA_MARGIN**2
    spread, widen = axes * variances.clip(0, widest) @ axes.T, bool(odometry.twist.twist.angular.y > 0)
    return Aim(position, spread, velocity, dither=float(dither), widen=widen)
