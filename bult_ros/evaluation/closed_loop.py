"""The tracker against the simulator, with no ROS: each slot's beams come from the slot before."""

import dataclasses
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bult_ros.beamforming.aim import Aim
from bult_ros.beamforming.controller import Controller
from bult_ros.evaluation.record import Bound, Record, Recorder
from bult_ros.evaluation.run_bound import RunBound
from bult_ros.model.beams import Beams
from bult_ros.model.errors import BultError
from bult_ros.model.pose import Pose
from bult_ros.model.site import Site
from bult_ros.model.types import Real
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.simulation.simulator import Simulator, Slot
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.estimate import Estimate
from bult_ros.tracking.setup import Setup, plan_setup
from bult_ros.tracking.tracker import Tracker

START_ERROR = 0.1  # m; the standard deviation with which a tracker is told its start
CLICK_ERROR = 0.5  # m; likewise where that start is wrong: what rviz's 2D Pose Estimate claims

#: The default demo: a robot that drives and turns, with an IMU that is 3 degrees wrong and drifts 3 degrees a minute.
DEMO_SIMULATOR = SimulatorConfig(imu_yaw_bias=0.052, imu_yaw_drift=0.00087, imu_noise=0.001)
#: The paper's experiment: a random walk with a perfect IMU.
PAPER_SIMULATOR = SimulatorConfig(motion="random_walk")
PAPER_TRACKER = TrackerConfig(motion_model="random_walk", estimate_attitude=False)


@dataclass(frozen=True, eq=False)
class Scenario:
    """All that decides a run."""

    site: Site
    simulator: SimulatorConfig = DEMO_SIMULATOR
    tracker: TrackerConfig = dataclasses.field(default_factory=TrackerConfig)
    cold_start: bool = False  # the tracker is not told where the robot starts
    odometry: bool | None = None  # the tracker is given the odometry; None is as in `uses_odometry`
    told_site: Site | None = None  # what the tracker takes the site for, if not `site`

    @property
    def start_covariance(self) -> Real | None:
        """The 6 x 6 covariance with which the tracker is told its start, if it is."""
        tilt, heading = self.tracker.imu_tilt_error, self.tracker.imu_heading_error
        place = CLICK_ERROR if self.simulator.start_error else START_ERROR
        return None if self.cold_start else np.diag([*[place] * 3, tilt, tilt, heading]) ** 2


def uses_odometry(setup: Setup, asked: bool | None) -> bool:
    """Unless asked otherwise, a pose that rests on the beams' strength gets the odometry, and no other does."""
    if asked is None:
        return setup.by_strength
    if setup.odometry and not asked:
        raise BultError(setup.odometry)
    return asked


class Step(NamedTuple):
    """One turn of the loop."""

    beams: Beams  # requested before the slot; with switched pilots under a controller, those that it held
    slot: Slot
    estimate: Estimate | None


class ClosedLoop:
    """A scenario under way. Only measurements reach the tracker, and the start unless it is a cold one."""

    def __init__(self, scenario: Scenario) -> None:
        site, world, config = scenario.site, scenario.simulator, scenario.tracker
        for name in ("antennas", "pilot_mode"):
            if (real := getattr(world, name)) != (assumed := getattr(config, name)):
                raise BultError(f"{name} is {real} in the simulator and {assumed} in the tracker")
        told = scenario.told_site or site
        if _sizes(told) != _sizes(site):
            raise BultError(f"the told site has arrays of {_sizes(told)} elements, and the true one {_sizes(site)}")
        self.scenario = scenario
        self.simulator, self.tracker = Simulator(site, world), Tracker(told, config)
        self.setup = plan_setup(told, config)
        #: Whether the tracker is given the odometry.
        self.odometry = uses_odometry(self.setup, scenario.odometry)
        self._served: tuple[Aim, Beams] | None = None
        served = config.beamformer == "controller"
        self._controller = Controller(told, pilot_mode=config.pilot_mode, pilots=config.pilots) if served else None
        #: Whether the tracker is given a controller's patterns.
        self.gives_patterns = served and (self.setup.needs_beams or config.told_patterns)
        if not scenario.cold_start:
            start = self.simulator.told_start
            heading = start.orientation if config.imu_heading == "relative" else None
            self.tracker.reset(start.position, scenario.start_covariance, heading)
        # The bound knows only the directions of arrival, so it says nothing of a pose that rests on the strength.
        self._bound = None if self.setup.by_strength else RunBound(site, world, config, scenario.start_covariance)
        self._recorder = Recorder()

    def steps(self, slots: int) -> Iterator[Step]:
        """Run that many further slots, one for each item taken."""
        for _ in range(slots):
            beams = self._serve(self._controller) if self._controller else self.tracker.beams
            self.simulator.request(beams)
            slot, estimate = self.simulator.step(), None
            if self.tracker.config.told_patterns:
                beams = self.simulator.installation.beams()
            if slot.samples is not None:
                odometry = slot.odometry if self.odometry else None
                pattern = beams if self.gives_patterns else None
                estimate = self.tracker.step(slot.stamp, slot.samples, slot.imu, odometry, pattern)
            self._note(slot, estimate)
            yield Step(beams, slot, estimate)

    def record(self) -> Record:
        """The slots so far. A dropped slot counts as one without a pose."""
        return self._recorder.record()

    def _serve(self, controller: Controller) -> Beams:
        """A measured pattern stands for as long as its aim, so that slow hardware takes the one that is reported."""
        aim = self.tracker.aim
        if not (self._served and self._served[0] is aim and self.setup.needs_beams):
            self._served = aim, controller.design([aim])
        return self._served[1]

    def _note(self, slot: Slot, estimate: Estimate | None) -> None:
        bound = self._bound.update(slot) if self._bound else Bound()
        if estimate is None:
            self._recorder.add(slot.stamp, slot.truth, bound=bound)
            return
        misses = estimate.cosines - slot.cosines
        pose = Pose(estimate.position, estimate.orientation)
        cosine_error = math.sqrt(misses @ misses / len(misses)) if self.setup.directions else math.nan
        self._recorder.add(slot.stamp, slot.truth, pose, estimate.covariance, bound, cosine_error)


def _sizes(site: Site) -> list[int]:
    return [array.size for array in (site.base_station, *site.surfaces)]


def run_closed_loop(scenario: Scenario, slots: int, watch: Callable[[Step], object] = lambda _: None) -> Record:
    """Run a scenario from its start. `watch` sees every step."""
    loop = ClosedLoop(scenario)
    for step in loop.steps(slots):
        watch(step)
    return loop.record()
