import numpy as np
import pytest
from scipy.linalg import expm
from scipy.spatial.transform import Rotation

from bult_ros import Block, BultError, TrackerConfig
from bult_ros.model import rotations
from bult_ros.model.geometry import turning
from bult_ros.tracking.filter.blocks import STANDING, Layout, Travel
from bult_ros.tracking.filter.motion import ACCELERATION_SCALES, Motion, motion_blocks
from bult_ros.tracking.filter.odometry import Odometer, Reading

CONFIG = TrackerConfig()
MOTION = Motion(CONFIG, Layout(motion_blocks(CONFIG)))


@pytest.mark.parametrize("step", [0.005, 0.02, 0.7])
def test_constant_velocity_matches_van_loans_discretisation(step):
    transition, drift = MOTION.transition(step), np.eye(6, k=3)
    density = ACCELERATION_SCALES[1] * np.diag([0, 0, 0, *CONFIG.acceleration_noise])
    blocks = expm(step * np.block([[-drift, density], [np.zeros((6, 6)), drift.T]]))
    np.testing.assert_allclose(transition.matrices[1, :6, :6], blocks[6:, 6:].T, atol=1e-12)
    np.testing.assert_allclose(transition.noises[1, :6, :6], blocks[6:, 6:].T @ blocks[:6, 6:], atol=1e-12)
    np.testing.assert_allclose(transition.switches.sum(1), 1)


@pytest.mark.parametrize("mode", range(3))
def test_a_driven_step_follows_the_wheels_under_another_heading_and_scale(mode):
    before, wheels, mean = np.array([0.5, 0.2, 0]), np.array([0.4, 0.3, 0]), np.r_[np.zeros(6), 0.7, 0.02]
    turn, scale = 0.004, 0.023

    def true(velocity):
        return (1 + scale) * Rotation.from_rotvec([0, 0, turn]).apply(velocity)

    matrices, _, _, inputs = MOTION.driven(0.5, mean, before, wheels)
    after = matrices[mode] @ np.r_[1, 2, 3, true(before), 0.7 + turn, scale] + inputs[mode]
    np.testing.assert_allclose(after[:6], np.r_[[1, 2, 3] + 0.5 * true(wheels), true(wheels)], atol=2e-5)


def test_a_block_fades_with_time_and_with_the_way_travelled():
    block = Block("error", np.ones(2), time=10.0, length=2.0, turn=0.5, gradients=np.array([[3.0, 0, 0], [0, 0, 1]]))
    np.testing.assert_allclose(block.rate(STANDING), 0.1)
    moving = Travel(np.array([-0.6, 0.8, 0]), 0.25, np.zeros(3))
    np.testing.assert_allclose(block.rate(moving), [0.1 + 0.5 + 0.5 + 1.8, 0.1 + 0.5 + 0.5])


def test_blocks_are_carried_to_another_layout_by_name_and_no_name_stands_twice():
    a, b, c = (Block(name, np.ones(size)) for name, size in (("a", 1), ("b", 2), ("c", 1)))
    assert (Layout([c, b]).taking(Layout([a, b])) @ [1, 2, 3]).tolist() == [0, 2, 3]
    with pytest.raises(BultError, match="two blocks of the state are named 'a'"):
        Layout([a, b, a])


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


def test_odometry_is_turned_into_the_base_and_its_jump_is_set_aside():
    odometer, quarter = Odometer(), Rotation.from_rotvec([0, 0, np.pi / 2]).as_matrix()
    places = [np.array([0.02 * slot + 3 * (slot >= 5), 0, 0]) for slot in range(10)]
    velocities = [odometer.advance(0.02, Reading(place, quarter)) for place in places]
    assert [velocity is None for velocity in velocities] == [True] + [False] * 4 + [True] * 2 + [False] * 3
    np.testing.assert_allclose([each for each in velocities if each is not None], [[0, -1, 0]] * 7, atol=1e-9)
