"""The `pilot_codes` topic: a sensor_msgs/Image with a row for each pilot and a column for each surface."""

from typing import Any

import numpy as np

from bult_ros.model.codes import MAX_PILOTS
from bult_ros.model.errors import InputError
from bult_ros.model.types import Real

PILOT_CODES, ENCODING = "pilot_codes", "8SC1"


def encode_codes(codes: Real) -> dict[str, Any]:
    """The fields of the Image, but for its header."""
    height, width = codes.shape
    data = np.ascontiguousarray(codes, np.int8).reshape(-1).view(np.uint8)
    return {"height": height, "width": width, "encoding": ENCODING, "is_bigendian": 0, "step": width, "data": data}


def decode_codes(image: Any, surfaces: int) -> Real:
    """The (pilots, surfaces) signs of an Image. Rows may be padded."""
    if image.encoding != ENCODING:
        raise InputError("wrong encoding", f"{image.encoding[:40]!r} is not {ENCODING}")
    if image.width != surfaces:
        raise InputError("wrong site", f"codes for {image.width} surfaces, and the site has {surfaces}")
    pilots, step = int(image.height), max(int(image.step), surfaces)
    if not 0 < pilots <= MAX_PILOTS or len(image.data) < (pilots - 1) * step + surfaces:
        raise InputError("wrong size", f"data has {len(image.data)} bytes for {pilots} x {surfaces} codes")
    codes: Real = np.ndarray((pilots, surfaces), np.int8, image.data, strides=(step, 1)).copy()
    if (abs(codes) != 1).any():
        raise InputError("bad codes", "a code is neither +1 nor -1")
    return codes
