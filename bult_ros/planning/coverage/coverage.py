"""A coverage map, and what follows from it: the places without a pose, and the power that a target needs."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from bult_ros.model.links import Links
from bult_ros.model.site import Site
from bult_ros.model.types import Index, Mask, Real
from bult_ros.planning.coverage.bound import Poses
from bult_ros.planning.coverage.errors import (
    HEARD,
    fewest_paths,
    paths_to_check,
    position_errors,
)
from bult_ros.planning.coverage.strength import Drive
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.setup import Setup, plan_setup

COVERED = 0.9  # share of the area in which a target is to be met
POWERS = (-60.0, 60.0)  # dBm between which that power is sought: a nanowatt and a kilowatt
SOUGHT = 400  # poses at most on which it is sought, which tell a share to 2%
DRIVEN = 1.5  # by which a few metres of driving lower the error of a start, so that its pose is published
NO_POSE = 1e3  # m that stand for none, where a number is needed
POWER_STEP = 0.5  # dB to which it is found


@dataclass(frozen=True, eq=False)
class Coverage:
    """A map of cells at one height. A cell stands for its points that are free floor, and is NaN if it has none."""

    site: Site
    config: TrackerConfig  # with the acceleration_noise in use
    power: float  # dBm
    edges: tuple[Real, Real]  # of the cells in x and in y
    positions: Real  # (rows, columns, 3) of the cells' centres
    headings: Real
    bounds: Real  # (headings, rows, columns), m
    degenerate: Mask  # likewise
    near_field: Mask  # (rows, columns, surfaces)
    heard: Index  # (rows, columns) surfaces whose straight path is clear and above the noise in the whole cell
    found: Index  # likewise, under the wide beams of a search
    starts: Real  # (rows, columns) as `start_errors`; zero where the beams' strength is measured, or there is no room
    worst_poses: Poses  # each free point of the cells at its worst heading
    worst_drive: Drive | None = None  # by which the robot comes to those, if the tracker has odometry

    @property
    def setup(self) -> Setup:
        return plan_setup(self.site, self.config)

    @property
    def floor(self) -> Mask:
        return ~np.isnan(self.bounds[0])

    @property
    def lost(self) -> Mask:
        """The cells of the floor whose paths are too few for a pose, or too alike. Their errors below are infinite."""
        vague = self.starts > DRIVEN * self.config.max_position_error
        return self.floor & ((self.heard < fewest_paths(self.setup)) | vague)

    @property
    def best(self) -> Real:
        return np.where(self.lost, np.inf, self.bounds.min(0))

    @property
    def worst(self) -> Real:
        return np.where(self.lost, np.inf, self.bounds.max(0))

    def share(self, cells: Mask) -> float:
        """Of the floor."""
        return float(cells[self.floor].mean())

    @property
    def typical(self) -> Real:
        """The RMS over the headings, which a robot that turns meets."""
        return np.where(self.lost, np.inf, np.sqrt(np.mean(self.bounds**2, axis=0)))

    @property
    def paths_to_check(self) -> int:
        return paths_to_check(self.site, self.config)

    @property
    def paths_needed(self) -> int:
        """Those, or all that there are where a few surfaces give the pose by their strength."""
        return min(self.paths_to_check, len(self.site.surfaces)) if self.setup.by_strength else self.paths_to_check

    def reached(self, power: float) -> float:
        """The error that most of the area, `COVERED`, stays under at the worst headings with another power in dBm."""
        some, drive = slice(None, None, 1 + len(self.worst_poses.snrs) // SOUGHT), self.worst_drive
        poses = Poses(*(field[some] for field in self.worst_poses))
        poses = poses._replace(snrs=poses.snrs * 10 ** ((power - self.power) / 10))
        errors = position_errors(
            Links(self.site), self.config, poses, drive and drive._replace(courses=drive.courses[some])
        )
        errors[(poses.snrs * self.config.antennas > HEARD).sum(1) < fewest_paths(self.setup)] = NO_POSE
        return float(np.quantile(errors, COVERED, method="higher"))

    def power_needed(self, target: float) -> float | None:
        """The power in dBm at which the target is `reached`, or None if no power will do."""
        if self.reached(POWERS[1]) > target:
            return None
        if self.reached(POWERS[0]) <= target:
            return POWERS[0]
        return brentq(lambda power: np.log(self.reached(power) / target), *POWERS, xtol=POWER_STEP)
