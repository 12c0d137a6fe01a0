"""A sensor_msgs/PointCloud2 as a NumPy structured array."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bult_ros.model.errors import InputError

DATATYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 8: "f8"}  # of sensor_msgs/PointField
POSITION_FIELDS = [("x", "<f4"), ("y", "<f4"), ("z", "<f4")]  # rviz reads no other type

_CODES = {np.dtype("<" + name): code for code, name in DATATYPES.items()}


def encode_cloud(points: NDArray[Any]) -> dict[str, Any]:
    """The fields of a PointCloud2, but for its header. Each entry of `fields` holds those of a PointField."""
    layout: Any = points.dtype.fields
    return {
        "height": 1,
        "width": len(points),
        "fields": [
            {"name": name, "offset": offset, "datatype": _CODES[kind], "count": 1}
            for name, (kind, offset) in layout.items()
        ],
        "is_bigendian": False,
        "point_step": points.itemsize,
        "row_step": points.nbytes,
        "data": points.view(np.uint8),
        "is_dense": True,
    }


def decode_cloud(cloud: Any, names: Sequence[str]) -> NDArray[Any]:
    """The named fields of every point, whatever their types, order and padding."""
    fields = {field.name: field for field in cloud.fields}
    point_step, height, width = int(cloud.point_step), int(cloud.height), int(cloud.width)
    formats = []
    for name in names:
        if name not in fields or fields[name].datatype not in DATATYPES:
            raise InputError("wrong fields", f"the cloud has no numeric field '{name}'; it needs {', '.join(names)}")
        formats.append(np.dtype((">" if cloud.is_bigendian else "<") + DATATYPES[fields[name].datatype]))
        if fields[name].offset + formats[-1].itemsize > point_step:
            raise InputError("wrong fields", f"field '{name}' lies outside the point_step of {point_step} bytes")
    row = width * point_step
    row_step = max(int(cloud.row_step), row)
    if not height * width or len(cloud.data) < (height - 1) * row_step + row:
        raise InputError("wrong size", f"data has {len(cloud.data)} bytes for {height} x {width} points")
    offsets = [fields[name].offset for name in names]
    layout = np.dtype({"names": list(names), "formats": formats, "offsets": offsets, "itemsize": point_step})
    return np.ndarray((height, width), layout, cloud.data, strides=(row_step, point_step)).reshape(-1)
