"""The Bayesian bound that a tracked robot settles to, for thousands of poses at once."""

import numpy as np
from scipy.spatial.transform import Rotation

from bult_ros.beamforming.focus import COVERED_DEVIATIONS
from bult_ros.beamforming.station import EVEN_SHARE, StationWeights
from bult_ros.model.antennas import robot_array
from bult_ros.model.bound import cosine_information
from bult_ros.model.geometry import arrival_cosines, sight_lines
from bult_ros.model.links import Links
from bult_ros.model.types import Real
from bult_ros.tracking.config import TrackerConfig

SLOTS, AVERAGED = 80, 40  # of the recursion, and the last of them that count
START_VARIANCE = 0.1  # m² of the position, and m²/s² of the velocity
MAX_SNR = 1e8  # of a path at one antenna; no array is that true, and more would drown the prior in rounding
SHARE_STEP = 0.3  # by which the base station's power moves toward its best split in a slot


def array_poses(config: TrackerConfig, positions: Real, headings: Real) -> tuple[Real, Real]:
    """The array's centres and axes for a level base at positions (M, 3) with yaws (M,)."""
    turns = Rotation.from_rotvec(np.outer(headings, [0.0, 0.0, 1.0]))
    array = robot_array(config, 1.0)
    return positions + turns.apply(array.centre), turns.apply(array.axis)


def settled_bounds(links: Links, config: TrackerConfig, snr_db: float, centres: Real, axes: Real) -> Real:
    """The least RMS position error (M,) of an array that stays about each centre (M, 3) with each axis (M, 3).

    `snr_db` is the transmit power over the noise power in one sample. The robot moves as `config` assumes, under
    directional beams, and each path has a new random phase in every slot. The IMU's slow errors count as known.
    """
    site, rng, paths = links.site, np.random.default_rng(0), len(links.sizes)
    cosines, gradients = arrival_cosines(site.surface_positions, centres, axes)
    # The IMU's white noise turns the array's axis by two angles, which are unknown anew in each slot.
    across = np.linalg.svd(axes[:, None])[2][:, 1:].swapaxes(1, 2)
    jitter = config.estimate_attitude * config.imu_noise * sight_lines(site.surface_positions, centres)[0] @ across
    unknowns = np.concatenate([gradients, jitter], 2)

    departures = arrival_cosines(site.surface_positions[:, None], centres[:, None], links.planes[:, 0])[1][:, :, 0]
    feeds = abs(links.station_steering @ StationWeights(links.station_steering).weights) ** 2
    snrs = 10 ** (snr_db / 10) * feeds * (links.path_loss(*links.departures(centres)) * links.sizes) ** 2
    # For focused beams with even shares of the power, all in phase. Relative gains g multiply it by Re(g g').
    phases = site.element_phases(config.antennas, config.array_spacing)
    coupling = cosine_information(phases, cosines, np.sqrt(np.minimum(snrs, MAX_SNR)), 1.0, known_powers=True)
    yields, shares = np.einsum("mkk->mk", coupling), np.full(cosines.shape, 1 / paths)

    transition, growth, start = _motion(config)
    covariance, total = np.tile(start, (len(centres), 1, 1)), np.zeros(len(centres))
    for slot in range(SLOTS):
        covariance = transition @ covariance @ transition.T + growth
        widths = COVERED_DEVIATIONS * np.sqrt(abs(((departures @ covariance[:, :3, :3]) * departures).sum(2)))
        powers = paths * shares / np.hypot(1, np.minimum(widths, 1) * links.apertures[:, 0] * links.wavenumber / np.pi)
        turns, slopes = rng.uniform(0, 2 * np.pi, paths), np.sqrt(powers)[..., None] * unknowns
        joint = slopes.swapaxes(1, 2) @ (coupling * np.cos(turns[:, None] - turns)) @ slopes
        mimicked = np.linalg.solve(joint[:, 3:, 3:] + np.eye(2), joint[:, 3:, :3])  # the turn that looks like a shift
        covariance = _updated(covariance, joint[:, :3, :3] - joint[:, :3, 3:] @ mimicked)
        # The power follows the bound's slope, as in `StationWeights`.
        wanted = powers * yields * (((gradients - jitter @ mimicked) @ covariance[:, :3, :3]) ** 2).sum(2) + 1e-300
        shares += SHARE_STEP * ((1 - EVEN_SHARE) * wanted / wanted.sum(1, keepdims=True) + EVEN_SHARE / paths - shares)
        total += (slot >= SLOTS - AVERAGED) * np.einsum("mii->m", covariance[:, :3, :3])
    return np.sqrt(abs(total) / AVERAGED)


def _updated(covariance: Real, information: Real) -> Real:
    """The covariances after information (M, 3, 3) on the positions."""
    information = (information + information.swapaxes(1, 2)) / 2
    system = np.broadcast_to(np.eye(covariance.shape[1]), covariance.shape).copy()
    system[:, :, :3] += covariance[:, :, :3] @ information
    covariance = np.linalg.solve(system, covariance)
    return (covariance + covariance.swapaxes(1, 2)) / 2


def _motion(config: TrackerConfig) -> tuple[Real, Real, Real]:
    """Transition, growth and first covariance of the position, and of the velocity if the model has one."""
    step, free = config.slot_period, np.diag([1.0, 1.0, config.fixed_height is None])
    if config.motion_model == "random_walk":
        return np.eye(3), step * free * config.random_walk_variance, START_VARIANCE * free
    growth = np.kron([[step**3 / 3, step**2 / 2], [step**2 / 2, step]], free * config.acceleration_noise)
    return np.kron([[1, step], [0, 1]], np.eye(3)), growth, START_VARIANCE * np.kron(np.eye(2), free)
