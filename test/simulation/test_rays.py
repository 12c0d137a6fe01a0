"""The room's paths against a ray that is stepped from wall to wall with its field vector."""

from dataclasses import replace

import numpy as np
import pytest
from support.simulated import unit

from bult_ros.model.site import Area, Room
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.simulation.rays import Scene
from bult_ros.simulation.reflection import permittivity, reflection_factors

ROOM = Room(np.array([-4.0, 1.0, 0.5]), np.array([5.0, 7.0, 3.5]))


def trace(site, source, target, room=ROOM, fixed=False, **settings):
    scene = Scene(replace(site, room=room), SimulatorConfig(**settings), np.array([source], float))
    return [each[0] for each in scene.trace(np.array(target, float), fixed)[:4]]


def walk(start, direction, length):
    """The corners of a ray that bounces until it is that long, and each bounce's axis and incoming direction."""
    corners, bounces = [start], []
    while True:
        reach = (np.where(direction > 0, ROOM.max, ROOM.min) - corners[-1]) / direction
        corners.append(corners[-1] + min(reach.min(), length) * direction)
        if (length := length - reach.min()) <= 0:
            return np.array(corners), bounces, direction
        bounces.append((reach.argmin(), direction))
        direction = direction * (1 - 2 * np.eye(3)[reach.argmin()])


def field(direction, polarisation):
    level = unit(np.cross([0, 0, 1.0], direction))
    return level if polarisation == "horizontal" else np.cross(level, direction)


def bounce(axis, direction, epsilon, polarisation):
    """The field is split across and along the plane of incidence, with Snell's law in each coefficient."""
    normal = np.eye(3)[axis]
    out, across = direction * (1 - 2 * normal), unit(np.cross(direction, normal))
    index, cosine = np.sqrt(epsilon), abs(direction[axis])
    refracted = np.sqrt(1 - (1 - cosine**2) / epsilon)
    before = field(direction, polarisation)
    after = (cosine - index * refracted) / (cosine + index * refracted) * (before @ across) * across
    along = (index * cosine - refracted) / (index * cosine + refracted) * (before @ np.cross(across, direction))
    return (after + along * np.cross(across, out)) @ field(out, polarisation)


@pytest.mark.parametrize(("polarisation", "material"), [("horizontal", "concrete"), ("vertical", "glass")])
def test_each_path_ends_at_the_target_with_the_factors_of_its_bounces(lab_site, polarisation, material):
    source, target = np.random.default_rng(0).uniform(ROOM.min + 0.3, ROOM.max - 0.3, (2, 3))
    rays = trace(lab_site, source, target, bounces=3, polarisation=polarisation, wall_material=material)
    epsilon, counts = permittivity(material, lab_site.carrier_frequency), []
    for factor, length, departure, arrival in zip(*rays, strict=True):
        corners, bounces, last = walk(source, departure, length)
        assert np.allclose(corners[-1], target) and np.allclose(arrival, -last)
        assert factor == pytest.approx(np.prod([bounce(*each, epsilon, polarisation) for each in bounces]))
        counts.append(len(bounces))
    assert counts[0] == 0 and np.bincount(counts).tolist() == [1, 6, 18, 38]


def test_the_floor_has_brewsters_angle_and_metal_mirrors_all():
    ray = unit(np.array([np.sqrt(5.0), 0, -1]))
    assert abs(reflection_factors(ray, 5.0 + 0j, "vertical")[2]) < 1e-12
    assert reflection_factors(ray, 5.0 + 0j, "horizontal")[2] == pytest.approx(-2 / 3)
    metal = reflection_factors(unit(np.array([1.0, 2, 3])), permittivity("metal", 5e9), "vertical")
    assert np.allclose(metal, [-1, -1, 1], atol=2e-3)
    assert permittivity("concrete", 28e9) == pytest.approx(5.24 - 17.98j * 0.0462 * 28**0.7822 / 28, rel=1e-4)


def test_an_obstacle_cuts_the_paths_that_pass_through_it(lab_site):
    rng, cuts = np.random.default_rng(1), []
    boxes = (Area(np.array([0, 3, 0.5]), np.array([1, 5, 2.5])), Area(np.array([-3, 2, 2.0]), np.array([-2, 6, 3.0])))
    for source, target in rng.uniform(ROOM.min + 0.3, ROOM.max - 0.3, (6, 2, 3)):
        factors, lengths, departures, _ = trace(lab_site, source, target, replace(ROOM, obstacles=boxes))
        for factor, length, departure in zip(factors[:25], lengths, departures, strict=False):  # those of the walls
            corners = walk(source, departure, length)[0]
            points = np.linspace(corners[:-1], corners[1:], 2000).reshape(-1, 3)
            cuts.append(any((box.excess(points) == 0).all(1).any() for box in boxes))
            assert (factor == 0) == cuts[-1]
    assert 0.2 < np.mean(cuts) < 0.8


def test_a_thin_screen_blocks_and_a_pillar_does_not_block_the_panel_on_it(lab_site):
    room = replace(ROOM, obstacles=(Area(np.array([0, 3, 0.5]), np.array([0, 5, 3.5])),))
    assert trace(lab_site, [-1, 4, 2], [1, 4, 2], room)[0][0] == 0
    assert trace(lab_site, [0, 4, 2], [1, 4, 2], room)[0][0] == 1


def test_an_array_does_not_light_the_wall_that_it_is_mounted_on(lab_site):
    mounted, free = np.array([-3.95, 3, 2]), np.array([2, 5, 1.0])
    factors, _, departures, _ = trace(lab_site, mounted, free)
    assert ((factors == 0) == (departures[:, 0] < 0)).all()
    factors, _, _, arrivals = trace(lab_site, free, mounted, fixed=True)
    assert ((factors == 0) == (arrivals[:, 0] < 0)).all()
