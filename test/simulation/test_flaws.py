"""The flaws of an array and of a panel as they are made, against closed forms."""

import numpy as np
import pytest
from support.simulated import column, simulate

from bult_ros.model.antennas import robot_array
from bult_ros.simulation.antennas import Antennas
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.simulation.simulator import Simulator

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


def test_vibration_shakes_the_base_by_its_speed_and_the_wheels_do_not_feel_it(hall_site):
    runs = [Simulator(hall_site, SimulatorConfig(speed=2.0, vibration=size)) for size in (0.0, 1e-3)]
    smooth, shaken = ([run.step() for _ in range(200)] for run in runs)
    shakes = [one.truth.position - other.truth.position for one, other in zip(shaken, smooth, strict=True)]
    assert np.std(shakes) == pytest.approx(2e-3, rel=0.1)
    np.testing.assert_array_equal(shaken[-1].odometry.position, smooth[-1].odometry.position)


def test_a_surface_s_phase_follows_the_angle_and_the_time(hall_site):
    def turns(**settings):
        runs = [Simulator(hall_site, SimulatorConfig(speed=5.0, **each)) for each in ({}, settings)]
        plain, turned = ([run.step() for _ in range(50)] for run in runs)
        ratios = np.array([one.gains / other.gains for one, other in zip(turned, plain, strict=True)])
        np.testing.assert_allclose(abs(ratios), 1)
        ways = np.array([slot.array_position for slot in plain])[:, None] - hall_site.surface_positions
        return np.angle(ratios), (ways * [each.axis for each in hall_site.surfaces]).sum(2) / np.linalg.norm(
            ways, axis=2
        )

    for phases, cause in ((turns(panel_phase_drift=0.1)[0], np.arange(1, 51)[:, None]), turns(panel_phase_slope=0.5)):
        factors = phases / (cause if cause.shape[1] == 1 else cause**2)
        np.testing.assert_allclose(factors, np.broadcast_to(factors[0], factors.shape), rtol=1e-5)
        assert factors[0].std() > 1e-3
