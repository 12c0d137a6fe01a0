import numpy as np
import pytest
from scipy.linalg import block_diag, expm
from scipy.spatial.transform import Rotation
from scipy.stats import multivariate_normal

from bult_ros import TrackerConfig
from bult_ros.model import rotations
from bult_ros.model.geometry import turning
from bult_ros.tracking.position.belief import Belief, Transition
from bult_ros.tracking.position.motion import ACCELERATION_SCALES, Motion
from bult_ros.tracking.position.odometry import Odometer, Reading
from bult_ros.tracking.position.state import ErrorSizes, Layout


@pytest.mark.parametrize("modes", [1, 3])
def test_a_step_is_a_bank_of_textbook_kalman_filters(modes):
    rng = np.random.default_rng(modes)
    mean, covariance, weights = rng.normal(size=4), np.diag([1.0, 2, 0, 1]), rng.dirichlet(np.ones(modes))
    matrices = np.eye(4) + 0.3 * rng.normal(size=(modes, 4, 4))
    noises = rng.uniform(0.1, 2, (modes, 1, 1)) * np.eye(4)
    switches = rng.dirichlet(np.ones(modes), modes)
    view, noise, measured = rng.normal(size=(2, 4)), np.diag([0.3, 0.1]), rng.normal(size=2)
    belief = Belief(mean, covariance, weights)
    belief.predict(Transition(matrices, noises, switches))
    belief.update(view, np.linalg.inv(noise), np.linalg.solve(noise, measured - view @ belief.mean))

    means, covariances, odds = [], [], weights @ switches
    for mode in range(modes):
        x, p = matrices[mode] @ mean, matrices[mode] @ covariance @ matrices[mode].T + noises[mode]
        innovation = view @ p @ view.T + noise
        gain = p @ view.T @ np.linalg.inv(innovation)
        means.append(x + gain @ (measured - view @ x))
        covariances.append(p - gain @ view @ p + np.outer(means[-1], means[-1]))
        odds[mode] *= multivariate_normal.pdf(measured, view @ x, innovation)
    odds /= odds.sum()
    np.testing.assert_allclose(belief.weights, odds, atol=1e-9)
    np.testing.assert_allclose(belief.mean, odds @ means, atol=1e-9)
    second = belief.covariance + np.outer(belief.mean, belief.mean)
    np.testing.assert_allclose(second, np.tensordot(odds, covariances, 1), atol=1e-8)


@pytest.mark.parametrize("step", [0.005, 0.02, 0.7])
def test_constant_velocity_matches_van_loans_discretisation(hall_site, step):
    config = TrackerConfig(estimate_attitude=False)
    transition = Motion(
        hall_site, config, Layout(hall_site, config, ErrorSizes(), 1, False), ErrorSizes(), 0.0
    ).transition(step)
    drift = np.eye(6, k=3)
    density = ACCELERATION_SCALES[1] * np.diag([0, 0, 0, *config.acceleration_noise])
    blocks = expm(step * np.block([[-drift, density], [np.zeros((6, 6)), drift.T]]))
    np.testing.assert_allclose(transition.matrices[1], blocks[6:, 6:].T, atol=1e-12)
    np.testing.assert_allclose(transition.noises[1], blocks[6:, 6:].T @ blocks[:6, 6:], atol=1e-12)
    np.testing.assert_allclose(transition.switches.sum(1), 1)


@pytest.mark.parametrize("seed", range(3))
def test_rotations_agree_with_scipy(seed):
    rng = np.random.default_rng(seed)
    vectors = rng.normal(size=(2, 3))
    left, right = (rotations.from_vector(*vector) for vector in vectors)
    product = Rotation.from_rotvec(vectors[0]) * Rotation.from_rotvec(vectors[1])
    np.testing.assert_allclose(rotations.as_matrix(rotations.multiply(left, right)), product.as_matrix(), atol=1e-12)
    np.testing.assert_allclose(turning(vectors[0]) @ vectors[1], np.cross(vectors[1], vectors[0]))
    turned = tuple((Rotation.from_rotvec([0, 0, 2.9]) * product).as_quat())
    assert rotations.heading_between(tuple(product.as_quat()), turned) == pytest.approx(2.9)


def test_states_that_only_fade_move_as_under_the_full_matrices():
    rng = np.random.default_rng(0)
    root, weights, switches = rng.normal(size=(5, 5)), np.array([0.4, 0.6]), np.array([[0.9, 0.1], [0.3, 0.7]])
    matrices, noises = rng.normal(size=(2, 3, 3)), rng.random((2, 1, 1)) * np.eye(3)
    kept, fresh = np.array([1, 1, 1, 0.5, 0.9]), np.array([0, 0, 0, 0.75, 0.2])
    short, full = (Belief(np.arange(5.0), root @ root.T, weights) for _ in range(2))
    whole = (
        [block_diag(each, np.diag(kept[3:])) for each in matrices],
        [block_diag(each, np.diag(fresh[3:])) for each in noises],
    )
    for _ in range(2):
        short.predict(Transition(matrices, noises, switches, 0.0, kept, fresh))
        full.predict(Transition(*map(np.array, whole), switches))
    np.testing.assert_allclose(short.mean, full.mean)
    np.testing.assert_allclose(short.covariance, full.covariance)


def test_odometry_is_turned_into_the_site_and_its_jump_is_set_aside():
    odometer, quarter = Odometer(), Rotation.from_rotvec([0, 0, np.pi / 2]).as_matrix()
    places = [np.array([0.02 * slot + 3 * (slot >= 5), 0, 0]) for slot in range(10)]
    drives = [odometer.advance(0.02, Reading(place, np.eye(3)), quarter) for place in places]
    assert drives[4] is not None and drives[5] is None and drives[-1] is not None
    for drive in filter(None, drives):
        np.testing.assert_allclose(drive, [[0, 1, 0], [0, 1, 0]], atol=1e-9)
