"""What a track or a search begins from."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bult_ros.model.beams import Beams
from bult_ros.model.site import Area
from bult_ros.model.types import Index, Real
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.errors.strays import Stray

UNKNOWN_HEADING = 100.0  # rad²; a variance that says nothing
CLIMB_SHARE = 0.5  # of the level speed that a robot is expected to climb at
TRACKABLE_POSITION, TRACKABLE_HEADING = 0.04, 0.11  # standard deviations in rad, as seen from the surfaces
LOCAL_ATTEMPTS = 3  # that fail before a given position is dropped
HEADING_ATTEMPTS = 4  # in turn with the heading believed, and with it unknown
LOCAL_DEVIATIONS, LOCAL_MARGIN = 4.0, 1.0  # the region around a given position; m


class Reference(NamedTuple):
    """What a search has heard under wide beams, where spare pilots show the noise."""

    paths: Index  # that it matched
    levels: Real  # theirs, as in `Levels`
    noise: float


class Start(NamedTuple):
    """A Gaussian belief in the base's position, its velocity, and the turn from the IMU's heading to the site's."""

    mean: Real  # (7,), and any `blocks`
    covariance: Real
    searched: bool = False  # or else given
    levels: Real | None = None  # as in `Levels`, if a search has measured them
    strays: tuple[Stray, ...] = ()  # that it heard, with powers in the samples' unit
    requests: tuple[Beams | None, ...] = ()  # its last ones, oldest first, which may yet come into force
    proof: int = 1  # the fewest slots that must bear it out before the track publishes
    blocks: tuple[str, ...] = ()  # that follow the seven values in `mean` and `covariance`
    delays: Real | None = None  # the probabilities of the beams' delays, if the search has weighed them
    reference: Reference | None = None
    surfaces: Index | None = None  # of the `View` that the levels, requests and reference are of


@dataclass
class Hints:
    """What is known of the pose without a track. The longer the search fails, the less of it is believed."""

    area: Area
    position: Real | None = None
    covariance: Real | None = None
    turn: tuple[float, float] | None = None  # mean and variance, from the user or the last track
    replaces_imu: bool = False  # `turn` already holds what the IMU's own heading tells
    failures: int = 0

    def refute(self) -> None:
        """A fix was found and proved wrong, as it does if the heading is: turn to the other belief in that."""
        self.failures += HEADING_ATTEMPTS

    def start(self, config: TrackerConfig, anchors: Real) -> Start | None:
        """The belief, if it is narrow enough to track from."""
        if self.position is None or self.covariance is None:
            return None
        start = _belief(self.position, self.covariance, self._heading(config), config)
        reach = TRACKABLE_POSITION * np.median(np.linalg.norm(anchors - self.position, axis=1))
        narrow = np.linalg.eigvalsh(start.covariance[:3, :3])[-1] < reach**2
        return start if narrow and start.covariance[6, 6] < TRACKABLE_HEADING**2 else None

    def search(self, config: TrackerConfig) -> tuple[Start, Area]:
        """The prior and the region of the next search."""
        low, high = self.area.min.copy(), self.area.max.copy()
        position, covariance = self.area.centre, np.diag((self.area.size + LOCAL_MARGIN) ** 2)
        if self.position is not None and self.covariance is not None and self.failures < LOCAL_ATTEMPTS:
            position, covariance = self.position, self.covariance + LOCAL_MARGIN**2 * np.eye(3)
            reach = LOCAL_DEVIATIONS * np.sqrt(covariance.diagonal())
            low, high = np.clip(position - reach, low, high), np.clip(position + reach, low, high)
        if config.fixed_height is not None:
            low[2] = high[2] = config.fixed_height
        return _belief(position, covariance, self._heading(config), config), Area(low, high)

    def _heading(self, config: TrackerConfig) -> tuple[float, float]:
        if not config.estimates_attitude:
            return 0.0, 0.0
        variance, rounds = config.imu_heading_error**2, self.failures // HEADING_ATTEMPTS
        variance = UNKNOWN_HEADING if config.imu_heading == "relative" else variance
        if rounds % 2:
            return 0.0, UNKNOWN_HEADING
        if self.turn is None or (self.replaces_imu and rounds % 4):  # the last track may have been a wrong one
            return 0.0, variance
        if self.replaces_imu:
            return self.turn[0], self.turn[1] + config.imu_heading_error**2
        share = variance / (variance + self.turn[1])
        return share * math.remainder(self.turn[0], math.tau), share * self.turn[1]


def _belief(position: Real, covariance: Real, heading: tuple[float, float], config: TrackerConfig) -> Start:
    mean, spread = np.concatenate((position, np.zeros(3), heading[:1])), np.zeros((7, 7))
    speed = config.max_speed / 2
    if config.motion_model == "random_walk":
        speed = min(speed, math.sqrt(max(config.random_walk_variance) / config.slot_period))
    spread[:3, :3] = covariance
    spread[3:, 3:] = np.diag([speed**2, speed**2, (CLIMB_SHARE * speed) ** 2, heading[1]])
    if config.fixed_height is not None:
        mean[2] = config.fixed_height
        spread[[2, 5]] = spread[:, [2, 5]] = 0
    return Start(mean, spread)
