"""One value of the state, with the pose that it implies."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

from bult_ros.model.rotations import Quaternion
from bult_ros.model.types import Real
from bult_ros.tracking.filter.blocks import Layout, Travel

#: The name under which a Jacobian in the pose is given: in the position, then in a small turn about the site's axes.
POSE = "pose"
# Every state begins with these: the base's position and velocity, and the turn from the IMU's heading to the site's.
POSITION, VELOCITY, HEADING, KINEMATICS = slice(0, 3), slice(3, 6), 6, slice(0, 7)
HEIGHT = 2


class State(NamedTuple):
    """The base in the site's frame. `covariance` is the filter's, of the whole state."""

    layout: Layout
    mean: Real
    covariance: Real
    orientation: Quaternion
    rotation: Real  # the same as a matrix
    pose_jacobian: Real  # (6, states)
    travel: Travel

    @property
    def position(self) -> Real:
        return self.mean[POSITION]

    @property
    def pose_covariance(self) -> Real:
        """(6, 6) in ROS order."""
        covariance = self.pose_jacobian.dot(self.covariance).dot(self.pose_jacobian.T)
        return (covariance + covariance.T) / 2

    def holds(self, name: str) -> bool:
        return name in self.layout.slices

    def block(self, name: str) -> Real:
        """The values of one block."""
        return self.mean[self.layout.slices[name]]

    def linear(self, jacobians: Mapping[str, Real]) -> Real | float:
        """What the blocks with these Jacobians add to some rows. Blocks that the state lacks add nothing."""
        return sum(jacobian.dot(self.block(name)) for name, jacobian in jacobians.items() if self.holds(name))


class Attitude(Protocol):
    """Gives the base's orientation for a value of the state."""

    @property
    def turn_rate(self) -> float: ...

    def orient(self, layout: Layout, mean: Real) -> tuple[Quaternion, Real]:
        """The orientation, and the (3, states) Jacobian of a small turn about the site's axes."""
