"""The channel against the paper's far-field formulas, and each radio fault."""

import dataclasses

import numpy as np
import pytest
from support.simulated import aimed_beams, column, simulate, unit

from bult_ros.model.beams import Beams
from bult_ros.model.errors import BultError, InputError
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.simulation.simulator import Simulator

QUIET = {"motion": "parked", "noise_power_dbm": -250}
INDEX = np.arange(17) - 8


def surface_part(slot):
    return np.exp(1j * np.pi * np.outer(INDEX, slot.cosines)) @ slot.gains


def test_aimed_gains_follow_the_papers_path_loss_and_array_gains(paper_site):
    slot = simulate(paper_site, 1, **QUIET, transmit_power_dbm=10, reflection_coefficient=0.5)[0]
    station, robot = paper_site.base_station, np.array([-10.0, 0, 0])
    weights = aimed_beams(paper_site, robot).base_station
    for surface, gain, cosine in zip(paper_site.surfaces, slot.gains, slot.cosines, strict=True):
        feed, onward = surface.position - station.position, surface.position - robot
        field = np.exp(1j * np.pi * np.arange(32) * unit(feed)[1]) @ weights
        loss = paper_site.wavelength / (4 * np.pi * (np.linalg.norm(feed) + np.linalg.norm(onward)))
        assert abs(gain) == pytest.approx(10**0.5 * 0.5 * loss * 64 * abs(field), rel=0.08)  # the near field's loss
        assert cosine == pytest.approx(unit(onward)[0])
    assert np.allclose(slot.samples[0], surface_part(slot), atol=1e-10)


def test_conjugated_weights_miss_the_robot(paper_site):
    simulator = Simulator(paper_site, SimulatorConfig(**QUIET))
    beams = aimed_beams(paper_site, simulator.start.position)
    simulator.request(Beams(beams.base_station, tuple(weights.conj() for weights in beams.surfaces)))
    assert np.median(abs(simulator.step().gains / simulate(paper_site, 1, **QUIET)[0].gains)) < 0.1


def test_the_array_has_its_own_axis_offset_and_spacing(hall_site):
    mounting = {"array_axis": (0, 2, 0), "array_offset": (1, 0, 0.5), "array_spacing": 0.004, "antennas": 8}
    slot = simulate(hall_site, 1, **QUIET, **mounting, start_heading=np.pi / 2)[0]
    assert np.allclose([slot.array_position, slot.array_axis], [[0, 1, 1.5], [-1, 0, 0]])
    antennas = slot.array_position + np.outer((np.arange(8) - 3.5) * 0.004, [-1, 0, 0])
    ranges = np.linalg.norm(antennas[:, None] - hall_site.surface_positions, axis=2)
    excess = ranges - np.linalg.norm(slot.array_position - hall_site.surface_positions, axis=1)
    exact = np.exp(-2j * np.pi * excess / hall_site.wavelength) @ slot.gains
    assert np.linalg.norm(slot.samples[0] - exact) < 0.01 * np.linalg.norm(exact)


def test_pilots_share_the_channel_and_the_common_phase_is_random(paper_site):
    slots = simulate(paper_site, 200, motion="parked", pilots=4, noise_power_dbm=-80)
    noise = np.array([slot.samples - surface_part(slot) for slot in slots])
    assert np.mean(abs(noise) ** 2) == pytest.approx(1e-8, rel=0.05)
    assert np.mean(abs(noise.mean(1)) ** 2) == pytest.approx(slots[0].noise_power, rel=0.08)
    gains = column(slots, "gains")
    assert np.allclose(gains / gains[:, :1], gains[0] / gains[0, 0])
    assert abs(gains[:, 0].mean()) < 0.2 * abs(gains[0, 0])


def test_scattering_is_that_of_the_papers_two_rician_matrices(paper_site):
    """The reference draws both matrices of one small surface in full."""
    surface = dataclasses.replace(paper_site.surfaces[4], elements=6)
    station = dataclasses.replace(paper_site.base_station, elements=2)
    site = dataclasses.replace(paper_site, surfaces=(surface,), base_station=station)
    slots = simulate(site, 3000, **QUIET, rician_factor_db=3)
    clear = simulate(site, 1, **QUIET)[0]
    rng, share = np.random.default_rng(0), 1 / (1 + 10**0.3)

    def hop(*shape):  # steering and weights are turned into the matrices, whose line of sight is then all ones
        return np.sqrt(1 - share) + np.sqrt(share / 2) * rng.standard_normal((20000, *shape, 2)) @ [1, 1j]

    expected = (hop(17, 6) @ hop(6, 2)).sum(2) / 12
    found = column(slots, "samples")[:, 0] / abs(clear.gains[0]) * np.exp(-1j * np.pi * INDEX * clear.cosines[0])
    for statistic in (lambda y: np.mean(abs(y) ** 2), lambda y: np.var(abs(y.mean(1))), lambda y: y.var(1).mean()):
        assert statistic(found) == pytest.approx(statistic(expected), rel=0.08)
    scatter = np.array([slot.samples[0] - surface_part(slot) for slot in slots])
    assert np.mean(abs(scatter) ** 2) == pytest.approx(column(slots, "noise_power").mean(), rel=0.03)


