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
from bult_ros.model.types import Real
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.errors.imu import MOUNTING_TIME, TILT_SHARE, TILT_TIME
from bult_ros.tracking.filter.motion import HEADING_WALK_TIME

SLOTS, AVERAGED = 80, 40  # of the recursion, and the last of them that count
START_VARIANCE = 0.1  # m² of the position, and m²/s² of the velocity
START_TIME = 1.0  # s of its growth that the attitude's variance starts at, which is about what it settles to
POSE, STATE = 6, 9  # the position and the IMU's slow error, on which a slot informs; and after them the velocity
TRULY_GROWS = np.array([1, 1, 0, 0, 0, 0, 1, 1, 0])  # the robot keeps its height, and its IMU its errors
MAX_SNR = 1e8  # of a path at one antenna; no array is that true, and more would drown the prior in rounding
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
    jitter, gradients = _jitter(config, poses, turns), np.concatenate([gradients, turns], 2)
    unknowns, prior = np.concatenate([gradients, jitter], 2), np.eye(jitter.shape[2])
    coupling = _coupling(links, config, poses, directions)
    yields, shares = np.einsum("mkk->mk", coupling), np.full((count, paths), 1 / paths)
    share_step = SHARE_STEP * (links.site.base_station.size > 1)

    transition, growth, start = _motion(config)
    if config.estimate_attitude and not learned:
        start[3:POSE, 3:POSE] += np.diag([config.imu_tilt_error, config.imu_tilt_error, config.imu_heading_error]) ** 2
    covariance, total = np.tile(start, (count, 1, 1)), np.zeros((count, 3, 3))
    actual, surprise = covariance, _block_diagonal(poses.echoes - poses.expected)
    echoing, level_growth = surprise.any(), growth * TRULY_GROWS
    for slot in range(SLOTS):
        covariance = transition @ covariance @ transition.T + growth
        widths = COVERED_DEVIATIONS * np.sqrt(abs(((departures @ covariance[:, :3, :3]) * departures).sum(2)))
        widening = np.hypot(1, 2 * np.minimum(widths, 1).reshape(count, paths, 2) / links.beam_widths)
        powers = np.repeat(paths * shares / (widening[..., 0] * widening[..., 1]), sensed, 1)
        phases, slopes = np.repeat(rng.uniform(0, 2 * np.pi, paths), sensed), np.sqrt(powers)[..., None] * unknowns
        scores = (coupling * np.cos(phases[:, None] - phases)) @ slopes
        joint = slopes.swapaxes(1, 2) @ scores
        mimicked = np.linalg.solve(
            joint[:, POSE:, POSE:] + prior, joint[:, POSE:, :POSE]
        )  # the jitter that looks like a shift
        information = joint[:, :POSE, :POSE] - joint[:, :POSE, POSE:] @ mimicked
        covariance = _updated(covariance, information)
        if echoing:
            weights = np.sqrt(powers)[..., None] * (scores[..., :POSE] - scores[..., POSE:] @ mimicked)
            noise = information + weights.swapaxes(1, 2) @ surprise @ weights
            kept = np.eye(STATE) - covariance[:, :, :POSE] @ information @ np.eye(POSE, STATE)
            actual = kept @ (transition @ actual @ transition.T + level_growth) @ kept.swapaxes(1, 2)
            actual += covariance[:, :, :POSE] @ noise @ covariance[:, :POSE]
        # The power follows the bound's slope, as in `StationWeights`.
        wanted = powers * yields * (((gradients - jitter @ mimicked) @ covariance[:, :POSE, :3]) ** 2).sum(2) + 1e-300
        wanted = wanted.reshape(count, paths, sensed).sum(2) / wanted.sum(1, keepdims=True)
        shares += share_step * ((1 - EVEN_SHARE) * wanted + EVEN_SHARE / paths - shares)
        total += (slot >= SLOTS - AVERAGED) * (actual if echoing else covariance)[:, :3, :3]
    return total / AVERAGED


def _jitter(config: TrackerConfig, poses: Poses, turns: Real) -> Real:
    """(M, K D, n): what n unknowns of unit variance, new in each slot, add to the components.

    They are the three angles of the IMU's white noise, and each path's expected echoes.
    """
    turns = config.estimate_attitude * config.imu_noise * turns
    if not poses.expected.any():
        return turns
    variances, axes = np.linalg.eigh(poses.expected)
    return np.concatenate([turns, _block_diagonal(axes * np.sqrt(abs(variances))[..., None, :])], 2)


def _coupling(links: Links, config: TrackerConfig, poses: Poses, directions: Real) -> Real:
    """The information (M, K D, K D) with all paths in phase. Relative gains g multiply it by Re(g g')."""
    phases, snrs = robot_array(config, links.site.wavelength).phases, np.minimum(poses.snrs, MAX_SNR)
    if config.pilot_mode != "shared":  # each path alone in its snapshot
        return _block_diagonal(2 * snrs[..., None, None] * (phases.T @ phases))
    components, shared = directions @ poses.axes.swapaxes(1, 2), np.ones((1, snrs.shape[1]))
    return direction_information(phases, components, np.sqrt(snrs), 1.0, shared, known_powers=True)


def _block_diagonal(blocks: Real) -> Real:
    count, paths, sensed, _ = blocks.shape
    return np.einsum("mkab,kl->mkalb", blocks, np.eye(paths)).reshape(count, paths * sensed, -1)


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
