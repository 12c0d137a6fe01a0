"""The status of each path, and that of the track."""

import itertools

import numpy as np
import pytest

from bult_ros import TrackerConfig
from bult_ros.tracking.filter.measurement import Evidence
from bult_ros.tracking.integrity.path_status import (
    CLEAR,
    ECHO,
    FAULTY,
    FIRST_PROBABILITIES,
    GONE,
    MISSED_FAULTS,
    SWITCHES,
    PathStatuses,
)
from bult_ros.tracking.integrity.track_status import Stage, TrackStatus, Verdict

CONFIG = TrackerConfig(max_beam_delay=0)
SHOWN = {"c": [1, 0, 0, 1], "e": [0, 1, 0, 0], "g": [0, 0, 1, 0], "f": [1, 0, 0, 1], "?": [1, 1, 1, 1], "-": [1] * 4}


class Run:
    """Takes slots that are written with a letter for each path: clear, echo, gone, faulty, too weak, or not heard."""

    def __init__(self, surfaces, proof=1):
        self.paths, self.track = PathStatuses(surfaces), TrackStatus(proof, 2, surfaces, CONFIG)

    def take(self, letters, count=1, deviation=0.1, outside=0.0):
        letters = np.array(list(letters))
        evidence = Evidence(np.array([SHOWN[letter] for letter in letters]) + 1e-6, letters != "-")
        for _ in range(count):
            support = self.paths.weigh(evidence, letters == "f", 0.02, CONFIG.coast_time)
            if self.track.judge(support) is not Verdict.DOUBTFUL:
                self.paths.advance(evidence.heard)
            self.track.advance(0.02, deviation, outside, False, CONFIG)
        return self.track.stage


def trusted(surfaces=6):
    run = Run(surfaces)
    assert run.take("c" * surfaces, 5) is Stage.TRUSTED
    return run


def test_the_posterior_is_the_sum_over_all_histories():
    paths, likelihoods = PathStatuses(1), np.random.default_rng(0).uniform(0.001, 1, (4, 4))
    for row in likelihoods:
        paths.weigh(Evidence(row[None], np.ones(1, bool)), np.zeros(1, bool), 0.02, 1.0)
        paths.advance(np.ones(1, bool))
    passed, totals = likelihoods * [1 - 1e-4, 1, 1, MISSED_FAULTS], np.zeros(4)
    passed[:, FAULTY] = np.maximum(passed[:, FAULTY], likelihoods[:, [GONE, FAULTY]].min(1))
    for history in map(list, itertools.product(range(4), repeat=4)):
        chain = FIRST_PROBABILITIES[history[0]] * SWITCHES[history[:-1], history[1:]].prod()
        totals[history[-1]] += chain * passed[range(4), history].prod()
    assert paths.presence == pytest.approx((totals[CLEAR] + totals[FAULTY]) / totals.sum())


def test_each_path_gets_its_status_and_one_that_is_too_weak_to_tell_keeps_it():
    run = trusted()
    assert run.take("ccegf?") is not Stage.LOST
    assert run.paths.statuses.tolist() == [CLEAR, CLEAR, ECHO, GONE, FAULTY, CLEAR]


@pytest.mark.parametrize(
    ("letters", "verdict"),
    [
        ("ccceee", Verdict.GOOD),
        ("cceeee", Verdict.DOUBTFUL),
        ("ccgggg", Verdict.GOOD),
        ("cggggg", Verdict.PARTIAL),
        ("gggggg", Verdict.SILENT),
        ("ccccff", Verdict.GOOD),
        ("cccfff", Verdict.DOUBTFUL),
    ],
)
def test_a_slot_is_in_doubt_when_most_paths_fall_away_while_something_arrives(letters, verdict):
    run = trusted()
    assert run.take(letters) is (Stage.DOUBTED if verdict is Verdict.DOUBTFUL else Stage.TRUSTED)
    assert run.track.verdict is verdict


def test_shadows_that_come_one_at_a_time_are_no_doubt():
    run = trusted()
    assert [run.take("c" * (6 - count) + "e" * count, 5) for count in range(5)] == [Stage.TRUSTED] * 5


def test_good_slots_outweigh_doubt_and_six_doubtful_ones_end_the_track():
    run = trusted()
    run.take("ffffff", 2)
    assert [run.take("cccccc") for _ in range(5)] == [Stage.DOUBTED] * 4 + [Stage.TRUSTED]
    run.take("cccccc", 3)
    assert run.take("ffffff", 5) is Stage.DOUBTED and run.take("ffffff") is Stage.LOST


def test_an_outage_is_coasted_until_its_time_is_up():
    run = trusted()
    assert run.take("gggggg", 24) is Stage.TRUSTED and run.take("gggggg", 2) is Stage.LOST
    assert run.track.reason == "no path arrives"


def test_a_new_track_needs_a_path_to_spare_unless_the_site_has_none():
    assert Run(6, 4).take("ccgggg", 20) is Stage.TENTATIVE and Run(6, 4).take("ccgggg", 30) is Stage.LOST
    assert Run(6, 4).take("cccggg", 3) is Stage.TENTATIVE and Run(6, 4).take("cccggg", 4) is Stage.TRUSTED
    assert Run(2, 4).take("cc", 4) is Stage.TRUSTED


def test_paths_that_are_too_weak_to_tell_confirm_nothing():
    assert Run(6).take("??????", 20) is Stage.TENTATIVE


def test_surfaces_that_take_turns_keep_their_status_for_a_while():
    run = trusted()
    assert run.take("c-----", 24) is Stage.TRUSTED and run.track.verdict is Verdict.GOOD
    assert run.take("c-----", 2) is Stage.TRUSTED and run.track.verdict is Verdict.PARTIAL


def test_a_vague_pose_is_withheld_and_one_outside_the_area_is_lost():
    assert trusted().take("cccccc", deviation=2.0) is Stage.DOUBTED
    assert trusted().take("cggggg", deviation=2.0) is Stage.LOST
    assert trusted().take("cccccc", outside=3.0) is Stage.LOST
