"""Starts the tracker, and holds its poses back until the signal has confirmed the start."""

import numpy as np
from scipy.spatial.transform import Rotation

from bult_ros.messages.alignment import Measurement
from bult_ros.messages.initial_pose import Start
from bult_ros.tracking.estimate import Estimate
from bult_ros.tracking.tracker import Tracker

CONFIRMING_SLOTS = 5  # that must fit in a row before a guess is believed
GUESS_SLOTS = 12  # after which the guess that the robot stayed is given up
MOVED = np.diag([0.1, 0.1, 0.1, 0.005, 0.005, 0.005]) ** 2  # m and rad, in the slots lost to a clock jump


class Restarter:
    """After a clock jump the robot may be anywhere, so the guesses are tried from the cheapest to test.

    A clock that was set leaves it where it was. A bag that loops, or a simulator that restarts, puts it at
    the configured start. If that does not fit either, the tracker searches by itself.
    """

    def __init__(self, tracker: Tracker, configured: Start) -> None:
        self.tracker, self._configured = tracker, configured
        self.start(configured)

    @property
    def confirmed(self) -> bool:
        """Whether the signal has agreed with the tracker since its last start."""
        return self._fits_needed <= 0

    def start(self, start: Start, confirming_slots: int = 1) -> None:
        self.tracker.reset(*start)
        self._unused: Start | None = start
        self._confirming_slots = self._fits_needed = confirming_slots
        self._last: tuple[Estimate, Measurement] | None = None
        self._resuming = False
        self._guess_slots = 0

    def resume(self) -> None:
        """Go on with stamps that are unrelated to those so far."""
        if self._last:
            self._resuming = True
        else:
            self.start(self._unused or self._configured, CONFIRMING_SLOTS)

    def replace(self, tracker: Tracker) -> None:
        """Go on with a tracker for another mounting of the array."""
        self.tracker = tracker
        self.resume()

    def step(self, measurement: Measurement) -> Estimate | None:
        if self._resuming and self._last:
            self.start(_unmoved(*self._last, measurement), CONFIRMING_SLOTS)
            self._guess_slots = GUESS_SLOTS
        beams = None if measurement.beams is self.tracker.beams else measurement.beams
        estimate = self.tracker.step(
            measurement.stamp, measurement.samples, measurement.orientation, measurement.odometry, beams
        )
        self._unused = None
        if not self.confirmed:
            self._fits_needed = self._fits_needed - 1 if estimate and not estimate.coasting else self._confirming_slots
        if self.confirmed:
            self._last = (estimate, measurement) if estimate else None
            return estimate
        self._guess_slots -= 1
        if 0 <= self._guess_slots < self._fits_needed:
            self.start(self._configured, CONFIRMING_SLOTS)
        return None


def _unmoved(estimate: Estimate, then: Measurement, now: Measurement) -> Start:
    """The last position, and the IMU's orientation with the error that was known of it."""
    correction = Rotation.from_quat(estimate.orientation) * Rotation.from_quat(then.orientation).inv()
    orientation = (correction * Rotation.from_quat(now.orientation)).as_quat()
    return Start(estimate.position, estimate.covariance + MOVED, orientation)
