"""Troubles that no test is written for. The general one must stop the poses, and name the part."""

from dataclasses import replace

import numpy as np
import pytest

from bult_ros.commands.scenario import site_scenario, with_settings
from bult_ros.evaluation.closed_loop import ClosedLoop


def drive(site, world=None, radio=lambda samples: samples, panels=lambda beams: beams, slots=260):
    """The last findings, and the errors of the last fifty slots' poses."""
    loop = ClosedLoop(replace(with_settings(site_scenario(site), world or {}, {}), cold_start=True))
    simulator, tracker, errors = loop.simulator, loop.tracker, []
    for index in range(slots):
        simulator.request(panels(tracker.beams))
        slot = simulator.step()
        estimate = tracker.step(slot.stamp, radio(slot.samples), slot.imu)
        if estimate and index >= slots - 50:
            errors.append(np.linalg.norm(estimate.position - slot.truth.position))
    return {finding.cause: finding.text for finding in tracker.status.findings}, errors


def test_pilots_out_of_order_are_blamed_on_the_radio():
    order = np.random.default_rng(0).permutation(16)
    findings, errors = drive("concrete_hall", radio=lambda samples: samples[order])
    assert not errors and list(findings) == ["model_misfit"] and "the radio" in findings["model_misfit"]


def test_antennas_in_any_order_are_blamed_on_the_array():
    order = np.random.default_rng(0).permutation(16)
    findings, errors = drive("concrete_hall", radio=lambda samples: samples[:, order])
    assert not errors and list(findings) == ["model_misfit"] and "of the array" in findings["model_misfit"]


def test_panels_that_count_from_the_other_edge_are_blamed():
    def reversed_columns(beams):
        return replace(beams, surfaces=tuple(each.reshape(32, 32)[:, ::-1].ravel() for each in beams.surfaces))

    findings, errors = drive("concrete_hall", panels=reversed_columns)
    assert not errors and list(findings) == ["model_misfit"] and "of the panels" in findings["model_misfit"]


def test_a_heading_far_from_the_imus_is_reported_beside_the_poses():
    findings, errors = drive("lab", {"imu_yaw_bias": 1.4})
    assert list(findings) == ["imu_heading"] and "degrees from the IMU's" in findings["imu_heading"]
    assert len(errors) == 50 and max(errors) < 0.3


@pytest.mark.parametrize("loss", [0, 10, 20])
def test_the_leak_in_separate_pilots_gives_true_poses_or_is_named(loss):
    findings, errors = drive("lab", {"pilot_mode": "separate", "direct_loss_db": loss})
    assert max(errors) < 1 if errors else list(findings) == ["direct_path"]
