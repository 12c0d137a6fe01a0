"""The error of a fleet that shares the surfaces through one controller, against its size."""

from dataclasses import replace
from typing import NamedTuple

from bult_ros.beamforming.controller import Controller
from bult_ros.evaluation.closed_loop import Scenario, uses_odometry
from bult_ros.evaluation.metrics import summarise
from bult_ros.evaluation.record import Recorder
from bult_ros.model.pose import Pose
from bult_ros.simulation.fleet import Fleet, fleet_settings
from bult_ros.tracking.setup import plan_setup
from bult_ros.tracking.tracker import Tracker

SETTLE = 1.0  # s that are left out after the cold start, in which all robots search at once


class Row(NamedTuple):
    """Over the slots of all robots."""

    robots: int
    with_pose: float
    rmse_m: float
    claimed_m: float
    inside_95: float
    misleading: float


def measure_fleet(scenario: Scenario, robots: int, slots: int) -> Row:
    """One run from a cold start. The controller sees only the trackers' aims."""
    site, config = scenario.site, replace(scenario.tracker, beamformer="controller")
    fleet, recorder = Fleet(site, fleet_settings(scenario.simulator, robots)), Recorder()
    trackers = [Tracker(site, replace(config, seed=number)) for number in range(robots)]
    controller = Controller(site, pilot_mode=config.pilot_mode, pilots=config.pilots)
    setup = plan_setup(site, config)
    driven = uses_odometry(setup, scenario.odometry)
    for _ in range(slots):
        beams = controller.design([tracker.aim for tracker in trackers])
        fleet.request(beams)
        for tracker, slot in zip(trackers, fleet.step(), strict=True):
            told = slot.odometry if driven else None, beams if setup.needs_beams else None
            estimate = None if slot.samples is None else tracker.step(slot.stamp, slot.samples, slot.imu, *told)
            pose = Pose(estimate.position, estimate.orientation) if estimate else None
            recorder.add(slot.stamp, slot.truth, pose, estimate.covariance if estimate else None)
    whole = summarise(recorder.record(), settle=SETTLE)
    return Row(robots, whole.availability, whole.rmse, whole.claimed, whole.inside, whole.misleading)
