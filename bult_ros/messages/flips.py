"""The `panel_flips` topic: a sensor_msgs/PointCloud2 with a point for each surface. Times count from its stamp."""

from typing import Any

import numpy as np

from bult_ros.messages.cloud import POSITION_FIELDS, decode_cloud, encode_cloud
from bult_ros.messages.stamps import stamp_seconds
from bult_ros.model.errors import InputError
from bult_ros.model.flips import Flips
from bult_ros.model.site import Site

PANEL_FLIPS = "panel_flips"
POINT = np.dtype([*POSITION_FIELDS, ("sent", "<f4"), ("acknowledged", "<f4")])


def encode_flips(site: Site, flips: Flips, stamp: float) -> dict[str, Any]:
    """The fields of the PointCloud2, as `encode_cloud` gives them."""
    points = np.zeros(len(site.surfaces), POINT)
    points["x"], points["y"], points["z"] = site.surface_positions.T
    points["sent"], points["acknowledged"] = flips.sent - stamp, flips.acknowledged - stamp
    return encode_cloud(points)


def decode_flips(cloud: Any, surfaces: int) -> Flips:
    points, stamp = decode_cloud(cloud, Flips._fields), stamp_seconds(cloud.header.stamp)
    if len(points) != surfaces:
        raise InputError("wrong site", f"the controller has {len(points)} panels, and the radio's site {surfaces}")
    return Flips(*(stamp + points[name].astype(float) for name in Flips._fields))
