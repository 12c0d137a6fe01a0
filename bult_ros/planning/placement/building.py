"""Turns an occupancy map into a room with obstacles.

The floor is what a robot can reach. The room is the box around it, and all else in that box is solid: up to the ceiling
where it is the outside of the building, and up to the obstacles' height elsewhere.
"""

import heapq
import itertools

import numpy as np
from scipy import ndimage

from bult_ros.files.nav2_map import OccupancyMap
from bult_ros.files.site_file import MAX_OBSTACLES
from bult_ros.model.errors import BultError
from bult_ros.model.site import Area, Room
from bult_ros.model.types import Index, Mask

PITCH = 0.1  # m of the cells that a finer map is gathered into
PASSAGE = 0.7  # m, the narrowest gap that a robot passes; what lies behind narrower ones is solid
LEAST_FLOOR = 4.0  # m²
SPECK = 0.05  # m² of something that stands alone and hides nothing: a stray pixel, or a shelf's leg
WALL = 0.5  # m inside the room's box within which what is solid is the wall itself, drawn thick or a little askew
OUTSIDE = 5.0  # m of thickness from which a solid at the room's edge is no rack, but the outside of the building
SLACK = 0.15  # m of free floor that a box may take in, on average around its edge

Box = tuple[slice, slice]


def building(occupancy: OccupancyMap, ceiling: float, obstacle_height: float) -> Room:
    """With its floor at z = 0."""
    count = max(round(PITCH / occupancy.resolution), 1)
    pitch, shape = count * occupancy.resolution, np.array(occupancy.free.shape) // count
    cells = occupancy.free[: shape[0] * count, : shape[1] * count].reshape(shape[0], count, shape[1], count).all((1, 3))
    floor = _floor(np.asarray(cells), pitch)
    (inside,) = ndimage.find_objects(floor.astype(np.int8))
    solid, corner = ~floor[inside], occupancy.origin + pitch * np.array([each.start for each in inside])
    outside = _touching_edge(_opened(solid, round(OUTSIDE / pitch)))
    wall = min(round(WALL / pitch), (min(solid.shape) - 1) // 2)
    core = (slice(wall, solid.shape[0] - wall), slice(wall, solid.shape[1] - wall))

    obstacles: list[Area] = []
    for mask, top, most in ((outside, ceiling, MAX_OBSTACLES // 4), (solid & ~outside, obstacle_height, MAX_OBSTACLES)):
        for box in _cover(mask[core], SLACK / pitch, most - len(obstacles)):
            # A box that reaches the strip along a wall goes on to that wall.
            low = [each.start + wall * (each.start > 0) for each in box]
            high = [
                each.stop + wall * (1 + (each.stop == size)) for each, size in zip(box, mask[core].shape, strict=True)
            ]
            obstacles.append(
                Area(np.append(corner + pitch * np.array(low), 0), np.append(corner + pitch * np.array(high), top))
            )
    return Room(np.append(corner, 0.0), np.append(corner + pitch * np.array(solid.shape), ceiling), tuple(obstacles))


def _floor(free: Mask, pitch: float) -> Mask:
    """The largest part of the free cells that hangs together for a robot."""
    labels, _ = ndimage.label(~free, np.ones((3, 3)))
    specks = np.bincount(labels.ravel()) * pitch**2 < SPECK
    width = max(round(PASSAGE / pitch), 1) | 1
    labels, parts = ndimage.label(ndimage.minimum_filter(free | specks[labels], width, mode="constant"))
    floor = ndimage.maximum_filter(labels == np.bincount(labels[labels > 0]).argmax(), width) if parts else None
    if floor is None or floor.sum() * pitch**2 < LEAST_FLOOR:
        raise BultError(
            f"the map has no free floor of {LEAST_FLOOR:g} m² that is {PASSAGE:g} m wide; check negate and resolution"
        )
    return np.asarray(floor)


def _opened(mask: Mask, width: int) -> Mask:
    """What squares of this width can fill."""
    return ndimage.maximum_filter(ndimage.minimum_filter(mask, width | 1, mode="constant"), width | 1)


def _touching_edge(mask: Mask) -> Mask:
    labels, _ = ndimage.label(mask)
    return mask & np.isin(labels, np.concatenate((labels[0], labels[-1], labels[:, 0], labels[:, -1])))


def _cover(mask: Mask, slack: float, most: int) -> list[Box]:
    """Boxes that hold all of a mask. The one that wastes the most is cut in two, until each is tight enough."""
    queue: list[tuple[float, int, Box]] = []
    order = itertools.count()

    def add(box: Box) -> None:
        (own,) = ndimage.find_objects(mask[box].astype(np.int8))
        box = (_within(box[0], own[0]), _within(box[1], own[1]))
        waste = np.count_nonzero(~mask[box]) - slack * 2 * sum(mask[box].shape)
        heapq.heappush(queue, (-waste, next(order), box))

    parts = ndimage.find_objects(ndimage.label(mask, np.ones((3, 3)))[0])
    for box in parts if len(parts) <= most else [(slice(0, mask.shape[0]), slice(0, mask.shape[1]))]:
        add(box)
    while queue and queue[0][0] < 0 and len(queue) < most:
        box = heapq.heappop(queue)[2]
        axis, cut = _best_cut(mask[box])
        for half in (slice(0, cut), slice(cut, mask[box].shape[axis])):
            add((_within(box[0], half), box[1]) if axis == 0 else (box[0], _within(box[1], half)))
    return sorted((box for _, _, box in queue), key=lambda box: (box[0].start, box[1].start))


def _within(outer: slice, inner: slice) -> slice:
    return slice(outer.start + inner.start, outer.start + inner.stop)


def _best_cut(mask: Mask) -> tuple[int, int]:
    """The axis and the place of the cut after which the two boxes are smallest; of equal ones, the most even."""
    cuts = []
    for axis, lines in enumerate((mask, mask.T)):
        places = np.arange(1, len(lines))
        areas = (
            _areas(lines)[:-1] + _areas(lines[::-1])[-2::-1] + abs(places / len(lines) - 0.5) - len(lines) / mask.size
        )
        cuts += [(areas.min(), axis, int(places[areas.argmin()]))] if len(places) else []
    return min(cuts)[1:]


def _areas(lines: Mask) -> Index:
    """Of the box around the first line, the first two, and so on. The first line is not empty."""
    filled, width = lines.any(1), lines.shape[1]
    lows = np.minimum.accumulate(np.where(filled, lines.argmax(1), width))
    highs = np.maximum.accumulate(np.where(filled, width - lines[:, ::-1].argmax(1), 0))
    return (highs - lows) * np.maximum.accumulate(filled * np.arange(1, len(lines) + 1))
