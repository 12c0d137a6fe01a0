import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from bult_ros.messages.covariance import euler_covariance


@pytest.mark.parametrize("angles", [(0, 0, 0), (0, 0, 1.6), (0.3, -0.8, -2.5)])
def test_errors_of_euler_angles_are_honest_at_any_attitude(angles):
    rng, attitude = np.random.default_rng(0), Rotation.from_euler("xyz", angles)
    root = rng.normal(size=(6, 6)) * np.array([[0.1], [0.1], [0.1], [1e-4], [1e-3], [1e-3]])
    errors = rng.normal(size=(4000, 6)) @ root.T
    errors[:, 3:] = (Rotation.from_rotvec(errors[:, 3:]) * attitude).as_euler("xyz") - angles
    information = np.linalg.inv(euler_covariance(root @ root.T, attitude.as_quat()))
    assert np.mean(np.sum(errors @ information * errors, axis=1)) == pytest.approx(6, abs=0.3)


def test_a_base_that_points_straight_up_has_a_finite_covariance():
    assert np.isfinite(euler_covariance(np.eye(6), Rotation.from_euler("y", np.pi / 2).as_quat())).all()
