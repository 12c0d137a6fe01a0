"""Each mistake is made in the simulator, and the tracker must name it, and only it, and give no untrue pose."""

import dataclasses

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from bult_ros import BultError, TrackerConfig
from bult_ros.commands.scenario import site_scenario, with_settings
from bult_ros.evaluation.closed_loop import ClosedLoop
from bult_ros.installation.findings.clipping import ClippingWatch

GATE = 16.3  # chi-square of three dimensions, passed once in a thousand


def scenario(site, world, **tracker):
    return with_settings(site_scenario(site), world, tracker)


def run(loop, slots):
    """The findings at the end, and for each pose of the last third whether it was untrue."""
    untrue = []
    for index, (_, slot, estimate) in enumerate(loop.steps(slots)):
        if estimate and 3 * index >= 2 * slots:
            error = estimate.position - slot.truth.position
            turn = Rotation.from_quat(estimate.orientation) * Rotation.from_quat(slot.truth.orientation).inv()
            untrue.append(error @ np.linalg.solve(estimate.covariance[:3, :3], error) > GATE or turn.magnitude() > 0.3)
    return {finding.cause: finding.text for finding in loop.tracker.status.findings}, untrue


@pytest.mark.parametrize(
    ("site", "world", "cause", "words"),
    [
        ("hall", {"swap_iq": True}, "mirrored_array", "I and Q"),
        ("hall", {"swapped_cables": (3, 4)}, "antenna_errors", "antennas 3 and 4 are swapped"),
        ("lab", {"swapped_cables": (0, 1)}, "antenna_errors", "antennas 0 and 1 are swapped"),
        ("hall", {"random_phases": True, "pilot_mode": "separate"}, "antenna_errors", "bult calibrate"),
        ("hall", {"imu_frozen": True, "random_start": True, "seed": 1, "pilot_mode": "coded"}, "imu_frozen", "IMU"),
        ("hall", {"clip_level": 1.5}, "clipping", "lower its gain"),
    ],
)
def test_a_mistake_that_misleads_is_named_and_stops_the_poses(site, world, cause, words):
    findings, untrue = run(ClosedLoop(scenario(site, world)), 320)  # a swap takes up to 210 slots to name
    assert list(findings) == [cause] and words in findings[cause] and not untrue


def test_a_dead_antenna_is_named_and_the_others_carry_the_track():
    findings, untrue = run(ClosedLoop(scenario("hall", {"dead_antenna": 11})), 180)
    assert list(findings) == ["antenna_errors"] and "antenna 11 is dead" in findings["antenna_errors"]
    assert len(untrue) > 50 and not any(untrue)


def test_the_wheels_show_a_mirrored_array_where_the_imu_has_no_heading():
    mirrored = scenario("hall", {"swap_iq": True, "pilot_mode": "coded"}, imu_heading="relative")
    findings, _ = run(ClosedLoop(dataclasses.replace(mirrored, cold_start=True, odometry=True)), 300)
    assert list(findings) == ["mirrored_array"]


def test_a_misplaced_surface_is_named_and_no_longer_believed():
    true = scenario("hall", {"random_start": True, "seed": 2})
    surfaces = list(true.site.surfaces)
    surfaces[5] = dataclasses.replace(surfaces[5], position=surfaces[5].position + [0.4, 0.4, 0])
    told = dataclasses.replace(true.site, surfaces=tuple(surfaces))
    findings, untrue = run(ClosedLoop(dataclasses.replace(true, told_site=told)), 600)
    assert list(findings) == ["surface_misplaced"] and "surface south_east is" in findings["surface_misplaced"]
    assert len(untrue) > 150 and np.mean(untrue) < 0.05


def test_a_surface_that_is_never_heard_is_named():
    world = {"blocked_surfaces": 1, "blockage_start": 0.0, "blockage_period": 1e6, "speed": 2.0, "pilot_mode": "coded"}
    loop = ClosedLoop(scenario("hall", world))
    findings, _ = run(loop, 400)
    name = loop.tracker.site.surfaces[loop.tracker.status.snr.argmin()].name
    assert list(findings) == ["surface_unheard"] and f"surface {name} has" in findings["surface_unheard"]


@pytest.mark.parametrize("steps", [2.0, 5.0, 100.0])
@pytest.mark.parametrize("noise", [0.02, 1.0])
def test_a_coarse_converter_is_not_taken_for_clipping(steps, noise):
    rng, watch = np.random.default_rng(0), ClippingWatch()
    for _ in range(300):
        rows = np.exp(2j * np.pi * rng.random((16, 17))) + noise * rng.standard_normal((16, 17, 2)) @ [1, 1j]
        watch.take(np.round(rows * steps * rng.uniform(0.7, 1.4)))
        assert watch.finding is None


@pytest.mark.parametrize("site", ["hall", "lab"])
def test_self_calibration_tracks_from_any_phases(site):
    loop = ClosedLoop(scenario(site, {"random_phases": True}, self_calibrate=True))
    findings, untrue = run(loop, 270)
    assert not findings and len(untrue) > 80 and np.mean(untrue) < 0.05


def test_self_calibration_needs_named_surfaces():
    with pytest.raises(BultError, match="set pilot_mode"):
        TrackerConfig(self_calibrate=True, beam_period=0.5)


def test_an_imu_that_drifts_through_half_a_turn_is_no_mirror():
    """At half a turn a blockage starts the wiring check, which looks for a mirror image too."""
    world = {"imu_yaw_drift": 0.2}  # so fast that 16 s stand for the hour of a real gyro
    world |= {"blocked_surfaces": 2, "blockage_start": 13.5, "blockage_period": 100.0}
    loop = ClosedLoop(scenario("concrete_hall", world, imu_drift=0.1))
    assert np.mean([step.estimate is not None for step in loop.steps(900)]) > 0.97
