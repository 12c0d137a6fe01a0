import dataclasses

import numpy as np
import pytest

from bult_ros.beamforming.aim import Aim, Worth
from bult_ros.beamforming.bcrb import BcrbBeamformer, ExpectedBound
from bult_ros.beamforming.directional import DirectionalBeamformer
from bult_ros.beamforming.random import RandomBeamformer
from bult_ros.model.geometry import arrival_cosines
from bult_ros.model.links import Links

POSITION = np.array([-12.0, 3.0, 1.0])
SPREAD = np.diag([0.03, 0.03, 0.01])
pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def links(paper_site):
    sizes = (32, 64, 96, 20, 64, 51, 64)
    surfaces = [dataclasses.replace(s, elements=n) for s, n in zip(paper_site.surfaces, sizes, strict=True)]
    return Links(dataclasses.replace(paper_site, surfaces=tuple(surfaces)))


def aim_at(links, spread=SPREAD, prior=SPREAD, yields=2e12):
    gradients = arrival_cosines(links.site.surface_positions, POSITION, np.array([1.0, 0, 0]))[1]
    others = 0.1 * np.random.default_rng(0).standard_normal((7, len(prior) - 3))
    return Aim(POSITION, spread, worth=Worth(prior, np.hstack([gradients, others]), np.full((7, 1), yields)))


def bound(links, aim, beams, positions):
    """The contract's own formula, averaged over positions."""
    powers = abs(links.gains(beams, positions)) ** 2
    worth = aim.worth
    information = np.einsum("ki,mk,kj->mij", worth.gradients, powers * worth.yields[:, 0], worth.gradients)
    return np.mean([np.trace(np.linalg.inv(np.linalg.inv(worth.prior) + each)[:3, :3]) for each in information])


def assert_feasible(links, beams):
    assert np.linalg.norm(beams.base_station) == pytest.approx(1)
    assert [len(weights) for weights in beams.surfaces] == list(links.sizes)
    np.testing.assert_allclose(abs(np.concatenate(beams.surfaces)), 1, atol=1e-6)


def test_without_spread_the_cost_is_the_bound_at_the_prediction(links):
    aim = aim_at(links, np.zeros((3, 3)), 0.02 * np.eye(5) + 0.005)
    beams = RandomBeamformer(links, np.random.default_rng(1)).design(aim)
    cost = ExpectedBound(links, aim, aim.worth).evaluate(beams.base_station, links.table(beams))[0]
    assert cost == pytest.approx(bound(links, aim, beams, POSITION[None]), rel=1e-4)


def test_gradients_match_finite_differences(links):
    aim, rng = aim_at(links, prior=0.02 * np.eye(5) + 0.005), np.random.default_rng(2)
    beams, objective = RandomBeamformer(links, rng).design(aim), ExpectedBound(links, aim, aim.worth)
    station, elements = beams.base_station, links.table(beams)
    _, station_gradient, phase_gradient = objective.evaluate(station, elements)
    for _ in range(5):
        shift, turn = 1e-6 * rng.standard_normal((32, 2)) @ [1, 1j], 1e-6 * rng.standard_normal(elements.shape)
        ahead, behind = (objective.evaluate(station + sign * shift, elements)[0] for sign in (1, -1))
        assert (ahead - behind) / 2e-6 == pytest.approx(np.vdot(station_gradient, shift).real / 1e-6, rel=1e-5)
        ahead, behind = (objective.evaluate(station, elements * np.exp(sign * turn))[0] for sign in (1j, -1j))
        assert (ahead - behind) / 2e-6 == pytest.approx(np.vdot(phase_gradient, turn) / 1e-6, rel=1e-5)


@pytest.mark.parametrize("scale", [0.0, 1.0, 10.0])
def test_beats_the_directional_design_at_positions_it_has_not_seen(links, scale):
    aim = aim_at(links, scale * SPREAD)
    positions = np.random.default_rng(3).multivariate_normal(POSITION, aim.spread, 500)
    costs = []
    for design in (BcrbBeamformer, DirectionalBeamformer, RandomBeamformer):
        beamformer = design(links, np.random.default_rng(4))
        beams = [beamformer.design(aim) for _ in range(8)][-1]
        assert_feasible(links, beams)
        costs.append(bound(links, aim, beams, positions))
    assert costs[0] < costs[1] < 0.5 * costs[2]


def test_beams_too_wide_for_the_sample_positions_stay_directional(links):
    aim = aim_at(links, 400 * np.eye(3))
    ours, start = (d(links, np.random.default_rng(5)).design(aim) for d in (BcrbBeamformer, DirectionalBeamformer))
    np.testing.assert_allclose(np.concatenate(ours.surfaces), np.concatenate(start.surfaces))


@pytest.mark.parametrize("yields", [0.0, 1e3, 1e22])
def test_a_fixed_height_and_any_signal_level_give_feasible_beams(links, yields):
    flat = np.diag([0.03, 0.03, 0.0])
    assert_feasible(links, BcrbBeamformer(links, np.random.default_rng(6)).design(aim_at(links, flat, flat, yields)))


def test_random_beams_have_no_array_gain(links):
    beamformer, aim = RandomBeamformer(links, np.random.default_rng(7)), aim_at(links)
    powers = np.mean([abs(links.gains(beamformer.design(aim), POSITION)) ** 2 for _ in range(1500)], axis=0)
    np.testing.assert_allclose(powers, links.sizes * links.path_loss(*links.departures(POSITION)) ** 2, rtol=0.15)
