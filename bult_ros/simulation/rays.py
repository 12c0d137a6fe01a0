"""The specular paths in a box, by the method of images (Allen and Berkley 1979), and the obstacles that cut them.

Mirrored in its walls again and again, the room tiles space. A path with bounces is a straight line to the target's
image in another cell, and that cell's index on an axis counts the bounces across that axis. After those paths
come the few with one bounce off an obstacle.
"""

import itertools
from typing import NamedTuple

import numpy as np

from bult_ros.model.obstacles import Obstacles
from bult_ros.model.site import Room, Site
from bult_ros.model.types import Complex, Index, Mask, Real
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.simulation.reflection import permittivity, reflection_factors
from bult_ros.simulation.sides import side_bounces

MOUNTED = 0.25  # m; an array this near a wall is fixed to it, and its back plane keeps it from lighting that wall
MIN_LENGTH = 1e-9  # m


class Rays(NamedTuple):
    """The paths (sources, paths) to one target. Path 0 is the line of sight."""

    factors: Complex  # of all bounces; zero for a path that is cut
    lengths: Real
    departures: Real  # (sources, paths, 3) unit vectors out of the source
    arrivals: Real  # likewise, from the target toward where the wave comes from
    mirrors: Real  # likewise, -1 on each axis along which the target's image is reversed


class Scene:
    """A site's room as some fixed sources (S, 3) see it. Without a room, each has its line of sight alone."""

    def __init__(self, site: Site, config: SimulatorConfig, sources: Real) -> None:
        self._room, self._sources = site.room, sources[:, None]
        self._wall = permittivity(config.wall_material, site.carrier_frequency), config.polarisation
        self._obstacles, self._sides = Obstacles(site), config.bounces > 0
        self._side = (
            permittivity(config.obstacle_material or config.wall_material, site.carrier_frequency),
            config.polarisation,
        )
        self._cells = _cells(0 if site.room is None else config.bounces)
        self._mirrors = 1 - 2 * (self._cells % 2)
        self._shifts, self._open = np.zeros(self._cells.shape), np.ones((len(sources), len(self._cells)), complex)
        if (room := site.room) is not None:
            self._shifts = self._cells * room.size + (self._mirrors < 0) * (room.min + room.max)
            self._open *= ~_meets_mount(room, sources, self._cells)
            self._axes, self._planes = _crossed_walls(room, self._cells)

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
        rays = Rays(
            factors, lengths, departures, -departures * self._mirrors, np.broadcast_to(self._mirrors, offsets.shape)
        )
        if not (len(self._obstacles) and self._sides):
            return rays
        return Rays(*(np.concatenate(pair, 1) for pair in zip(rays, self._off_sides(target), strict=True)))

    def _off_sides(self, target: Real) -> Rays:
        offsets, axes = side_bounces(self._obstacles, self._sources[:, 0], target)
        lengths, across = np.linalg.norm(offsets, axis=2), axes[..., None] == np.arange(3)
        departures, mirrors = offsets / lengths[..., None], 1.0 - 2 * across
        factors = (reflection_factors(departures, *self._side) * across).sum(2)
        return Rays(factors, lengths, departures, -departures * mirrors, mirrors)

    def _blocked(self, room: Room, offsets: Real) -> Mask:
        """Fold each straight line back into the room, and cut its legs with the obstacles."""
        paths = np.arange(len(self._cells))[:, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = (self._planes - self._sources[:, 0, self._axes]) / offsets[:, paths, self._axes]
        shares = np.sort(np.where(np.isfinite(shares), shares, 1.0).clip(0, 1))
        corners = (self._sources - room.min)[:, :, None] + shares[..., None] * offsets[:, :, None]
        corners = room.max - abs(corners % (2 * room.size) - room.size)
        starts = np.concatenate((np.broadcast_to(self._sources, offsets.shape)[:, :, None], corners[:, :, :-1]), 2)
        return np.asarray(self._obstacles.cut(starts, corners).any(2))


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
