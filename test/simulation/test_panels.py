"""Planar surfaces in a room, the pilot modes and fleets, against closed forms and sums over all elements."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation
from support.simulated import column, focused_beams, simulate, unit

from bult_ros.model.codes import pilot_codes
from bult_ros.model.errors import BultError, InputError
from bult_ros.model.site import Room
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.simulation.fleet import Fleet, fleet_settings
from bult_ros.simulation.layout import true_site
from bult_ros.simulation.simulator import Simulator

PLACE = np.array([1.0, -0.5, 0.8])
ANTENNAS = 0.002 * np.array([[0, 0, 0], [2, 0, 0], [0, 3, 0], [1, 1, 2], [-2, 0, 1.0]])
QUIET = {"motion": "parked", "start_position": PLACE, "noise_power_dbm": -250, "antenna_positions": ANTENNAS.ravel()}
ALONE = {**QUIET, "bounces": 0, "direct_loss_db": 300}


@pytest.fixture(scope="module")
def site(concrete_site):
    """Three small panels of any phase, and a planar base station."""
    surfaces = tuple(replace(each, elements=8, rows=6, phase_bits=0) for each in concrete_site.surfaces[::2])
    station = replace(concrete_site.base_station, axis=np.eye(3)[0], up=-np.eye(3)[1], elements=3, rows=2)
    return replace(
        concrete_site, surfaces=surfaces, base_station=station, room=replace(concrete_site.room, obstacles=())
    )


def steering(site, slot):
    """(K, antennas) of the straight paths."""
    places = Rotation.from_quat(slot.truth.orientation).apply(ANTENNAS - ANTENNAS.mean(0))
    directions = [unit(surface.position - slot.array_position) for surface in site.surfaces]
    return np.exp(2j * np.pi / site.wavelength * (directions @ places.T))


def test_a_focused_panel_gives_the_radar_equation_of_a_flat_plate(site):
    """A plate's cross-section is `4 pi A² cos_in cos_out / wavelength²`."""
    site = replace(site, base_station=replace(site.base_station, elements=1, rows=1))
    physical, paper = (simulate(site, 1, **ALONE, link_budget=name)[0].gains for name in ("auto", "paper"))
    for surface, gain, promised in zip(site.surfaces, physical, paper, strict=True):
        ends = np.array([site.base_station.position, PLACE]) - surface.position
        ranges = np.linalg.norm(ends, axis=1)
        section = 4 * np.pi * (48 * site.wavelength**2 / 4) ** 2 * np.prod(ends @ surface.normal / ranges)
        assert abs(gain) ** 2 == pytest.approx(section / ((4 * np.pi) ** 3 * ranges.prod() ** 2), rel=0.03)
        assert abs(promised) == pytest.approx(48 * site.wavelength / (4 * np.pi * ranges.sum()), rel=0.02)


def test_the_samples_are_the_sum_over_all_elements_and_images(site):
    """Metal mirrors a vertical field whole, so that each image is a plain source with a sign."""
    settings = {"wall_material": "metal", "polarisation": "vertical", "bounces": 1, "pilot_mode": "coded"}
    slot = simulate(site, 1, **QUIET, **settings, start_heading=0.7, array_rpy=(0.3, 0, 0))[0]
    beams, wavenumber, room = focused_beams(site, PLACE), 2 * np.pi / site.wavelength, site.room
    antennas = PLACE + Rotation.from_euler("xyz", [0.3, 0, 0.7]).apply(ANTENNAS)

    def hop(array, targets):
        total = 0
        for axis, wall in [(None, None), *itertools.product(range(3), (room.min, room.max))]:
            images = targets.copy()
            if axis is not None:
                images[:, axis] = 2 * wall[axis] - images[:, axis]
            cosine = 1 if array is site.base_station else unit(images.mean(0) - array.position) @ array.normal
            lengths = cdist(images, array.element_positions)
            sign = -1 if axis in (0, 1) else 1
            total += sign * np.sqrt(max(cosine, 0)) * np.exp(-1j * wavenumber * lengths) / lengths
        return total

    station, area = site.base_station, site.wavelength**2 / 4
    paths = [
        area
        / (4 * np.pi)
        * hop(each, antennas)
        @ (weights * (beams.base_station @ hop(each, station.element_positions)))
        for each, weights in zip(site.surfaces, beams.surfaces, strict=True)
    ]
    direct = site.wavelength / (4 * np.pi) * hop(station, antennas) @ beams.base_station
    found = np.linalg.lstsq(np.column_stack((pilot_codes(16, 3), np.ones(16))), slot.samples, rcond=None)[0]
    turn = np.exp(1j * np.angle(np.vdot(direct, found[3])))
    for ours, exact in zip(found, [*paths, direct], strict=True):
        assert np.linalg.norm(ours - turn * exact) < 0.01 * np.linalg.norm(exact)
    assert np.linalg.norm(paths[0] * turn - slot.gains[0] * steering(site, slot)[0]) > 0.1 * np.linalg.norm(paths[0])


