"""What the state vector holds."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from bult_ros.model.site import Site
from bult_ros.model.types import Real
from bult_ros.tracking.config import TrackerConfig


@dataclass(frozen=True)
class ErrorSizes:
    """How large the errors are that no setting states. They start at none, are learned, and outlive a track."""

    wander: float = 0.0  # rad²/s² of the rate at which the IMU's yaw error comes and goes
    tilt: float = 1.0  # factor on the variances of the IMU's lasting tilt errors
    shake: float = 1.0  # factor on the variance of its white noise
    floor: float = 0.0  # factor on the variance that the echo model gives the floor's and the ceiling's echoes
    bias: float = 0.0  # rad² of each direction's lasting error, beyond `angle_error`

    @property
    def echoes(self) -> bool:
        """Whether the site is taken to have echoes."""
        return self.floor > 0

    def with_echoes(self) -> "ErrorSizes":
        """At least the echoes that the model gives."""
        return dataclasses.replace(self, floor=max(self.floor, 1.0))


class Layout:
    """The parts of the state. A part that is not needed is an empty slice.

    The base's orientation is the IMU's, turned by `heading` about the site's z axis and then by the small
    rotation `tilt + jitter + rotation @ mounting + lag * turn rate`.
    """

    def __init__(self, site: Site, config: TrackerConfig, sizes: ErrorSizes, dimensions: int, antennas: bool) -> None:
        self.size = 0
        self._parts: list[slice] = []
        joint, paths = config.algorithm == "joint", len(site.surfaces)
        self.attitude = attitude = config.estimate_attitude and joint
        self.moving = config.motion_model == "constant_velocity"
        wanders, echoes = attitude and sizes.wander > 0, sizes.echoes
        self.position = self._part(3)
        self.velocity = self._part(3 * self.moving)
        self.tilt = self._part(2 * attitude)  # about the site's x and y
        self.heading = self._part(attitude)
        self.drift = self._part(attitude)  # the heading's lasting rate
        self.mounting = self._part(3 * attitude)  # fixed to the body: an accelerometer's bias, a crooked bracket
        self.jitter = self._part(3 * attitude)  # the IMU's white noise in this slot
        self.wander = self._part(wanders)  # the heading's passing rate
        self.lag = self._part(wanders)  # seconds by which the IMU is late
        self.antennas = self._part(2 * config.antennas * antennas)
        self.survey = self._part(3 * paths * (joint and any(surface.position_error for surface in site.surfaces)))
        # The paths' lasting errors, as in `PathErrors`.
        self.vertical = self._part(2 * paths * echoes)
        self.pull = self._part(2 * echoes)
        self.shadow = self._part(paths * (echoes and any(surface.rows == 1 for surface in site.surfaces)))
        self.scatter = self._part(paths * dimensions * echoes)
        self.bias = self._part(paths * dimensions * (joint and config.angle_error + sizes.bias > 0))
        self.path_errors = slice(self.vertical.start, self.size)

    def taking(self, other: "Layout") -> Real:
        """The matrix that carries a state of another layout over to this one. Parts that it lacks become zero."""
        matrix = np.zeros((self.size, other.size))
        for own, theirs in zip(self._parts, other._parts, strict=True):
            matrix[own, theirs] = np.eye(own.stop - own.start, theirs.stop - theirs.start)
        return matrix

    def _part(self, size: int) -> slice:
        self._parts.append(slice(self.size, self.size + size))
        self.size += size
        return self._parts[-1]
