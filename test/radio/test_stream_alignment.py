"""The offset between a stream's clock and the controller's, from times alone."""

import numpy as np
import pytest

from bult_ros.beamforming.schedule import COMMAND_TIME, Schedule
from bult_ros.model.errors import BultError
from bult_ros.radio.alignment import Alignment, find_offset


def rounds(rng, count, panels=4, period=0.05):
    """(count, panels) times of acknowledgements."""
    schedule = Schedule(panels, period, rng)
    pauses = np.array([[pause for _, pause in schedule.next_round()] for _ in range(count)])
    return period * np.arange(count)[:, None] + COMMAND_TIME + (pauses + COMMAND_TIME).cumsum(1)


def jumps(rng, acknowledged, offset):
    return acknowledged.ravel() - rng.uniform(3e-4, 1.3e-3, acknowledged.size) - offset


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize(("panels", "period"), [(1, 0.025), (4, 0.05)])
def test_the_offset_is_found_though_a_third_of_the_jumps_are_missing(seed, panels, period):
    rng = np.random.default_rng(seed)
    acknowledged, offset = rounds(rng, 120 // panels, panels, period), rng.uniform(-0.9, 0.9)
    heard = jumps(rng, acknowledged, offset)[rng.random(acknowledged.size) < 2 / 3]
    assert find_offset(heard, acknowledged.ravel(), -1, 1) == pytest.approx(offset, abs=5e-4)


def test_the_jumps_of_another_schedule_are_never_locked_on():
    """Each try compares two equally good offsets, and is stated to pass once in 30,000."""
    rng = np.random.default_rng(0)
    assert all(
        find_offset(jumps(rng, rounds(rng, 20), 0.0), rounds(rng, 20).ravel(), -0.3, 0.3) is None for _ in range(1000)
    )


def test_a_regular_schedule_is_never_locked_on():
    acknowledged = 0.01 * np.arange(400)
    assert find_offset(jumps(np.random.default_rng(0), acknowledged[100:300], 0.0), acknowledged, -0.5, 0.5) is None


def test_a_clock_that_is_100_ppm_off_is_followed():
    rng, alignment = np.random.default_rng(0), Alignment(0.0, np.ones(4))
    for acknowledged in rounds(rng, 2000):
        alignment.test(jumps(rng, acknowledged, 1e-4 * acknowledged[0]), acknowledged)
        assert not alignment.lost
    assert alignment.offset == pytest.approx(0.01, abs=5e-4)


@pytest.mark.parametrize(("panels", "least"), [(1, 0.02), (4, 0.05)])
def test_a_round_that_does_not_fit_its_slot_is_refused_with_one_that_does(panels, least):
    with pytest.raises(BultError, match=f"set it to {least:g} or more"):
        Schedule(panels, least - 0.005, np.random.default_rng(0))
    assert sorted(k for k, _ in Schedule(panels, least, np.random.default_rng(0)).next_round()) == list(range(panels))
