"""The IMU's errors. The base's orientation is the IMU's, turned by the heading about the site's z axis, and then by

tilt + jitter + rotation @ mounting + lag * turn rate
"""

import numpy as np

from bult_ros.model.rotations import Quaternion, as_matrix, from_vector, multiply
from bult_ros.model.small import identity
from bult_ros.model.types import Real
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.filter.blocks import Block, Cause, Layout, Sizes
from bult_ros.tracking.filter.state import HEADING, POSE, VELOCITY, State

TILT_TIME, DRIFT_TIME, MOUNTING_TIME = 60.0, 200.0, 1000.0  # s over which each error is assumed to stay alike
WANDER_TIME = 2.0  # s; a compass's error changes as the robot passes steel
LAG_ERROR, LAG_TIME = 0.1, 1000.0  # s by which an IMU may be late against the signal, and for which that stays alike
LAG = "lag"
WHITE = 1e-9  # s
TILT_SHARE = 0.5  # of the variance of roll and pitch is fixed to the site, and the rest to the body
LAG_LIMIT = 1.0  # s, beyond which a turn is no longer the rate times the lag
TILT_LIMIT = 0.07  # rad: 4 degrees. Beyond it the IMU or the array is askew, and nothing tells which
PLAY = 0.015  # rad/s: three standard deviations of the twice smoothed rate, for an IMU with the default noise
RATE_TIME = 0.06  # s over which the turn rate is smoothed: three slots, which leaves a fifth of the IMU's noise


class Imu:
    """The IMU's latest orientation, and its turn rate about the site's axes."""

    def __init__(self, orientation: Quaternion) -> None:
        self.orientation, self.rate = orientation, np.zeros(3)
        # The rate that the lag multiplies. If it held the IMU's noise, which no lag delays visibly, the lag would be
        # learned to be zero. So it is smoothed again, follows with some play, and lacks the latest orientation.
        self._smooth: Real = self.rate
        self._steady: Real = self.rate

    def advance(self, step: float | None, orientation: Quaternion) -> None:
        """`step` is None for the first orientation."""
        if step is None:
            self.rate = self._smooth = self._steady = np.zeros(3)
        else:
            x, y, z, w = self.orientation
            *axis, cosine = multiply(orientation, (-x, -y, -z, w))
            share = step / (step + RATE_TIME)
            self._smooth = smooth = self._smooth + share * (self.rate - self._smooth)
            self._steady = np.minimum(np.maximum(self._steady, smooth - PLAY), smooth + PLAY)
            self.rate = (1 - share) * self.rate + np.array(axis) * (share * (2 if cosine > 0 else -2) / step)
        self.orientation = orientation

    @property
    def turn_rate(self) -> float:
        return float(np.sqrt(self.rate @ self.rate))

    def orient(self, layout: Layout, mean: Real) -> tuple[Quaternion, Real]:
        """The base's orientation, and the Jacobian of a small turn about the site's axes."""
        if "tilt" not in layout.slices:
            return self.orientation, np.zeros((3, layout.size))
        turn, axes = from_vector(0.0, 0.0, mean.item(HEADING)), identity(3)
        headed = multiply(turn, self.orientation)
        jacobians = {"tilt": axes[:, :2], "jitter": axes, "mounting": as_matrix(headed)}
        jacobians[LAG] = as_matrix(turn).dot(self._steady)[:, None]
        jacobian = layout.widen(3, jacobians)
        orientation = multiply(from_vector(*(jacobian @ mean).tolist()), headed)
        jacobian[2, HEADING] = 1.0
        return orientation, jacobian


def imu_causes(config: TrackerConfig) -> list[Cause]:
    """The variance of the yaw's passing rate in rad²/s², and factors on the variances of the tilt and of the noise."""
    if not config.estimates_attitude:
        return []
    tilt, noise = config.imu_tilt_error, config.imu_noise
    # An IMU is of no use beyond 18 degrees a second, 4 degrees of tilt, or 2 degrees of noise. The wander is dropped
    # under half the default drift.
    return [
        Cause("wander", POSE, lambda pose, span: pose[:, 5:] * span, first=0.0, least=1e-6, most=0.1),
        Cause("tilt", POSE, lambda pose, _: pose[:, 3:5] * tilt, first=1.0, least=1.0, most=100.0),
        Cause("shake", POSE, lambda pose, _: pose[:, 3:] * noise, first=1.0, least=1.0, most=1000.0, white=True),
    ]


def imu_blocks(config: TrackerConfig, sizes: Sizes) -> list[Block]:
    if not config.estimates_attitude:
        return []
    wander, tilt, shake = (cause.size(sizes) for cause in imu_causes(config))
    tilt *= config.imu_tilt_error**2
    return [
        Block("drift", np.full(1, config.imu_drift**2), DRIFT_TIME, rate_of="heading"),
        *([Block("wander", np.full(1, wander), WANDER_TIME, rate_of="heading")] if wander else ()),
        Block(LAG, np.full(1, LAG_ERROR**2), LAG_TIME, constant=True, limit=LAG_LIMIT),
        Block("tilt", np.full(2, TILT_SHARE * tilt), TILT_TIME, limit=TILT_LIMIT),
        # This one is fixed to the body, as an accelerometer's bias or a crooked bracket is.
        Block("mounting", np.full(3, (1 - TILT_SHARE) * tilt), MOUNTING_TIME, constant=True, limit=TILT_LIMIT),
        Block("jitter", np.full(3, shake * config.imu_noise**2), WHITE),
    ]


def stale_covariance(state: State) -> Real:
    """(3, 3): what the position's covariance lacks if the IMU is ahead of the signal.

    No IMU is early, so the samples are then older than their stamps, and the robot has gone on since.
    """
    index = state.layout.slices[LAG].start
    age = -state.mean.item(index)
    if age <= 0:
        return np.zeros((3, 3))
    way = age * state.mean[VELOCITY]
    return way[:, None] * way


def trusted_variances(config: TrackerConfig) -> Real:
    """What the orientation's variances lack where the IMU is trusted, and its errors are not in the state."""
    errors = np.array([config.imu_tilt_error, config.imu_tilt_error, config.imu_heading_error])
    return errors**2 * (not config.estimates_attitude)
