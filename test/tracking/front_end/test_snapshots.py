import numpy as np
import pytest
from support.snapshots import noise

from bult_ros import BultError, InputError, TrackerConfig
from bult_ros.model.codes import pilot_codes
from bult_ros.tracking.front_end.offset import Offset
from bult_ros.tracking.front_end.snapshots import FrontEnd


def front_end(mode, surfaces, pilots=16, gains=None):
    gains = np.ones(8, complex) if gains is None else gains
    return FrontEnd(TrackerConfig(antennas=8, pilot_mode=mode, pilots=pilots), surfaces, gains)


@pytest.mark.parametrize(
    ("pilots", "surfaces", "leak"),
    [(16, 4, 0.03), (16, 6, 0.03), (12, 4, 0.03), (32, 14, 0.03), (16, 11, 0.1), (32, 20, 0.1)],
)
def test_codes_cancel_a_direct_path_25_db_up_under_doppler_and_a_carrier_offset(pilots, surfaces, leak):
    rng, front = np.random.default_rng(0), front_end("coded", surfaces, pilots)
    paths, direct = 100 * noise(rng, surfaces, 8), 1800 * noise(rng, 8)
    times = 160e-6 / pilots * (np.arange(pilots) - (pilots - 1) / 2)
    turns = np.exp(2j * np.pi * np.outer(times, 200 + rng.uniform(-100, 100, surfaces + 1)))
    slot = front.snapshots((front.codes * turns[:, 1:]) @ paths + np.outer(turns[:, 0], direct) + noise(rng, pilots, 8))
    assert np.linalg.norm(slot.samples - paths, axis=1).max() < leak * np.linalg.norm(paths, axis=1).mean()


@pytest.mark.parametrize("surfaces", [4, 6])
def test_the_spare_pilots_tell_the_noise_in_each_snapshot_beside_strong_paths_that_turn(surfaces):
    rng, front = np.random.default_rng(0), front_end("coded", surfaces)
    turning = np.exp(0.1j * np.linspace(-1, 1, 16))[:, None] * front.codes @ (300 * noise(rng, surfaces, 8))
    slots = [front.snapshots(turning + 3 * noise(rng, 16, 8)) for _ in range(300)]
    powers = np.var([slot.samples for slot in slots], axis=0).mean(1)
    np.testing.assert_allclose(np.mean([slot.noise for slot in slots], axis=0), powers, rtol=0.1)


def test_separate_rows_are_gathered_by_surface_whatever_their_phases():
    rng = np.random.default_rng(0)
    paths = noise(rng, 3, 8) * [[1], [0], [1]]
    slot = front_end("separate", 3).snapshots(np.tile(paths, (2, 1)) * np.exp(2j * np.pi * rng.random((6, 1))))
    assert slot.heard.tolist() == [True, False, True]
    np.testing.assert_allclose(abs((slot.samples * paths.conj()).sum(1)), (abs(paths) ** 2).sum(1))


def test_a_weak_antenna_is_turned_and_its_noise_is_not_raised():
    gains = np.r_[0.02j, np.ones(7)]
    front = front_end("shared", 3, gains=gains)
    np.testing.assert_allclose(front.snapshots(gains[None]).samples[0], abs(gains) / np.sqrt(np.mean(abs(gains) ** 2)))
    assert np.ptp(abs(front.snapshots(np.ones((1, 8))).samples)) < 1e-12


@pytest.mark.parametrize(("mode", "rows", "remedy"), [("coded", 15, "pilots is 16"), ("separate", 2, "send zeros")])
def test_the_wrong_number_of_rows_is_refused_with_the_remedy(mode, rows, remedy):
    with pytest.raises(InputError, match=remedy):
        front_end(mode, 3).checked(np.ones((rows, 8)))


def test_too_few_pilots_are_refused_with_a_number_that_works():
    with pytest.raises(BultError, match="set pilots to 32"):
        pilot_codes(16, 13)
    assert np.linalg.matrix_rank(pilot_codes(32, 13)) == 13


def test_a_path_that_stood_still_for_a_while_is_let_go():
    rng, offset, found = np.random.default_rng(0), Offset(8), []
    path = 30 * noise(rng, 8)
    for slot in range(200):
        turn = np.exp(2j * np.pi * rng.random() * (slot >= 30))
        offset.learn(turn * path + noise(rng, 8) - (0 if offset.value is None else offset.value))
        found.append(offset.value is not None)
    assert found[29] and not any(found[100:])


@pytest.mark.parametrize("size", [0.0, 1.0])
def test_an_offset_is_found_only_where_there_is_one(size):
    rng, offset = np.random.default_rng(0), Offset(8)
    true = size * noise(rng, 8)
    for _ in range(3000):
        offset.learn(true + noise(rng, 8) - (0 if offset.value is None else offset.value))
    assert offset.value is None if not size else np.linalg.norm(offset.value - true) < 0.3 * np.linalg.norm(true)
