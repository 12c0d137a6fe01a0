"""The covariance of a fix that has no path to spare."""

import numpy as np
import pytest
from scipy.optimize import least_squares

from bult_ros.tracking.errors.hidden_echo import HIDDEN_PHASE, HIDDEN_SHIFT, shift_covariances, unchecked_covariance

OPPOSITE = np.array([[-4.0, 0.0, 2.0], [4.0, 0.0, 2.0]])
PHASES, LEVEL = np.eye(2, 3) * np.pi / 2, np.array([1, 1, 0])


def test_the_shift_is_that_of_a_least_squares_fix_from_bent_directions():
    rng = np.random.default_rng(0)
    anchors, place, phases = rng.uniform(-8, 8, (2, 3)), rng.uniform(-1, 1, 3), rng.normal(size=(2, 3))

    def seen(position):
        rays = anchors - position
        return (rays / np.linalg.norm(rays, axis=1, keepdims=True) @ phases.T).ravel() / HIDDEN_PHASE

    def shift(error):
        return least_squares(lambda x: np.r_[seen(place + x) - seen(place) - error, x / HIDDEN_SHIFT], np.ones(3)).x

    gains = np.array([shift(1e-3 * error) / 1e-3 for error in np.eye(4)]).T
    assert shift_covariances(anchors, place[None], phases, np.ones(3))[0] == pytest.approx(gains @ gains.T, abs=1e-3)


def test_an_estimate_that_slid_toward_a_surface_claims_what_the_place_it_came_from_would():
    estimate, own = np.array([1.5, 0.0, 0.0]), np.diag([0.04, 0.001, 0.0])
    here, origin = shift_covariances(OPPOSITE, np.array([estimate, [0.8, 0.0, 0.0]]), PHASES, LEVEL)
    claimed = unchecked_covariance(OPPOSITE, estimate, own, PHASES, LEVEL)
    assert here[0, 0] + own[0, 0] < origin[0, 0] + own[0, 0] < claimed[0, 0]
    assert not claimed[2].any()


def test_without_a_path_nothing_can_be_bent():
    assert np.array_equal(unchecked_covariance(OPPOSITE[:0], np.zeros(3), np.eye(3), PHASES, LEVEL), np.eye(3))
