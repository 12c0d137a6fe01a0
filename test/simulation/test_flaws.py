"""The flaws of an array and of a panel as they are made, against closed forms."""

import numpy as np
import pytest
from support.simulated import column, simulate

from bult_ros.model.antennas import robot_array
from bult_ros.simulation.antennas import Antennas
from bult_ros.simulation.config import SimulatorConfig

AHEAD, ASIDE = np.eye(3)[:1], np.eye(3)[1:2]


def responses(directions, **settings):
    config = SimulatorConfig(**settings)
    return Antennas(robot_array(config, 1.0), config).responses(directions)


def test_antennas_that_are_typed_too_far_apart_turn_less():
    (pair,) = responses(AHEAD, antennas=2, antenna_spacing_error=0.25)
    assert np.angle(pair[1] / pair[0]) == pytest.approx(0.8 * np.pi)


def test_two_antennas_half_a_wavelength_apart_are_coupled_as_stated():
    assert abs(responses(ASIDE, antennas=2, antenna_coupling_db=-20.0) - 1) == pytest.approx(0.1)


def test_the_patterns_have_their_stated_size():
    directions = np.random.default_rng(0).standard_normal((500, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    errors = np.log(responses(directions, antennas=64, antenna_pattern_error=0.1) / responses(directions, antennas=64))
    assert np.sqrt(np.mean(abs(errors) ** 2)) == pytest.approx(0.1, rel=0.15)


def test_states_that_are_not_opposite_leave_the_codes_half_their_difference(lab_site):
    common = {"pilot_mode": "coded", "noise_power_dbm": -200.0, "motion": "parked"}
    (ideal,), (real,) = (
        simulate(lab_site, 1, **common, **states) for states in ({}, {"state_phase_error": 0.9, "state_loss_db": 6.0})
    )
    swing = (1 + 10 ** (-6 / 20) * np.exp(-0.9j)) / 2
    np.testing.assert_allclose(real.codes.T @ real.samples, swing * (ideal.codes.T @ ideal.samples), rtol=1e-3)


def test_a_jammer_is_on_as_often_and_as_loud_as_stated(hall_site):
    quiet, loud = (
        (abs(column(simulate(hall_site, 400, pilots=16, jam_probability=chance), "samples")) ** 2).mean((1, 2))
        for chance in (0.0, 0.3)
    )
    on = loud != quiet
    assert on.mean() == pytest.approx(0.3, abs=0.06) and (loud / quiet)[on].mean() == pytest.approx(11, rel=0.2)


def test_late_samples_are_those_of_an_earlier_slot(hall_site):
    prompt, late = (column(simulate(hall_site, 10, signal_delay=delay), "samples") for delay in (0, 3))
    assert np.array_equal(late[3:], prompt[:-3])
