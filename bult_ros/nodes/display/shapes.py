"""rviz markers in a site's frame and at its scale. Their stamps are zero, which rviz takes as the latest time."""

import itertools
from typing import NamedTuple

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point, Vector3
from scipy.spatial.transform import Rotation
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker

from bult_ros.model.site import Area, Site
from bult_ros.model.types import Real
from bult_ros.nodes.common.convert import point_message, quaternion_message

UNITS_ACROSS = 60  # of the site's diagonal; one is then about 12 pixels, the height of a legible letter
MARKER_PERIOD = 0.2  # s
LIFETIME = Duration(sec=1)  # of what a dead node must not leave on the screen: five periods
SPACE = 0.45  # of a letter's height; rviz's own space is several letters wide
THINNEST = 1e-3  # m; rviz warns of a scale of zero

Colour = tuple[float, float, float, float]


class Pen(NamedTuple):
    colour: Colour
    width: float  # in the site's unit


def box_edges(box: Area) -> Real:
    """(12, 2, 3): the ends of each edge."""
    corners = enumerate(itertools.product(*zip(box.min, box.max, strict=True)))
    return np.array([(a, b) for (i, a), (j, b) in itertools.combinations(corners, 2) if (i ^ j).bit_count() == 1])


def landmarks(site: Site) -> Real:
    """(n, 3): the points that span all that is drawn of a site."""
    corners = (box_edges(box).reshape(-1, 3) for box in (site.area, site.room) if box)
    return np.vstack([site.surface_positions, site.base_station.position, *corners])


class Shapes:
    """Widths and letters are given in `unit`, so that a lab and a hall look alike in views that fit them."""

    def __init__(self, site: Site, expiring: bool) -> None:
        self.centre = site.area.centre
        self.unit = float(np.linalg.norm(np.ptp(landmarks(site), axis=0))) / UNITS_ACROSS
        self._frame, self._lifetime = site.frame_id, LIFETIME if expiring else Duration()

    def lines(self, namespace: str, ends: Real | list[Point], pen: Pen) -> Marker:
        """A line between each pair of points. With none, the marker is deleted."""
        marker = self._marker(namespace, 0, Marker.LINE_LIST, pen.colour, [pen.width * self.unit, 0, 0])
        marker.points = ends if isinstance(ends, list) else [point_message(end) for end in ends.reshape(-1, 3)]
        marker.action = Marker.ADD if marker.points else Marker.DELETE
        return marker

    def solid(self, namespace: str, number: int, kind: int, colour: Colour, at: Real, axes: Real, size: Real) -> Marker:
        """A cube, sphere or arrow. The columns of `axes` are its own, and `size` is metres along each."""
        marker = self._marker(namespace, number, kind, colour, np.maximum(size, THINNEST))
        marker.pose.position = point_message(at)
        marker.pose.orientation = quaternion_message(Rotation.from_matrix(axes).as_quat())
        return marker

    def text(self, namespace: str, number: int, text: str, colour: Colour, at: Real, height: float) -> Marker:
        size = height * self.unit
        marker = self._marker(namespace, number, Marker.TEXT_VIEW_FACING, colour, [SPACE * size, 0, size])
        marker.text, marker.pose.position = text, point_message(at)
        return marker

    def deleted(self, namespace: str) -> Marker:
        return Marker(header=Header(frame_id=self._frame), ns=namespace, action=Marker.DELETE)

    def _marker(self, namespace: str, number: int, kind: int, colour: Colour, scale: Real | list[float]) -> Marker:
        (r, g, b, a), (x, y, z) = map(float, colour), map(float, scale)
        marker = Marker(header=Header(frame_id=self._frame), ns=namespace, id=number, type=kind)
        marker.color, marker.scale = ColorRGBA(r=r, g=g, b=b, a=a), Vector3(x=x, y=y, z=z)
        marker.lifetime = self._lifetime
        return marker
