"""The `signal` topic: a slot's complex samples in a sensor_msgs/Image."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bult_ros.model.errors import InputError
from bult_ros.model.types import Complex

PART_TYPES = {"32FC2": "f4", "64FC2": "f8", "16SC2": "i2"}  # of a sample's real and imaginary part
MAX_SAMPLES = 65_536  # pilots times antennas


def encode_signal(samples: Complex) -> dict[str, Any]:
    """The fields of a 32FC2 Image, but for its header, from (antennas,) or (pilots, antennas) samples."""
    matrix = np.ascontiguousarray(np.atleast_2d(samples), "<c8")
    height, width = matrix.shape
    data = matrix.reshape(-1).view(np.uint8)
    return {"height": height, "width": width, "encoding": "32FC2", "is_bigendian": 0, "step": 8 * width, "data": data}


def decode_signal(image: Any, antennas: int) -> Complex:
    """The (pilots, antennas) samples of an Image. Rows may be padded, and bytes in either order."""
    if image.encoding not in PART_TYPES:
        raise InputError("wrong encoding", f"{image.encoding[:40]!r} is none of {', '.join(PART_TYPES)}")
    if image.width != antennas:
        raise InputError("wrong width", f"width is {image.width}, and the antennas parameter is {antennas}")
    pilots = int(image.height)
    if not 0 < pilots * antennas <= MAX_SAMPLES:
        raise InputError("wrong height", f"height is {pilots}; a slot has 1 to {MAX_SAMPLES // antennas} pilots")
    part = np.dtype((">" if image.is_bigendian else "<") + PART_TYPES[image.encoding])
    row = 2 * antennas * part.itemsize
    step = int(image.step) or row
    if step < row:
        raise InputError("wrong step", f"step is {step}, and a row of {antennas} {image.encoding} takes {row} bytes")
    if not (pilots - 1) * step + row <= len(image.data) <= pilots * step:
        raise InputError("wrong size", f"data has {len(image.data)} bytes, and height times step is {pilots * step}")
    parts: NDArray[Any] = np.ndarray((pilots, 2 * antennas), part, image.data, strides=(step, part.itemsize))
    with np.errstate(invalid="ignore"):  # a signalling NaN
        return parts.astype(float, order="C").view(complex)
