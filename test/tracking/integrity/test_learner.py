import numpy as np
import pytest
from support.innovations import PATHS, slot

from bult_ros import TrackerConfig
from bult_ros.tracking.errors.bias import BIAS_CAUSE
from bult_ros.tracking.errors.echoes import ECHOES
from bult_ros.tracking.errors.imu import imu_causes
from bult_ros.tracking.integrity.learner import Learner

CAUSES, MEMBERS = [*imu_causes(TrackerConfig()), BIAS_CAUSE, ECHOES], np.eye(PATHS, dtype=bool).repeat(2, 1)
GRADIENTS = np.random.default_rng(0).normal(size=(2 * PATHS, 6)) * [0.05, 0.05, 0.05, 1, 1, 1]


def window(learner, rng, errors, step=0.02):
    for error in errors:
        full = learner.take(slot(rng, GRADIENTS, error)[2], step)
    assert full
    learner.conclude(CAUSES, {"pose": GRADIENTS, "bias": np.eye(2 * PATHS)}.get, MEMBERS)


@pytest.mark.parametrize("cause", ["one path", "manoeuvre", "wander", "tilt", "shake", "bias"])
def test_the_learner_raises_the_cause_and_no_other(cause):
    rng, learner = np.random.default_rng(0), Learner({})
    for _ in range(40):
        lasting = {
            "one path": 0.01 * (np.arange(2 * PATHS) == 3),
            "manoeuvre": GRADIENTS[:, :3] @ rng.normal(0, 0.1, 3),
            "wander": GRADIENTS[:, 5] * rng.normal(0, 0.003),
            "tilt": GRADIENTS[:, 3:5] @ rng.normal(0, 0.003, 2),
            "bias": rng.normal(0, 0.002, 2 * PATHS),
        }.get(cause, 0.0)
        shakes = rng.normal(0, 0.004, (5, 3)) @ GRADIENTS[:, 3:].T * (cause == "shake")
        window(learner, rng, lasting + np.vstack((shakes, -shakes)))
        if learner.sizes:
            break
    assert list(learner.sizes) == [each.name for each in CAUSES if each.name == cause]


def test_a_sound_model_raises_nothing_in_two_thousand_windows():
    """An alarm at the odds of 10 would sound within some hundred."""
    rng, learner = np.random.default_rng(0), Learner({})
    for _ in range(2000):
        window(learner, rng, np.zeros(10))
        assert not learner.sizes


def test_a_measurements_evidence_passes_the_same_alarm_and_clears_the_other_causes():
    learner = Learner({})
    learner.sizes = {"bias": 1e-4}
    for ratio in (-50.0, 5.0, 5.0):
        learner.hear({"echoes": ratio})
    assert learner.sizes == {"bias": 1e-4}
    learner.hear({"echoes": 2.0})
    assert learner.sizes == {"echoes": 1.0}


def test_a_learned_size_falls_back_and_a_declared_room_does_not():
    rng, learner = np.random.default_rng(0), Learner({"echoes": 1.0})
    learner.sizes = {"wander": 1e-3, "shake": 20.0, "echoes": 4.0}
    window(learner, rng, np.zeros(10), 12.0)
    assert learner.sizes == pytest.approx({"wander": 5e-4, "shake": 10.0, "echoes": 2.0})
    for _ in range(12):
        window(learner, rng, np.zeros(10), 12.0)
    assert learner.sizes == {"echoes": 1.0}
