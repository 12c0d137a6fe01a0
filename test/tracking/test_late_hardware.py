"""Hardware that takes the first request late, and every request some slots after it was made."""

import pytest

from bult_ros import Tracker
from bult_ros.commands.scenario import site_scenario, with_settings
from bult_ros.simulation.simulator import Simulator


def posed(slots, deaf=0, reset_at=None, **world):
    """Whether each slot has a pose. The hardware takes no request in the first `deaf` slots."""
    run = with_settings(site_scenario("concrete_hall"), world, {})
    simulator, tracker, poses = Simulator(run.site, run.simulator), Tracker(run.site, run.tracker), []
    for number in range(slots):
        if number == reset_at:
            tracker.reset()
        if number >= deaf:
            simulator.request(tracker.beams)
        slot = simulator.step()
        poses.append(tracker.step(slot.stamp, slot.samples, slot.imu, slot.odometry) is not None)
    return poses


@pytest.mark.parametrize("deaf", [6, 8])
def test_beams_that_narrow_after_the_noise_has_been_learned_do_not_end_the_track(deaf):
    assert all(posed(40, deaf, beam_delay=2)[18:])


@pytest.mark.parametrize("delay", [2, 3])
def test_a_search_does_not_take_the_last_track_s_beams_for_its_own(delay):
    assert all(posed(110, reset_at=70, beam_delay=delay)[85:])
