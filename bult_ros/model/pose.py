"""A rigid pose."""

from typing import NamedTuple

from bult_ros.model.types import Real


class Pose(NamedTuple):
    """A position in metres and a quaternion x y z w."""

    position: Real
    orientation: Real
