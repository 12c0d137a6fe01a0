"""Turns odometry's poses into velocities, and sets its jumps aside."""

from typing import NamedTuple

import numpy as np

from bult_ros.model.types import Real

MAX_ACCELERATION = 30.0  # m/s²
JITTER = 0.02  # m by which a pose may be off the last velocity's line without being a jump


class Reading(NamedTuple):
    """The base in odometry's own frame."""

    position: Real
    rotation: Real


class Odometer:
    def __init__(self) -> None:
        self._reading: Reading | None = None
        self._raw = np.zeros(3)
        self._velocity: Real | None = None

    def advance(self, step: float, reading: Reading | None, rotation: Real) -> tuple[Real, Real] | None:
        """The velocity over the last step and over this one, in the frame in which the base has `rotation`.

        None if odometry cannot drive this step. A velocity counts once it follows from the one before.
        """
        last, before = self._reading, self._velocity
        self._reading, self._velocity = reading, None
        if reading is None or last is None:
            return None
        velocity = rotation @ ((reading.position - last.position) @ reading.rotation) / step
        change, self._raw = np.linalg.norm(velocity - self._raw), velocity
        if change > MAX_ACCELERATION * step + JITTER / step:
            return None
        self._velocity = velocity
        return None if before is None else (before, velocity)
