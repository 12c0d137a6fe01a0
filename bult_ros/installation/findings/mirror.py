"""Notices a level array that is mirrored.

Swapped I and Q reverse every direction, and so do cables in the reverse order. To a level array that is half a turn
of the robot, so the signal fits perfectly. Only another sensor can tell: an IMU that knows the heading, or wheels
that say that the robot drives the other way.
"""

import math

import numpy as np

from bult_ros.model.antennas import RobotArray
from bult_ros.model.rotations import as_matrix
from bult_ros.model.types import Real
from bult_ros.tracking.estimate import Estimate, Finding
from bult_ros.tracking.filter.odometry import Reading

MIRRORED = Finding(
    "mirrored_array",
    "the array is mirrored: swap I and Q back, or reverse the antennas' order;"
    " if both are right, the IMU's yaw or the array's mounting is half a turn off",
)
# An IMU that is mounted wrongly is off by quarter turns, so the nearest one is taken. A sound IMU's default error
# is eleven standard deviations from the first of these, and 34 from the second.
CLEARED, FOUND = math.pi / 2, 3 * math.pi / 4
FOLLOWED = math.pi / 4  # a turn within this of the last one is the IMU's drift; a mirror comes all at once
LEVEL = 0.2  # the most of the vertical that an array may sense, for its mirror image to fit a pose
LEG, LEG_DEVIATIONS, LEGS = 0.5, 4.0, 3  # m and deviations of a leg of the way; legs in a row that must run backward


class MirrorWatch:
    def __init__(self, array: RobotArray) -> None:
        self._possible = len(array.places) > 1 and bool(abs(array.basis[:, 2]).max() < LEVEL)
        self._by_imu, self._backward = False, 0
        self._last: tuple[Real, Real] | None = None
        #: The turn that an absolute IMU has gathered little by little, as a gyro's does.
        self.drift = 0.0

    @property
    def finding(self) -> Finding | None:
        return MIRRORED if self._possible and (self._by_imu or self._backward >= LEGS) else None

    def take_turn(self, turn: float) -> None:
        """Take a track's turn from the heading of an absolute IMU to the site's."""
        jump = abs(math.remainder(turn - self.drift, math.tau))
        self._by_imu = jump > (CLEARED if self._by_imu else FOUND)
        if jump < FOLLOWED:
            self.drift = turn

    def take_way(self, estimate: Estimate, odometry: Reading) -> None:
        """Take a pose, and the odometry of the same slot."""
        if self._last is not None:
            tracked = (estimate.position - self._last[0]) @ as_matrix(tuple(estimate.orientation))
            driven = (odometry.position - self._last[1]) @ odometry.rotation
            lengths = np.linalg.norm([tracked, driven], axis=1)
            if lengths.min() < max(LEG, LEG_DEVIATIONS * math.sqrt(estimate.covariance[:2, :2].trace())):
                return
            self._backward = self._backward + 1 if tracked @ driven < math.cos(FOUND) * lengths.prod() else 0
        self._last = estimate.position, odometry.position
