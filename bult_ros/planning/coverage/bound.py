"""The error that a tracked robot settles to, for thousands of poses at once.

In free space it is the Bayesian bound. Among echoes it is the error of a Kalman filter whose gain K is made for the
echoes that the tracker expects, while it meets the true ones, R: `(I - K H) C (I - K H)' + K R K'` after each slot.
There the robot keeps its height, and the IMU its errors, though the tracker goes on estimating both.
"""

from typing import NamedTuple

import numpy as np

from bult_ros.beamforming.focus import COVERED_DEVIATIONS
from bult_ros.beamforming.station import EVEN_SHARE
from bult_ros.model.antennas import robot_array
from bult_ros.model.bound import direction_information
from bult_ros.model.geometry import position_jacobians, sight_lines
from bult_ros.model.links import Links
from bult_ros.model.types import Mask, Real
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.errors.imu import MOUNTING_TIME, TILT_SHARE, TILT_TIME
from bult_ros.tracking.filter.motion import HEADING_WALK_TIME

SLOTS, AVERAGED = 80, 40  # of the recursion, and the last of them that count
START_VARIANCE = 0.1  # m² of the position, and m²/s² of the velocity
START_TIME = 1.0  # s of its growth that the attitude's variance starts at, which is about what it settles to
POSE, STATE = 6, 9  # the position and the IMU's slow error, on which a slot informs; and after them the velocity
TRULY_GROWS = np.array([1, 1, 0, 0, 0, 0, 1, 1, 0])  # the robot keeps its height, and its IMU its errors
MAX_SNR = 1e8  # of a path at one antenna; no array is that true, and more would drown the prior in rounding
UNLEARNED = 0.013  # rad of the array's deviation and a room's echoes; fitted to the claims of robots parked in aisles
SURE = 1e-3  # m or rad, of a coordinate that is known
SHARE_STEP = 0.3  # by which the base station's power moves toward its best split in a slot


class Poses(NamedTuple):
    """M poses of an array that senses D components of a direction, and what it hears in each."""

    centres: Real  # (M, 3)
    axes: Real  # (M, D, 3) the array's `basis` in the site
    snrs: Real  # (M, K) at one antenna in a slot, under focused beams and even shares of the power
    echoes: Real  # (M, K, D, D) as `echo_variances`
    expected: Real  # likewise, as `expected_variances`


def settled_bounds(links: Links, config: TrackerConfig, poses: Poses) -> Real:
    """The RMS position error (M,) of `settled_covariances`."""
    return np.sqrt(abs(np.einsum("mii->m", settled_covariances(links, config, poses))))


def start_errors(links: Links, config: TrackerConfig, poses: Poses, heard: Mask) -> Real:
    """The RMS error (M,) that a parked robot claims from these paths (M, K), before it has learned any of theirs."""
    rows = (pose_gradients(links, config, poses.centres, poses.axes) * heard[..., None, None]).swapaxes(1, 3)
    rows = rows.reshape(*rows.shape[:2], -1) / UNLEARNED
    return position_errors(rows @ rows.swapaxes(1, 2) + start_prior(links, config))


def pose_gradients(links: Links, config: TrackerConfig, centres: Real, axes: Real) -> Real:
    """(M, K, D, n) of the components in the position's free coordinates, and last in the heading."""
    directions, ranges = sight_lines(links.site.surface_positions, centres)
    in_position = position_jacobians(directions, ranges, axes[:, None])[..., : 2 + (config.fixed_height is None)]
    return np.concatenate((in_position, np.cross(axes[:, None], directions[:, :, None])[..., 2:]), 3)


def start_prior(links: Links, config: TrackerConfig) -> Real:
    """The information on those unknowns from the area and the IMU."""
    sizes = links.site.area.size[: 2 + (config.fixed_height is None)] / 12**0.5
    return np.diag((np.append(sizes, config.imu_heading_error * config.estimate_attitude) + SURE) ** -2)


def position_errors(information: Real) -> Real:
    """The RMS error of the position, from the information (..., n, n) on those unknowns."""
    return np.sqrt(abs(np.einsum("...ii->...", np.linalg.inv(information)[..., :-1, :-1])))


