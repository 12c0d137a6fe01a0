"""An echo from the ceiling in a blocked path's place."""

import numpy as np
import pytest
from scipy.stats import norm

from bult_ros.commands.scenario import site_scenario
from bult_ros.evaluation.closed_loop import ClosedLoop
from bult_ros.evaluation.faults import FAULTS, SLOTS, fault_scenario, run_fault
from bult_ros.evaluation.metrics import summarise
from bult_ros.tracking.errors.shadows import LEVEL_ERROR, SHADOWED, stand_in_chances

POWERS = np.array([[0.5, 0.05], [0.2, 0.4], [0.3, 0.1], [0.1, 0.0], [0.4, 0.2]])


@pytest.mark.parametrize("unit", [1e-12, 1.0])
def test_the_chances_are_bayes_rule_in_any_unit_of_power(unit):
    clear = 1 + POWERS.sum(1)
    strengths = np.where(np.arange(5) == 1, 0.3, clear)
    logs = np.log(strengths)
    blocked = SHADOWED * norm.pdf(logs, np.log(POWERS[:, 1] + 1e-99), LEVEL_ERROR)
    rest = (1 - SHADOWED) * norm.pdf(logs, np.log(clear), np.sqrt(LEVEL_ERROR**2 + POWERS[:, 0]))
    assert stand_in_chances(POWERS, unit * strengths) == pytest.approx(blocked / (blocked + rest), abs=1e-8)


@pytest.mark.parametrize("seed", [1, 5])
def test_racks_before_high_lines_of_elements_neither_mislead_nor_raise_a_finding(seed):
    loop = ClosedLoop(fault_scenario(site_scenario("hall"), FAULTS["shadows"], seed))
    findings = {finding for _ in loop.steps(SLOTS) for finding in loop.tracker.status.findings}
    summary = summarise(loop.record())
    assert not findings and not summary.misleading and summary.rmse < 2 * summary.claimed < 1
    assert summary.availability > 0.8


@pytest.mark.parametrize(("site", "found"), [("paper", False), ("lab", True)])
def test_a_search_that_took_an_echo_for_a_path_publishes_nothing_wrong(site, found):
    """In the paper's site the racks leave too few paths for the whole run, and in the lab for six seconds."""
    summary = summarise(record := run_fault(site_scenario(site), FAULTS["shadows"], 0))
    assert not summary.misleading and not summary.rmse > 0.5 and (record.has_pose[-50:].all() or not found)
