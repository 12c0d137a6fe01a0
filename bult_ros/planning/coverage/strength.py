"""What the strength of dithered beams tells of the position, for thousands of poses at once.

Each surface measures the cosine to each of its sides, with the errors that the tracker allows for: a pointing error
that lasts, a squint that changes along the way, and what the dither leaves of each slot's noise.

Without odometry the robot has one look. With it, the looks of a short drive are tied together, up to the odometry's
heading, drift, scale and noise. The drive ends at the pose, and bounces off the area's edges on its way there.
"""

from typing import NamedTuple

import numpy as np

from bult_ros.beamforming.aim import DITHER
from bult_ros.model.geometry import position_jacobians, sight_lines
from bult_ros.model.links import Links
from bult_ros.model.site import Area
from bult_ros.model.types import Real
from bult_ros.planning.coverage.bound import Poses
from bult_ros.planning.coverage.echoes import MEMORY
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.errors.beams import SQUINT_ERRORS, SQUINT_LENGTH, beam_errors, pointing_errors
from bult_ros.tracking.filter.motion import CREEP, GRIP_TIME, SCALE_SHARE
from bult_ros.tracking.measurements.beam_strength.pattern import FIRST_DIFFUSE, MOST_DIFFUSE, log_power

LOOKS, LOOK_TIME = 21, 1.0  # of a drive, and s between them; at a walking pace it crosses a lab twice
DITHER_STEPS = 8  # along each side, over which a slot's information is averaged
NUDGE = 1e-4  # of a beam's width, for its slope


class Drive(NamedTuple):
    """How a robot with odometry comes to M poses."""

    courses: Real  # (M,) rad
    speed: float  # m/s


def departure_gradients(links: Links, centres: Real) -> Real:
    """(..., K, 2, 3) of the departure cosines in the positions (..., 3). A side of one element measures nothing."""
    gradients = -position_jacobians(*sight_lines(links.site.surface_positions, centres), links.planes)
    return gradients * (links.counts > 1)[..., None]


def strength_information(links: Links, config: TrackerConfig, poses: Poses, drive: Drive | None) -> Real:
    """Information (M, 3, 3) on each position. A path is heard on the whole drive as it is at its end."""
    ages, speed = (LOOK_TIME * np.arange(LOOKS), drive.speed) if drive else (np.zeros(1), 0.0)
    places = _way(links.site.area, poses.centres, drive, ages) if drive else poses.centres[:, None]
    shifts, gradients = _shifts(config, places, ages), departure_gradients(links, places)
    pointing, squint = pointing_errors(links), beam_errors(links, SQUINT_ERRORS)
    alike = np.exp(-speed * abs(ages[:, None] - ages) / SQUINT_LENGTH)
    # The odometry's noise is a random walk back from the end. Each side of each surface is taken to meet its own.
    walk = GRIP_TIME * (CREEP**2 + (config.odometry_noise * speed) ** 2) * np.minimum.outer(ages, ages)
    slots = max((LOOK_TIME if drive else MEMORY) / config.slot_period / config.beam_slots, 1.0)
    precisions = slots * _slot_precisions(poses.snrs * config.antennas)

    information = np.zeros((len(places), 6, 6))
    for k, side in np.argwhere(links.counts > 1):
        slopes, heard = gradients[:, :, k, side], precisions[:, k, None, None] > 0
        white = links.beam_widths[k, side] ** 2 / np.where(heard, precisions[:, k, None, None], 1.0)
        errors = pointing[k, side] + squint[k, side] * alike + white * np.eye(len(ages))
        errors += walk * (slopes[..., :2] @ slopes[..., :2].swapaxes(1, 2))
        rows = heard * np.einsum("mna,mnab->mnb", slopes, shifts)
        information += rows.swapaxes(1, 2) @ np.linalg.solve(errors, rows)
    mimicked = np.linalg.solve(information[:, 3:, 3:] + np.eye(3), information[:, 3:, :3])
    return information[:, :3, :3] - information[:, :3, 3:] @ mimicked


def _way(area: Area, ends: Real, drive: Drive, ages: Real) -> Real:
    """(M, looks, 3): where the array was that many seconds before."""
    forward = np.column_stack((np.cos(drive.courses), np.sin(drive.courses), np.zeros(len(ends))))
    bases = np.clip(ends, area.min, area.max)[:, None]
    unfolded, size = bases - drive.speed * ages[:, None] * forward[:, None], np.maximum(area.size, 1e-9)
    return area.max - abs((unfolded - area.min) % (2 * size) - size) + ends[:, None] - bases


def _shifts(config: TrackerConfig, places: Real, ages: Real) -> Real:
    """(M, looks, 3, 6): how each look moves with the end, and with one deviation of the heading, drift and scale."""
    steps = np.diff(places, axis=1, prepend=places[:, :1])
    turned = np.cross([0.0, 0.0, 1.0], steps) * config.estimates_attitude
    heading = config.imu_heading_error if config.imu_heading == "absolute" else np.pi / np.sqrt(3)
    errors = heading * turned, config.imu_drift * ages[:, None] * turned, SCALE_SHARE * config.odometry_noise * steps
    return np.concatenate([np.broadcast_to(np.eye(3), (*places.shape, 3)), np.stack(errors, -1).cumsum(1)], -1)


def _slot_precisions(snrs: Real) -> Real:
    """The information (M, K) of one slot on a cosine, in beam widths. A path too near the noise gives none."""
    along, across = np.meshgrid(*2 * [DITHER * ((2 * np.arange(DITHER_STEPS) + 1) / DITHER_STEPS - 1)])
    diffuse = FIRST_DIFFUSE + 1 / np.maximum(snrs, 1.0)
    (means, variances), (nudged, _) = (
        log_power((np.sinc(along + nudge) * np.sinc(across)).ravel() ** 2, diffuse[..., None]) for nudge in (0, NUDGE)
    )
    return np.mean(((nudged - means) / NUDGE) ** 2 / variances, axis=-1) * (diffuse <= MOST_DIFFUSE)
