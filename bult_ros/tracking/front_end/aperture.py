"""The array as the angle module sees it: its response to a direction, and where that response repeats."""

import itertools
from functools import cached_property

import numpy as np

from bult_ros.model.antennas import FLAT
from bult_ros.model.errors import BultError
from bult_ros.model.links import phasors
from bult_ros.model.types import Complex, Real

GRID_STEP = 0.5  # rad of RMS phase between neighbours of the grid; half-way between them a peak has lost 6%
MAX_WORK = 2e7  # responses of one antenna that may be needed to find the grating lobes
GRATING, MAX_LOBES = 0.7, 24  # share of the main lobe's power from which a lobe can pass for it; how many are kept
NEWTON_STEPS = 4


class Aperture:
    """A path's *direction* is here the D components of its unit vector that the array senses (`RobotArray`).

    For a line that is the paper's cosine. The response is `a(u) = weights * exp(1j * phases @ u)`.
    """

    def __init__(self, phases: Real, weights: Real | None = None) -> None:
        self.antennas, self.dimensions = phases.shape
        self.phases, self.weights = phases, np.ones(len(phases)) if weights is None else weights
        self._weights = self.weights.astype(complex)
        #: (D,) RMS phase across the array for a unit of each component: the inverse of its resolution.
        self.spreads = np.maximum(np.sqrt((self.weights**2) @ phases**2 / self.antennas), FLAT)
        #: (D, antennas): the response's slopes are the response times these.
        self.slopes = 1j * phases.T.copy()
        self._steps = np.minimum(GRID_STEP / self.spreads, GRID_STEP)
        gaps = np.diff(phases[:, 0])
        # A uniform line's response repeats exactly, so one period of it says all, however wide the line is.
        self._period = (
            2 * np.pi / abs(gaps[0]) if self.dimensions == 1 and len(gaps) and np.allclose(gaps, gaps[0]) else np.inf
        )
        if np.isinf(self._period) and np.prod(4 / self._steps) * self.antennas > MAX_WORK:
            wavelengths = np.ptp(phases, axis=0).max() / (2 * np.pi)
            raise BultError(
                f"the array is {wavelengths:.0f} wavelengths wide, too wide to search; antenna_positions is in metres"
            )

    def responses(self, directions: Real) -> Complex:
        """(paths, antennas) for directions (paths, D)."""
        return np.exp(directions.dot(self.slopes)) * self._weights

    @cached_property
    def grid(self) -> Real:
        """(G, D) directions, close enough to find any peak."""
        points = self._ball(min(1.0, self._period / 2))
        return points[np.linalg.norm(points, axis=1) > 1 - self._steps.max()] if self.dimensions == 3 else points

    @cached_property
    def grid_responses(self) -> Complex:
        """(G, antennas), conjugated."""
        return self.responses(self.grid).conj()

    @cached_property
    def differences(self) -> tuple[Real, Complex]:
        """Like `grid` and `grid_responses`, for the difference of two directions."""
        points = self._ball(min(2.0, self._period / 2))
        return points, self.responses(points).conj()

    @property
    def cells(self) -> float:
        """About how many independent directions the grid holds."""
        return max(len(self.grid) * GRID_STEP ** min(self.dimensions, 2), self.antennas)

    @cached_property
    def lobes(self) -> Real:
        """(L, D) offsets from any direction to those with nearly its response, nearest first. The first is zero."""
        if np.isfinite(self._period):
            orders = np.array(sorted(range(-MAX_LOBES // 2, MAX_LOBES // 2), key=abs))[:, None] * self._period
            return orders[abs(orders[:, 0]) <= 2 + self._steps[0]]
        shares, points = self.weights**2 / self.antennas, self._ball(2.0)
        points = points[abs(phasors(points @ self.phases.T) @ shares) ** 2 > GRATING**2]
        for _ in range(NEWTON_STEPS):
            waves = np.exp(points @ self.slopes) * shares
            errors = (waves * np.exp(-1j * np.angle(waves.sum(1, keepdims=True)))).imag
            points = points - errors @ self.phases / self.spreads**2
        points = points[abs(np.exp(points @ self.slopes) @ shares) ** 2 > GRATING]
        lobes = [np.zeros(self.dimensions)]
        while len(points := points[np.linalg.norm((points - lobes[-1]) * self.spreads, axis=1) > 1]):
            lobes.append(points[np.linalg.norm(points, axis=1).argmin()])
            if len(lobes) == MAX_LOBES:
                break
        return np.array(lobes)

    def _ball(self, radius: float) -> Real:
        sides = [np.linspace(-radius, radius, int(2 * radius / step) + 2) for step in self._steps]
        points = np.array(list(itertools.product(*sides)))
        return points[np.linalg.norm(points, axis=1) < radius + self._steps.max() / 2]
