"""The array's deviation curve, against integrals over the disc and against arrays that are made wrongly."""

import numpy as np
import pytest
from support.hardware import EXACT_ARRAY

from bult_ros import TrackerConfig
from bult_ros.commands.scenario import site_scenario, with_settings
from bult_ros.evaluation.closed_loop import ClosedLoop
from bult_ros.evaluation.metrics import summarise
from bult_ros.model.antennas import robot_array
from bult_ros.simulation.antennas import Antennas
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.tracking.errors.deviation import GAINS, POLYNOMIALS, ROUGHNESS, Deviation

SQUARE = tuple(0.5 * value for n in range(16) for value in (n % 4, n // 4, 0))  # at a wavelength of 1 m
ARRAY = robot_array(TrackerConfig(antenna_positions=SQUARE), 1.0)


def upward(rng, count):
    """Unit vectors whose level parts fill the disc evenly."""
    level = np.sqrt(rng.random(count)) * np.exp(2j * np.pi * rng.random(count))
    return np.column_stack((level.real, level.imag, np.sqrt(1 - abs(level) ** 2)))


def test_the_polynomials_are_orthonormal_over_the_disc():
    terms = Deviation(ARRAY).jacobian(upward(np.random.default_rng(0), 100_000))[:, 1:]
    np.testing.assert_allclose(terms.T @ terms / 100_000, np.eye(2 * POLYNOMIALS), atol=0.02)


@pytest.mark.parametrize(
    ("flaw", "left"),
    [
        ({"antenna_spacing_error": 0.03}, 0.01),
        ({"antenna_pattern_error": 0.1}, 0.5),
        ({"antenna_coupling_db": -20}, 0.5),
    ],
)
def test_the_curve_holds_most_of_what_a_flaw_bends(flaw, left):
    units, deviation = upward(np.random.default_rng(1), 500), Deviation(ARRAY)
    responses = Antennas(ARRAY, SimulatorConfig(antenna_positions=SQUARE, **flaw)).responses(units)
    errors = responses / np.exp(1j * units @ ARRAY.basis.T @ ARRAY.phases.T)
    bends = np.linalg.lstsq(ARRAY.phases, np.angle(errors / errors.mean(1, keepdims=True)).T, rcond=None)[0].T.ravel()
    jacobian = deviation.jacobian(units)
    rest = bends - jacobian @ np.linalg.lstsq(jacobian, bends, rcond=None)[0]
    assert np.std(bends) > 0.003 and np.std(rest) < left * np.std(bends)


def test_the_prior_grows_with_the_roughness_and_the_scale_is_always_doubted():
    smooth, rough = (Deviation(ARRAY).variances({ROUGHNESS: size, GAINS: 0.0}) for size in (0.0, 0.01))
    assert smooth[0] == rough[0] > 0 and (rough[1:] > smooth[1:]).all()


def test_a_wrong_spacing_is_learned_on_a_drive():
    loop = ClosedLoop(with_settings(site_scenario("concrete_hall"), EXACT_ARRAY | {"antenna_spacing_error": 0.03}, {}))
    for _ in loop.steps(250):
        pass
    curve, summary = loop.tracker.calibration.curve, summarise(loop.record(), 2.0)
    assert curve.mean[0] == pytest.approx(1 / 1.03 - 1, abs=0.005)
    assert summary.rmse < 0.1 and summary.inside > 0.9


def test_an_array_is_trusted_where_the_imu_is():
    loop = ClosedLoop(site_scenario("paper", paper=True))
    assert list(loop.steps(20))[-1].estimate and loop.tracker.calibration.curve is None
