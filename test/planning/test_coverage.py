from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import block_diag, solve_discrete_are
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation

from bult_ros.commands.scenario import site_scenario, with_settings
from bult_ros.evaluation.closed_loop import PAPER_SIMULATOR, PAPER_TRACKER, Scenario, run_closed_loop
from bult_ros.evaluation.metrics import summarise
from bult_ros.evaluation.record import Record
from bult_ros.model.antennas import robot_array
from bult_ros.model.errors import BultError
from bult_ros.model.links import Links
from bult_ros.model.obstacles import Obstacles
from bult_ros.model.site import Area
from bult_ros.planning.coverage.advice import power_advice, warnings
from bult_ros.planning.coverage.bound import Poses, settled_bounds
from bult_ros.planning.coverage.check import cell_errors, drive_over, sweep
from bult_ros.planning.coverage.echoes import echo_variances
from bult_ros.planning.coverage.map import HEADINGS, map_coverage
from bult_ros.planning.coverage.paths import Paths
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
    world = replace(PAPER_SIMULATOR, transmit_power_dbm=power)
    predicted = np.sqrt((map_coverage(site, PAPER_TRACKER, place[2], world, cells=3).bounds ** 2).mean((1, 2)))
    heading = choose(predicted)
    world = replace(world, start_heading=HEADINGS[heading])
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
    predicted = map_coverage(around(site, site.area.centre, 2), config, 0, PAPER_SIMULATOR, cells=2).bounds[0]
    assert summarise(record).rmse == pytest.approx(np.sqrt(np.mean(predicted**2)), rel=0.25)


@pytest.mark.parametrize(("name", "mode"), [("concrete_hall", "coded"), ("lab", "separate")])
def test_the_map_predicts_a_drive_among_echoes(name, mode):
    run = site_scenario(name)
    world, config = (replace(each, pilot_mode=mode) for each in (run.simulator, run.tracker))
    height = run.site.area.centre[2]
    coverage = map_coverage(run.site, config, height, world, cells=6)
    ratios = cell_errors(coverage, drive_over(Scenario(run.site, world, config), height, 8)) / coverage.typical
    assert np.count_nonzero(ratios > 0) >= 2 and 0.5 < np.sqrt(np.nanmean(ratios**2)) < 2  # 8 s scatter widely
    quiet = map_coverage(run.site, config, height, replace(world, bounces=0, direct_loss_db=300), cells=6)
    assert np.median(quiet.typical) < np.median(coverage.typical) / 2


def test_the_recursion_settles_to_the_riccati_solution_with_the_imus_slow_errors():
    run, place, snr = site_scenario("lab"), np.array([3.0, 2.0, 0.5]), 1e4
    settings = {"motion_model": "random_walk", "random_walk_variance": (1e-3,) * 3, "imu_noise": 1e-6}
    config = replace(run.tracker, fixed_height=None, imu_tilt_error=0.1, imu_drift=0.05, **settings)
    array = robot_array(config, run.site.wavelength)

    def phases(state):
        lines = Rotation.from_rotvec(state[3:]).apply(run.site.surface_positions - place - state[:3], inverse=True)
        return (lines / np.linalg.norm(lines, axis=1, keepdims=True) @ array.basis.T @ array.phases.T).ravel()

    slopes = np.column_stack([(phases(step) - phases(-step)) / 2e-6 for step in 1e-6 * np.eye(6)])
    tilt, noise = 0.1**2 * (1 / 60 + 1 / 1000), np.eye(len(slopes)) / (2 * snr)
    growth = 0.02 * block_diag(1e-3 * np.eye(3), tilt, tilt, 0.05**2 * 0.1)
    predicted = solve_discrete_are(np.eye(6), slopes.T, growth, noise)
    expected = np.sqrt((predicted - growth)[:3, :3].trace())
    quiet = np.zeros((1, 4, 2, 2))
    poses = Poses(place[None], array.basis[None], np.full((1, 4), snr), quiet, quiet)
    assert settled_bounds(Links(run.site), config, poses) == pytest.approx(expected, rel=0.02)
    assert settled_bounds(Links(run.site), replace(config, estimate_attitude=False), poses) < 0.9 * expected


