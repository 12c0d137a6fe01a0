"""Where a panel can hang on a wall, and where the base station feeds those places best."""

from dataclasses import replace

import numpy as np

from bult_ros.model.floor import cell_centres
from bult_ros.model.geometry import sight_lines
from bult_ros.model.obstacles import Obstacles
from bult_ros.model.site import ElementArray, Site

PITCH, MOST_MOUNTS = 0.8, 300  # m along a wall, a quarter of an aisle; and the mounts beyond which that grows
STAND_OFF, HEADROOM = 0.1, 0.3  # m from the wall, and from a panel's upper edge to the ceiling
STATIONS = 150  # places that are tried for the base station
UNFED = 1e-6  # 1/m², the worth of a mount that gets no feed: as if it were a kilometre away
UP = np.array([0.0, 0.0, 1.0])


def wall_mounts(site: Site, like: ElementArray) -> list[ElementArray]:
    """Such panels all along the walls, just under the ceiling, from where the most can be seen over the racks."""
    room, obstacles = site.room, Obstacles(site)
    assert room is not None
    walls = [(room, 1)] + [(box, -1) for box in room.obstacles if box.max[2] >= room.max[2]]
    pitch = max(
        PITCH, sum(2 * box.size[:2].sum() for box, _ in walls) / MOST_MOUNTS, 1.2 * like.elements * like.spacing
    )
    height, mounts = room.max[2] - HEADROOM - like.rows * like.row_spacing / 2, []
    for box, inward in walls:
        for axis, (end, sign) in ((axis, side) for axis in (0, 1) for side in ((box.min, 1), (box.max, -1))):
            normal, count = inward * sign * np.eye(3)[axis], int(box.size[1 - axis] / pitch)
            places = np.tile(np.append(end[:2], height) + STAND_OFF * normal, (count, 1))
            places[:, 1 - axis] = box.min[1 - axis] + box.size[1 - axis] * (np.arange(count) + 0.5) / max(count, 1)
            clear = ~obstacles.hold(places) & ~room.excess(places).any(1)
            mounts += [
                replace(like, position=place.round(2), axis=np.cross(UP, normal), up=UP) for place in places[clear]
            ]
    return mounts


def station_place(site: Site, like: ElementArray, height: float) -> ElementArray:
    """The base station at this z from which the site's surfaces get the most power, in the geometric mean."""
    obstacles, (x, y) = Obstacles(site), cell_centres(site.area, PITCH, STATIONS)
    places = np.stack(np.broadcast_arrays(x[:, None], y, height), -1).reshape(-1, 3).round(2)
    lines, ranges = sight_lines(site.surface_positions, places)
    normals = np.array([np.cross(*each.plane) for each in site.surfaces])
    # A near mount gains nothing beyond the usual range, or the station would hug a wall.
    feeds = obstacles.in_sight(places) * abs((lines * normals).sum(2)) / np.maximum(ranges, np.median(ranges)) ** 2
    return replace(like, position=places[np.log(feeds + UNFED).sum(1).argmax()])
