"""The markers of what stands still: the floor, the room, its obstacles, the area and the arrays."""

import math

import numpy as np
from visualization_msgs.msg import Marker

from bult_ros.model.site import Area, ElementArray, Site
from bult_ros.model.types import Real
from bult_ros.nodes.display.shapes import Pen, Shapes, box_edges

PANEL, NAME, OBSTACLE = (0.3, 0.6, 1.0, 1.0), (0.9, 0.9, 0.9, 1.0), (0.8, 0.75, 0.7, 0.8)
STATION, SURFACE = Pen((1.0, 0.6, 0.1, 1.0), 0.5), Pen(PANEL, 0.35)
FLOOR, AREA = Pen((0.6, 0.6, 0.6, 0.2), 0.06), Pen((0.6, 0.6, 0.6, 0.6), 0.06)
WALL = Pen((0.85, 0.8, 0.7, 0.45), 0.08)
PANEL_SIDE, PANEL_DEPTH, FRONT, NAME_RISE, NAME_HEIGHT = 2.0, 0.15, np.array([2.5, 0.25, 0.25]), 2.8, 1.15  # in `unit`
FLOOR_CELLS = 40  # along the longer side, at most; a cell is a whole number of metres


def site_markers(site: Site) -> list[Marker]:
    """Arrays are drawn at their true facing, and larger than life: a real one is a few pixels in a view of the site."""
    shapes = Shapes(site, expiring=False)
    unit, above = shapes.unit, [0, 0, NAME_RISE * shapes.unit]
    markers = [
        shapes.lines("floor", _grid(site.room or site.area), FLOOR),
        shapes.lines("area", box_edges(site.area), AREA),
        shapes.lines("base_station", _bar(site.base_station, unit), STATION),
        shapes.lines("surfaces", np.array([_bar(each, unit) for each in site.surfaces if each.up is None]), SURFACE),
    ]
    for number, array in enumerate((site.base_station, *site.surfaces)):
        markers.append(shapes.text("names", number, array.name, NAME, array.position + above, NAME_HEIGHT))
    for number, surface in enumerate(site.surfaces):
        markers += _panel(shapes, number, surface)
    if site.room:
        markers.append(shapes.lines("room", box_edges(site.room), WALL))
        for number, box in enumerate(site.room.obstacles):
            markers.append(shapes.solid("obstacles", number, Marker.CUBE, OBSTACLE, box.centre, np.eye(3), box.size))
    return markers


def _grid(box: Area) -> Real:
    """Lines across the bottom of a box. rviz's own grid is square, and would reach through the walls."""
    cell = max(math.ceil(box.size[:2].max() / FLOOR_CELLS), 1)
    (west, south, z), (east, north, _) = box.min, box.max
    xs, ys = (cell * np.arange(math.ceil(box.min[k] / cell), math.floor(box.max[k] / cell) + 1) for k in range(2))
    return np.array([[(x, south, z), (x, north, z)] for x in xs] + [[(west, y, z), (east, y, z)] for y in ys])


def _bar(array: ElementArray, unit: float) -> Real:
    half = max(PANEL_SIDE * unit, array.elements * array.spacing) / 2 * array.axis
    return np.array([array.position - half, array.position + half])


def _panel(shapes: Shapes, number: int, surface: ElementArray) -> list[Marker]:
    """A plate of the surface's proportions, and an arrow out of its front. One without a front is a bar instead."""
    if surface.up is None or surface.normal is None:
        return []
    axes = np.column_stack([surface.normal, surface.axis, surface.up])
    sides = np.array([surface.elements * surface.spacing, surface.rows * surface.row_spacing])
    sides *= max(PANEL_SIDE * shapes.unit / sides.max(), 1.0)
    plate = np.array([PANEL_DEPTH * shapes.unit, *np.maximum(sides, SURFACE.width * shapes.unit)])
    return [
        shapes.solid("panels", number, Marker.CUBE, PANEL, surface.position, axes, plate),
        shapes.solid("fronts", number, Marker.ARROW, PANEL, surface.position, axes, shapes.unit * FRONT),
    ]
