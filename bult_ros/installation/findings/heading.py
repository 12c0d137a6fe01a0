"""Sets the heading that the signal shows against the IMU's and the wheels'.

| The turn from the IMU's heading to the site's | Finding |
|---|---|
| Takes three values well apart, while the IMU stands still | `imu_frozen` |
| Is half a turn, which came all at once; or the wheels drive the other way | `mirrored_array` |
| Is far beyond `imu_heading_error` in any other way | `imu_heading` |

One change of the heading may be a robot that was carried, or a wrong fix, so a frozen IMU takes three. Swapped I and Q
reverse every direction, and so do cables in the reverse order. To a level array that is half a turn of the robot.
"""

import math

import numpy as np

from bult_ros.model.antennas import RobotArray
from bult_ros.model.rotations import Quaternion, as_matrix, heading_between
from bult_ros.model.types import Real
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.estimate import Estimate, Finding
from bult_ros.tracking.filter.odometry import Reading

FROZEN = Finding(
    "imu_frozen",
    "the robot turns and the IMU's orientation does not: check that its driver or filter publishes an orientation",
)
MIRRORED = Finding(
    "mirrored_array",
    "the array is mirrored: swap I and Q back, or reverse the antennas' order;"
    " if both are right, the IMU's yaw or the array's mounting is half a turn off",
)
FAR = (
    "the signal shows a heading about {:.0f} degrees from the IMU's: check imu_yaw_offset and imu_convention, or set"
    " imu_heading: relative; if the IMU is right, the array is mounted that far round, and the poses' heading is wrong"
)
STILL = 0.05  # rad within which an IMU has not turned: many times its noise
APART, DEVIATIONS = 0.25, 4.0  # rad between two headings, five times a compass's wander; and their deviations more
HEADINGS = 3
# An IMU that is mounted wrongly is off by quarter turns, so the nearest one is taken. A sound IMU's default error
# is eleven standard deviations from the first of these, and 34 from the second.
CLEARED, FOUND = math.pi / 2, 3 * math.pi / 4
FOLLOWED = math.pi / 4  # a turn within this of the last one is the IMU's drift; a mirror comes all at once
LEVEL = 0.2  # the most of the vertical that an array may sense, for its mirror image to fit a pose
LEG, LEGS = 0.5, 3  # m of a leg of the way, and legs in a row that must run backward
ROUNDED = 10.0  # degrees, so that the text stands still


class HeadingWatch:
    def __init__(self, array: RobotArray, config: TrackerConfig) -> None:
        self._level = len(array.places) > 1 and bool(abs(array.basis[:, 2]).max() < LEVEL)
        self._absolute, self._error = config.imu_heading == "absolute", config.imu_heading_error
        self._reference: Quaternion | None = None
        self._turns: list[tuple[float, float]] = []
        self._last: tuple[Real, Real] | None = None
        self._half_turn, self._backward, self._degrees = False, 0, 0.0
        #: The turn that an absolute IMU has gathered little by little, as a gyro's does.
        self.drift = 0.0

    @property
    def frozen(self) -> Finding | None:
        return FROZEN if len(self._turns) >= HEADINGS else None

    @property
    def mirrored(self) -> Finding | None:
        return MIRRORED if self._level and (self._half_turn or self._backward >= LEGS) else None

    @property
    def far(self) -> Finding | None:
        return Finding("imu_heading", FAR.format(self._degrees)) if self._degrees else None

    def take_imu(self, orientation: Quaternion) -> None:
        limit = APART if self.frozen else STILL
        if self._reference is None or abs(heading_between(self._reference, orientation)) > limit:
            self._reference, self._turns = orientation, []

    def take_fix(self, turn: float, variance: float) -> None:
        """Take a turn that the signal shows, in a track or without one."""
        if not self.frozen and all(
            abs(math.remainder(turn - other, math.tau)) > APART + DEVIATIONS * math.sqrt(abs(variance + doubt))
            for other, doubt in self._turns
        ):
            self._turns.append((turn, variance))

    def surprises(self, turn: float, variance: float) -> bool:
        """Whether a track's turn is far from the last one's. A wrong fix with a free heading has such a one."""
        limit = DEVIATIONS * math.sqrt(self._error**2 + abs(variance))
        return self._absolute and abs(math.remainder(turn - self.drift, math.tau)) > limit

    def take_turn(self, turn: float, variance: float) -> None:
        """Take the turn of a track that has lasted."""
        if not self._absolute:
            return
        jump, size = (abs(math.remainder(each, math.tau)) for each in (turn - self.drift, turn))
        self._half_turn = jump > (CLEARED if self._half_turn else FOUND)
        if jump < FOLLOWED:
            self.drift = turn
        # A finding that stands is dropped one deviation nearer.
        if size < (DEVIATIONS - bool(self._degrees)) * math.sqrt(self._error**2 + abs(variance)):
            self._degrees = 0.0
        elif not self._degrees or abs(math.degrees(size) - self._degrees) > ROUNDED:
            self._degrees = max(round(math.degrees(size)), 1.0)

    def take_way(self, estimate: Estimate, odometry: Reading) -> None:
        """Take a pose, and the odometry of the same slot. It stands in for an absolute IMU."""
        if self._absolute:
            return
        if self._last is not None:
            tracked = (estimate.position - self._last[0]) @ as_matrix(tuple(estimate.orientation))
            driven = (odometry.position - self._last[1]) @ odometry.rotation
            lengths = np.linalg.norm([tracked, driven], axis=1)
            if lengths.min() < max(LEG, DEVIATIONS * math.sqrt(estimate.covariance[:2, :2].trace())):
                return
            self._backward = self._backward + 1 if tracked @ driven < math.cos(FOUND) * lengths.prod() else 0
        self._last = estimate.position, odometry.position
