import dataclasses

import numpy as np
import pytest
from scipy.optimize import minimize

from bult_ros.beamforming.aim import Aim, Worth
from bult_ros.beamforming.directional import DirectionalBeamformer
from bult_ros.beamforming.station import EVEN_SHARE, StationWeights
from bult_ros.beamforming.sweep import Sweep
from bult_ros.model.geometry import arrival_cosines
from bult_ros.model.links import Links

PLACE = np.array([-10.0, 2.0, 1.0])


def aim_at(site, deviation):
    gradients = arrival_cosines(site.surface_positions, PLACE, np.array([1.0, 0, 0]))[1]
    return Aim(
        PLACE, deviation**2 * np.eye(3), worth=Worth(0.03 * np.eye(3), gradients, np.full((len(gradients), 1), 1e12))
    )


def array_gains(site, beams, position):
    """Each surface's share of its full gain, by summing the waves over its elements."""
    shares = []
    for surface, weights in zip(site.surfaces, beams.surfaces, strict=True):
        ends = np.array([site.base_station.position, position])
        lengths = np.linalg.norm(surface.element_positions[:, None] - ends, axis=2).sum(1)
        shares.append(abs(weights @ np.exp(-2j * np.pi * lengths / site.wavelength)) ** 2 / surface.size**2)
    return np.array(shares)


def test_surfaces_of_any_size_are_focused_even_in_their_near_field(paper_site):
    sizes = (16, 64, 1024, 1, 33, 64, 500)
    surfaces = [dataclasses.replace(one, elements=size) for one, size in zip(paper_site.surfaces, sizes, strict=True)]
    site = dataclasses.replace(paper_site, surfaces=tuple(surfaces))
    beams = DirectionalBeamformer(Links(site), np.random.default_rng(0)).design(aim_at(site, 0.0))
    np.testing.assert_allclose(array_gains(site, beams, PLACE), 1, atol=1e-5)
    np.testing.assert_allclose(abs(np.concatenate(beams.surfaces)), 1, atol=1e-6)
    assert np.linalg.norm(beams.base_station) == pytest.approx(1)


def test_widened_beams_cover_the_uncertainty_and_pencil_beams_do_not(paper_site):
    design = DirectionalBeamformer(Links(paper_site), np.random.default_rng(0)).design
    places = PLACE + 1.5 * np.random.default_rng(1).normal(size=(150, 3))
    pencil, wide = (
        np.percentile([array_gains(paper_site, beams, place) for place in places], 5)
        for beams in (design(aim_at(paper_site, 0.0)), design(aim_at(paper_site, 1.5)))
    )
    assert wide > 0.02 and pencil < 0.002


def test_station_weights_reach_what_a_general_optimiser_finds(paper_site):
    links, worth = Links(paper_site), aim_at(paper_site, 0.0).worth
    reach = (links.focus(PLACE).losses * links.sizes) ** 2

    def cost(parts):
        powers = abs(links.station_steering @ parts.view(complex)) ** 2 / (parts @ parts)
        information = worth.gradients.T * (powers * reach * worth.yields[:, 0]) @ worth.gradients
        bound = np.linalg.inv(np.linalg.inv(worth.prior) + information).trace()
        return (1 - EVEN_SHARE) * np.log(bound) - EVEN_SHARE * np.log(powers).mean()

    station = StationWeights(links.station_steering)
    even = cost(station.weights.view(float))
    for _ in range(40):
        weights = station.step(worth, reach)
    ours = cost(weights.view(float))
    assert ours < even - 0.03
    assert ours < minimize(cost, weights.view(float).copy()).fun + 0.01


@pytest.mark.parametrize("name", ["paper_site", "hall_site"])
def test_a_sweep_lights_each_surface_alone_over_the_area(name, request):
    site, rng = request.getfixturevalue(name), np.random.default_rng(0)
    links, places = Links(site), rng.uniform(site.area.min, site.area.max, (300, 3))
    sweep = Sweep(links, site.area, rng, in_turn=True)
    lit = []
    for _ in site.surfaces:
        (surface,), beams = sweep.next()
        powers = abs(links.gains(beams, places)) ** 2
        assert np.mean(powers[:, surface] > 0.9 * powers.sum(1)) > 0.9
        assert sweep.next()[0] == surface
        sweep.tick_off(np.array([surface]))
        lit.append(surface)
    assert sorted(lit) == list(range(len(site.surfaces)))
