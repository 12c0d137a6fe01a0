import dataclasses

import numpy as np
import pytest

from bult_ros import Aim, BultError, Controller, InputError, Tracker, TrackerConfig, load_site
from bult_ros.beamforming.controller import MAX_ROBOTS
from bult_ros.beamforming.directional import DirectionalBeamformer
from bult_ros.model.links import Links

PLACE, STILL = np.array([2.0, -1.0, 0.6]), np.zeros((3, 3))


@pytest.fixture(scope="module")
def site():
    return dataclasses.replace(load_site("concrete_hall"), room=None)


def shares(site, beams, position):
    """Each surface's share of its full gain, by summing the waves over its elements."""
    ends = np.array([site.base_station.position, position])
    lengths = (np.linalg.norm(one.element_positions[:, None] - ends, axis=2).sum(1) for one in site.surfaces)
    sums = (
        weights @ np.exp(-2j * np.pi * way / site.wavelength)
        for weights, way in zip(beams.surfaces, lengths, strict=True)
    )
    return abs(np.array(list(sums))) ** 2 / np.array([one.size for one in site.surfaces]) ** 2


def design(site, spread):
    return DirectionalBeamformer(Links(site), np.random.default_rng(0)).design(Aim(PLACE, spread))


@pytest.mark.parametrize("bits", [1, 2, 3])
def test_rounded_phases_lose_what_the_closed_form_says(site, bits):
    site = dataclasses.replace(site, surfaces=tuple(dataclasses.replace(one, phase_bits=bits) for one in site.surfaces))
    beams = design(site, STILL)
    np.testing.assert_allclose(np.concatenate(beams.surfaces) ** 2**bits, 1, atol=1e-6)
    assert np.median(shares(site, beams, PLACE)) == pytest.approx(np.sinc(2.0**-bits) ** 2, rel=0.05)


def test_a_panel_widens_along_both_its_sides(site):
    places = PLACE + 1.2 * np.random.default_rng(1).normal(size=(80, 3))
    pencil, wide = (
        np.percentile([shares(site, beams, place) for place in places], 10)
        for beams in (design(site, STILL), design(site, 1.2**2 * np.eye(3)))
    )
    assert wide > 4 * pencil


def test_a_declared_floor_gets_less_of_the_beams(site):
    free, lifted = (
        shares(site, beams, PLACE * [1, 1, -1]) / shares(site, beams, PLACE)
        for beams in (design(site, STILL), design(load_site("concrete_hall"), STILL))
    )
    assert (lifted <= free).all() and (lifted / free).min() < 0.2


@pytest.mark.parametrize("beamformer", ["directional", "bcrb", "random"])
def test_each_design_asks_for_the_phases_that_the_panels_have(site, beamformer):
    tracker = Tracker(site, TrackerConfig(pilot_mode="coded", beamformer=beamformer))
    searching = tracker.beams
    tracker.reset(PLACE, 0.01 * np.eye(3))
    for beams in (searching, tracker.beams):
        assert set(np.concatenate(beams.surfaces).tolist()) == {1, -1} and beams.codes.shape == (16, len(site.surfaces))


def test_one_pattern_gives_each_robot_about_its_share(site):
    places = np.random.default_rng(0).uniform(site.area.min, site.area.max, (10, 3))
    beams = Controller(site).design([Aim(place, STILL) for place in places])
    got = np.array([shares(site, beams, place) for place in places]) / (2 / np.pi) ** 2
    assert np.percentile(got, 10) > 0.4 / len(places)


def test_the_controller_refuses_what_it_cannot_serve(site):
    with pytest.raises(BultError, match="coded or separate"):
        Controller(site, pilot_mode="shared")
    with pytest.raises(BultError, match=f"at most {MAX_ROBOTS}"):
        Controller(site).design([Aim(PLACE, STILL)] * (MAX_ROBOTS + 1))
    with pytest.raises(InputError, match="finite"):
        Controller(site).design([Aim(PLACE * np.nan, STILL)])
