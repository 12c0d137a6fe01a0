"""What the declared obstacles hide, and which of their sides are near."""

from typing import NamedTuple

import numpy as np

from bult_ros.model.site import Site
from bult_ros.model.types import Mask, Real

TOUCH = 1e-3  # m by which a line may cut a box, so that it can begin or end on a face
CHUNK = 2**18  # pairs of a line and a box that are cut at once
DEVIATIONS = 2.5  # of a position, within which the robot may be
FARTHEST = 1.5  # m from the position, half an aisle; a probe beyond that would look from another aisle
LEAST_SIDE = 1.0  # m; a shorter side, such as a pillar's, has passed before its echo's phase has turned
_PROBES = np.array([[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1], [0.7, 0.7], [-0.7, 0.7], [0.7, -0.7], [-0.7, -0.7]])


class Side(NamedTuple):
    """The plane across an axis, as far as it lies between two corners."""

    axis: int
    plane: float
    low: Real
    high: Real

    def reflects(self, sources: Real, image: Real) -> Mask:
        """Whether the line from each source (K, 3) to a point's `image` in this side meets it."""
        shares = (self.plane - sources[:, self.axis]) / (image[self.axis] - sources[:, self.axis] + 1e-12)
        points = sources + shares[:, None] * (image - sources)
        return (shares > 0) & (shares < 1) & ((points > self.low) & (points < self.high)).all(1)


class Obstacles:
    """Of a site, which may have none."""

    def __init__(self, site: Site) -> None:
        boxes = site.room.obstacles if site.room else ()
        #: (boxes, 3) the least and the greatest corners.
        self.lows, self.highs = np.reshape([(box.min, box.max) for box in boxes], (-1, 2, 3)).swapaxes(0, 1)
        self._anchors = site.surface_positions
        self._normals = np.array([np.zeros(3) if each.normal is None else each.normal for each in site.surfaces])
        #: Whether any side is long enough to be a mirror.
        self.has_racks = bool(((self.highs - self.lows)[:, :2] > LEAST_SIDE).any())
        # A wall is the inner side of a flat box.
        room = site.enclosure
        walls = [
            (np.where(axis, end, room.min), np.where(axis, end, room.max))
            for axis in np.eye(2, 3)
            for end in (room.min, room.max)
        ]
        self._lows, self._highs = np.vstack((np.stack((self.lows, self.highs), 1), walls)).swapaxes(0, 1)

    def __len__(self) -> int:
        return len(self.lows)

    def hold(self, points: Real, margin: float = 0.0) -> Mask:
        """Which points (..., 3) are inside an obstacle, or within a level `margin` of one."""
        held, reach = np.zeros(points.shape[:-1], bool), np.array([margin, margin, TOUCH])
        for low, high in zip(self.lows - reach, self.highs + reach, strict=True):
            held |= ((points > low) & (points < high)).all(-1)
        return held

    def cut(self, starts: Real, ends: Real) -> Mask:
        """Which of the lines between points (..., 3) pass through an obstacle, by the slab method."""
        starts, ends = np.broadcast_arrays(starts, ends)
        shape, starts, steps = starts.shape[:-1], starts.reshape(-1, 3).T, (ends - starts).reshape(-1, 3).T
        cuts, size = np.zeros(starts.shape[1], bool), max(CHUNK // max(len(self), 1), 1)
        lows, highs = (self.lows + TOUCH).T[..., None], (self.highs - TOUCH).T[..., None]
        rates = 1 / np.where(steps == 0, 1e-12, steps)
        # Each end is spared, as it may lie on a screen of no thickness. Even a point keeps its middle third.
        spared = np.minimum(2 * TOUCH * abs(rates).min(0), 1 / 3)
        for part in (slice(first, first + size) for first in range(0, len(cuts) * bool(len(self)), size)):
            first, second = ((corners - starts[:, None, part]) * rates[:, None, part] for corners in (lows, highs))
            enter, leave = np.minimum(first, second).max(0), np.maximum(first, second).min(0)
            cuts[part] = (np.maximum(enter, spared[part]) < np.minimum(leave, 1 - spared[part])).any(0)
        return cuts.reshape(shape)

    def in_sight(self, points: Real) -> Mask:
        """(..., K): the surfaces whose front each point (..., 3) sees."""
        facing = ((points[..., None, :] - self._anchors) * self._normals).sum(-1) >= 0
        return facing & ~self.cut(points[..., None, :], self._anchors)

    def chances(self, position: Real, covariance: Real, reach: float) -> Real:
        """(K,): the share of the places that a belief allows, or within `reach` of those, that see each surface."""
        if not len(self):
            return np.ones(len(self._anchors))
        variances, axes = np.linalg.eigh(covariance[:2, :2])
        probes = np.tile(position, (len(_PROBES), 1))
        probes[:, :2] += _PROBES * (np.minimum(DEVIATIONS * np.sqrt(abs(variances)), FARTHEST) + reach) @ axes.T
        probes[:, 2] += DEVIATIONS * np.sqrt(abs(covariance[2, 2]))
        seen = self.in_sight(probes)
        seen = seen[seen.any(1)]
        # A robot that is where an obstacle should be shows that this has been moved, and may see anything.
        return seen.mean(0) if len(seen) else np.full(len(self._anchors), 0.5)

    def nearest_sides(self, point: Real) -> list[Side]:
        """The nearest long side or wall toward -x or -y, and that toward +x or +y."""
        within = (point >= self._lows - TOUCH) & (point <= self._highs + TOUCH)
        abreast, sides = ((self._highs - self._lows > LEAST_SIDE) & within)[:, 1::-1] & within[:, 2:], []
        for planes, sign in ((self._highs[:, :2], -1), (self._lows[:, :2], 1)):
            gaps = sign * (planes - point[:2])
            box, axis = divmod(int(np.where(abreast & (gaps > 0), gaps, np.inf).argmin()), 2)
            sides.append(Side(axis, planes.item(box, axis), self._lows[box] - TOUCH, self._highs[box] + TOUCH))
        return sides
