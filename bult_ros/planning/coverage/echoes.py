"""How far the other waves in a path's snapshot bend its direction.

To first order, a wave from the direction u + d, with the amplitude r beside the path's from u, moves the peak of the
likelihood by

    Im(r b),    b = inv(phases' phases) phases' exp(1j * phases @ d)

Its phase is anything, so it adds the covariance |r|² Re(b b*) / 2. That phase turns as the robot drives, by f turns a
slot along the level part of d. Over all directions of travel this is Clarke's fading, and a filter gains as much from
1 / (pi f) slots of it as from one slot of white noise.

The tracker weighs the paths by what it expects of the echoes, which knows nothing of a beam's side lobes.
"""

import numpy as np

from bult_ros.beamforming.aim import Aim
from bult_ros.beamforming.focus import Focuser
from bult_ros.model.links import Links
from bult_ros.model.obstacles import Obstacles
from bult_ros.model.types import Index, Real
from bult_ros.planning.coverage.paths import Paths
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.errors.images import Echoes, first_echoes
from bult_ros.tracking.front_end.aperture import Aperture

MEMORY = 0.3  # s over which the tracker averages on a steady drive; no error counts for longer
CHUNK = 2**20  # pairs of a wave and an antenna that are worked out at once


def echo_variances(paths: Paths, config: TrackerConfig, step: float, phases: Real, basis: Real) -> tuple[Real, Real]:
    """The white error (M, K, D, D) that harms each path as its echoes do, and the part (M, K, D) that can be seen.

    That part is the error that the echoes' residual would cause if it were noise. The array has these `phases` (N, D)
    along `basis` (D, 3) in the site, and travels `step` wavelengths a slot.
    """
    places, count, (antennas, sensed) = *paths.powers.shape, phases.shape
    variances, residuals = np.zeros((places, count, sensed, sensed)), np.zeros((places, count, 1))
    fit, spreads = np.linalg.pinv(phases), (phases * phases).sum(0)
    for k in range(count if paths.gains.size else 0):
        sources, rays = _intruders(config, count, paths.gains.shape[2], k)
        size = max(CHUNK // (len(rays) * antennas + 1), 1)
        for part in (slice(first, first + size) for first in range(0, places, size)):
            own, others = abs(paths.gains[part, k, :1]) ** 2, abs(paths.gains[part][:, sources, rays]) ** 2
            if config.pilot_mode == "shared":
                _drop_strongest(others, config.max_stray_paths)
            gaps = paths.arrivals[part][:, sources, rays] - paths.arrivals[part, k, :1]
            ratios = np.minimum(others, own) / np.where(own > 0, own, 1.0)
            weights, turns = ratios * _lasting(gaps, config, step) / 2, (gaps @ (phases @ basis).T).astype(np.float32)
            for wave in (np.sin(turns), np.cos(turns)):
                shifts = wave @ fit.T
                variances[part, k] += (shifts * weights[..., None]).swapaxes(1, 2) @ shifts
                left = antennas * wave.var(2) - shifts**2 @ spreads / 2
                residuals[part, k, 0] += (ratios * left).sum(1) / (antennas - 1 - sensed / 2)
    return variances, residuals / (2 * spreads)


def _modelled_echoes(links: Links, phases: Real, basis: Real, centres: Real) -> Echoes:
    """The tracker's `first_echoes` under focused beams, with a leading axis for the centres (M, 3)."""
    aperture, focuser, obstacles = Aperture(phases), Focuser(links), Obstacles(links.site)
    racks, sharp = obstacles if obstacles.has_racks else None, np.zeros((3, 3))
    models = [
        first_echoes(links, aperture, basis, each, 0.0, focuser.cover(Aim(each, sharp)), None, racks)
        for each in centres
    ]
    return Echoes(*map(np.array, zip(*models, strict=True)))


def expected_variances(
    links: Links, config: TrackerConfig, step: float, phases: Real, basis: Real, centres: Real, seen: Real
) -> Real:
    """(M, K, D, D): that white error as the tracker expects it, with the part (M, K, D) that it has `seen`."""
    if links.site.room is None:
        return seen[..., None] * np.eye(len(basis))
    model = _modelled_echoes(links, phases, basis, centres)
    lasting = np.einsum("mkva,mkvb,mkv->mkab", model.vertical, model.vertical, _lasting(model.gaps, config, step))
    return lasting + np.maximum(model.walls, seen)[..., None] * np.eye(len(basis))


def _lasting(gaps: Real, config: TrackerConfig, step: float) -> Real:
    """The slots for which each echo's error counts."""
    return 1 / (np.pi * step * np.hypot(gaps[..., 0], gaps[..., 1])).clip(min(config.slot_period / MEMORY, 1), 1)


def _intruders(config: TrackerConfig, count: int, rays: int, k: int) -> tuple[Index, ...]:
    """Sources and paths of the waves that share surface k's snapshot and are no surface's straight path."""
    heard = np.full((count + 1, rays), config.pilot_mode == "shared")
    heard[k], heard[count] = True, config.pilot_mode in ("shared", "separate")
    heard[:count, 0] = False
    return np.nonzero(heard)


def _drop_strongest(powers: Real, count: int) -> None:
    """The tracker fits that many strays, which then bend nothing."""
    np.put_along_axis(powers, np.argsort(-powers, axis=1)[:, :count], 0.0, axis=1)
