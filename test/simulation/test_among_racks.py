"""Obstacles reflect, and the robots keep clear of them."""

import dataclasses
import itertools

import numpy as np
import pytest

from bult_ros import load_site
from bult_ros.model.obstacles import Obstacles
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.simulation.fleet import fleet_settings
from bult_ros.simulation.rays import Scene
from bult_ros.simulation.robot import Robot

SITE = load_site("warehouse")


def off_racks(source, target, **settings):
    config, bare = SimulatorConfig(bounces=1, **settings), dataclasses.replace(SITE.room, obstacles=())
    rays, walls = (
        Scene(dataclasses.replace(SITE, room=room), config, np.array([source], float)).trace(np.array(target, float))
        for room in (SITE.room, bare)
    )
    own = walls.factors.shape[1] + np.flatnonzero(rays.factors[0, walls.factors.shape[1] :])
    return rays.factors[0, own], rays.lengths[0, own], rays.arrivals[0, own]


def test_an_aisle_s_two_sides_each_give_the_shortest_way_over_them():
    source, target = np.array([10.0, 6.0, 3.0]), np.array([20.0, 7.0, 0.5])
    factors, lengths, arrivals = off_racks(source, target, obstacle_material="metal")
    x, z = np.meshgrid(np.linspace(9, 26, 850), np.linspace(0, 4.5, 450))
    for y, length, arrival in zip((8.0, 4.8), lengths[:2], arrivals[:2], strict=True):  # the third is the pillar's
        points = np.column_stack((x.ravel(), np.full(x.size, y), z.ravel()))
        ways = np.linalg.norm(points - source, axis=1) + np.linalg.norm(points - target, axis=1)
        assert length == pytest.approx(ways.min(), abs=1e-4)
        toward = points[ways.argmin()] - target
        np.testing.assert_allclose(arrival, toward / np.linalg.norm(toward), atol=0.01)
    assert abs(factors).min() > 0.95 > abs(off_racks(source, target, obstacle_material="wood")[0]).max()


def test_no_echo_comes_from_over_a_rack_or_through_one():
    assert not len(off_racks([10, 6, 6.9], [12, 7, 6.0])[0])
    assert not len(off_racks([10, 6, 1.0], [20, 11, 0.5])[0])


def test_every_robot_of_a_fleet_keeps_to_the_free_floor_and_moves_as_wheels_can():
    for config in fleet_settings(SimulatorConfig(kidnap_time=30.0), 4):
        robot = Robot(SITE, config)
        moves = list(itertools.islice(robot.moves(), 3000))
        places, twists = np.array([move.truth.position for move in moves]), np.array([move.twist for move in moves])
        assert not Obstacles(SITE).hold(places, 0.2).any() and not SITE.area.excess(places).any() and not robot.warning
        assert np.ptp(places, axis=0).max() > 8
        assert abs(twists[:, 0]).max() < 1.05 and abs(twists[:, 1]).max() < 0.1 and abs(twists[:, 5]).max() < 4


def test_a_motion_through_an_obstacle_is_warned_of(tmp_path):
    for y, expected in ((6.4, ""), (8.5, "passes through an obstacle at (28.0, 8.5)")):
        (tmp_path / "way.tum").write_text(f"0 2 {y} 0 0 0 0 1\n20 28 {y} 0 0 0 0 1\n")
        warning = Robot(SITE, SimulatorConfig(motion="recorded", trajectory=tmp_path / "way.tum")).warning
        assert expected in warning and bool(warning) == bool(expected)
    assert "start_position is in" in Robot(SITE, SimulatorConfig(motion="parked", start_position=(15, 8.5, 0))).warning
