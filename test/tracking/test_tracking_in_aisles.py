"""The tracker and the controller in the shipped warehouse, on the simulated channel."""

import dataclasses

import numpy as np
import pytest
from support.hardware import EXACT_ARRAY

from bult_ros import Aim, Controller, Tracker
from bult_ros.commands.scenario import site_scenario, with_settings
from bult_ros.evaluation.closed_loop import ClosedLoop, run_closed_loop
from bult_ros.evaluation.metrics import summarise
from bult_ros.model.links import Links
from bult_ros.model.obstacles import Obstacles
from bult_ros.model.site import Area

RUN = site_scenario("warehouse")
IN_AISLE = np.array([22.0, 6.4, 0.5])
SEEN = Obstacles(RUN.site).in_sight(IN_AISLE)


def straight(tmp_path, start, end, seconds):
    yaw = np.arctan2(*np.subtract(end, start)[::-1])
    rows = [[time, *place, 0, 0, 0, np.sin(yaw / 2), np.cos(yaw / 2)] for time, place in ((0, start), (seconds, end))]
    np.savetxt(tmp_path / "way.tum", rows)
    return {"motion": "recorded", "trajectory": tmp_path / "way.tum"}


@pytest.mark.parametrize(("place", "heading"), [((12, 10.9), "absolute"), ((23, 1.8), "relative")])
def test_a_parked_robot_is_found_in_an_aisle_from_the_panels_in_sight(place, heading):
    """With an exact array, as a parked robot cannot learn a flawed one."""
    run = with_settings(
        RUN, EXACT_ARRAY | {"motion": "parked", "start_position": (*place, 0)}, {"imu_heading": heading}
    )
    loop = ClosedLoop(dataclasses.replace(run, cold_start=True))
    *_, (_, slot, estimate) = loop.steps(80)
    assert np.linalg.norm(estimate.position - slot.truth.position) < 1 and not loop.tracker.status.findings
    hidden = ~Obstacles(RUN.site).in_sight(slot.array_position)
    assert hidden.sum() > len(hidden) / 2 and (estimate.presence[hidden] < 0.5).all()
    np.testing.assert_allclose(estimate.cosines, slot.cosines, atol=0.15)
    assert len(loop.tracker.reception.found.powers) < len(hidden)


@pytest.mark.parametrize("phase", [False, True])
def test_the_track_lasts_from_the_open_floor_down_an_aisle(tmp_path, phase):
    """The phases hold on the open floor. Between steel racks the echoes take their lock, and nobody is misled."""
    loop = ClosedLoop(with_settings(RUN, straight(tmp_path, (5, 10.9), (17, 10.9), 8), {"carrier_phase": phase}))
    seen = [(len(loop.tracker.reception.view.surfaces), loop.tracker.status.phase_locked) for _ in loop.steps(400)]
    summary = summarise(loop.record())
    assert summary.availability > 0.98 and not summary.misleading and summary.rmse < 0.4 and summary.nees < 6
    assert seen[-1][0] < seen[0][0] and seen[150][1] == phase


@pytest.mark.parametrize("told", ["moved", "undeclared"])
def test_a_rack_that_is_not_where_the_site_says_misleads_nobody(tmp_path, told):
    racks = tuple(
        Area(box.min + [0, 2, 0], box.max + [0, 2, 0]) for box in RUN.site.room.obstacles[:5] if told == "moved"
    )
    site = dataclasses.replace(RUN.site, room=dataclasses.replace(RUN.site.room, obstacles=racks))
    run = with_settings(RUN, straight(tmp_path, (5, 6.4), (14, 6.4), 6), {})
    summary = summarise(run_closed_loop(dataclasses.replace(run, told_site=site), 300))
    assert summary.availability > 0.3 and not summary.misleading and summary.inside > 0.8


def test_the_base_station_s_power_goes_to_the_panels_in_sight():
    tracker, steering = Tracker(RUN.site, RUN.tracker), Links(RUN.site).station_steering
    everywhere = abs(steering @ tracker.beams.base_station) ** 2
    tracker.reset(IN_AISLE * [1, 1, 0], 0.01 * np.eye(3))
    served = Controller(RUN.site, pilots=RUN.tracker.pilots).design([Aim(IN_AISLE, 0.01 * np.eye(3))])
    for beams in (tracker.beams, served):
        assert (abs(steering @ beams.base_station) ** 2)[SEEN].min() > 2 * everywhere[SEEN].min()
