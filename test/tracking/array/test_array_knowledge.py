"""What the residuals show of the array, against the simulator's own flaws."""

import numpy as np
import pytest

from bult_ros.commands.scenario import site_scenario, with_settings
from bult_ros.evaluation.closed_loop import ClosedLoop
from bult_ros.model.calibration import gain_distance
from bult_ros.tracking.array.roughness import Residuals, Roughness


def learned(world, slots=200):
    loop = ClosedLoop(with_settings(site_scenario("hall"), {"pilot_mode": "coded", **world}, {}))
    for _ in loop.steps(slots):
        pass
    return loop.tracker.calibration, loop.simulator.antenna_gains


def test_the_channels_are_learned_with_no_setting():
    found, truth = learned({"antenna_error": 0.1})
    assert gain_distance(found.gains, truth) < min(0.01, 3 * found.error) < 0.2 * gain_distance(np.ones(17), truth)


def test_an_exact_array_is_left_alone():
    found, _ = learned({})
    assert np.ptp(abs(found.gains)) < 1e-3 and found.curve.roughness < 0.01


@pytest.mark.parametrize("lasting", [0.0, 0.1])
def test_the_roughness_is_what_lasts_of_a_residual_and_not_its_noise(lasting):
    rng, roughness, paths = np.random.default_rng(0), Roughness(4, 16), np.arange(4)

    def draw():
        return rng.standard_normal((4, 16, 2)) @ [1, 1j] / np.sqrt(2 * 16)

    error = lasting * draw()
    for _ in range(300):
        roughness.learn(Residuals(paths, error + 0.2 * draw(), np.ones(4)), 1.0)
    assert np.sqrt(roughness.power) == pytest.approx(np.sqrt((abs(error) ** 2).sum(1).mean()), abs=0.025)


def test_one_direction_whose_error_the_channels_have_taken_up_does_not_hide_the_roughness():
    errors = 0.1 * np.exp(2j * np.pi * np.random.default_rng(0).random((5, 16))) / 4
    errors[0] /= 10
    roughness, weights = Roughness(5, 16), 1 / (abs(errors) ** 2).sum(1)
    for _ in range(100):
        roughness.learn(Residuals(np.arange(5), weights[:, None] * errors, weights).levelled(), 1.0)
    assert 0.06 < np.sqrt(roughness.power) <= 0.1
