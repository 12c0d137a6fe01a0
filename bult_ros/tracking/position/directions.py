"""The directions that the state predicts: the geometric constraint of the paper's Section II-B, for any array.

For the surface at s, the base at p with the rotation R, and the array's centre at c in the base:

    u = R' (s - p - R c) / |s - p - R c|,    direction = basis @ u + the path's lasting errors

A slot's unknowns are the antennas' errors, if they are estimated, and then all the directions.
"""

from typing import NamedTuple

import numpy as np

from bult_ros.model.antennas import RobotArray
from bult_ros.model.geometry import MIN_RANGE, turning
from bult_ros.model.small import identity, quadratic_forms, sums
from bult_ros.model.types import Real
from bult_ros.tracking.position.body import BasePose, Body, Imu
from bult_ros.tracking.position.path_errors import PathErrors
from bult_ros.tracking.position.state import Layout

CURVATURE = 0.3  # standard deviations by which the constraint may bend away from its tangent
SHIFT_REACH = 2.0  # of the RMS shift of the pose that the prediction allows
_CROSS = np.array([-turning(axis) for axis in np.eye(3)]).reshape(3, 9)  # `u @ _CROSS` is the matrix of `u x`


class Sight(NamedTuple):
    """The surfaces as seen from one value of the state, in the base frame."""

    pose: BasePose
    centre: Real  # of the array, in the site
    units: Real  # (K, 3)
    ranges: Real  # (K,)
    gradients: Real  # (K, 3, 6) of the units in the base's position and rotation
    jacobian: Real  # (K, 3, d) of the units in the state


class Prior(NamedTuple):
    """The position module's message: the slot's unknowns are `mean + view @ (state - predicted state)`."""

    mean: Real
    covariance: Real
    view: Real
    sight: Sight  # where the constraint was made linear
    shift: Real  # from the predicted state to there
    antennas: int  # how many of the unknowns are the antennas' errors
    curvature: float  # variance that each direction has beside its tangent, as in the second-order Kalman filter

    def may_bend(self, information: float) -> bool:
        """Whether a shift that the prediction allows could be one at which the constraint `bends`."""
        return self.curvature * information * SHIFT_REACH**4 > 2 * CURVATURE**2


class Geometry:
    def __init__(self, anchors: Real, array: RobotArray, body: Body, layout: Layout, errors: PathErrors) -> None:
        self._anchors, self._array, self._body, self._layout = anchors, array, body, layout
        self._surveyed = layout.survey.stop > layout.survey.start
        self._each, self._lever = np.arange(len(anchors)), bool(array.centre.any())
        self._antennas = np.eye(layout.size)[layout.antennas]
        self._errors = errors

    def sight(self, imu: Imu, state: Real) -> Sight:
        pose, layout = self._body.pose(imu, state), self._layout
        anchors = self._anchors + state[layout.survey].reshape(-1, 3) if self._surveyed else self._anchors
        lever = pose.rotation.dot(self._array.centre)
        centre = pose.position + lever
        offsets = (anchors - centre).dot(pose.rotation)
        ranges = np.sqrt(sums(offsets * offsets) + MIN_RANGE**2)
        units = offsets / ranges[:, None]
        in_position = (units[:, :, None] * units[:, None] - identity(3)) / ranges[:, None, None]
        in_rotation = units.dot(_CROSS).reshape(-1, 3, 3)
        if self._lever:
            in_rotation = in_rotation + in_position.dot(turning(self._array.centre))
        # So far both are for changes along the base's axes.
        gradients = (
            np.concatenate((in_position, in_rotation), axis=2).reshape(-1, 3).dot(pose.rotation.T).reshape(-1, 6)
        )
        jacobian, gradients = gradients.dot(pose.jacobian).reshape(len(units), 3, -1), gradients.reshape(-1, 3, 6)
        if self._surveyed:
            blocks = np.zeros((len(units), 3, len(units), 3))
            blocks[self._each, :, self._each] = -gradients[:, :, :3]
            jacobian[:, :, layout.survey] = blocks.reshape(len(units), 3, -1)
        return Sight(pose, centre, units, ranges, gradients, jacobian)

    def prior(
        self, imu: Imu, state: Real, covariance: Real, shift: Real | None = None, first: Real | None = None
    ) -> Prior:
        """The message of a predicted state, linear about `state + shift`, or with the slopes at the state `first`."""
        layout, basis = self._layout, self._array.basis
        sight = self.sight(imu, state if shift is None else state + shift)
        used, errors = layout.path_errors.start, self._errors
        mean, view = sight.units.dot(basis.T).ravel(), (basis @ sight.jacobian).reshape(-1, used)
        if first is not None:
            view = (basis @ self.sight(imu, first).jacobian).reshape(-1, used)
        if shift is None:
            shift = np.zeros(layout.size)
        else:
            mean = mean - view.dot(shift[:used])
        if used < layout.size:
            view = np.concatenate((view, errors.matrix), axis=1)
            mean = mean + errors.mean + errors.matrix.dot(state[layout.path_errors])
        if len(self._antennas):
            mean, view = np.concatenate((state[layout.antennas], mean)), np.vstack((self._antennas, view))
        x, y, z, *turn = quadratic_forms(sight.pose.jacobian, covariance[:used, :used]).tolist()
        square = (x + y + z) / min(sight.ranges.tolist()) ** 2 + sum(turn)
        return Prior(
            mean, view.dot(covariance).dot(view.T), view, sight, shift, len(self._antennas), square * square / 2
        )


def bends(prior: Prior, shift: Real, information: float) -> bool:
    """Whether the constraint at this shift of the state is too far from its tangent for a message so precise.

    A direction that turns by the angle t leaves its tangent by about t² / 2.
    """
    jacobian = prior.sight.pose.jacobian
    x, y, z, *turn = jacobian.dot((shift - prior.shift)[: jacobian.shape[1]]).tolist()
    square = (x * x + y * y + z * z) / min(prior.sight.ranges.tolist()) ** 2 + sum(part * part for part in turn)
    return square * square * information > 4 * CURVATURE**2
