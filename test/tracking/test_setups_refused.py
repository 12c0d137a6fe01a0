"""A set-up that cannot give a pose gets one line with the remedy."""

from dataclasses import replace

import numpy as np
import pytest

from bult_ros import BultError, Pose, Tracker, TrackerConfig, load_site

ONE = {"antennas": 1, "pilot_mode": "separate", "fixed_height": 0.0}
LEVEL = (0.0, 0.0, 0.0, 1.0)


@pytest.mark.parametrize(
    ("change", "remedy"),
    [
        ({"fixed_height": None}, "one surface and one antenna cannot tell the robot's height; set fixed_height"),
        ({"pilot_mode": "shared", "antennas": 17}, "set pilot_mode to coded or separate"),
        ({"open_loop": True}, "unset open_loop"),
        ({"beam_strength": False}, "unset beam_strength"),
        ({"self_calibrate": True, "antennas": 2}, "self_calibrate needs 3 surfaces and 4 antennas"),
    ],
)
def test_settings_that_cannot_work_are_refused_at_once(change, remedy):
    with pytest.raises(BultError, match=remedy) as refusal:
        Tracker(load_site("one_panel"), TrackerConfig(**ONE | change))
    assert "\n" not in str(refusal.value)


def test_a_surface_of_one_element_has_no_beam():
    site = load_site("one_panel")
    with pytest.raises(BultError, match="one element have no beam"):
        Tracker(replace(site, surfaces=(replace(site.surfaces[0], elements=1, rows=1),)), TrackerConfig(**ONE))


@pytest.mark.parametrize("told", [False, True])
def test_missing_odometry_is_the_reason_until_it_comes(told):
    tracker, rng = Tracker(load_site("one_panel"), TrackerConfig(**ONE)), np.random.default_rng(0)
    if told:
        tracker.reset([0, 0, 0], 0.01 * np.eye(3))
    for slot in range(10):
        assert tracker.step(0.02 * slot, rng.standard_normal((1, 1)) + 0j, LEVEL) is None
    assert "one surface and one antenna need odometry" in tracker.status.reason
    for slot in range(10, 13):
        tracker.step(0.02 * slot, rng.standard_normal((1, 1)) + 0j, LEVEL, Pose(np.zeros(3), LEVEL))
    assert "odometry" not in tracker.status.reason


def test_a_controllers_patterns_must_be_given():
    tracker = Tracker(load_site("one_panel"), TrackerConfig(**ONE, beamformer="controller"))
    tracker.step(0.02, [[1.0 + 0j]], LEVEL, Pose(np.zeros(3), LEVEL))
    assert "beam_request" in tracker.status.reason
