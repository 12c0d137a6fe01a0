"""The `beam_request` topic: one point for each element of the base station and the surfaces."""

from typing import Any

import numpy as np

from bult_ros.messages.cloud import POSITION_FIELDS, decode_cloud, encode_cloud
from bult_ros.model.beams import Beams
from bult_ros.model.errors import InputError
from bult_ros.model.site import Site
from bult_ros.model.types import Real

BEAM_REQUEST = "beam_request"
POINT = np.dtype([*POSITION_FIELDS, ("array", "<u2"), ("element", "<u2"), ("re", "<f4"), ("im", "<f4")])
MAX_GAIN = 1.001  # of the base station's weights together, and of each surface weight


class BeamCodec:
    """Converts between one site's Beams and a PointCloud2."""

    def __init__(self, site: Site) -> None:
        arrays = (site.base_station, *site.surfaces)
        sizes = [array.size for array in arrays]
        self._starts = np.cumsum(sizes)[:-1]
        self._points = np.zeros(sum(sizes), POINT)
        positions = np.concatenate([array.element_positions for array in arrays])
        self._points["x"], self._points["y"], self._points["z"] = positions.T
        self._points["array"] = np.repeat(np.arange(len(sizes)), sizes)
        self._points["element"] = np.concatenate([np.arange(size) for size in sizes])

    def encode(self, beams: Beams) -> dict[str, Any]:
        """The fields of the PointCloud2, as `encode_cloud` gives them."""
        points, weights = self._points.copy(), np.concatenate([beams.base_station, *beams.surfaces])
        points["re"], points["im"] = weights.real, weights.imag
        return encode_cloud(points)

    def decode(self, cloud: Any, codes: Real | None = None) -> Beams:
        """The beams of a cloud that names each element of the site once, in any order. `codes` travel apart."""
        points = decode_cloud(cloud, ("array", "element", "re", "im"))
        if len(points) != len(self._points):
            raise InputError("wrong site", f"{len(points)} weights for a site of {len(self._points)} elements")
        if not self._in_order(points):
            points = points[np.lexsort((points["element"], points["array"]))]
            if not self._in_order(points):
                raise InputError("wrong site", "the array and element numbers are not those of the site file")
        if not (np.isfinite(points["re"]).all() and np.isfinite(points["im"]).all()):
            raise InputError("bad weights", "a weight is NaN or infinite")
        weights = points["re"].astype(float) + 1j * points["im"].astype(float)
        station, *surfaces = np.split(weights, self._starts)
        if abs(weights).max() > MAX_GAIN or not 0 < np.linalg.norm(station) <= MAX_GAIN:
            raise InputError("bad weights", "the base station's weights need unit norm, the surfaces' unit modulus")
        return Beams(station, tuple(surfaces), codes)

    def _in_order(self, points: Any) -> bool:
        return all((points[name] == self._points[name]).all() for name in ("array", "element"))
