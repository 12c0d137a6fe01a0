"""Each surface's true orientation, from how its path's power follows the recorded beams.

Let v be the sum of the unit vectors from a surface to the base station and to the robot. A small turn of the surface
moves the element at r to r', which adds the phase k v . (r' - r), and the path's gain becomes

    gain = level * feed * sum over the elements of weight exp(-j delay) exp(j k v . (r' - r))

The turn is fitted to the logarithms of the powers. Each run of a few slots has a level of its own, so shadows, fades
and the elements' pattern count for nothing; what counts is how the power changes when the weights do. Beams that stay
focused on the robot show little, and wide, coarse or random ones show much. Each quarter of the drive is also fitted
alone. The error is no smaller than their scatter, since what the model lacks does not average out.
"""

import dataclasses
import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation
from scipy.special import ndtri

from bult_ros.installation.survey.adjustment import Progress
from bult_ros.installation.survey.beam_log import PHASE_STEP, Runs
from bult_ros.installation.survey.bursts import BURST
from bult_ros.model.geometry import sight_lines
from bult_ros.model.links import Links, phasors
from bult_ros.model.site import ElementArray, Site, centred_index
from bult_ros.model.types import Real

FLOOR = 0.1  # of a run's mean power, added before the logarithm: noise and echoes fill a beam's nulls
REACH, GRID_STEP, MAX_GRID = 3.0, 0.4, 10  # the first search: standard deviations, beam widths, and steps to each side
PARTS, MIN_RUNS = 4, 16
LEAST_NOISE = 0.01  # in log power; the model of the links is no better
SLOPE_STEP = 1e-4  # rad; far above single precision, and far under a beam's width
CAUCHY = 2.4  # standard deviations: the loss's scale at which it keeps 95% of its efficiency


class Pointing(NamedTuple):
    """Of one surface."""

    turn: Real  # rotation vector from the site file's orientation
    error: float  # the `orientation_error` that would point the beams as wrong as what remains


