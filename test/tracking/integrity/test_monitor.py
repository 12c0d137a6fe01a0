import numpy as np
import pytest
from support.innovations import PATHS, slot

from bult_ros.tracking.filter.gaussian import Natural
from bult_ros.tracking.integrity.monitor import Monitor

ALL = np.ones(PATHS, bool)


def monitor(dimensions):
    return Monitor(np.arange(PATHS).repeat(dimensions).tolist(), PATHS)


@pytest.mark.parametrize("dimensions", [1, 2, 3])
def test_the_statistic_is_what_leaving_the_path_out_takes_off_the_chi_square(dimensions):
    rng = np.random.default_rng(dimensions)
    innovation, covariance, weighted = slot(rng, 30 * rng.normal(size=(PATHS * dimensions, 4)))
    whole, (statistics, freedoms) = (
        innovation @ np.linalg.solve(covariance, innovation),
        monitor(dimensions).statistics(weighted),
    )
    np.testing.assert_allclose(freedoms, dimensions, atol=1e-3)
    for path, statistic in enumerate(statistics):
        rest = np.arange(len(innovation)) // dimensions != path
        left = innovation[rest] @ np.linalg.solve(covariance[np.ix_(rest, rest)], innovation[rest])
        assert statistic == pytest.approx(whole - left, rel=1e-5, abs=1e-6)


def test_rows_that_a_message_tells_together_have_one_degree_of_freedom():
    slope = np.array([30.0, -4.0, 1.0])
    statistics, freedoms = Monitor([0, 0, 0], 1).statistics(Natural(np.outer(slope, slope), 2.5 * slope))
    assert statistics == pytest.approx(2.5**2, rel=1e-3) and freedoms == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("faults", [[], [2], [0, 5]])
def test_faults_that_the_prediction_alone_would_allow_are_found_by_the_other_paths(faults):
    rng, faulty = np.random.default_rng(0), np.isin(np.arange(PATHS), faults)
    gradients = 30 * rng.normal(size=(2 * PATHS, 4))
    found = [monitor(2).find_faults(slot(rng, gradients, 0.02 * faulty.repeat(2))[2]) for _ in range(50)]
    assert (np.array(found) == faulty).all()


def test_one_sound_path_in_ten_thousand_is_found_faulty():
    rng, tested = np.random.default_rng(0), monitor(2)
    _, covariance, (weights, _) = slot(rng, 30 * rng.normal(size=(2 * PATHS, 4)))
    innovations = rng.multivariate_normal(np.zeros(2 * PATHS), covariance, 43_000) @ weights
    alarms = sum(tested.find_faults(Natural(weights, weighted)).sum() for weighted in innovations)
    assert 15 <= alarms <= 48  # 30 are expected, and Poisson's law leaves this range once in 500 runs


def screened(error):
    """Paths of a millimetre's noise, whose pose is known to a centimetre and may jolt by 20 cm."""
    gradients = np.random.default_rng(0).normal(size=(2 * PATHS, 3))
    shape, information = gradients @ gradients.T, 1e6 * np.eye(2 * PATHS)
    message = Natural(information, information @ error(gradients))
    return monitor(2).screen(message, ALL, 1e-4 * shape, lambda: 0.04 * shape)


def test_a_faulty_paths_rows_do_not_reach_the_state():
    message, _, faulty = screened(lambda _: 0.01 * (np.arange(2 * PATHS) == 4))
    assert np.flatnonzero(faulty).tolist() == [2]
    assert abs(message.vector).max() < 1e-3 and message.information[4, 4] < 1e-3 < message.information[0, 0]


@pytest.mark.parametrize(("shift", "jump"), [(0.04, False), (0.1, True)])
def test_paths_that_agree_on_a_jump_are_all_faulty(shift, jump):
    assert (screened(lambda gradients: gradients[:, 0] * shift).faulty == jump).all()
