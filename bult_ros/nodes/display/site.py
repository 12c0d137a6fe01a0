"""The markers of what stands still: the room, its obstacles, the area and the arrays."""

import numpy as np
from visualization_msgs.msg import Marker

from bult_ros.model.site import ElementArray, Site
from bult_ros.model.types import Real
from bult_ros.nodes.display.shapes import Shapes, box_edges

STATION, SURFACE, NAME = (1.0, 0.6, 0.1, 1.0), (0.3, 0.6, 1.0, 1.0), (0.9, 0.9, 0.9, 1.0)
AREA, WALL, OBSTACLE = (0.6, 0.6, 0.6, 0.8), (0.85, 0.8, 0.7, 0.9), (0.7, 0.65, 0.6, 0.6)
PANEL_SIDE, PANEL_DEPTH, FRONT_LENGTH = 2.0, 0.15, 2.0  # in the site's unit


def site_markers(site: Site) -> list[Marker]:
    """Arrays are drawn at their true facing, and larger than life: a real one is a few pixels in a view of the site."""
    shapes = Shapes(site, expiring=False)
    unit, above = shapes.unit, [0, 0, PANEL_SIDE * shapes.unit]
    markers = [
        shapes.lines("area", box_edges(site.area), AREA, 0.05),
        shapes.lines("base_station", _bar(site.base_station, unit), STATION, 0.5),
        shapes.lines("surfaces", np.array([_bar(surface, unit) for surface in site.surfaces]), SURFACE, 0.35),
    ]
    for number, array in enumerate((site.base_station, *site.surfaces)):
        markers.append(shapes.text("names", number, array.name, NAME, array.position + above))
    for number, surface in enumerate(site.surfaces):
        markers += _panel(shapes, number, surface)
    if site.room:
        markers.append(shapes.lines("room", box_edges(site.room), WALL, 0.1))
        for number, box in enumerate(site.room.obstacles):
            markers.append(shapes.solid("obstacles", number, Marker.CUBE, OBSTACLE, box.centre, np.eye(3), box.size))
    return markers


def _bar(array: ElementArray, unit: float) -> Real:
    half = max(PANEL_SIDE * unit, array.elements * array.spacing) / 2 * array.axis
    return np.array([array.position - half, array.position + half])


def _panel(shapes: Shapes, number: int, surface: ElementArray) -> list[Marker]:
    """A plate of the surface's proportions, and an arrow out of its front. One without a front has only its bar."""
    if surface.up is None or surface.normal is None:
        return []
    axes = np.column_stack([surface.normal, surface.axis, surface.up])
    sides = np.array([surface.elements * surface.spacing, surface.rows * surface.row_spacing])
    plate = np.array([PANEL_DEPTH * shapes.unit, *sides * max(PANEL_SIDE * shapes.unit / sides.max(), 1.0)])
    arrow = shapes.unit * np.array([FRONT_LENGTH, PANEL_DEPTH, PANEL_DEPTH])
    return [
        shapes.solid("panels", number, Marker.CUBE, SURFACE, surface.position, axes, plate),
        shapes.solid("fronts", number, Marker.ARROW, SURFACE, surface.position, axes, arrow),
    ]
