import dataclasses

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.loops import Loop, misleading

from bult_ros import Tracker, TrackerConfig
from bult_ros.model.site import Area
from bult_ros.tracking.search.scoring import Scorer, Sightings
from bult_ros.tracking.start import Start


@pytest.mark.parametrize("dimensions", [1, 2, 3])
def test_a_guess_has_the_precision_of_its_finite_differences(paper_site, dimensions):
    rng, guess = np.random.default_rng(0), np.array([-9.0, 2, 1, 0.5, -0.3, 0.1, 2.0])
    bases = Rotation.random(7, random_state=0).as_matrix()[:, :dimensions]
    zeros, ones = np.zeros((7, 1, dimensions)), np.ones((7, 1, dimensions))
    seen = Sightings(
        rng.random(7), bases, rng.normal(size=(7, 3)), paper_site.surface_positions, zeros, ones, np.arange(7)
    )
    scorer = Scorer(Start(guess, 1e12 * np.eye(7)), paper_site.area, dimensions)

    def predicted(at):
        turn = Rotation.from_rotvec([0, 0, at[6]]).as_matrix()
        lines = seen.anchors - (at[:3] - seen.ages[:, None] * at[3:6] + seen.offsets @ turn.T)
        return np.einsum("rdk,rk->rd", bases @ turn.T, lines / np.linalg.norm(lines, axis=1, keepdims=True))

    slopes = np.column_stack(
        [(predicted(guess + step) - predicted(guess - step)).ravel() / 2e-6 for step in 1e-6 * np.eye(7)]
    )
    moved, precision = scorer.refine(seen._replace(peaks=predicted(guess)[:, None]), guess[None], 0.0, 0.0)
    np.testing.assert_allclose(moved[0], guess, atol=1e-6)
    np.testing.assert_allclose(precision[0], slopes.T @ slopes, atol=1e-7)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "world", [{"motion": "parked"}, {"beam_delay": 3, "phase_bits": 2}, {"blocked_surfaces": 2, "blockage_start": 0}]
)
def test_a_robot_with_no_north_is_found_within_two_seconds(paper_site, world, seed):
    world = world | {"seed": seed, "random_start": True, "imu_yaw_bias": 2.0 * seed - 2.5}
    rows = Loop(paper_site, world, told=False, imu_heading="relative").run(100)
    assert rows[-1, 0] < 1 and not misleading(rows)


def test_an_area_of_200_metres_is_searched_as_quickly(hall_site):
    def far(array):
        return dataclasses.replace(array, position=10 * array.position * [1, 1, 0.5], elements=64)

    area = Area(np.array([-100.0, -100, 0]), np.array([100.0, 100, 4]))
    surfaces, station = tuple(map(far, hall_site.surfaces)), far(hall_site.base_station)
    site = dataclasses.replace(hall_site, area=area, surfaces=surfaces, base_station=station)
    for seed in range(3):
        rows = Loop(site, {"seed": seed, "random_start": True, "transmit_power_dbm": 20}, told=False).run(100)
        assert rows[-1, 0] < 1 and not misleading(rows)


@pytest.mark.parametrize(("offset", "deviation"), [(1.5, 2.0), (8.0, 0.1)])
def test_a_vague_or_wrong_start_leads_to_the_right_place(hall_site, offset, deviation):
    loop = Loop(hall_site, {"motion": "parked"})
    loop.tracker.reset(loop.simulator.start.position + [offset, 0, 0], deviation**2 * np.eye(3))
    rows = loop.run(150)
    assert rows[-1, 0] < 0.2 and not misleading(rows)


def test_a_given_heading_starts_an_imu_with_no_north_at_once(hall_site):
    loop = Loop(hall_site, {"imu_yaw_bias": 2.0}, told=False, imu_heading="relative")
    start = loop.simulator.start
    loop.tracker.reset(start.position, np.diag([0.01] * 3 + [0, 0, 0.05**2]), start.orientation)
    assert loop.run(5)[:, 0].max() < 0.3


def test_a_mirror_image_that_fits_as_well_is_not_chosen(hall_site):
    # With all surfaces at one height, a level array cannot tell above from below.
    level = [dataclasses.replace(one, position=np.r_[one.position[:2], 4.0]) for one in hall_site.surfaces]
    area = Area(np.array([-5.0, -5, 0]), np.array([5.0, 5, 8]))
    site = dataclasses.replace(hall_site, surfaces=tuple(level), area=area)
    for seed in range(3):
        assert np.isnan(
            Loop(site, {"motion": "parked", "start_position": (1, 2, 0.5), "seed": seed}, False).run(100)
        ).all()


@pytest.mark.parametrize("open_loop", [False, True])
def test_a_recording_is_searched_under_beams_that_were_not_ours(hall_site, open_loop):
    live, replay = Loop(hall_site, {"random_start": True}), Tracker(hall_site, TrackerConfig(open_loop=open_loop))
    for _ in range(120):
        beams = live.tracker.beams
        live.run(1)
        found = replay.step(live.slot.stamp, live.slot.samples, live.slot.imu, beams=None if open_loop else beams)
    assert np.linalg.norm(found.position - live.slot.truth.position) < 0.2


@pytest.mark.parametrize("seed", range(3))
def test_a_robot_is_found_when_only_every_fifth_request_reaches_the_radio(paper_site, seed):
    # A 10 Hz IMU holds five slots back, and they are then stepped together.
    loop = Loop(paper_site, {"seed": seed, "random_start": True}, told=False)
    for _ in range(20):
        beams = loop.tracker.beams
        for slot in [loop.next_slot() for _ in range(5)]:
            found = loop.tracker.step(slot.stamp, slot.samples, slot.imu, beams=beams)
    assert np.linalg.norm(found.position - slot.truth.position) < 0.5


def test_a_compass_that_is_far_wrong_is_given_up(hall_site):
    rows = Loop(hall_site, {"imu_yaw_bias": 1.2, "random_start": True}, told=False).run(150)
    assert rows[-1, 0] < 0.2 and not misleading(rows)
