"""A site's room as seen from above one corner, with the robot's path and its lines of sight."""

import itertools

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from bult_ros.model.site import Area, ElementArray, Room, Site
from bult_ros.model.types import Real
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.simulation.rays import Scene

TURN, TILT = np.radians(14.0), np.radians(52.0)  # of the view from the south, and above the horizon
PANEL_SIDE = 0.035  # of the room's longest side; a real panel would be a dot
SURFACE, FEED, CUT = "#009e73", "#e69f00", "#cc3311"
MAX_NAMES = 16  # surfaces; more names would cover the picture

_RIGHT, _AWAY = np.array([np.cos(TURN), np.sin(TURN), 0.0]), np.array([-np.sin(TURN), np.cos(TURN), 0.0])
_VIEW = np.column_stack((_RIGHT, np.sin(TILT) * _AWAY + [0.0, 0.0, np.cos(TILT)]))
_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])


def project(points: Real) -> Real:
    """Places (..., 3) in the site as places (..., 2) in the picture."""
    return points @ _VIEW


def draw_room(axes: Axes, site: Site, room: Room, robot: Real | None) -> None:
    """The far walls, the floor, the obstacles, the area and the arrays, and the straight paths to the robot."""
    far = [_face(room, 0, room.min), _face(room, 1, room.max), _face(room, 2, room.min)]
    axes.add_collection(PolyCollection(far, facecolors=("0.9", "0.94", "0.97"), edgecolors="0.7", zorder=0))
    near = [_face(room, axis, corner) for axis, corner in ((0, room.max), (1, room.min))]
    axes.add_collection(PolyCollection(near, facecolors="none", edgecolors="0.8", linewidths=0.6, zorder=0))
    area = [_face(site.area, 2, room.min)]
    axes.add_collection(PolyCollection(area, facecolors="none", edgecolors="0.5", linestyles="--", zorder=1))
    for box in sorted(room.obstacles, key=lambda box: -box.centre @ _AWAY):
        faces = [_face(box, 0, box.max), _face(box, 1, box.min), _face(box, 2, box.max)]
        axes.add_collection(PolyCollection(faces, facecolors=("0.5", "0.62", "0.75"), alpha=0.7, zorder=1))
    _draw_arrays(axes, site, room)
    if robot is not None:
        _draw_sight_lines(axes, site, robot)
    sides = " × ".join(f"{side:.3g}" for side in room.size)
    axes.text(0, 0, f"{sides} m; surfaces not to scale", transform=axes.transAxes, fontsize="small", color="0.4")
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.03)
    axes.set_axis_off()


def _face(box: Area, axis: int, corner: Real) -> Real:
    """The outline of the box across one axis, in the plane of that corner."""
    return project(np.insert(np.delete(box.min, axis) + _SQUARE * np.delete(box.size, axis), axis, corner[axis], 1))


def _draw_arrays(axes: Axes, site: Site, room: Room) -> None:
    outlines = [_outline(surface, PANEL_SIDE * room.size.max()) for surface in site.surfaces]
    axes.add_collection(PolyCollection(outlines, facecolors=SURFACE, edgecolors=SURFACE, linewidths=1.5, zorder=4))
    places = np.vstack([site.base_station.position, site.surface_positions])
    plumbs = np.stack([places, np.insert(places[:, :2], 2, room.min[2], 1)], 1)
    axes.add_collection(LineCollection(list(project(plumbs)), colors="0.6", linewidths=0.6, linestyles=":", zorder=1))
    axes.plot(*project(site.base_station.position), "k^", markersize=9, zorder=4, label="base station")
    for surface, outline in zip(site.surfaces, outlines, strict=True) if len(outlines) <= MAX_NAMES else ():
        top, name = (outline[:, 0].mean(), outline[:, 1].max()), surface.name.replace("$", r"\$")
        axes.annotate(name, top, (0, 3), textcoords="offset points", ha="center", fontsize="x-small", zorder=5)


def _outline(surface: ElementArray, side: float) -> Real:
    return project(surface.position + (_SQUARE - 0.5) * [side, side * (surface.rows > 1)] @ surface.plane)


def _draw_sight_lines(axes: Axes, site: Site, robot: Real) -> None:
    clear = Scene(site, SimulatorConfig(bounces=0), site.surface_positions).trace(robot).factors[:, 0] != 0
    kinds = (
        (site.surface_positions, site.base_station.position, FEED, "-", "feed"),
        (site.surface_positions[clear], robot, SURFACE, "-", "beam"),
        (site.surface_positions[~clear], robot, CUT, "--", "blocked"),
    )
    for starts, end, colour, style, label in kinds:
        if lines := [project(np.array(pair)) for pair in zip(starts, itertools.repeat(end))]:
            axes.add_collection(LineCollection(lines, colors=colour, linestyles=style, linewidths=0.9, label=label))
    axes.plot(*project(robot), "ko", markersize=5, zorder=5)