def test_reflection_falls_off_with_both_angles(paper_site):
    plain, fallen = (simulate(paper_site, 1, **QUIET, reflection_falloff=power)[0].gains for power in (0, 2))
    surface = paper_site.surfaces[1]
    sines = [np.linalg.norm(np.cross(unit(surface.position - end), surface.axis)) for end in ([20, 0, 0], [-10, 0, 0])]
    assert fallen[1] / plain[1] == pytest.approx(np.prod(sines) ** 2)


def test_blockage_takes_whole_paths_and_is_drawn_anew(hall_site):
    slots = simulate(hall_site, 100, blocked_surfaces=2, blockage_start=0.2, blockage_period=0.4)
    blocked = column(slots, "gains") == 0
    assert not blocked[:9].any() and (blocked[9:].sum(1) == 2).all()
    changes = np.flatnonzero(np.diff(blocked, axis=0).any(1)) + 2
    assert len(changes) > 2 and set(changes) <= {10, 30, 50, 70, 90}


def test_an_outage_leaves_noise_or_nothing(hall_site):
    outage = {"outage_start": 0.1, "outage_duration": 0.2, "direct_path_db": 0, "rician_factor_db": 10}
    power = (abs(column(simulate(hall_site, 20, **outage), "samples")) ** 2).mean((1, 2))
    assert np.flatnonzero(power < 3 * 10**-8.4).tolist() == list(range(4, 14))
    silent = simulate(hall_site, 20, **outage, outage_silent=True)
    assert [index for index, slot in enumerate(silent) if slot.samples is None] == list(range(4, 14))


def test_slots_are_dropped_at_the_set_rate(hall_site):
    slots = simulate(hall_site, 1000, drop_probability=0.2)
    assert np.mean([slot.samples is None for slot in slots]) == pytest.approx(0.2, abs=0.04)


def test_the_direct_path_comes_from_the_base_station_at_the_set_level(hall_site):
    slot = simulate(hall_site, 1, **QUIET, direct_path_db=-6)[0]
    direct = slot.samples[0] - surface_part(slot)
    cosine = unit(hall_site.base_station.position - slot.array_position)[0]
    assert np.allclose(direct[1:] / direct[:-1], np.exp(1j * np.pi * cosine))
    assert 10 * np.log10(abs(direct[0]) ** 2 / np.mean(abs(slot.gains) ** 2)) == pytest.approx(-6, abs=1.5)


def test_each_stray_reflection_adds_one_tone(hall_site):
    slot = simulate(hall_site, 1, **QUIET, stray_paths=3)[0]
    hankel = (slot.samples[0] - surface_part(slot))[np.add.outer(np.arange(9), np.arange(9))]
    assert np.linalg.matrix_rank(hankel, tol=1e-10) == 3


@pytest.mark.parametrize("delay", [0, 3])
def test_a_request_takes_effect_after_the_delay_and_then_holds(hall_site, delay):
    simulator = Simulator(hall_site, SimulatorConfig(**QUIET, beam_delay=delay))
    simulator.request(aimed_beams(hall_site, simulator.start.position))
    first = abs(simulator.step().gains)
    assert np.allclose(first, abs(simulate(hall_site, 1, **QUIET)[0].gains))
    simulator.request(aimed_beams(hall_site, np.array([8.0, 6, 0])))
    assert [np.allclose(abs(simulator.step().gains), first) for _ in range(6)] == [True] * delay + [False] * (6 - delay)


@pytest.mark.parametrize("bits", [1, 2, 3])
def test_quantised_phases_cost_the_textbook_loss(paper_site, bits):
    exact, rounded = (abs(simulate(paper_site, 1, **QUIET, phase_bits=each)[0].gains) for each in (0, bits))
    assert np.median(rounded / exact) == pytest.approx(np.sinc(1 / 2**bits), abs=0.02)


def test_antenna_errors_multiply_the_signal(hall_site):
    settings = {**QUIET, "antennas": 256}
    exact, real = (simulate(hall_site, 2, **settings, antenna_error=error)[1].samples[0] for error in (0, 0.06))
    gains = Simulator(hall_site, SimulatorConfig(**settings, antenna_error=0.06)).antenna_gains
    assert np.allclose(real, gains * exact, atol=1e-10)
    assert np.sqrt(np.mean(abs(gains - 1) ** 2)) == pytest.approx(0.06, rel=0.1)


def test_a_request_cannot_amplify_and_a_bad_one_changes_nothing(hall_site):
    simulator = Simulator(hall_site, SimulatorConfig(**QUIET))
    good = aimed_beams(hall_site, simulator.start.position)
    station, surfaces = good.base_station, good.surfaces
    simulator.request(Beams(5 * station, tuple(3 * weights for weights in surfaces)))
    for bad in (Beams(station, surfaces[1:]), Beams(0 * station, surfaces), Beams(station, (station * np.nan,) * 8)):
        with pytest.raises(InputError):
            simulator.request(bad)
    assert np.allclose(simulator.step().gains, simulate(hall_site, 1, **QUIET)[0].gains)


def test_what_cannot_be_simulated_is_refused(hall_site):
    with pytest.raises(BultError, match="blocked_surfaces is 9; the site has 8"):
        Simulator(hall_site, SimulatorConfig(blocked_surfaces=9))
    surfaces = tuple(dataclasses.replace(surface, elements=16_384) for surface in hall_site.surfaces)
    station = dataclasses.replace(hall_site.base_station, elements=1024)
    with pytest.raises(BultError, match="the simulator takes 16,777,216"):
        Simulator(dataclasses.replace(hall_site, surfaces=surfaces, base_station=station))
