"""A range with an unknown constant in it tells of the position only as the robot moves."""

import numpy as np

from bult_ros import TrackerConfig
from bult_ros.tracking.errors.imu import Imu
from bult_ros.tracking.filter.blocks import Block
from bult_ros.tracking.filter.filter import Filter
from bult_ros.tracking.filter.gaussian import Natural
from bult_ros.tracking.filter.measurement import Measurement, Rows
from bult_ros.tracking.filter.stack import Stack

BEACON, NOISE = np.array([5.0, 0.0, 0.0]), 1e-4


class Range(Measurement):
    paths = [None]

    def predict(self, state):
        distance = np.linalg.norm(way := state.position - BEACON)
        return Rows(distance + state.block("bias"), {"pose": np.r_[way / distance, 0, 0, 0][None], "bias": np.eye(1)})

    def measure(self, slot, prediction):
        raise NotImplementedError


def parked():
    config = TrackerConfig(motion_model="random_walk", random_walk_variance=(0, 0, 0), estimate_attitude=False)
    kalman = Filter(config, [Block("bias", np.array([0.1]), offset=True)], Imu((0, 0, 0, 1)), Stack([Range()]))
    kalman.begin(np.zeros(7), np.diag([0.25] * 3 + [0] * 4), (), {})
    return kalman


def hear(kalman):
    kalman.predict(0.02, None, True)
    rows = kalman.linearise()
    kalman.update(rows, Natural(np.eye(1) / NOISE**2, np.zeros(1)), True)


def test_restarting_an_offset_again_and_again_tells_nothing():
    kalman = parked()
    for _ in range(100):
        kalman.restart({"bias": 0.0})
        hear(kalman)
    np.testing.assert_allclose(kalman.state.covariance.diagonal()[:3], 0.25, rtol=1e-6)


def test_a_correction_of_the_estimate_does_not_pass_for_a_move():
    kalman = parked()
    hear(kalman)
    kalman.bound(1, 1.0, 9.0, 0.5)
    assert kalman.state.position[1] > 0.3
    before = kalman.state.covariance.diagonal()[:3]
    for _ in range(5):
        hear(kalman)
    np.testing.assert_allclose(kalman.state.covariance.diagonal()[:3], before, rtol=1e-3)
