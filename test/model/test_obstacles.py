"""Lines of sight beside points along them, and the free floor."""

import dataclasses

import numpy as np
import pytest

from bult_ros import BultError, load_site
from bult_ros.model.floor import CLEARANCE, FreeFloor, shaded_floor
from bult_ros.model.obstacles import Obstacles

SITE = load_site("warehouse")
RACKS = Obstacles(SITE)


def test_a_line_is_cut_if_a_point_of_it_is_in_a_box():
    starts, ends = np.random.default_rng(0).uniform(SITE.room.min, SITE.room.max, (2, 300, 3))
    points = starts[:, None] + np.linspace(0, 1, 3000)[:, None] * (ends - starts)[:, None]
    inside = np.any([~box.excess(points).any(2) for box in SITE.room.obstacles], axis=(0, 2))
    assert 0.2 < inside.mean() < 0.8 and np.count_nonzero(inside != RACKS.cut(starts, ends)) <= 1


def test_the_nearest_sides_in_an_aisle_are_its_racks_or_its_wall():
    for y, expected in ((6.0, [4.8, 8.0]), (1.0, [0.0, 3.5])):
        assert [(side.axis, side.plane) for side in RACKS.nearest_sides(np.array([15, y, 0.5]))] == [
            (1, each) for each in expected
        ]


def test_a_vague_belief_may_see_more_and_is_sure_of_less():
    place = np.array([9.5, 6.4, 0.5])
    sharp, vague = (RACKS.chances(place, variance * np.eye(3), 0.0) for variance in (0.0, 0.3))
    assert sharp.tolist() == RACKS.in_sight(place).tolist()
    assert (vague > 0).sum() > sharp.sum() >= (vague == 1).sum()


def test_the_free_floor_keeps_its_clearance_and_only_racks_shade_a_floor():
    cells = np.insert(FreeFloor(SITE.area, RACKS).cells, 2, 0.1, axis=1)
    assert min(np.linalg.norm(box.excess(cells), axis=1).min() for box in SITE.room.obstacles) >= CLEARANCE
    hall = load_site("concrete_hall")
    assert shaded_floor(SITE.area, RACKS, 0.5) and not shaded_floor(hall.area, Obstacles(hall), 0.5)
    with pytest.raises(BultError, match="no part of the area"):
        FreeFloor(dataclasses.replace(SITE.room.obstacles[2]), RACKS)
