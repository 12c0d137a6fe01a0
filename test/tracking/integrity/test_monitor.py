import numpy as np
import pytest

from bult_ros import TrackerConfig
from bult_ros.tracking.integrity import monitor
from bult_ros.tracking.integrity.learner import Learner
from bult_ros.tracking.integrity.monitor import Innovation
from bult_ros.tracking.position.state import ErrorSizes

PATHS = 7


def slot(rng, gradients, extra=0.0, deviation=1e-3):
    """An innovation of the directions under a pose error that the prior allows, its covariance, and both weighted."""
    covariance = deviation**2 * np.eye(len(gradients)) + (gradients * 1e-6) @ gradients.T
    innovation = rng.multivariate_normal(np.zeros(len(gradients)), covariance) + extra
    return innovation, covariance, Innovation(np.linalg.solve(covariance, innovation), np.linalg.inv(covariance))


@pytest.mark.parametrize("dimensions", [1, 2, 3])
def test_the_statistic_is_what_leaving_the_path_out_takes_off_the_chi_square(dimensions):
    rng = np.random.default_rng(dimensions)
    innovation, covariance, weighted = slot(rng, 30 * rng.normal(size=(PATHS * dimensions, 4)))
    whole = innovation @ np.linalg.solve(covariance, innovation)
    for path, statistic in enumerate(monitor.statistics(weighted, PATHS, dimensions)):
        rest = np.arange(len(innovation)) // dimensions != path
        left = innovation[rest] @ np.linalg.solve(covariance[np.ix_(rest, rest)], innovation[rest])
        assert statistic == pytest.approx(whole - left, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("faults", [[], [2], [0, 5]])
def test_faults_that_the_prediction_alone_would_allow_are_found_by_the_other_paths(faults):
    rng, faulty = np.random.default_rng(0), np.isin(np.arange(PATHS), faults)
    gradients = 30 * rng.normal(size=(2 * PATHS, 4))
    found = [monitor.find_faults(slot(rng, gradients, 0.02 * faulty.repeat(2))[2], PATHS, 2) for _ in range(50)]
    assert (np.array(found) == faulty).all()


@pytest.mark.parametrize("cause", ["none", "one path", "manoeuvre", "wander", "tilt", "shake", "bias"])
def test_the_learner_raises_the_cause_and_no_other(cause):
    rng, learner = np.random.default_rng(0), Learner(ErrorSizes())
    gradients = rng.normal(size=(2 * PATHS, 6)) * [0.05, 0.05, 0.05, 1, 1, 1]
    for _ in range(40):
        lasting = {
            "one path": 0.01 * (np.arange(2 * PATHS) == 3),
            "manoeuvre": gradients[:, :3] @ rng.normal(0, 0.1, 3),
            "wander": gradients[:, 5] * rng.normal(0, 0.003),
            "tilt": gradients[:, 3:5] @ rng.normal(0, 0.003, 2),
            "bias": rng.normal(0, 0.002, 2 * PATHS),
        }.get(cause, 0.0)
        shakes = rng.normal(0, 0.004, (5, 3)) @ gradients[:, 3:].T * (cause == "shake")
        for shake in (*shakes, *-shakes):
            full = learner.take(slot(rng, gradients, lasting + shake)[2], 0.02)
        assert full
        learner.conclude(gradients.reshape(PATHS, 2, 6), None, TrackerConfig())
        if learner.sizes != ErrorSizes():
            break
    grown = [name for name, size in vars(learner.sizes).items() if size != getattr(ErrorSizes(), name)]
    assert grown == [cause] * hasattr(ErrorSizes, cause)


def test_a_learned_size_falls_back_and_a_declared_room_does_not():
    rng, learner = np.random.default_rng(0), Learner(ErrorSizes().with_echoes())
    learner.sizes, gradients = ErrorSizes(wander=1e-3, shake=20.0, floor=4.0), rng.normal(size=(PATHS, 6))
    for _ in range(300):
        if learner.take(slot(rng, gradients)[2], 10.0):
            learner.conclude(gradients[:, None], None, TrackerConfig())
    assert learner.sizes == ErrorSizes().with_echoes()