@pytest.mark.parametrize("budget", ["paper", "physical"])
def test_nothing_passes_behind_a_front(site, budget):
    turned = replace(site, surfaces=(replace(site.surfaces[0], up=-site.surfaces[0].up), *site.surfaces[1:]))
    assert (simulate(turned, 1, **ALONE, link_budget=budget)[0].gains == 0).tolist() == [True, False, False]


def test_a_base_station_has_a_front_on_request(site):
    both, front = (simulate(site, 1, **ALONE, station_front=each)[0].gains for each in (False, True))
    downward = [unit(site.base_station.position - each.position)[2] for each in site.surfaces]
    assert np.allclose(abs(front / both) ** 2, np.maximum(downward, 0)) and min(downward) < 0 < max(downward)
    with pytest.raises(BultError, match="station_front needs the key 'up'"):
        Simulator(replace(site, base_station=replace(site.base_station, up=None)), SimulatorConfig(station_front=True))


def test_each_panel_has_its_own_bits_unless_the_setting_has_fewer(concrete_site):
    def gains(bits, most=0):
        surfaces = tuple(replace(each, phase_bits=own) for each, own in zip(concrete_site.surfaces, bits, strict=False))
        return abs(simulate(replace(concrete_site, surfaces=surfaces), 1, **ALONE, phase_bits=most)[0].gains)

    assert np.allclose(gains([1, 3, 0]) / gains([0, 0, 0]), np.sinc([1 / 2, 1 / 8, 0]), atol=0.02)
    assert np.allclose(gains([1, 3, 0], 2) / gains([0, 0, 0]), np.sinc([1 / 2, 1 / 4, 1 / 4]), atol=0.02)


def test_coded_rows_follow_the_requests_codes(site):
    simulator = Simulator(site, SimulatorConfig(**ALONE, pilot_mode="coded"))
    codes = np.random.default_rng(0).choice([-1, 1], (7, 3))
    simulator.request(focused_beams(site, PLACE, codes))
    for bad in (codes[:, :2], 2 * codes, codes[0], codes[:0]):
        with pytest.raises(InputError, match="beam codes"):
            simulator.request(focused_beams(site, PLACE, bad))
    slot = simulator.step()
    assert np.allclose(slot.samples, codes * slot.gains @ steering(site, slot), rtol=1e-4, atol=0)
    assert slot.noise_power == pytest.approx(1e-25 / 7, abs=0)


def test_doppler_and_the_carrier_offset_turn_the_pilots(site):
    site = replace(site, surfaces=site.surfaces[:1])
    settings = {**ALONE, "motion": "drive", "speed": 2, "carrier_offset": 150, "pilot_period": 2e-5}
    before, slot = simulate(site, 2, **settings, pilot_mode="coded")
    ranges = [np.linalg.norm(each.array_position - site.surfaces[0].position) for each in (before, slot)]
    doppler = (ranges[0] - ranges[1]) / 0.02 / site.wavelength
    tone = slot.samples[:, 0] * slot.codes[:, 0]
    assert abs(doppler) > 100
    assert np.allclose(np.angle(tone[1:] / tone[:-1]) / (2 * np.pi * 2e-5), doppler + 150, atol=0.5)


