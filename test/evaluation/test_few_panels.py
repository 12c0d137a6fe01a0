"""The closed loop with one or two panels and few antennas. The truth is the simulator's."""

from dataclasses import replace

import numpy as np
import pytest

from bult_ros.commands.scenario import site_scenario, with_settings
from bult_ros.evaluation.benchmark.fleet import measure_fleet
from bult_ros.evaluation.closed_loop import ClosedLoop, run_closed_loop
from bult_ros.evaluation.faults import FAULTS, fault_scenario, run_fault, why_not
from bult_ros.evaluation.metrics import summarise
from bult_ros.model.errors import BultError

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def two_panels(antennas):
    run = site_scenario("one_panel")
    run = replace(run, site=replace(site_scenario("lab").site, surfaces=site_scenario("lab").site.surfaces[:2]))
    return with_settings(run, {"antennas": antennas}, {})


@pytest.mark.parametrize("beamformer", ["directional", "controller"])
def test_one_panel_follows_a_drive_with_no_further_setting_and_shows_no_bound(beamformer):
    summary = summarise(run_closed_loop(with_settings(site_scenario("one_panel"), {}, {"beamformer": beamformer}), 250))
    assert summary.availability > 0.5 and summary.rmse < 0.4 and not summary.misleading
    assert np.isnan([summary.bound, summary.attitude_bound, summary.cosine_bound, summary.cosine_rmse]).all()


def test_only_a_pose_that_rests_on_the_strength_takes_the_odometry_by_itself():
    assert ClosedLoop(two_panels(1)).odometry and not ClosedLoop(site_scenario("lab")).odometry
    assert not ClosedLoop(replace(two_panels(1), odometry=False)).odometry
    with pytest.raises(BultError, match="one surface and one antenna need odometry"):
        ClosedLoop(replace(site_scenario("one_panel"), odometry=False))


def test_a_slow_panel_shows_the_pattern_that_the_controller_reports():
    run = with_settings(site_scenario("one_panel"), {"beam_period": 0.1}, {"beamformer": "controller"})
    patterns = {step.beams.surfaces[0].tobytes() for step in ClosedLoop(run).steps(50)}
    assert 5 <= len(patterns) <= 12


def test_a_fleet_under_one_panel_gets_its_odometry_and_the_pattern(monkeypatch):
    given = []
    monkeypatch.setattr("bult_ros.tracking.tracker.Tracker.step", lambda _, *inputs: given.append(inputs[3:]))
    measure_fleet(site_scenario("one_panel"), robots=2, slots=3)
    assert len(given) == 6 and all(odometry and beams for odometry, beams in given)


@pytest.mark.parametrize(
    ("usual", "idle"),
    [
        (site_scenario("one_panel"), {"blockage", *(name for name in FAULTS if FAULTS[name].antennas > 1)}),
        (two_panels(2), set()),
    ],
)
def test_each_fault_runs_or_says_why_not(usual, idle):
    idle = idle | {"vibration", "panel_phases"}  # the carrier's phase needs three panels
    assert {name for name, fault in FAULTS.items() if why_not(usual, fault)} == idle
    for name, fault in FAULTS.items():
        if name in idle:
            with pytest.raises(BultError, match="does not apply"):
                run_fault(usual, fault, 0, 2)
        else:
            assert len(run_fault(usual, fault, 0, 2).stamps) == 2


def test_faults_leave_one_of_two_surfaces_and_one_of_two_antennas():
    blocked, weak = (fault_scenario(two_panels(2), FAULTS[name], 0).simulator for name in ("blockage", "weak_antennas"))
    assert blocked.blocked_surfaces == 1 and weak.weak_antennas == 1
