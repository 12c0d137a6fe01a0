"""A robot's true motion, and what its IMU and its odometry make of it, slot by slot."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bult_ros.model.antennas import robot_array
from bult_ros.model.floor import FreeFloor
from bult_ros.model.obstacles import TOUCH, Obstacles
from bult_ros.model.pose import Pose
from bult_ros.model.site import Site
from bult_ros.model.types import Real
from bult_ros.simulation.channel import ArrayState
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.simulation.errands import Errands
from bult_ros.simulation.motion import Motion, Parked, RandomWalk, Recorded, make_motion
from bult_ros.simulation.sensors import Imu, Odometry
from bult_ros.simulation.timeline import EARLY, stream

BLOCK = 100  # slots of motion worked out at once; the motion does not depend on the beams


class Move(NamedTuple):
    """The fields are those of a `Slot`."""

    stamp: float
    imu: Real
    odometry: Pose
    twist: Real
    truth: Pose
    array: ArrayState
    kidnapped: bool


class Robot:
    def __init__(self, site: Site, config: SimulatorConfig) -> None:
        self._area, self._config, self._array = site.area, config, robot_array(config, site.wavelength)
        self._motion = site_motion(site, config)
        #: What a user should know of a motion that ignores the obstacles, or nothing.
        self.warning = _warning(Obstacles(site), self._motion, config)
        #: The base at stamp 0, one slot before the first.
        self.start = Pose(self._motion.position.copy(), self._motion.start_attitude.as_quat())
        #: Seconds of a recorded motion, after which the robot stands still; infinite for the others.
        self.duration = self._motion.duration

    def moves(self) -> Iterator[Move]:
        config, motion = self._config, self._motion
        imu, odometry = Imu(config, motion.start_attitude), Odometry(config, motion.start_attitude)
        shakes = stream(config.seed, "vibration")
        for stamps, carried in self._blocks():
            if carried:
                motion.carry(stream(config.seed, "kidnap"))
            before = motion.position - self._area.excess(motion.position)
            positions, attitudes = motion.advance(stamps)
            quaternions, measured = attitudes.as_quat(), imu.measure(stamps, attitudes)
            steps, matrices = np.diff(positions, axis=0, prepend=[before]), attitudes.as_matrix()
            places, turns, twists = odometry.measure(stamps, steps, attitudes)
            if config.vibration:  # the wheels do not feel it
                speeds = np.linalg.norm(steps, axis=1, keepdims=True) / config.slot_period
                positions = positions + config.vibration * speeds * shakes.standard_normal(positions.shape)
            centres = positions + matrices @ self._array.centre
            for i, stamp in enumerate(stamps.tolist()):
                wheels, truth = Pose(places[i], turns[i]), Pose(positions[i], quaternions[i])
                array = ArrayState(centres[i], matrices[i], steps[i] / config.slot_period)
                yield Move(stamp, measured[i], wheels, twists[i], truth, array, carried and i == 0)

    def _blocks(self) -> Iterator[tuple[Real, bool]]:
        """The stamps of each block of slots, and whether the kidnap comes just before it."""
        period, time, first = self._config.slot_period, self._config.kidnap_time, 1
        kidnap = 0 if time is None else max(math.ceil((time - EARLY) / period), 1)
        while True:
            end = kidnap if first < kidnap < first + BLOCK else first + BLOCK
            yield period * np.arange(first, end), first == kidnap
            first = end


def site_motion(site: Site, config: SimulatorConfig) -> Motion:
    """The motion that the settings name. A robot that drives or is parked keeps to the free floor."""
    obstacles = Obstacles(site)
    if config.motion in ("drive", "parked") and len(obstacles) and not (floor := FreeFloor(site.area, obstacles)).open:
        return Errands(floor, config) if config.motion == "drive" else Parked(site.area, config, floor=floor)
    return make_motion(site.area, config)


def _warning(obstacles: Obstacles, motion: Motion, config: SimulatorConfig) -> str:
    if isinstance(motion, RandomWalk):
        crossed = ((obstacles.lows < motion.area.max) & (obstacles.highs > motion.area.min)).all(1).any()
        return "motion: random_walk passes through the obstacles, in which nothing is heard" if crossed else ""
    path = motion.path if isinstance(motion, Recorded) else np.tile(motion.position, (2, 1))
    lifted = path + [0.0, 0.0, 2 * TOUCH]  # a base on the floor is level with an obstacle's foot
    if not (cuts := obstacles.cut(lifted[:-1], lifted[1:])).any():
        return ""
    x, y, _ = path[cuts.argmax() + 1]
    what = f"{config.trajectory} passes through" if config.trajectory else "start_position is in"
    return f"{what} an obstacle at ({x:.1f}, {y:.1f}), in which nothing is heard"