def test_separate_rows_hold_one_surface_each_and_a_leak_of_the_direct_path(site):
    slot = simulate(site, 1, **ALONE, pilot_mode="separate", pilots=2)[0]
    turns = slot.samples / np.tile(slot.gains[:, None] * steering(site, slot), (2, 1))
    assert np.allclose(turns[:3], 1) and np.allclose(turns, turns[:, :1]) and np.allclose(abs(turns), 1)
    assert abs(turns[3:] - 1).min() > 0.01
    hidden = {**QUIET, "blocked_surfaces": 3, "blockage_start": 0}
    leak, whole = (abs(simulate(site, 1, **hidden, pilot_mode=mode)[0].samples) for mode in ("separate", "shared"))
    assert np.allclose(20 * np.log10(leak / whole), -30, atol=0.01)


def test_scattering_bears_each_surfaces_code(site):
    slots = simulate(site, 300, **ALONE, pilot_mode="coded", rician_factor_db=0)
    rest = [np.linalg.lstsq(s.codes, s.samples, rcond=None)[0] - s.gains[:, None] * steering(site, s) for s in slots]
    assert np.mean(abs(np.array(rest)) ** 2) / column(slots, "noise_power").mean() == pytest.approx(1, rel=0.05)


def test_slow_hardware_takes_the_newest_request_once_a_period(site):
    simulator, levels = Simulator(site, SimulatorConfig(**ALONE, beam_period=0.06)), []
    for slot in range(7):
        simulator.request(focused_beams(site, PLACE + [0, 0.3 * slot, 0]))
        levels.append(abs(simulator.step().gains[0]))
    assert np.flatnonzero(abs(np.diff(np.log(levels))) > 1e-6).tolist() == [2, 5]


def test_a_pillar_takes_the_straight_path_and_leaves_the_echoes(concrete_site):
    pillar, panel = concrete_site.room.obstacles[0].centre, concrete_site.surfaces[1].position
    behind = (*(panel + 2 * (pillar - panel))[:2], 0.8)
    slot = simulate(concrete_site, 1, **QUIET | {"start_position": behind}, pilot_mode="separate", direct_loss_db=300)[
        0
    ]
    assert np.flatnonzero(slot.gains == 0).tolist() == [1] and abs(slot.samples[1]).min() > 1e-11


def test_the_true_site_differs_from_its_file_as_set(hall_site):
    many = replace(hall_site, surfaces=hall_site.surfaces * 40)
    true = true_site(many, SimulatorConfig(survey_position_error=0.05, survey_orientation_error=0.02, enclose=True))
    assert np.std(true.surface_positions - many.surface_positions) == pytest.approx(0.05, rel=0.1)
    turns = [np.linalg.norm(np.cross(a.axis, b.axis)) for a, b in zip(true.surfaces, many.surfaces, strict=True)]
    assert np.sqrt(np.mean(np.square(turns)) / 2) == pytest.approx(0.02, rel=0.1)
    assert isinstance(true.room, Room) and np.allclose(true.room.size, [32.1, 26.1, 12.1])
    assert true_site(hall_site, SimulatorConfig()).room is None


def test_each_rack_hides_one_surface_from_a_part_of_the_area(hall_site):
    installation = Simulator(hall_site, SimulatorConfig(racks=3, bounces=0)).installation
    places = np.random.default_rng(0).uniform(hall_site.area.min, hall_site.area.max, (200, 3))
    hidden = np.mean([installation.scene.trace(place).factors[:-1, 0] == 0 for place in places], axis=0)
    assert np.count_nonzero(hidden > 0.1) == 3 and hidden.max() < 0.8
    with pytest.raises(BultError, match="racks is 8, and only 7 surfaces stand apart"):
        Simulator(hall_site, SimulatorConfig(racks=8))


def test_each_robot_of_a_fleet_gets_what_it_would_get_alone(site):
    configs = fleet_settings(SimulatorConfig(pilot_mode="coded", beam_delay=2, noise_power_dbm=-160), 3)
    fleet, alone = Fleet(site, configs), [Simulator(site, config) for config in configs]
    for step in range(6):
        for each in (fleet, *alone):
            each.request(focused_beams(site, PLACE + step))
        slots = fleet.step()
        assert all(np.array_equal(slot.samples, each.step().samples) for slot, each in zip(slots, alone, strict=True))
    assert len({tuple(slot.truth.position) for slot in slots}) == 3
    with pytest.raises(BultError, match="the same slot_period and pilot_mode"):
        Fleet(site, [configs[0], SimulatorConfig()])
