"""From windows of looks to the antennas' gains, what is wrong with the wiring, and how far to trust them.

The plane waves give the gains up to a phase ramp. Each window's geometry gives the ramp, and the windows must agree.
"""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from bult_ros.installation.calibration.locate import Bearings, Located, locate, unwrapped
from bult_ros.installation.calibration.looks import Looks, joined
from bult_ros.installation.calibration.swaps import find_swaps, swapped
from bult_ros.installation.calibration.waves import Waves, fit_waves
from bult_ros.model.antennas import RobotArray
from bult_ros.model.obstacles import Obstacles
from bult_ros.model.site import Area, Site
from bult_ros.model.types import Complex, Index, Real
from bult_ros.tracking.array.roughness import USUAL_ROUGHNESS
from bult_ros.tracking.front_end.aperture import Aperture
from bult_ros.tracking.search.by_sight import BLUR
from bult_ros.tracking.search.solver import LEAST_ERROR, MIN_SURFACES, MOST_ERROR
from bult_ros.tracking.start import Start

LEAST_WINDOWS, TRIAL_WINDOWS = 2, 4  # that must agree, and in which each mirror image and delay is tried
AUDIBLE = 0.4  # share of the looks that must hold a wave; twice what noise gives
SWAP_LOOKS = 400  # enough to tell a swap
MIRROR_COST = 3.0  # in log odds a window; under that of a wrong IMU, which a level array's mirror image also fits
DISAGREEMENTS = 1e-3  # chance that a sound window is taken to disagree
PLACE = 1.0  # m; echoes and a survey's errors are taken as alike within a cell this wide
SCATTER_PLACES = 8  # from which the windows' scatter is known well enough to stand for their error
LASTING = 0.25  # share of that scatter's variance that is taken not to average out over a drive
LEAST_GAIN = 2e-3  # of the RMS gain: what a calibration file can hold of a dead antenna
#: Of the base's axes: each reversed, and x and y exchanged in either sense. Swapping I and Q reverses them all.
REFLECTIONS = (
    -np.eye(3),
    *(np.eye(3) - 2 * np.outer(axis, axis) for axis in np.eye(3)),
    *(np.eye(3) - np.outer(axis, axis) for axis in ([1, 1, 0], [1, -1, 0])),
)


class Solution(NamedTuple):
    """With a `swap` or a mirror image, the gains are of no use until that is mended."""

    gains: Complex  # with a mean square of 1
    variances: Real  # (antennas,) of each one's relative error, beside the ramp's
    ramp: Real  # (antennas, antennas) covariance of the phases, from the doubt about the ramp
    direction_error: float  # the standard deviation that this gives every direction, at worst
    swap: tuple[int, int] | None
    mirrored: bool
    poses: Real  # (windows, 7) as in `Start`, of the windows that agree
    stamps: Real  # (windows,) their middles
    places: int  # how many places those were at

    @property
    def errors(self) -> Real:
        """The standard deviation of each gain's relative error."""
        return np.sqrt(self.variances + self.ramp.diagonal())

    @property
    def error(self) -> float:
        """Their RMS, with each antenna weighed by its power."""
        return math.sqrt(np.mean(abs(self.gains * self.errors) ** 2))


