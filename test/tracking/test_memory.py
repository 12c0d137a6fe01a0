"""What a tracker keeps across its tracks and searches, and where it may not put the robot."""

from dataclasses import replace

import numpy as np

from bult_ros import Tracker, TrackerConfig
from bult_ros.commands.scenario import site_scenario, with_settings
from bult_ros.evaluation.closed_loop import ClosedLoop
from bult_ros.tracking.search.by_directions import DirectionSearch


def test_a_search_takes_a_new_max_speed(hall_site, monkeypatch):
    speeds, begin = [], DirectionSearch.__init__

    def noted(search, links, aperture, config, *rest):
        speeds.append(config.max_speed)
        begin(search, links, aperture, config, *rest)

    monkeypatch.setattr(DirectionSearch, "__init__", noted)
    tracker = Tracker(hall_site, TrackerConfig())
    tracker.configure(replace(tracker.config, max_speed=9.0))
    assert speeds[-1] == 9.0


def test_the_learned_sizes_and_the_imus_drift_outlive_a_new_calibration():
    world = {"imu_yaw_drift": 0.005, "imu_noise": 0.004, "pilot_mode": "coded"}
    loop = ClosedLoop(with_settings(site_scenario("hall"), world, {"self_calibrate": True}))
    for _ in loop.steps(350):
        pass
    tracker, memory, reasons = loop.tracker, loop.tracker._memory, set()
    shake, drift = memory.sizes["shake"], tracker._track.filter.state.block("drift")
    phases = np.exp(2j * np.pi * np.random.default_rng(0).random(17))
    while "the array has been calibrated" not in reasons or tracker.status.state != "tracking":
        loop.simulator.request(tracker.beams)
        slot = loop.simulator.step()
        tracker.step(slot.stamp, phases * slot.samples, slot.imu)
        reasons |= {tracker.status.reason} if tracker.status.state == "searching" else set()
        assert slot.stamp < 20
    assert memory.sizes["shake"] > shake / 2 > 1
    assert abs(tracker._track.filter.state.block("drift") - drift) < 0.3 * abs(drift)


def test_no_pose_lies_outside_the_room():
    """The robot drives on the floor, and the tracker must estimate its height with an array that is 5% off."""
    run = with_settings(site_scenario("lab"), {"antenna_spacing_error": -0.05}, {"fixed_height": None})
    heights = [step.estimate.position[2] for step in ClosedLoop(run).steps(150) if step.estimate]
    assert len(heights) > 100 and min(heights) == run.site.room.min[2]