def find_pointing(site: Site, runs: Runs, centres: Real, max_delay: int, progress: Progress = iter) -> list[Pointing]:
    """For the surfaces at their surveyed places. `centres` (R, BURST, 3) are the array's in the runs' slots.

    The requests may have come into force up to `max_delay` slots late; the delay that fits best is taken.
    """
    first, found = min(max_delay, BURST // 2), []
    for k in progress(range(len(site.surfaces))):
        surface = site.surfaces[k]
        best = Pointing(np.zeros(3), surface.orientation_error)
        if surface.orientation_error and surface.size > 1 and len(centres) >= MIN_RUNS:
            patterns = (_Pattern(site, k, runs, centres, first, delay) for delay in range(first + 1))
            best = min(patterns, key=lambda pattern: pattern.costs.sum(1).min()).fit()
        found.append(best)
    return found


def turned(surface: ElementArray, turn: Real) -> ElementArray:
    """The surface after a turn by this rotation vector."""
    axis, up = Rotation.from_rotvec(turn).apply(surface.plane)
    return dataclasses.replace(surface, axis=axis, up=None if surface.up is None else up)


def bisectors(site: Site, surface: ElementArray, places: Real) -> Real:
    """v (..., 3), for a robot at these places."""
    feed, ways = (
        sight_lines(surface.position[None], end)[0][..., 0, :] for end in (site.base_station.position, places)
    )
    return -feed - ways


class _Pattern:
    """One surface's powers in each run's slots from `first` on, under the requests of `delay` slots before."""

    def __init__(self, site: Site, k: int, runs: Runs, centres: Real, first: int, delay: int) -> None:
        self._surface = surface = site.surfaces[k]
        links, centres = Links(dataclasses.replace(site, surfaces=(surface,))), centres[:, first:]
        # A feed from another direction than the file's points the beam as half that turn would.
        misplaced = math.hypot(surface.position_error, site.frame_error, site.base_station.position_error)
        self._prior = math.hypot(surface.orientation_error, misplaced / links.feed_ranges[0] / 2)
        start, asked = sum(each.size for each in site.surfaces[:k]), slice(first - delay, BURST - delay)
        phases = runs.phases[:, asked, start : start + surface.size] * PHASE_STEP
        terms = phasors(phases - links.element_delays(*links.departures(centres))[..., 0, :])
        self._terms = terms.reshape(*terms.shape[:2], surface.rows, surface.elements)
        self._feeds = abs(runs.stations[:, asked] @ links.station_steering[0]) ** 2
        self._columns = links.wavenumber * surface.spacing * centred_index(surface.elements)
        self._rows = links.wavenumber * surface.row_spacing * centred_index(surface.rows)
        self._bisectors, self._heard = bisectors(site, surface, centres), _contrast(runs.powers[:, first:, k])
        #: (runs, slots, sides, 3) of the beam's cosines in the turn, along the sides that have several elements.
        self._slopes = np.cross(surface.plane[links.counts[0] > 1], self._bisectors[..., None, :])
        self._grid = self._starts(links.beam_widths[0][links.counts[0] > 1])
        #: (starts, runs) the absolute misfit, which outliers do not rule.
        self.costs = np.array([abs(self._misfits(turn, slice(None))).sum(1) for turn in self._grid])

    def fit(self) -> Pointing:
        count = len(self._heard)
        turn, covariance = self._solve(slice(None))
        parts = [self._solve(slice(count * i // PARTS, count * (i + 1) // PARTS))[0] - turn for i in range(PARTS)]
        scatter = np.transpose(parts) @ np.array(parts) / PARTS
        slopes = self._slopes.reshape(-1, 3)
        metric = slopes.T @ slopes
        variance = max((metric * each).sum() for each in (covariance, scatter)) / metric.trace()
        return Pointing(turn, math.sqrt(variance))

    def _starts(self, beam_widths: Real) -> Real:
        """Turns that move the beam over a grid, as far as the prior lets it go."""
        slopes = self._slopes.mean((0, 1))
        reaches = REACH * self._prior * np.linalg.norm(slopes, axis=1)
        counts = np.minimum(np.ceil(reaches / (GRID_STEP * beam_widths)), MAX_GRID).astype(int)
        sides = [np.linspace(-reach, reach, 2 * count + 1) for reach, count in zip(reaches, counts, strict=True)]
        return np.stack(np.meshgrid(*sides), -1).reshape(-1, len(sides)) @ np.linalg.pinv(slopes).T

    def _misfits(self, turn: Real, runs: slice) -> Real:
        moved = self._bisectors[runs] @ (turned(self._surface, turn).plane - self._surface.plane).T
        columns, rows = phasors(moved[..., :1] * self._columns), phasors(moved[..., 1:] * self._rows)
        gains = ((self._terms[runs] @ columns[..., None])[..., 0] * rows).sum(-1)
        return _contrast(self._feeds[runs] * abs(gains) ** 2) - self._heard[runs]

    def _solve(self, runs: slice) -> tuple[Real, Real]:
        """The turn that these runs show, and its covariance."""
        prior, turn = self._prior, self._grid[self.costs[:, runs].sum(1).argmin()]
        slots = self._heard.shape[1]
        noise = np.median(abs(self._misfits(turn, runs))) / ndtri(0.75) * math.sqrt(slots / (slots - 1))
        noise = max(noise, LEAST_NOISE)

        def residuals(turn: Real) -> Real:
            misfits = self._misfits(turn, runs).ravel() / (CAUCHY * noise)
            return np.r_[CAUCHY * np.sign(misfits) * np.sqrt(np.log1p(misfits**2)), turn / prior]

        def jacobian(turn: Real) -> Real:
            steps = SLOPE_STEP * np.eye(3)
            return np.column_stack([residuals(turn + h) - residuals(turn - h) for h in steps]) / (2 * SLOPE_STEP)

        found = least_squares(residuals, turn, jacobian, x_scale=prior, ftol=1e-5, xtol=1e-3)
        return found.x, np.linalg.inv(found.jac.T @ found.jac)


def _contrast(powers: Real) -> Real:
    """Log powers (runs, slots), less each run's mean."""
    logs = np.log(powers + FLOOR * powers.mean(1, keepdims=True) + np.finfo(float).tiny)
    return logs - logs.mean(1, keepdims=True)
