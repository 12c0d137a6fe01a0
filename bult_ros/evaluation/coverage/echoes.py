"""How far the other waves in a path's snapshot bend its direction.

To first order, a wave from the direction u + d, with the amplitude r beside the path's from u, moves the peak of the
likelihood by

    Im(r b),    b = inv(phases' phases) phases' exp(1j * phases @ d)

Its phase is anything, so it adds the covariance |r|² Re(b b*) / 2. That phase turns as the robot drives, by f turns a
slot along the level part of d. Over all directions of travel this is Clarke's fading, and a filter gains as much from
1 / (pi f) slots of it as from one slot of white noise.
"""

import numpy as np

from bult_ros.evaluation.coverage.paths import Paths
from bult_ros.model.types import Real
from bult_ros.tracking.config import TrackerConfig

MEMORY = 0.15  # s over which the tracker averages at the default acceleration_noise; no error counts for longer
CHUNK = 2**20  # pairs of a wave and an antenna that are worked out at once


def echo_variances(paths: Paths, config: TrackerConfig, step: float, phases: Real, basis: Real) -> Real:
    """(M, K, D, D): the white error in each path's components that harms as much as the echoes do.

    The array has these `phases` (N, D) along `basis` (D, 3) in the site, and travels `step` wavelengths a slot.
    """
    places, count, sensed = *paths.powers.shape, len(basis)
    variances = np.zeros((places, count, sensed, sensed))
    if not paths.gains.size:
        return variances
    fit, longest = np.linalg.pinv(phases), max(MEMORY / config.slot_period, 1.0)
    for k in range(count):
        sources, rays = _intruders(config, count, paths.gains.shape[2], k)
        size = max(CHUNK // (len(rays) * len(phases) + 1), 1)
        for part in (slice(first, first + size) for first in range(0, places, size)):
            own, others = abs(paths.gains[part, k, :1]) ** 2, abs(paths.gains[part][:, sources, rays]) ** 2
            if config.pilot_mode == "shared":
                _drop_strongest(others, config.max_stray_paths)
            gaps = paths.arrivals[part][:, sources, rays] - paths.arrivals[part, k, :1]
            slots = 1 / (np.pi * step * np.hypot(gaps[..., 0], gaps[..., 1])).clip(1 / longest, 1)
            ratios = np.minimum(others, own) / np.where(own > 0, own, 1.0)
            turns = (gaps @ (phases @ basis).T).astype(np.float32)
            for shifts in (np.sin(turns) @ fit.T, np.cos(turns) @ fit.T):
                variances[part, k] += (shifts * (ratios * slots / 2)[..., None]).swapaxes(1, 2) @ shifts
    return variances


def _intruders(config: TrackerConfig, count: int, rays: int, k: int) -> tuple[Real, ...]:
    """Sources and paths of the waves that share surface k's snapshot and are no surface's straight path."""
    heard = np.full((count + 1, rays), config.pilot_mode == "shared")
    heard[k], heard[count] = True, config.pilot_mode != "coded"
    heard[:count, 0] = False
    return np.nonzero(heard)


def _drop_strongest(powers: Real, count: int) -> None:
    """The tracker fits that many strays, which then bend nothing."""
    np.put_along_axis(powers, np.argsort(-powers, axis=1)[:, :count], 0.0, axis=1)
