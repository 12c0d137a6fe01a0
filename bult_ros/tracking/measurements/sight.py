"""The surfaces as the array sees them: the geometric constraint of the paper's Section II-B, for any array.

For the surface at s, the base at p with the rotation R, and the array's centre at c in the base:

    u = R' (s - p - R c) / |s - p - R c|
"""

from typing import NamedTuple

from bult_ros.model.antennas import RobotArray
from bult_ros.model.geometry import pose_jacobians, sight_lines
from bult_ros.model.site import Site
from bult_ros.model.types import Real
from bult_ros.tracking.errors.survey import surface_positions
from bult_ros.tracking.filter.state import State


class Sight(NamedTuple):
    """The surfaces from one value of the state."""

    centre: Real  # of the array, in the site
    lines: Real  # (K, 3) unit vectors to the surfaces, in the site's frame
    ranges: Real  # (K,)
    units: Real  # (K, 3) the same vectors in the base's frame
    jacobians: Real  # (K, 3, 6) of the units in the pose


class Geometry:
    """Remembers its last answer, as the measurements, the estimate and the beams all ask about one state."""

    def __init__(self, site: Site, array: RobotArray) -> None:
        self._site, self._array = site, array
        self._state: State | None = None

    def sight(self, state: State) -> Sight:
        if state is not self._state:
            lever = state.rotation.dot(self._array.centre)
            centre = state.position + lever
            lines, ranges = sight_lines(surface_positions(self._site, state), centre)
            jacobians = pose_jacobians(lines, ranges, state.rotation.T, lever)
            self._state = state
            self._sight = Sight(centre, lines, ranges, lines.dot(state.rotation), jacobians)
        return self._sight