def test_an_echo_bends_a_direction_as_it_moves_the_likelihoods_peak():
    config = TrackerConfig(pilot_mode="coded", antenna_positions=np.random.default_rng(0).normal(size=15) / 2)
    array, arrivals = robot_array(config, 1.0), np.array([[0.6, 0.0, 0.8], [0.6, 0.48, 0.64]])
    paths = Paths(np.ones((1, 1)), np.array([[[2.0, 0.04], [9.0, 9.0]]]), np.array([[arrivals, -arrivals]]))
    shifts, (path, echo) = [], np.exp(1j * arrivals @ (array.phases @ array.basis).T)
    for turn in np.exp(0.25j * np.pi * np.arange(8)):
        heard = (2.0 * path + 0.04 * turn * echo) / path
        shifts.append(minimize(lambda d, y=heard: -abs(np.exp(-1j * array.phases @ d) @ y), np.zeros(3), tol=1e-12).x)
    fast, slow, parked = (
        echo_variances(paths, config, step, array.phases, array.basis)[0][0, 0] for step in (9, 0.2, 0)
    )
    assert np.allclose(fast, np.cov(np.transpose(shifts), bias=True), atol=0.02 * fast.max())
    assert np.allclose(slow * np.pi * 0.2 * 0.48, fast, atol=0) and np.allclose(parked, 15 * fast, atol=0)


def test_the_sweep_crosses_the_whole_area_at_its_speed(lab_site):
    path = sweep(lab_site.area, 0.0, 0.5, 0.02 * np.arange(40_000)).positions
    assert np.histogram2d(*path[:, :2].T, 10, [(-3, 3), (-2, 2)])[0].all() and not lab_site.area.excess(path).any()
    assert np.median(np.linalg.norm(np.diff(path, axis=0), axis=1)) == pytest.approx(0.01, rel=0.01)


def test_the_array_stands_where_the_heading_puts_it(hall_site):
    config = TrackerConfig(array_axis=(0, 2, 0), array_offset=(1, 0, 0.5))
    coverage = map_coverage(around(hall_site, (3, 4, 0), 0), config, 0, SimulatorConfig())
    turn = np.exp(1j * HEADINGS[coverage.bounds.argmax()])
    assert np.allclose(coverage.worst_poses.centres, [3 + turn.real, 4 + turn.imag, 0.5])
    assert np.allclose(coverage.worst_poses.axes, [-turn.imag, turn.real, 0])


def test_the_power_that_is_named_meets_the_target_and_echoes_set_a_floor():
    run = site_scenario("lab")
    coverage = map_coverage(run.site, run.tracker, 0, run.simulator, cells=4)
    weak = replace(run.simulator, transmit_power_dbm=coverage.power_needed(0.1))
    assert map_coverage(run.site, run.tracker, 0, weak, cells=4).reached(weak.transmit_power_dbm + 1) < 0.11
    assert map_coverage(run.site, run.tracker, 0, weak, cells=4).reached(weak.transmit_power_dbm - 2) > 0.1
    assert power_advice(coverage, 0.005).startswith("no power gives 0.005 m")


