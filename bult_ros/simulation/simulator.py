"""The simulated world: a moving robot, its sensors, and the radio that answers to beam requests."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bult_ros.model.antennas import robot_array
from bult_ros.model.beams import Beams
from bult_ros.model.errors import BultError
from bult_ros.model.pose import Pose
from bult_ros.model.site import Site
from bult_ros.model.types import Complex, Mask, Real
from bult_ros.simulation.channel import Channel
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.simulation.installation import Installation
from bult_ros.simulation.radio import Radio
from bult_ros.simulation.robot import Robot
from bult_ros.simulation.timeline import EARLY, during, stream

BEARINGS = 16  # drawn for a wrong start, of which the one that leaves the area least is taken


@dataclass(frozen=True, eq=False)
class Slot:
    """One slot. The fields down to `twist` are what a robot measures; the rest is the truth."""

    stamp: float  # s since the start
    samples: Complex | None  # (rows, antennas); None if the slot was dropped
    imu: Real  # the base's orientation x y z w, as the IMU reports it
    odometry: Pose  # the base in the odom frame
    twist: Real  # (6,) odometry's linear and angular velocity in the base frame
    truth: Pose  # the base in the site's frame
    array_position: Real
    array_axis: Real
    cosines: Real  # of each surface's angle of arrival
    gains: Complex  # of each surface's straight path at the array's centre; zero if it is blocked
    noise_power: float  # of noise and scattering in the mean of a surface's rows
    kidnapped: bool  # the robot was carried away since the last slot
    codes: Real | None = None  # (rows, K) that were in force, with coded pilots


class Simulator:
    """Call `request` with the beams, then `step`. The same site, settings and requests give the same slots.

    The robots of a `Fleet` are given one `installation`.
    """

    def __init__(
        self, site: Site, config: SimulatorConfig | None = None, installation: Installation | None = None
    ) -> None:
        self.site, self.config = site, config or SimulatorConfig()
        if self.config.blocked_surfaces > len(site.surfaces):
            raise BultError(f"blocked_surfaces is {self.config.blocked_surfaces}; the site has {len(site.surfaces)}")
        self._robot = Robot(site, self.config)
        self.installation = installation or Installation(site, self.config)
        self._channel, self._radio = Channel(self.installation, self.config), Radio(self.config)
        #: The base at stamp 0, one slot before the first.
        self.start = self._robot.start
        #: The start as an operator gives it, `start_error` from the true one.
        self.told_start = self._told_start()
        #: Seconds of a recorded motion, after which the robot stands still; infinite for the others.
        self.duration = self._robot.duration
        #: What a user should know of a motion that ignores the obstacles, or nothing.
        self.warning = self._robot.warning
        #: What each antenna multiplies its signal by: the calibration that is to be found.
        self.antenna_gains = self._radio.antenna_gains
        self._blockage: tuple[int, Mask] = (-1, np.ones(len(site.surfaces), bool))
        self._slots = self._run()

    def request(self, beams: Beams) -> None:
        """Ask for beams from the next slot on. Weights that do not fit the site raise InputError."""
        self.installation.controller.request(beams)

    def step(self) -> Slot:
        """Advance by one slot."""
        return next(self._slots)

    def _run(self) -> Iterator[Slot]:
        config, drops = self.config, stream(self.config.seed, "drops")
        own_axis, waiting = (
            robot_array(config, self.site.wavelength).axis,
            deque[Complex](maxlen=config.signal_delay + 1),
        )
        for move in self._robot.moves():
            outage = bool(during(np.array(move.stamp), config.outage_start, config.outage_duration))
            dropped = drops.random() < config.drop_probability or (outage and config.outage_silent)
            emission = self.installation.emission(round(move.stamp / config.slot_period))
            heard = self._channel.receive(emission, move.array, self._visible(move.stamp), outage)
            waiting.append(self._radio.sample(heard.field))
            axis = move.array.rotation @ own_axis
            yield Slot(
                stamp=move.stamp,
                samples=None if dropped else waiting[0],
                imu=move.imu,
                odometry=move.odometry,
                twist=move.twist,
                truth=move.truth,
                array_position=move.array.centre,
                array_axis=axis,
                cosines=heard.directions @ axis,
                gains=heard.gains,
                noise_power=self._radio.noise_power / heard.repeats + heard.scatter_power,
                kidnapped=move.kidnapped,
                codes=emission.weights.codes,
            )

    def _told_start(self) -> Pose:
        bearings = stream(self.config.seed, "told start").uniform(0, 2 * np.pi, BEARINGS)
        shifts = np.column_stack((np.cos(bearings), np.sin(bearings), np.zeros(BEARINGS)))
        places = self.start.position + self.config.start_error * shifts
        return Pose(places[np.linalg.norm(self.site.area.excess(places), axis=1).argmin()], self.start.orientation)

    def _visible(self, stamp: float) -> Mask:
        config = self.config
        turn = math.floor((stamp + EARLY - config.blockage_start) / config.blockage_period)
        if config.blocked_surfaces and turn > self._blockage[0]:
            order = stream(config.seed, f"blockage {turn}").permutation(len(self.site.surfaces))
            self._blockage = (turn, order >= config.blocked_surfaces)
        return self._blockage[1]
