"""Calibrates an array in any state from the slots of a run."""

from collections.abc import Generator, Sequence
from typing import Any

import numpy as np

from bult_ros.installation.calibration.looks import Gatherer, Looks, loudest
from bult_ros.installation.calibration.solve import LEAST_WINDOWS, GainSolver, Solution
from bult_ros.model.antennas import robot_array
from bult_ros.model.beams import Beams
from bult_ros.model.floor import shaded_floor
from bult_ros.model.links import Links
from bult_ros.model.obstacles import Obstacles
from bult_ros.model.rotations import as_matrix, from_vector, heading_between
from bult_ros.model.site import Area, Site
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.front_end import inputs
from bult_ros.tracking.front_end.snapshots import FrontEnd
from bult_ros.tracking.start import Hints, Start

MOST_WINDOWS = 128  # that are kept, evenly spread over the run, so that memory and time have a limit
PARKED = np.array([0.02, 0.02, 0.02, 1e-3, 1e-3, 1e-3, 0.01])  # m, m/s and rad: a tape measure's errors


class Calibrator:
    """`parked` is x, y, z and the yaw of a base that stands at a known pose. Without it the robot may move."""

    def __init__(self, site: Site, config: TrackerConfig, parked: Sequence[float] | None = None) -> None:
        self._site, self._config, self._parked = site, config, parked
        self._array, self._gatherer = robot_array(config, site.wavelength), Gatherer(Links(site), config)
        self._front = FrontEnd(config, len(site.surfaces), np.ones(config.antennas, complex))
        self._shaded = shaded_floor(site.area, Obstacles(site), site.area.centre[2]) is not None
        self.windows: list[Looks] = []
        self.slots = 0  # that were taken
        self._filled, self._stride = 0, 1

    def add(self, stamp: float, samples: Any, orientation: Any, beams: Beams | None) -> None:
        """Take a slot, as `Tracker.step` does."""
        imu, slot = inputs.checked_quaternion(orientation), self._front.snapshots(self._front.checked(samples))
        slot, rotation = loudest(slot) if self._shaded else slot, as_matrix(imu)
        if self._parked is not None:  # the IMU gives only the tilt
            turn = heading_between(imu, from_vector(0.0, 0.0, self._parked[3]))
            rotation = as_matrix(from_vector(0.0, 0.0, turn)) @ rotation
        self.slots += 1
        window = self._gatherer.add(stamp, slot, np.vstack((self._array.centre, self._array.basis)) @ rotation.T, beams)
        if window is not None:
            self.windows += [window] * (self._filled % self._stride == 0)
            self._filled += 1
            if len(self.windows) > MOST_WINDOWS:
                self.windows, self._stride = self.windows[::2], 2 * self._stride

    def solve(self) -> Generator[None, None, Solution | None]:
        """Yields now and then, for a progress bar."""
        if len(self.windows) < LEAST_WINDOWS:
            return None
        if self._parked is None:
            prior, region = Hints(self._site.area).search(self._config)
        else:
            position = np.array(self._parked[:3])
            prior, region = Start(np.r_[position, np.zeros(4)], np.diag(PARKED**2)), Area(position, position)
        solver = GainSolver(self._site, self._array, self._config.angle_error, np.random.default_rng(self._config.seed))
        return (yield from solver.solve(self.windows, prior, region))
