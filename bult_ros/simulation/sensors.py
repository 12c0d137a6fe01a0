"""What the IMU and the odometry report of the true motion, a block of slots at a time."""

import math

import numpy as np
from scipy.spatial.transform import Rotation

from bult_ros.model.types import Real
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.simulation.motion import yaw_rotations
from bult_ros.simulation.timeline import during, stream


class Imu:
    """An orientation filter's output: the true attitude, turned about the site's axes by bias, drift and noise."""

    def __init__(self, config: SimulatorConfig) -> None:
        self._config, self._rng = config, stream(config.seed, "imu")

    def measure(self, stamps: Real, attitudes: Rotation) -> Real:
        """One quaternion for each stamp."""
        config = self._config
        small = np.array([*config.imu_tilt_bias, 0.0]) + config.imu_noise * self._rng.standard_normal((len(stamps), 3))
        yaws = yaw_rotations(config.imu_yaw_bias + config.imu_yaw_drift * stamps)
        return (yaws * Rotation.from_rotvec(small) * attitudes).as_quat()


class Odometry:
    """Dead reckoning in a level frame whose origin and x axis are the base's at the start."""

    def __init__(self, config: SimulatorConfig, start_attitude: Rotation) -> None:
        self._config, self._rng = config, stream(config.seed, "odometry")
        forward = start_attitude.apply([1.0, 0.0, 0.0])
        self._start_yaw = math.atan2(forward[1], forward[0])
        self._position = np.zeros(3)
        self._orientation = (yaw_rotations(np.array(-self._start_yaw)) * start_attitude).as_quat()

    def measure(self, stamps: Real, steps: Real, attitudes: Rotation) -> tuple[Real, Real, Real]:
        """Positions, quaternions and twists in the base frame, from each slot's true step in the site frame."""
        config, period = self._config, self._config.slot_period
        noise = self._rng.standard_normal(steps.shape) * np.linalg.norm(steps, axis=1, keepdims=True)
        slip = config.slip_speed * period * during(stamps, config.slip_start, config.slip_duration)
        steps = (1 + config.odometry_scale_error) * steps + config.odometry_noise * noise
        steps += slip[:, None] * attitudes.apply([1.0, 0.0, 0.0])
        to_odom = yaw_rotations(config.odometry_yaw_drift * stamps - self._start_yaw)
        positions = self._position + to_odom.apply(steps).cumsum(0)
        reported = to_odom * attitudes
        orientations = reported.as_quat()
        turns = Rotation.from_quat(np.vstack([self._orientation, orientations[:-1]])).inv() * reported
        twists = np.hstack([attitudes.apply(steps, inverse=True), turns.as_rotvec()]) / period
        self._position, self._orientation = positions[-1], orientations[-1]
        return (
            positions + np.outer(during(stamps, config.odometry_jump_time), config.odometry_jump),
            orientations,
            twists,
        )