class GainSolver:
    """`angle_error` is the directions' known error."""

    def __init__(self, site: Site, array: RobotArray, angle_error: float, rng: np.random.Generator) -> None:
        self._site, self._aperture, self._rng = site, Aperture(array.phases), rng
        ranges = np.linalg.norm(site.surface_positions - site.area.centre, axis=1)
        surveyed = np.array([surface.position_error for surface in site.surfaces]) / ranges
        rough = USUAL_ROUGHNESS / (2 * self._aperture.antennas * self._aperture.spreads.max() ** 2)  # by the bound
        echoes = BLUR if Obstacles(site).has_racks else MOST_ERROR if site.room else LEAST_ERROR
        self._lasting = echoes**2 + angle_error**2 + surveyed**2 + rough
        self._mirrors = [unit := np.eye(len(array.basis))]
        for mirror in (array.basis @ reflection @ array.basis.T for reflection in REFLECTIONS):
            if np.allclose(mirror @ mirror, unit) and not any(np.allclose(mirror, known) for known in self._mirrors):
                self._mirrors.append(mirror)

    def solve(self, windows: list[Looks], prior: Start, region: Area) -> Generator[None, None, Solution | None]:
        """The solution, unless too few windows fit a pose. A generator, so that a slot need do only a part."""
        looks, aperture = joined(windows), self._aperture
        waves, few = fit_waves(aperture, looks.samples), looks.samples[:: 1 + len(looks.samples) // SWAP_LOOKS]
        yield
        sample = waves if len(few) == len(looks.samples) else fit_waves(aperture, few)
        swaps = yield from find_swaps(aperture, few, sample)
        if not swaps:
            return (yield from self._place(windows, waves, prior, region))
        best = None
        for swap in swaps:
            found = yield from self._place(windows, fit_waves(aperture, swapped(looks.samples, swap)), prior, region)
            if found and (best is None or not found.mirrored):
                best = found._replace(swap=swap)
                if not found.mirrored:
                    break
        return best

    def _place(
        self, windows: list[Looks], waves: Waves, prior: Start, region: Area
    ) -> Generator[None, None, Solution | None]:
        """The ramp and the mirror image with which the waves' directions fit the site."""
        looks, aperture = joined(windows), self._aperture
        if waves.audible.mean() < AUDIBLE:
            return None
        owners = np.repeat(np.arange(len(windows)), [len(window.stamps) for window in windows])
        parts = [np.flatnonzero(waves.audible & (owners == index)) for index in range(len(windows))]
        parts = [rows for rows in parts if len(np.unique(looks.surfaces[rows, 0])) >= MIN_SURFACES]
        if len(parts) < LEAST_WINDOWS:
            return None

        fits: dict[tuple[int, int, int], Located] = {}

        def fit(mirror: int, delay: int, which: range) -> Generator[None, None, list[Located]]:
            for part in (part for part in which if (mirror, delay, part) not in fits):
                seen = self._bearings(looks, waves, parts[part], self._mirrors[mirror], delay)
                fits[mirror, delay, part] = yield from locate(seen, prior, region, self._rng)
            return [fits[mirror, delay, part] for part in which]

        costs, trials = {}, range(0, len(parts), math.ceil(len(parts) / TRIAL_WINDOWS))
        for mirror, delay in np.ndindex(len(self._mirrors), looks.surfaces.shape[1]):
            tried = yield from fit(mirror, delay, trials)
            costs[mirror, delay] = sum(each.cost + MIRROR_COST * bool(mirror) for each in tried)
        mirror, delay = min(costs, key=costs.__getitem__)
        found = yield from fit(mirror, delay, range(len(parts)))
        sure = [index for index, each in enumerate(found) if each.sure]
        if len(sure) < LEAST_WINDOWS:
            return None
        agreeing, shifts = _consensus([found[index] for index in sure], aperture.lobes @ waves.axes)
        if len(agreeing) < max(LEAST_WINDOWS, len(sure) / 2):
            return None
        kept = [sure[index] for index in agreeing]
        solution = self._solution(looks, waves, [parts[k] for k in kept], [found[k] for k in kept], shifts, delay)
        return solution._replace(mirrored=bool(mirror))

    def _bearings(self, looks: Looks, waves: Waves, rows: Index, mirror: Real, delay: int) -> Bearings:
        stamps, _, frames, surfaces = looks.rows(rows)
        surfaces = surfaces[:, delay]
        return Bearings(
            stamps - stamps.mean(),
            np.concatenate((frames[:, :1], waves.axes.T @ mirror @ frames[:, 1:]), axis=1),
            self._site.surface_positions[surfaces],
            waves.directions[rows] @ waves.axes,
            waves.variances[rows] + self._lasting[surfaces, None],
            1 / np.bincount(surfaces)[surfaces],
            self._aperture.lobes @ waves.axes,
        )

    def _solution(
        self, looks: Looks, waves: Waves, parts: list[Index], found: list[Located], shifts: Real, delay: int
    ) -> Solution:
        poses = np.array([each.pose for each in found])
        places = _places(poses[:, :3])
        count, precisions = int(places.max()) + 1, np.linalg.inv([each.covariance for each in found])
        total = np.linalg.inv(precisions.sum(0))
        shift = total @ (precisions @ shifts[..., None]).sum(0)[:, 0]
        spread = total * len(found)
        if count >= SCATTER_PLACES:
            spread = np.atleast_2d(np.cov(shifts.T))
        spread = spread * (LASTING + (1 - LASTING) / count)
        # The sandwich estimate, in which the looks at one surface from one place may share their error.
        rows, surfaces = np.concatenate(parts), len(self._site.surfaces)
        groups = places.repeat([len(part) for part in parts]) * surfaces + looks.surfaces[rows, delay]
        sums = np.zeros((count * surfaces, self._aperture.antennas), complex)
        np.add.at(sums, groups, waves.influences()[rows] * len(looks.stamps) / len(rows))
        used = len(np.unique(groups))
        phases = self._aperture.phases @ waves.axes
        gains = np.maximum(abs(waves.gains), LEAST_GAIN) * np.exp(1j * (np.angle(waves.gains) + phases @ shift))
        phases = phases - abs(gains) ** 2 @ phases / len(gains)
        return Solution(
            gains * np.exp(-1j * np.angle(gains.sum())),
            (abs(sums) ** 2).sum(0) * used / (used - 1),
            phases @ spread @ phases.T,
            math.sqrt(np.linalg.eigvalsh(spread)[-1]),
            None,
            False,
            poses,
            np.array([looks.stamps[part].mean() for part in parts]),
            count,
        )


def _consensus(found: list[Located], lobes: Real) -> tuple[list[int], Real]:
    """The most windows whose shifts agree with that of one of them, and those shifts, on the same lobe."""
    shifts, covariances = np.array([each.shift for each in found]), np.array([each.covariance for each in found])
    gaps = unwrapped(shifts - shifts[:, None], lobes)
    squares = (gaps * np.linalg.solve(covariances + covariances[:, None], gaps[..., None])[..., 0]).sum(2)
    gate = chdtri(shifts.shape[1], DISAGREEMENTS)
    centre = np.minimum(squares, gate).sum(1).argmin()
    agreeing = np.flatnonzero(squares[centre] < gate)
    return agreeing.tolist(), shifts[centre] + gaps[centre, agreeing]


def _places(positions: Real) -> Index:
    """Numbers the places, from 0. A position belongs to the first one that began within `PLACE` of it."""
    firsts, places = [positions[0]], []
    for position in positions:
        near = np.flatnonzero(np.linalg.norm((np.array(firsts) - position)[:, :2], axis=1) < PLACE)
        places.append(near[0] if len(near) else len(firsts))
        firsts += [position] * (not len(near))
    return np.array(places)