def test_badly_fed_surfaces_and_shadows_are_named(hall_site):
    (line,) = warnings(map_coverage(hall_site, PAPER_TRACKER, 1, PAPER_SIMULATOR, cells=2))
    assert line.startswith("the base station sees west edge-on")
    run = with_settings(site_scenario("lab"), {}, {"beam_strength": False})
    west, *others = run.site.surfaces
    assert warnings(map_coverage(run.site, run.tracker, 0, run.simulator, cells=2)) == []
    before_feed = Area(np.array([1.2, 3.0, 2.1]), np.array([2.0, 3.1, 3.0]))
    before_half = Area(np.array([-1.3, -3.0, 0.0]), np.array([1.0, -2.9, 2.1]))
    for changes, expected in (
        ({"surfaces": (replace(west, up=-west.up), *others)}, "the base station sees west from behind, 166° from"),
        ({"room": replace(run.site.room, obstacles=(before_feed,))}, "an obstacle hides north from the base station"),
        (
            {"room": replace(run.site.room, obstacles=(before_half,)), "surfaces": tuple(others)},
            "75.0% of the area hears fewer than 3 surfaces",
        ),
    ):
        (line,) = warnings(map_coverage(replace(run.site, **changes), run.tracker, 0, run.simulator, cells=4))
        assert line.startswith(expected)


def test_warns_of_the_near_field_inside_the_fraunhofer_distance_alone(paper_site):
    # ris5 is at (0, 20, 10), and 64 half-wave elements at 28 GHz have their far field from 21.9 m.
    for y, expected in ((1.0, ["100.0% of the area is in the near field of ris5, closer than 21.9 m"]), (0.0, [])):
        assert warnings(map_coverage(around(paper_site, (0, y, 0), 0), PAPER_TRACKER, 0, PAPER_SIMULATOR)) == expected


def test_surfaces_level_with_the_robot_are_degenerate_unless_its_height_is_fixed(hall_site):
    level = [replace(surface, position=surface.position * [2, 2, 0] + [0, 0, 1]) for surface in hall_site.surfaces[:7]]
    site = replace(hall_site, surfaces=tuple(level))
    free = map_coverage(site, PAPER_TRACKER, 1, PAPER_SIMULATOR, cells=3)
    assert "degenerate over 100.0% of the area at every heading" in warnings(free)[-1]
    assert free.best.min() > 0.5
    fixed = map_coverage(site, replace(PAPER_TRACKER, fixed_height=1), 1, PAPER_SIMULATOR, cells=3)
    assert "degenerate" not in str(warnings(fixed)) and fixed.best.max() < 0.1


@pytest.mark.parametrize("power, noise", [(-100, 50), (0, -250)])
def test_extreme_levels_few_antennas_and_a_cell_on_a_surface_stay_finite(paper_site, power, noise):
    world = SimulatorConfig(transmit_power_dbm=power, noise_power_dbm=noise)
    site = around(paper_site, paper_site.surface_positions[4], 1.5)
    bounds = map_coverage(site, TrackerConfig(antennas=8), 10, world, cells=3).bounds
    assert np.isfinite(bounds).all()


def test_a_height_outside_the_area_is_refused(paper_site):
    with pytest.raises(BultError, match="outside the area"):
        map_coverage(paper_site, PAPER_TRACKER, 3.5, PAPER_SIMULATOR)


def test_only_the_free_floor_counts_and_an_aisle_without_panels_has_no_pose():
    run = site_scenario("warehouse")
    site = replace(run.site, area=Area(np.array([14.0, 5.0, 0.0]), np.array([14.6, 12.0, 0.0])))
    hidden = ~Obstacles(site).in_sight(np.array([14.3, 6.4, 0.5]))
    fewer = replace(site, surfaces=tuple(each for each, kept in zip(site.surfaces, hidden, strict=True) if kept))
    whole, thinned = (map_coverage(each, run.tracker, 0, run.simulator, cells=7) for each in (site, fewer))
    assert whole.floor[:, 0].tolist() == [True, True, True, False, True, True, True]
    assert np.isnan(whole.worst[3, 0]) and np.isfinite(whole.worst[1, 0]) and thinned.worst[1, 0] == np.inf
    world = replace(run.simulator, motion="parked", start_position=(14.3, 6.5, 0))
    assert not run_closed_loop(
        Scenario(replace(fewer, area=run.site.area), world, run.tracker, cold_start=True), 60
    ).has_pose.any()
