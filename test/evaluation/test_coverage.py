from dataclasses import replace

import numpy as np
import pytest

from bult_ros.evaluation.closed_loop import PAPER_SIMULATOR, PAPER_TRACKER, Scenario, run_closed_loop
from bult_ros.evaluation.coverage.bound import array_poses, settled_bounds
from bult_ros.evaluation.coverage.map import HEADINGS, map_coverage
from bult_ros.evaluation.metrics import summarise
from bult_ros.evaluation.record import Record
from bult_ros.model.errors import BultError
from bult_ros.model.links import Links
from bult_ros.model.site import Area
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.tracking.config import TrackerConfig

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def around(site, place, reach=0.75):
    return replace(site, area=Area(np.subtract(place, reach), np.add(place, reach)))


@pytest.mark.parametrize(
    "site, place, power, choose",
    [
        ("paper_site", (-10, 0, 0), 0, np.argmin),
        ("paper_site", (-20, -10, 2), -10, np.argmin),
        ("paper_site", (2, 10, 0), 10, np.argmax),
        ("hall_site", (-4, -1, 1), 0, np.argmax),
    ],
)
def test_map_predicts_the_closed_loop_within_a_quarter(request, site, place, power, choose):
    site = around(request.getfixturevalue(site), place)
    predicted = np.sqrt((map_coverage(site, PAPER_TRACKER, place[2], power + 84, cells=3).bounds ** 2).mean((1, 2)))
    heading = choose(predicted)
    world = replace(PAPER_SIMULATOR, transmit_power_dbm=power, start_heading=HEADINGS[heading])
    achieved = summarise(run_closed_loop(Scenario(site, world, PAPER_TRACKER), 400)[20:])
    assert achieved.availability > 0.95
    assert achieved.rmse == pytest.approx(predicted[heading], rel=0.25)


def test_constant_velocity_bound_predicts_a_robot_that_moves_as_assumed(paper_site, tmp_path):
    config = TrackerConfig(imu_heading_error=1e-5, imu_tilt_error=1e-5, imu_drift=1e-7)
    site, records, stamps = around(paper_site, (-10, 0, 0), 15), [], 0.02 * np.arange(201)
    for seed in range(5):
        kicks = np.sqrt(0.02 * np.array(config.acceleration_noise)) * np.random.default_rng(seed).normal(size=(201, 3))
        path = site.area.centre + 0.02 * kicks.cumsum(0).cumsum(0)
        np.savetxt(tmp_path / "path.tum", np.column_stack([stamps, path, np.tile([0, 0, 0, 1], (201, 1))]))
        world = SimulatorConfig(seed, motion="recorded", trajectory=tmp_path / "path.tum", imu_noise=config.imu_noise)
        records.append(run_closed_loop(Scenario(site, world, config), 200)[40:])
    record = Record.join(records)
    places = record.true_positions[::20]
    predicted = settled_bounds(Links(site), config, 84, *array_poses(config, places, np.zeros(len(places))))
    assert summarise(record).rmse == pytest.approx(np.sqrt(np.mean(predicted**2)), rel=0.25)


def test_array_poses_follow_the_heading():
    config = TrackerConfig(array_axis=(0, 2, 0), array_offset=(1, 0, 0.5))
    centres, axes = array_poses(config, np.array([[3.0, 4.0, 0.0]]), np.array([np.pi / 2]))
    np.testing.assert_allclose([centres[0], axes[0]], [[3, 5, 0.5], [-1, 0, 0]], atol=1e-12)


def test_warns_of_the_near_field_inside_the_fraunhofer_distance_alone(paper_site):
    # ris5 is at (0, 20, 10), and 64 half-wave elements at 28 GHz have their far field from 21.9 m.
    for y, expected in ((1.0, ["100.0% of the area is in the near field of ris5, closer than 21.9 m"]), (0.0, [])):
        assert map_coverage(around(paper_site, (0, y, 0), 0), PAPER_TRACKER, 0, 84).warnings() == expected


def test_surfaces_level_with_the_robot_are_degenerate_unless_its_height_is_fixed(hall_site):
    level = [replace(surface, position=surface.position * [2, 2, 0] + [0, 0, 1]) for surface in hall_site.surfaces[:7]]
    site = replace(hall_site, surfaces=tuple(level))
    free = map_coverage(site, PAPER_TRACKER, 1, 84, cells=3)
    assert "degenerate over 100.0% of the area at every heading" in free.warnings()[0]
    assert free.best.min() > 0.5
    fixed = map_coverage(site, replace(PAPER_TRACKER, fixed_height=1), 1, 84, cells=3)
    assert fixed.warnings() == [] and fixed.best.max() < 0.1


@pytest.mark.parametrize("snr_db", [-150, 250])
def test_extreme_levels_few_antennas_and_a_cell_on_a_surface_stay_finite(paper_site, snr_db):
    site = around(paper_site, paper_site.surface_positions[4], 1.5)
    bounds = map_coverage(site, TrackerConfig(antennas=8), 10, snr_db, cells=3).bounds
    assert np.isfinite(bounds).all()


def test_a_height_outside_the_area_is_refused(paper_site):
    with pytest.raises(BultError, match="outside the area"):
        map_coverage(paper_site, PAPER_TRACKER, 3.5, 84)
