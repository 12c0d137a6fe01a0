"""The cells of a map, and the points of free floor that stand for each."""

from dataclasses import dataclass

import numpy as np

from bult_ros.model.errors import BultError
from bult_ros.model.obstacles import Obstacles
from bult_ros.model.site import Site
from bult_ros.model.types import Index, Mask, Real

ROOM_POINTS, MAX_CELL_POINTS = 48, 4  # along the longer side and along a cell's, as side lobes and shadows are narrow
MARGIN = 0.3  # m from an obstacle, within which not even a small robot's base can be
LEAST_SIDE = 0.01  # m of a cell


@dataclass(frozen=True, eq=False)
class Grid:
    edges: tuple[Real, Real]  # in x and in y
    points: Real  # (rows, columns, points, 3)
    free: Mask  # (rows, columns, points)

    @classmethod
    def over(cls, site: Site, height: float, cells: int) -> "Grid":
        """With this many cells along the area's longer side, at the site's z of `height`."""
        area = site.area
        side = max(area.size[:2].max() / cells, LEAST_SIDE)
        counts, halves = (
            np.maximum(np.round(area.size[:2] / side), 1),
            np.where(area.size[:2] > 0, area.size[:2], side) / 2,
        )
        x, y = (area.centre[axis] + halves[axis] * np.linspace(-1, 1, int(counts[axis]) + 1) for axis in (0, 1))
        count = 1 if site.room is None else min(-(-ROOM_POINTS // cells), MAX_CELL_POINTS)
        xs, ys = (edges[:-1, None] + np.outer(np.diff(edges), (np.arange(count) + 0.5) / count) for edges in (x, y))
        points = np.stack(np.broadcast_arrays(np.tile(xs, count), ys.repeat(count, 1)[:, None], height), -1)
        if not (free := ~Obstacles(site).hold(points, MARGIN)).any():
            raise BultError("the obstacles leave no free floor in the area")
        return cls((x, y), points, free)

    @property
    def centres(self) -> Real:
        return self.points.mean(2)

    @property
    def places(self) -> Real:
        """(M, 3): the free points."""
        return self.points[self.free]

    def means(self, values: Real) -> Real:
        """Of each cell, from values (..., M) at the places. NaN for a cell that has none."""
        table = np.zeros((*values.shape[:-1], *self.free.shape))
        table[..., self.free] = values
        return table.sum(-1) / np.where(self.free.any(2), self.free.sum(2), np.nan)

    def least(self, counts: Index) -> Index:
        """Of each cell, from counts (M,) at the places. Zero for a cell that has none."""
        table = np.full(self.free.shape, counts.max())
        table[self.free] = counts
        return table.min(2) * self.free.any(2)
