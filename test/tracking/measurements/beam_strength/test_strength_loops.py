"""Tracking by the beams' strength, on the simulator. Every start is cold unless a test says otherwise."""

from dataclasses import replace

import numpy as np
import pytest
from support.hardware import EXACT_ARRAY

from bult_ros import load_site
from bult_ros.commands.scenario import site_scenario, with_settings
from bult_ros.evaluation.closed_loop import ClosedLoop, run_closed_loop
from bult_ros.evaluation.metrics import summarise

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def scenario(panels=1, site=None, tracker=None, **world):
    usual, lab = site_scenario("one_panel"), load_site("lab")
    usual = replace(usual, site=site or (usual.site if panels == 1 else replace(lab, surfaces=lab.surfaces[:panels])))
    return replace(with_settings(usual, {"random_start": True, **world}, tracker or {}), cold_start=True)


@pytest.mark.parametrize(
    ("panels", "world", "tracker", "target"),
    [
        (1, {}, {}, 0.3),
        (1, {"beam_delay": 2}, {}, 0.3),
        (1, {"beam_period": 0.2}, {}, 0.3),
        (1, {}, {"beamformer": "controller"}, 0.3),
        (1, {"antennas": 3}, {}, 0.3),
        (2, {"antennas": 2, "pilot_mode": "separate"}, {}, 0.12),
        (2, {"gain_control": True, "pilot_mode": "separate"}, {}, 0.2),
    ],
    ids=["plain", "late", "slow", "controller", "three antennas", "two panels", "gain control"],
)
def test_the_robot_is_found_and_followed_honestly(panels, world, tracker, target):
    found = summarise(run_closed_loop(scenario(panels, tracker=tracker, **world), 350), 5.0)
    assert found.availability > 0.9 and found.rmse < target and found.claimed < 2 * target and found.inside > 0.85


@pytest.mark.parametrize(
    "world", [{"outage_start": 0.0, "outage_duration": 99.0}, {"gain_control": True, "pilot_mode": "separate"}]
)
def test_a_strength_that_does_not_follow_the_beam_gives_no_pose(world):
    assert all(step.estimate is None for step in ClosedLoop(scenario(**world)).steps(300))


def mirrored_site():
    """The feed is far away, and the panel's specular ray meets the middle of the area."""
    site = load_site("one_panel")
    station = replace(site.base_station, position=site.surfaces[0].position + [17.5, 0.0, 9.8])
    return replace(site, room=None, base_station=station)


MIRRORED = {"transmit_power_dbm": 30.0, "start_position": (0.0, 1.2, 0.0), "start_heading": -1.0}


def test_a_parked_robot_keeps_the_mirror_lobes_hypothesis():
    loop = ClosedLoop(scenario(site=mirrored_site(), motion="parked", **MIRRORED))
    steps = [(step.estimate, loop.tracker.aim.position[1]) for step in loop.steps(400)]
    sides = np.array([y for _, y in steps[-100:]])
    assert all(estimate is None for estimate, _ in steps)
    assert np.mean(abs(sides - 1.2) < 0.6) > 0.05 and np.mean(abs(sides + 1.2) < 0.6) > 0.05


def test_motion_rules_the_mirror_lobe_out():
    found = summarise(run_closed_loop(scenario(site=mirrored_site(), **MIRRORED), 400), 5.0)
    assert found.availability > 0.9 and found.rmse < 0.3


@pytest.mark.parametrize("seed", range(3))
def test_the_lobe_of_the_feeds_echo_from_the_ceiling_is_not_taken_for_the_beam(tmp_path, seed):
    """That echo grazes the ceiling and is nearly as strong as the feed. Its lobe lies three beam widths above."""
    (tmp_path / "site.yaml").write_text("""
carrier_frequency: 10.0e+9
room: {min: [-3, -3, 0], max: [3, 3, 2.8]}
area: {min: [-2, -2, 0], max: [2, 2, 0]}
base_station: {position: [0.5, -0.5, 2.5], axis: [1, 0, 0], elements: 1}
surfaces: [{position: [0, -2.95, 2], axis: [-1, 0, 0], up: [0, 0, 1], elements: 32, rows: 32, phase_bits: 1}]
""")
    run = scenario(site=load_site(tmp_path / "site.yaml"), motion="parked", start_position=(0.6, -0.4, 0), seed=seed)
    found = summarise(run_closed_loop(run, 250))
    assert found.availability > 0 and found.worst < 0.5


def test_a_robot_that_is_found_only_vaguely_is_told_so():
    loop = ClosedLoop(scenario(tracker={"max_position_error": 0.05}, motion="parked"))
    assert all(step.estimate is None for step in loop.steps(200))
    assert "raise max_position_error" in loop.tracker.status.reason


@pytest.mark.parametrize("gain_control", [False, True])
def test_the_strength_mends_what_a_small_array_gets_wrong(gain_control):
    lab, errors = site_scenario("lab"), []
    for strength in (False, None):
        run = with_settings(lab, {"gain_control": gain_control}, {"beam_strength": strength})
        errors.append(summarise(run_closed_loop(run, 250), 2.0).rmse)
    assert errors[1] < 0.7 * errors[0]


@pytest.mark.parametrize(("world", "dithered"), [({}, True), (EXACT_ARRAY, False)], ids=["rough", "exact"])
def test_a_large_array_has_its_beams_dithered_only_while_it_is_rough(world, dithered):
    loop = ClosedLoop(with_settings(site_scenario("concrete_hall"), world, {"carrier_phase": False}))
    dithers = [loop.tracker.aim.dither for _ in loop.steps(100)]
    assert not dithers[0] and bool(dithers[-1]) == dithered
