"""The `paths` topic: one point for each surface, in site order."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bult_ros.messages.cloud import POSITION_FIELDS, decode_cloud, encode_cloud
from bult_ros.model.site import Site
from bult_ros.tracking.estimate import Estimate

_MEASURED = [(name, "<f8") for name in ("cosine", "variance", "gain_re", "gain_im", "gain_variance")]
POINT = np.dtype([*POSITION_FIELDS, ("presence", "<f4"), *_MEASURED])


def encode_paths(site: Site, estimate: Estimate) -> dict[str, Any]:
    """The fields of the PointCloud2, as `encode_cloud` gives them."""
    points = np.empty(len(site.surfaces), POINT)
    points["x"], points["y"], points["z"] = site.surface_positions.T
    points["presence"] = estimate.presence
    points["cosine"], points["variance"] = estimate.cosines, estimate.cosine_variances
    points["gain_re"], points["gain_im"] = estimate.gains.real, estimate.gains.imag
    points["gain_variance"] = estimate.gain_variances
    return encode_cloud(points)


def decode_paths(cloud: Any) -> NDArray[Any]:
    """A structured array with the fields of POINT."""
    return decode_cloud(cloud, POINT.names or ())
