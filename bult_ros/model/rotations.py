"""The few rotations that each slot needs. SciPy's Rotation would take a third of the slot's time for them."""

import math

import numpy as np

from bult_ros.model.types import Real

Quaternion = tuple[float, float, float, float]  # x y z w, of unit length


def multiply(left: Quaternion, right: Quaternion) -> Quaternion:
    """The rotation `right`, then `left`."""
    (a, b, c, d), (x, y, z, w) = left, right
    return (
        d * x + a * w + b * z - c * y,
        d * y - a * z + b * w + c * x,
        d * z + a * y - b * x + c * w,
        d * w - a * x - b * y - c * z,
    )


def from_vector(x: float, y: float, z: float) -> Quaternion:
    """The rotation about a vector by its length."""
    angle = math.sqrt(x * x + y * y + z * z)
    scale = math.sin(angle / 2) / angle if angle else 0.5
    return scale * x, scale * y, scale * z, math.cos(angle / 2)


def as_matrix(rotation: Quaternion) -> Real:
    x, y, z, w = rotation
    return np.array(
        [
            [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)],
            [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)],
            [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)],
        ]
    )


def heading_between(start: Quaternion, end: Quaternion) -> float:
    """The turn about the site's z axis that brings `start` nearest to `end`, from -pi to pi."""
    x, y, z, w = start
    _, _, sine, cosine = multiply(end, (-x, -y, -z, w))
    return math.remainder(2 * math.atan2(sine, cosine), math.tau)
