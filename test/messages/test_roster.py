import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")

from rclpy.serialization import serialize_message

from bult_ros import Controller, load_site
from bult_ros.beamforming.aim import Aim
from bult_ros.messages.beam_aim import MAX_NAME, MAX_VARIANCE
from bult_ros.messages.drops import Drops
from bult_ros.messages.roster import Roster
from bult_ros.nodes.common.convert import aim_message, header_message

SITE, SLOT = load_site("lab"), 0.02
SPREAD = np.array([[0.04, 0.01, 0], [0.01, 0.02, 0], [0, 0, 0]])


def aim(name, stamp, x=0.0):
    return aim_message(header_message(stamp, "map"), name, Aim(np.array([x, 1, 0.4]), SPREAD, np.array([1.0, 0, 0])))


@pytest.fixture
def drops():
    return Drops()


@pytest.fixture
def roster(drops):
    """Two robots, with clocks of their own, that have been served once."""
    roster = Roster(SITE, 3, drops, lambda _: None)
    assert roster.add(aim("a", 10.0), "/a", 0.0) and roster.add(aim("b", 5000.0, x=2), "/b", 0.0)
    roster.close_round(SLOT)
    return roster


def test_an_aim_is_under_a_kilobyte_with_the_longest_name():
    assert len(serialize_message(aim("r" * MAX_NAME, 1.0))) < 1000


def test_the_dither_travels_and_is_kept_for_a_robot_that_misses_a_round(roster):
    dithered = aim_message(header_message(10.02, "map"), "a", Aim(np.array([0, 1, 0.4]), SPREAD, dither=0.5))
    assert dithered.twist.twist.angular.x == 0.5 and roster.add(dithered, "/a", 0.02)
    for _ in range(2):
        assert [each.dither for each in roster.close_round(SLOT)] == [0.5, 0.0]
    for wrong in (-0.1, 1.1):
        (message := aim("a", 10.04)).twist.twist.angular.x = wrong
        assert not roster.add(message, "/a", 0.04)


def test_a_pattern_is_held_only_while_every_aim_is_repeated(roster):
    def held(stamp, dither, other_x=2):
        own = Aim(np.array([0, 1, 0.4]), SPREAD, dither=dither)
        assert roster.add(aim_message(header_message(10 + stamp, "map"), "a", own), "/a", stamp)
        assert roster.add(aim("b", 5000 + stamp, x=other_x), "/b", stamp)
        standing = roster.held
        roster.close_round(SLOT)
        return standing

    rounds = [held(0.02, 0), held(0.04, 0), held(0.06, 0.5), held(0.08, 0.5), held(0.1, 0.5, other_x=1)]
    assert rounds == [False, True, False, True, False]


def test_a_round_waits_for_all_and_a_lost_aim_is_made_up_from_the_velocity(roster):
    roster.add(aim("a", 10.02, x=-1), "/a", 0.02)
    assert not roster.complete
    first, second = roster.close_round(SLOT)
    assert first.position == pytest.approx([-1, 1, 0.4]) and first.spread == pytest.approx(SPREAD)
    assert second.position == pytest.approx([2.02, 1, 0.4])
    assert roster.add(aim("a", 10.04), "/a", 0.04) and roster.add(aim("b", 5000.04), "/b", 0.04) and roster.complete


SPOILERS = {
    "repeated stamp": lambda message: setattr(message.header.stamp, "nanosec", 0),
    "out of order": lambda message: setattr(message.header.stamp, "sec", 9),
    "wrong frame": lambda message: setattr(message.header, "frame_id", "odom"),
    "no name": lambda message: setattr(message, "child_frame_id", ""),
    "same name": lambda message: setattr(message, "child_frame_id", "b"),
    "outside the area": lambda message: setattr(message.pose.pose.position, "y", np.nan),
    "bad velocity": lambda message: setattr(message.twist.twist.linear, "z", np.inf),
    "bad dither": lambda message: setattr(message.twist.twist.angular, "x", np.nan),
    "bad covariance": lambda message: message.pose.covariance.put(0, -1),
}


@pytest.mark.parametrize("cause", SPOILERS)
def test_a_bad_aim_is_counted_and_changes_nothing(roster, drops, cause):
    SPOILERS[cause](message := aim("a", 10.02, x=-1))
    assert not roster.add(message, "/a", 0.02) and drops.counts == {("beam_aim", cause): 1}
    assert [each.position[0] for each in roster.close_round(SLOT)] == pytest.approx([0.02, 2.02])


def test_the_most_extreme_aims_that_pass_give_sound_beams(roster):
    for number, (variance, place) in enumerate([(MAX_VARIANCE, (9, 0, 0)), (0, SITE.surfaces[0].position)]):
        wild = Aim(np.array(place, float), variance * np.eye(3), np.array([99.0, 0, 0]))
        assert roster.add(aim_message(header_message(10.02 + number * SLOT, ""), "a", wild), "/a", 0.02)
        assert abs(np.array(Controller(SITE).design(roster.close_round(SLOT)).surfaces)) == pytest.approx(1)


def test_a_restarted_robot_and_one_whose_clock_went_back_are_served_again(roster):
    assert roster.add(aim("a", 0.0), "/a", 1.0) and roster.add(aim("a", 3.0), "/a", 1.0)
    assert [roster.add(aim("b", 7 + slot * SLOT), "/b", 1.0) for slot in range(4)] == [False, False, True, True]


def test_a_robot_too_many_is_refused_until_a_silent_one_is_dropped(roster, drops):
    assert roster.add(aim("c", 1.0), "/c", 1.0) and not roster.add(aim("d", 1.0), "/d", 1.0)
    assert drops.details["beam_aim", "too many robots"].startswith("d: refused, as max_robots is 3")
    roster.add(aim("a", 10.02), "/a", 1.0)
    assert roster.drop_silent(0.5) and roster.add(aim("d", 1.02), "/d", 1.02)
    assert list(roster.members) == ["a", "c", "d"]
