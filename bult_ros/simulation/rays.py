"""The specular paths in a box, by the method of images (Allen and Berkley 1979), and the obstacles that cut them.

Mirrored in its walls again and again, the room tiles space. A path with bounces is a straight line to the target's
image in another cell, and that cell's index on an axis counts the bounces across that axis.
"""

import itertools
from typing import NamedTuple

import numpy as np

from bult_ros.model.site import Room, Site
from bult_ros.model.types import Complex, Index, Mask, Real
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.simulation.reflection import permittivity, reflection_factors

MOUNTED = 0.25  # m; an array this near a wall is fixed to it, and its back plane keeps it from lighting that wall
TOUCH = 1e-6  # of a leg's length; a ray may begin or end on an obstacle's face
MIN_LENGTH = 1e-9  # m


class Rays(NamedTuple):
    """The paths (sources, paths) to one target. Path 0 is the line of sight."""

    factors: Complex  # of all bounces; zero for a path that is cut
    lengths: Real
    departures: Real  # (sources, paths, 3) unit vectors out of the source
    arrivals: Real  # likewise, from the target toward where the wave comes from


class Scene:
    """A site's room as some fixed sources (S, 3) see it. Without a room, each has its line of sight alone."""

    def __init__(self, site: Site, config: SimulatorConfig, sources: Real) -> None:
        self._room, self._sources = site.room, sources[:, None]
        self._wall = permittivity(config.wall_material, site.carrier_frequency), config.polarisation
        self._cells = _cells(0 if site.room is None else config.bounces)
        self._mirrors = 1 - 2 * (self._cells % 2)
        self._shifts, self._open = np.zeros(self._cells.shape), np.ones((len(sources), len(self._cells)), complex)
        if (room := site.room) is not None:
            self._shifts = self._cells * room.size + (self._mirrors < 0) * (room.min + room.max)
            self._open *= ~_meets_mount(room, sources, self._cells)
            self._axes, self._planes = _crossed_walls(room, self._cells)
            #: (2, 3, obstacles, 1): the least and the greatest corner.
            self._boxes = np.reshape([(box.min, box.max) for box in room.obstacles], (-1, 2, 3, 1)).transpose(
                1, 2, 0, 3
            )

    def images(self, points: Real) -> Real:
        """(paths, n, 3): where each path sees the points (n, 3) of the target."""
        return self._mirrors[:, None] * points + self._shifts[:, None]

    def trace(self, target: Real, fixed: bool = False) -> Rays:
        """The paths to a point. A `fixed` one may be mounted on a wall, as the sources may."""
        offsets = self._mirrors * target + self._shifts - self._sources
        lengths = np.maximum(np.sqrt((offsets * offsets).sum(2)), MIN_LENGTH)
        departures, factors = offsets / lengths[..., None], self._open
        if (room := self._room) is not None:
            factors = factors * (reflection_factors(departures, *self._wall) ** abs(self._cells)).prod(2)
            if fixed:
                factors *= ~_meets_mount(room, target[None], -self._cells * self._mirrors)
            if room.obstacles:
                factors *= ~self._blocked(room, offsets)
        return Rays(factors, lengths, departures, -departures * self._mirrors)

    def _blocked(self, room: Room, offsets: Real) -> Mask:
        """Fold each straight line back into the room, and cut its legs with each box's three slabs."""
        paths = np.arange(len(self._cells))[:, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = (self._planes - self._sources[:, 0, self._axes]) / offsets[:, paths, self._axes]
        shares = np.sort(np.where(np.isfinite(shares), shares, 1.0).clip(0, 1))
        corners = (self._sources - room.min)[:, :, None] + shares[..., None] * offsets[:, :, None]
        corners = room.max - abs(corners % (2 * room.size) - room.size)
        starts = np.concatenate((np.broadcast_to(self._sources, offsets.shape)[:, :, None], corners[:, :, :-1]), 2)
        starts, steps = (np.ascontiguousarray(each.reshape(-1, 3).T)[:, None] for each in (starts, corners - starts))
        first, second = (self._boxes - starts) / np.where(steps == 0, MIN_LENGTH**2, steps)
        enter, leave = np.minimum(first, second).max(0), np.maximum(first, second).min(0)
        return ((enter <= leave) & (leave > TOUCH) & (enter < 1 - TOUCH)).any(0).reshape(shares.shape).any(2)


def _cells(bounces: int) -> Index:
    """(paths, 3) the cells within that many bounces, the room itself first."""
    cells = np.array(list(itertools.product(range(-bounces, bounces + 1), repeat=3)))
    orders = abs(cells).sum(1)
    return cells[np.argsort(orders, kind="stable")[: np.count_nonzero(orders <= bounces)]]


def _meets_mount(room: Room, points: Real, cells: Index) -> Mask:
    """(points, paths): whether the way toward each cell leads into a wall that the point is mounted on."""
    low, high = (points - room.min < MOUNTED)[:, None], (room.max - points < MOUNTED)[:, None]
    return np.asarray(((cells < 0) & low | (cells > 0) & high).any(2))


def _crossed_walls(room: Room, cells: Index) -> tuple[Index, Real]:
    """The axis and the coordinate (paths, bounces + 1) of each wall on the way to a cell; NaN fills each row."""
    shape = (len(cells), abs(cells).max() + 1)
    axes, planes = np.zeros(shape, int), np.full(shape, np.nan)
    for path, cell in enumerate(cells.tolist()):
        walls = [(axis, wall) for axis, end in enumerate(cell) for wall in range(min(end, 0) + 1, max(end, 0) + 1)]
        for column, (axis, wall) in enumerate(walls):
            axes[path, column], planes[path, column] = axis, room.min[axis] + wall * room.size[axis]
    return axes, planes
