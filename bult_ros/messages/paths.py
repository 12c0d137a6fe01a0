"""The `paths` topic: one point for each surface, in site order."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bult_ros.messages.cloud import POSITION_FIELDS, decode_cloud, encode_cloud
from bult_ros.model.site import Site
from bult_ros.tracking.estimate import Estimate

_MEASURED = [(name, "<f8") for name in ("cosine", "variance", "gain_re", "gain_im", "gain_variance")]
_ALWAYS = [*POSITION_FIELDS, ("presence", "<f4"), *_MEASURED]
_UPPER = np.triu_indices(3)
DIRECTION = ("direction_x", "direction_y", "direction_z")
DIRECTION_COVARIANCE = tuple(f"direction_{'xyz'[row]}{'xyz'[column]}" for row, column in zip(*_UPPER, strict=True))
POINT = np.dtype([*_ALWAYS, *((name, "<f8") for name in DIRECTION + DIRECTION_COVARIANCE)])


def encode_paths(site: Site, estimate: Estimate) -> dict[str, Any]:
    """The fields of the PointCloud2, as `encode_cloud` gives them. An estimate without directions leaves them NaN."""
    points = np.empty(len(site.surfaces), POINT)
    points["x"], points["y"], points["z"] = site.surface_positions.T
    points["presence"] = estimate.presence
    points["cosine"], points["variance"] = estimate.cosines, estimate.cosine_variances
    points["gain_re"], points["gain_im"] = estimate.gains.real, estimate.gains.imag
    points["gain_variance"] = estimate.gain_variances
    columns = np.hstack([estimate.directions, estimate.direction_covariances[:, _UPPER[0], _UPPER[1]]]).T
    for name, column in zip(DIRECTION + DIRECTION_COVARIANCE, columns, strict=True):
        points[name] = column if len(column) else np.nan
    return encode_cloud(points)


def decode_paths(cloud: Any) -> NDArray[Any]:
    """A structured array with the fields of POINT, less the directions where a recording has none."""
    has_directions = any(field.name in DIRECTION for field in cloud.fields)
    return decode_cloud(cloud, [name for name, _ in _ALWAYS] + [*DIRECTION, *DIRECTION_COVARIANCE] * has_directions)
