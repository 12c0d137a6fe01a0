"""The free floor of a site as cells: where a robot can go, and what it has in sight there."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage, sparse

from bult_ros.model.errors import BultError
from bult_ros.model.obstacles import Obstacles
from bult_ros.model.site import Area
from bult_ros.model.types import Mask, Real

PITCH, MOST_CELLS = 0.6, 20_000  # m, a fifth of an aisle; and the cells beyond which that grows
CLEARANCE = 0.5  # m that a base keeps from an obstacle: a warehouse robot's radius
# The usual search needs about half of the surfaces. It serves a site unless this share of the floor sees fewer.
USUAL_SHARE, SHADED = 0.6, 0.1


class Floor(NamedTuple):
    centres: Real  # (cells, 3) of the array
    in_sight: Mask  # (cells, K)


def shaded_floor(area: Area, obstacles: Obstacles, height: float) -> Floor | None:
    """For an array at this z. None for a site whose obstacles hide little."""
    if not len(obstacles):
        return None
    x, y = cell_centres(area, PITCH, MOST_CELLS)
    centres: Real = np.stack(np.broadcast_arrays(x, y[:, None], height), -1).reshape(-1, 3)
    centres = centres[~obstacles.hold(centres)]
    in_sight = obstacles.in_sight(centres)
    return Floor(centres, in_sight) if len(centres) and np.mean(in_sight.mean(1) < USUAL_SHARE) > SHADED else None


class FreeFloor:
    """The largest connected part of an area's floor that keeps `CLEARANCE` from all obstacles."""

    def __init__(self, area: Area, obstacles: Obstacles) -> None:
        self.area, (x, y) = area, cell_centres(area, CLEARANCE / 2, 10 * MOST_CELLS)
        gaps = np.full((len(x), len(y)), np.inf)
        for low, high in zip(obstacles.lows, obstacles.highs, strict=True):
            if low[2] <= area.max[2] and high[2] >= area.min[2]:
                across, along = (
                    np.maximum(np.maximum(low[i] - each, each - high[i]), 0) for i, each in enumerate((x, y))
                )
                gaps = np.minimum(gaps, np.hypot(across[:, None], along))
        #: Whether no obstacle comes that near the area.
        self.open = bool(gaps.min() >= CLEARANCE)
        labels, parts = ndimage.label(gaps >= CLEARANCE)
        if not parts:
            raise BultError(f"no part of the area is {CLEARANCE:g} m clear of the obstacles; widen the area")
        self._free = labels == np.bincount(labels[labels > 0]).argmax()
        columns, rows = np.nonzero(self._free)
        #: (cells, 2) their centres, and (cells,) their distances from the obstacles.
        self.cells, self.clearances = np.column_stack((x[columns], y[rows])), gaps[self._free]

    def nearest(self, point: Real) -> int:
        return int(np.linalg.norm(self.cells - point[:2], axis=1).argmin())

    def graph(self, costs: Real) -> sparse.csr_matrix:
        """Joins each cell to its eight neighbours, by their distance times its cost."""
        numbers = np.pad(
            np.where(self._free, self._free.cumsum().reshape(self._free.shape) - 1, -1), 1, constant_values=-1
        )
        pairs = [(numbers, np.roll(numbers, step, (0, 1))) for step in ((0, 1), (1, 0), (1, 1), (1, -1))]
        first, second = np.hstack(
            [(one[both], other[both]) for one, other in pairs for both in [(one >= 0) & (other >= 0)]]
        )
        lengths = np.linalg.norm(self.cells[first] - self.cells[second], axis=1)
        return sparse.csr_matrix((lengths * costs[first], (first, second)), (len(costs), len(costs)))


def cell_centres(area: Area, pitch: float, most: int) -> list[Real]:
    """In x and in y, at this pitch or the one that gives about `most` cells."""
    pitch = max(pitch, math.sqrt(area.size[0] * area.size[1] / most))
    counts = np.maximum(np.ceil(area.size[:2] / pitch), 1).astype(int)
    return [area.min[axis] + area.size[axis] * (np.arange(count) + 0.5) / count for axis, count in enumerate(counts)]
