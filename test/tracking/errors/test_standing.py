"""A robot that stands among echoes hears the same errors again, and must not learn from that."""

from dataclasses import replace

import numpy as np
import pytest
from support.hardware import EXACT_ARRAY

from bult_ros.commands.scenario import site_scenario
from bult_ros.evaluation.closed_loop import ClosedLoop
from bult_ros.evaluation.faults import FAULTS, fault_scenario, run_fault
from bult_ros.evaluation.metrics import summarise
from bult_ros.tracking.errors.echoes import resized
from bult_ros.tracking.filter.belief import Belief


@pytest.mark.parametrize("sizes", [(0.3, 0.1), (0.1, 0.3)])
def test_one_error_at_two_sizes_tells_no_more_than_the_smaller(sizes):
    belief, before = Belief.gaussian(np.zeros(2), np.diag([1e4, 1.0]), np.ones(1)), 0.0  # a direction, and its error
    for size in sizes:
        belief = belief.faded(np.r_[1, resized(np.array([[before]]), np.array([[size]]))], np.eye(2))
        belief, before = belief.updated(np.array([[1, size]]), np.array([[1e8]]), np.zeros(1)), size
    assert belief.moments()[1][0, 0] == pytest.approx(min(sizes) ** 2, rel=1e-3)


@pytest.mark.parametrize("seed", [5, 6, 12])
def test_a_calibration_at_rest_keeps_its_level_and_its_doubt(seed):
    run = fault_scenario(site_scenario("lab"), FAULTS["cold_start"], seed)
    world = replace(run.simulator, random_phases=True, motion="parked", **EXACT_ARRAY)
    loop = ClosedLoop(replace(run, simulator=world, tracker=replace(run.tracker, self_calibrate=True)))
    for _ in loop.steps(220):
        pass
    summary = summarise(loop.record())
    assert summary.inside > 0.9 and summary.availability > 0.4 and summary.claimed < 0.4
    assert np.mean(abs(loop.tracker.calibration.gains) ** 2) == pytest.approx(1, abs=0.1)


def test_antenna_errors_that_rest_leaves_unlearned_do_not_pass_for_a_jump():
    usual = site_scenario("concrete_hall")
    usual = replace(usual, simulator=replace(usual.simulator, motion="parked"))
    summary = summarise(run_fault(usual, FAULTS["antenna_errors"], 3, 60))
    assert summary.availability == 1 and summary.inside > 0.9
