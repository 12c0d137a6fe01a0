"""The site and the paths as rviz markers. Their stamps are zero, which rviz takes as the latest time."""

import itertools

import numpy as np
from geometry_msgs.msg import Vector3
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker

from bult_ros.model.site import ElementArray, Site
from bult_ros.model.types import Real
from bult_ros.nodes.common.convert import point_message

PRESENT = 0.5  # presence from which a path counts as live

STATION = ColorRGBA(r=1.0, g=0.6, b=0.1, a=1.0)
SURFACE = ColorRGBA(r=0.3, g=0.6, b=1.0, a=1.0)
NAME = ColorRGBA(r=0.9, g=0.9, b=0.9, a=1.0)
AREA = ColorRGBA(r=0.6, g=0.6, b=0.6, a=0.8)
LIVE = ColorRGBA(r=0.2, g=0.85, b=0.4, a=0.8)
BLOCKED = ColorRGBA(r=0.95, g=0.2, b=0.2, a=0.5)


class SiteMarkers:
    """Arrays are drawn along their axes, and larger than life: a real one is a few pixels in a view of the site."""

    def __init__(self, site: Site) -> None:
        self._site = site
        points = np.vstack([site.surface_positions, site.base_station.position, site.area.min, site.area.max])
        self._size = float(np.linalg.norm(np.ptp(points, axis=0))) / 60
        corners = itertools.product(*zip(site.area.min, site.area.max, strict=True))
        edges = [
            (a, b)
            for (i, a), (j, b) in itertools.combinations(enumerate(corners), 2)
            if (i ^ j).bit_count() == 1  # corners that differ along one axis
        ]
        self._fixed = [
            self._lines("area", np.array(edges), AREA, 0.04),
            self._lines("base_station", self._bars([site.base_station]), STATION, 0.5),
            self._lines("surfaces", self._bars(list(site.surfaces)), SURFACE, 0.35),
            *(self._name(number, array) for number, array in enumerate((site.base_station, *site.surfaces))),
        ]

    def build(self, array_position: Real | None, presence: Real) -> list[Marker]:
        """All markers. Without the position of the robot's array, the paths are deleted."""
        station, surfaces = self._site.base_station.position, self._site.surface_positions
        live, blocked = [], []
        if array_position is not None:
            for surface, share in zip(surfaces, presence, strict=True):
                if share >= PRESENT:
                    live += [station, surface, surface, array_position]
                else:
                    blocked += [surface, array_position]
        return [
            *self._fixed,
            self._lines("live_paths", np.array(live), LIVE, 0.05),
            self._lines("blocked_paths", np.array(blocked), BLOCKED, 0.05),
        ]

    def _bars(self, arrays: list[ElementArray]) -> Real:
        halves = [max(self._size, array.elements * array.spacing / 2) * array.axis for array in arrays]
        return np.array([[a.position - half, a.position + half] for a, half in zip(arrays, halves, strict=True)])

    def _lines(self, namespace: str, ends: Real, colour: ColorRGBA, width: float) -> Marker:
        marker = self._marker(namespace, Marker.LINE_LIST, colour, Vector3(x=width * self._size))
        marker.points = [point_message(end) for end in ends.reshape(-1, 3)]
        marker.action = Marker.ADD if marker.points else Marker.DELETE
        return marker

    def _name(self, number: int, array: ElementArray) -> Marker:
        marker = self._marker("names", Marker.TEXT_VIEW_FACING, NAME, Vector3(z=self._size))
        marker.id, marker.text = number, array.name
        marker.pose.position = point_message(array.position + [0, 0, self._size])
        return marker

    def _marker(self, namespace: str, kind: int, colour: ColorRGBA, scale: Vector3) -> Marker:
        return Marker(header=Header(frame_id=self._site.frame_id), ns=namespace, type=kind, color=colour, scale=scale)
