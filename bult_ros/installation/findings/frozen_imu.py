"""Notices an IMU that stands still while the signal shows the robot turning.

One change of the heading may be a robot that was carried, or a wrong fix. So it takes three headings, all well apart.
"""

import math

from bult_ros.model.rotations import Quaternion, heading_between
from bult_ros.tracking.estimate import Finding

FROZEN = Finding(
    "imu_frozen",
    "the robot turns and the IMU's orientation does not: check that its driver or filter publishes an orientation",
)
STILL = 0.05  # rad within which an IMU has not turned: many times its noise
APART, DEVIATIONS = 0.25, 4.0  # rad between two headings, five times a compass's wander; and their deviations more
HEADINGS = 3


class FrozenImuWatch:
    def __init__(self) -> None:
        self.finding: Finding | None = None
        self._reference: Quaternion | None = None
        self._turns: list[tuple[float, float]] = []

    def take_imu(self, orientation: Quaternion) -> None:
        limit = APART if self.finding else STILL
        if self._reference is None or abs(heading_between(self._reference, orientation)) > limit:
            self.finding, self._reference, self._turns = None, orientation, []

    def take_turn(self, turn: float, variance: float) -> None:
        """Take the turn from the IMU's heading to the site's, as the signal shows it."""
        if not self.finding and all(
            abs(math.remainder(turn - other, math.tau)) > APART + DEVIATIONS * math.sqrt(abs(variance + doubt))
            for other, doubt in self._turns
        ):
            self._turns.append((turn, variance))
            self.finding = FROZEN if len(self._turns) >= HEADINGS else None
