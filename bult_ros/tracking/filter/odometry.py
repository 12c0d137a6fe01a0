"""Turns odometry's poses into velocities, and sets its jumps aside."""

from typing import NamedTuple

import numpy as np

from bult_ros.model.types import Real

MAX_ACCELERATION = 30.0  # m/s²; three times what wheels can grip
JITTER = 0.02  # m by which a pose may be off the last velocity's line without being a jump


class Reading(NamedTuple):
    """The base in odometry's own frame."""

    position: Real
    rotation: Real


class Odometer:
    def __init__(self) -> None:
        self._reading: Reading | None = None
        self._velocity = np.zeros(3)

    def advance(self, step: float, reading: Reading | None) -> Real | None:
        """The mean velocity over the step, in the base's frame at its end. None if odometry cannot tell it."""
        last, self._reading = self._reading, reading
        if reading is None or last is None:
            return None
        before, self._velocity = self._velocity, (reading.position - last.position) @ reading.rotation / step
        jumped = np.linalg.norm(self._velocity - before) > MAX_ACCELERATION * step + JITTER / step
        return None if jumped else self._velocity
