"""What the IMU and the odometry report of the true motion, a block of slots at a time."""

import math

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from bult_ros.model.types import Real
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.simulation.motion import yaw_rotations
from bult_ros.simulation.timeline import during, stream

#: A wander is three sines of these frequencies over the mean one. They are in the golden ratio, and never repeat.
WANDER_FREQUENCIES = np.array([0.618, 1.0, 1.618])


class Imu:
    """An orientation filter's output: the attitude, late and askew, turned about the site's axes by its errors."""

    def __init__(self, config: SimulatorConfig, start_attitude: Rotation) -> None:
        self._config, self._start = config, start_attitude.as_quat()
        self._rng, self._shake_rng = stream(config.seed, "imu"), stream(config.seed, "shake")
        self._wander_phases = stream(config.seed, "wander").uniform(0, 2 * np.pi, len(WANDER_FREQUENCIES))
        self._stamps: Real = np.zeros(1)
        self._attitudes: Real = self._start[None]

    def measure(self, stamps: Real, attitudes: Rotation) -> Real:
        """One quaternion for each stamp."""
        config, count = self._config, len(stamps)
        small = np.array([*config.imu_tilt_bias, 0.0]) + config.imu_noise * self._rng.standard_normal((count, 3))
        swings = np.outer(stamps, 2 * np.pi * WANDER_FREQUENCIES / config.imu_wander_period) + self._wander_phases
        wander = config.imu_yaw_wander * math.sqrt(2 / len(WANDER_FREQUENCIES)) * np.sin(swings).sum(1)
        yaws = yaw_rotations(config.imu_yaw_bias + config.imu_yaw_drift * stamps + wander)
        askew = np.array(config.imu_mount_error) + config.imu_shake * self._shake_rng.standard_normal((count, 2))
        mounting = Rotation.from_rotvec(np.column_stack((askew, np.zeros(count))))
        return (yaws * Rotation.from_rotvec(small) * self._sensed(stamps, attitudes) * mounting).as_quat()

    def _sensed(self, stamps: Real, attitudes: Rotation) -> Rotation:
        if self._config.imu_frozen:
            return Rotation.from_quat(np.tile(self._start, (len(stamps), 1)))
        if not self._config.imu_delay:
            return attitudes
        times = np.maximum(stamps - self._config.imu_delay, 0.0)
        first = np.searchsorted(self._stamps, times[0], "right") - 1
        self._stamps = np.append(self._stamps[first:], stamps)
        self._attitudes = np.vstack([self._attitudes[first:], attitudes.as_quat()])
        return Slerp(self._stamps, Rotation.from_quat(self._attitudes))(times)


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