def settled_covariances(links: Links, config: TrackerConfig, poses: Poses, learned: bool = True) -> Real:
    """The covariance (M, 3, 3) of the position of an array that stays about each pose.

    The robot moves as `config` assumes, under directional beams, and each path has a new random phase in every slot.
    The IMU's errors have been `learned` before, or else they start as large as `config` says.
    """
    rng, (count, paths, sensed) = np.random.default_rng(0), poses.echoes.shape[:3]
    directions, ranges = sight_lines(links.site.surface_positions, poses.centres)
    gradients: Real = position_jacobians(directions, ranges, poses.axes[:, None]).reshape(count, -1, 3)
    departures = position_jacobians(directions, ranges, links.planes).reshape(count, -1, 3)
    turns = np.cross(poses.axes[:, None], directions[:, :, None]).reshape(count, -1, 3)
    # The paths of a group are coupled: all of them in a shared pilot, and each alone in any other.
    groups = 1 if config.pilot_mode == "shared" else paths
    gradients = np.concatenate([gradients, turns, config.estimate_attitude * config.imu_noise * turns], 2)
    coupling, shares = _coupling(links, config, poses, directions), np.full((count, paths), 1 / paths)
    expected, surprise = (_grouped(each, groups) for each in (poses.expected, poses.echoes - poses.expected))
    share_step = SHARE_STEP * (links.site.base_station.size > 1)

    transition, growth, start = _motion(config)
    if config.estimate_attitude and not learned:
        start[3:POSE, 3:POSE] += np.diag([config.imu_tilt_error, config.imu_tilt_error, config.imu_heading_error]) ** 2
    covariance, total = np.tile(start, (count, 1, 1)), np.zeros((count, 3, 3))
    actual, echoing, level_growth = covariance, surprise.any(), growth * TRULY_GROWS
    for slot in range(SLOTS):
        covariance = transition @ covariance @ transition.T + growth
        widths = COVERED_DEVIATIONS * np.sqrt(abs(((departures @ covariance[:, :3, :3]) * departures).sum(2)))
        widening = np.hypot(1, 2 * np.minimum(widths, 1).reshape(count, paths, 2) / links.beam_widths)
        gains = np.sqrt(paths * shares / (widening[..., 0] * widening[..., 1])) * np.exp(2j * np.pi * rng.random(paths))
        gains = gains.repeat(sensed, 1).reshape(count, groups, -1, 1)
        heard = coupling * (gains * gains.conj().swapaxes(2, 3)).real
        # The expected echoes, and then the IMU's white noise, are unknowns that are new in each slot.
        precisions = np.linalg.solve(np.eye(heard.shape[2]) + heard @ expected, heard) if expected.any() else heard
        scores = _times(precisions, gradients)
        joint = gradients.swapaxes(1, 2) @ scores
        mimicked = np.linalg.solve(joint[:, POSE:, POSE:] + np.eye(3), joint[:, POSE:, :POSE])
        information = joint[:, :POSE, :POSE] - joint[:, :POSE, POSE:] @ mimicked
        weights = scores[..., :POSE] - scores[..., POSE:] @ mimicked
        covariance = _updated(covariance, information)
        if echoing:
            noise = information + weights.swapaxes(1, 2) @ _times(surprise, weights)
            kept = np.eye(STATE) - covariance[:, :, :POSE] @ information @ np.eye(POSE, STATE)
            actual = kept @ (transition @ actual @ transition.T + level_growth) @ kept.swapaxes(1, 2)
            actual += covariance[:, :, :POSE] @ noise @ covariance[:, :POSE]
        # The power follows the bound's slope, as in `StationWeights`.
        wanted = ((weights @ covariance[:, :POSE, :3]) ** 2).sum(2) / (
            np.einsum("mgii->mgi", heard).reshape(count, -1) + 1e-300
        ) + 1e-300
        wanted = wanted.reshape(count, paths, sensed).sum(2) / wanted.sum(1, keepdims=True)
        shares += share_step * ((1 - EVEN_SHARE) * wanted + EVEN_SHARE / paths - shares)
        total += (slot >= SLOTS - AVERAGED) * (actual if echoing else covariance)[:, :3, :3]
    return total / AVERAGED


def _times(blocks: Real, rows: Real) -> Real:
    """The block-diagonal matrices of the groups (M, G, n, n), times (M, G n, columns)."""
    return (blocks @ rows.reshape(*blocks.shape[:3], -1)).reshape(rows.shape)


def _coupling(links: Links, config: TrackerConfig, poses: Poses, directions: Real) -> Real:
    """The information (M, G, n, n) of each group with all paths in phase. Relative gains g multiply it by Re(g g')."""
    phases, snrs = robot_array(config, links.site.wavelength).phases, np.minimum(poses.snrs, MAX_SNR)
    if config.pilot_mode != "shared":  # each path alone in its snapshot
        return 2 * snrs[..., None, None] * (phases.T @ phases)
    components, shared = directions @ poses.axes.swapaxes(1, 2), np.ones((1, snrs.shape[1]))
    return direction_information(phases, components, np.sqrt(snrs), 1.0, shared, known_powers=True)[:, None]


def _grouped(blocks: Real, groups: int) -> Real:
    """The paths' blocks (M, K, D, D) as those of the groups."""
    count, paths, sensed, _ = blocks.shape
    if groups == paths:
        return blocks
    return np.einsum("mkab,kl->mkalb", blocks, np.eye(paths)).reshape(count, 1, paths * sensed, -1)


def _updated(covariance: Real, information: Real) -> Real:
    """The covariances after information (M, 6, 6) on the poses."""
    information = (information + information.swapaxes(1, 2)) / 2
    system = np.broadcast_to(np.eye(covariance.shape[1]), covariance.shape).copy()
    system[:, :, :POSE] += covariance[:, :, :POSE] @ information
    covariance = np.linalg.solve(system, covariance)
    return (covariance + covariance.swapaxes(1, 2)) / 2


def _motion(config: TrackerConfig) -> tuple[Real, Real, Real]:
    """Transition, growth and first covariance of the state, as in the tracker's `Motion`."""
    step, free = config.slot_period, np.diag([1.0, 1.0, config.fixed_height is None])
    transition, (growth, start) = np.eye(STATE), np.zeros((2, STATE, STATE))
    tilt = 2 * config.imu_tilt_error**2 * (TILT_SHARE / TILT_TIME + (1 - TILT_SHARE) / MOUNTING_TIME)
    wander = config.estimate_attitude * np.diag([tilt, tilt, config.imu_drift**2 * HEADING_WALK_TIME])
    growth[3:POSE, 3:POSE], start[3:POSE, 3:POSE] = step * wander, START_TIME * wander
    if config.motion_model == "random_walk":
        growth[:3, :3], start[:3, :3] = step * free * config.random_walk_variance, START_VARIANCE * free
    else:
        moving = np.ix_(np.r_[:3, POSE:STATE], np.r_[:3, POSE:STATE])
        transition[moving], start[moving] = (
            np.kron([[1, step], [0, 1]], np.eye(3)),
            START_VARIANCE * np.kron(np.eye(2), free),
        )
        growth[moving] = np.kron([[step**3 / 3, step**2 / 2], [step**2 / 2, step]], free * config.acceleration_noise)
    return transition, growth, start
