"""The loop, and the bound that is shown beside it."""

from dataclasses import replace

import numpy as np
import pytest
from support.simulated import simulate

from bult_ros.evaluation.closed_loop import PAPER_SIMULATOR, PAPER_TRACKER, ClosedLoop, Scenario, run_closed_loop
from bult_ros.evaluation.metrics import summarise
from bult_ros.evaluation.run_bound import RunBound
from bult_ros.model.errors import BultError
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.tracking.config import TrackerConfig


def bounds(site, slots, tracker=None, start=0.01, **settings):
    bound = RunBound(site, SimulatorConfig(**settings), tracker or TrackerConfig(), start and start * np.eye(3))
    return np.array([bound.update(slot) for slot in simulate(site, slots, **settings)])


def test_the_papers_experiment_reaches_its_bound(paper_site):
    summary = summarise(run_closed_loop(Scenario(paper_site, PAPER_SIMULATOR, PAPER_TRACKER), 600), settle=0.2)
    assert summary.availability == 1 and 0.88 < summary.ratio < 1.08 and 2.5 < summary.nees < 3.6
    assert 0.88 < summary.cosine_rmse / summary.cosine_bound < 1.12


def test_the_demo_tracks_above_its_bound(hall_site):
    summary = summarise(run_closed_loop(Scenario(hall_site), 600), settle=2)
    assert summary.availability == 1 and 1 < summary.ratio < 3 and summary.inside > 0.85
    assert 0.9 < summary.attitude_rmse / summary.attitude_bound < 2


def test_a_run_repeats_and_a_dropped_slot_has_no_pose(hall_site):
    scenario, steps = Scenario(hall_site, SimulatorConfig(drop_probability=0.3), odometry=True), []
    first, again = run_closed_loop(scenario, 40, steps.append), run_closed_loop(scenario, 40)
    assert np.array_equal(first.positions, again.positions, equal_nan=True)
    dropped = np.array([step.slot.samples is None for step in steps])
    assert dropped.any() and first.has_pose.any() and not first.has_pose[dropped].any() and first.has_truth.all()


def test_a_cold_start_is_not_told_the_position(hall_site):
    assert ClosedLoop(Scenario(hall_site, cold_start=True)).tracker.status.state == "searching"
    with pytest.raises(BultError, match="antennas is 8 in the simulator and 17 in the tracker"):
        ClosedLoop(Scenario(hall_site, SimulatorConfig(antennas=8)))


def test_the_bound_scales_with_power_and_pilots(paper_site):
    still = {"tracker": PAPER_TRACKER, "motion": "random_walk", "random_walk_variance": (0, 0, 0), "start": 1e4}
    base = bounds(paper_site, 16, **still)[:, 0]
    assert base[15] == pytest.approx(base[0] / 4, rel=1e-3)
    assert bounds(paper_site, 1, **still, transmit_power_dbm=20)[0, 0] == pytest.approx(base[0] / 10, rel=1e-3)
    assert bounds(paper_site, 1, **still, pilots=4)[0, 0] == pytest.approx(base[0] / 2, rel=1e-3)


def test_with_no_signal_the_bound_is_the_prior(hall_site):
    walked = bounds(hall_site, 50, PAPER_TRACKER, motion="random_walk", drop_probability=1)
    assert walked[-1, 0] == pytest.approx(np.sqrt(0.03 + 3.5))
    level = replace(PAPER_TRACKER, fixed_height=1.0)
    carried = bounds(hall_site, 5, level, motion="random_walk", outage_start=0, kidnap_time=0.1)
    assert carried[-1, 0] == pytest.approx(np.sqrt((20**2 + 14**2) / 12 + 0.06))


def test_tuning_the_tracker_does_not_move_the_bound(hall_site):
    usual = bounds(hall_site, 30)
    assert (usual == bounds(hall_site, 30, TrackerConfig(acceleration_noise=(50, 50, 50), imu_noise=0.05))).all()
    assert usual[-1, 0] > bounds(hall_site, 30, TrackerConfig(estimate_attitude=False))[-1, 0]
