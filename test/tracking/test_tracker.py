import dataclasses

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.loops import Loop, misleading

from bult_ros import Beams, BultError, InputError, Pose, Tracker, TrackerConfig
from bult_ros.commands.scenario import site_scenario
from bult_ros.evaluation.closed_loop import PAPER_SIMULATOR, PAPER_TRACKER, Scenario, run_closed_loop
from bult_ros.evaluation.faults import FAULTS, run_fault
from bult_ros.evaluation.metrics import summarise
from bult_ros.evaluation.record import Record
from bult_ros.files.calibration_file import save_calibration
from bult_ros.model.calibration import Calibration

LEVEL = (0, 0, 0, 1)


@pytest.mark.parametrize(("name", "power"), [("paper_site", -10), ("paper_site", 20), ("hall_site", 10)])
def test_the_papers_experiment_reaches_the_bound_with_an_honest_covariance(name, power, request):
    world = dataclasses.replace(PAPER_SIMULATOR, transmit_power_dbm=power)
    summary = summarise(run_closed_loop(Scenario(request.getfixturevalue(name), world, PAPER_TRACKER), 800), 0.2)
    assert summary.ratio <= 1.08 and 2.5 <= summary.nees <= 3.6 and summary.availability == 1


@pytest.mark.parametrize(("beams", "power"), [("random", -10), ("random", 0), ("bcrb", -20)])
def test_the_papers_weakest_signals_give_an_honest_pose_in_nearly_every_slot(paper_site, beams, power):
    world = dataclasses.replace(PAPER_SIMULATOR, transmit_power_dbm=power)
    config = dataclasses.replace(PAPER_TRACKER, beamformer=beams, coast_time=60.0, max_position_error=1e3)
    runs = [Scenario(paper_site, dataclasses.replace(world, seed=seed), config) for seed in range(3)]
    summary = summarise(Record.join([run_closed_loop(run, 150) for run in runs]))
    assert summary.availability > 0.9 and summary.inside > 0.88 and summary.ratio < 1.3


def test_one_path_from_the_wrong_direction_is_left_out(hall_site):
    loop = Loop(hall_site, {"pilot_mode": "separate"}, pilot_mode="separate", fixed_height=1.0)
    loop.run(40)
    bent = np.exp(0.02j * np.pi * np.outer(np.arange(8) == 2, np.arange(17) - 8))
    rows = loop.run(10, lambda samples: samples * bent)
    assert np.flatnonzero(loop.tracker.status.presence < 0.5).tolist() == [2] and rows[:, 1].max() < 12


def test_a_track_whose_beams_miss_the_robot_does_not_go_on_publishing():
    """The IMU's error drags the pose off by a metre, and the paths grow dim one after the other."""
    found = summarise(run_fault(site_scenario("paper"), FAULTS["imu_wander"], 6, 110))
    assert found.misleading < 0.1


def test_a_slot_in_which_all_paths_agree_on_a_jump_gives_no_pose(hall_site):
    loop = Loop(hall_site, {"pilot_mode": "separate"}, pilot_mode="separate")
    loop.run(40)
    slot = loop.next_slot()
    jumped = Rotation.from_rotvec([0, 0, 0.03]) * Rotation.from_quat(slot.imu)
    assert loop.tracker.step(slot.stamp, slot.samples, jumped.as_quat()) is None
    assert loop.run(5)[:, 1].max() < 12


def test_angles_gains_and_heading_have_honest_variances(paper_site):
    loop, squares = Loop(paper_site, {"motion": "random_walk"}, motion_model="random_walk"), []
    for _ in range(500):
        loop.run(1)
        found, slot = loop.estimate, loop.slot
        turn = (Rotation.from_quat(found.orientation) * Rotation.from_quat(slot.truth.orientation).inv()).as_rotvec()
        cosines = (found.cosines - slot.cosines) ** 2 / found.cosine_variances
        gains = abs(found.gains - slot.gains) ** 2 / found.gain_variances
        squares.append([cosines.mean(), gains.mean(), turn[2] ** 2 / found.covariance[5, 5]])
    cosines, gains, heading = np.mean(squares[20:], axis=0)
    # The array is exact, which the tracker cannot know.
    assert 0.65 < cosines < 1.25 and 0.8 < gains < 1.25 and 0.2 < heading < 2.5
    assert np.linalg.eigvalsh(found.covariance)[0] > 0


@pytest.mark.parametrize("scale", [1e-60, 3e4j, 1e60])
def test_the_samples_unit_and_phase_do_not_matter(hall_site, scale):
    np.testing.assert_allclose(Loop(hall_site).run(30, lambda s: scale * s), Loop(hall_site).run(30), rtol=1e-4)


def test_pilots_add_up_whatever_their_phases(paper_site):
    rng, claims = np.random.default_rng(0), []
    for pilots in (1, 9):
        loop = Loop(paper_site, {"motion": "random_walk", "pilots": pilots}, motion_model="random_walk")
        rows = loop.run(80, lambda s: s * np.exp(2j * np.pi * rng.random((len(s), 1))))
        assert np.mean(rows[:, 1] < 7.8) > 0.85
        claims.append(np.sqrt(loop.estimate.gain_variances).mean())
    assert claims[0] / claims[1] == pytest.approx(3, rel=0.3)


@pytest.mark.parametrize(
    ("world", "settings"),
    [
        ({"noise_power_dbm": -250}, {}),
        ({"antennas": 64}, {"antennas": 64}),
        ({"array_spacing": 0.008, "array_axis": (0, 1, 0)}, {"array_spacing": 0.008, "array_axis": (0, 1, 0)}),
        ({"slot_period": 0.1}, {"slot_period": 0.1}),
        ({"transmit_power_dbm": 15}, {"beamformer": "random"}),
        ({}, {"beamformer": "bcrb"}),
    ],
)
def test_other_radios_are_found_and_tracked(hall_site, world, settings):
    rows = Loop(hall_site, world, told=False, **settings).run(80)
    assert rows[-20:, 0].max() < 0.2 and not misleading(rows)


def test_a_fixed_height_is_reported_and_narrows_the_rest(paper_site):
    free, fixed = Loop(paper_site), Loop(paper_site, fixed_height=0.0)
    free.run(60)
    assert fixed.run(60)[-1, 0] < 0.2
    assert fixed.estimate.position[2] == 0 and fixed.estimate.covariance[2, 2] > 0
    assert fixed.estimate.covariance[:2, :2].trace() < free.estimate.covariance[:2, :2].trace()


def test_blocked_paths_are_reported_slot_by_slot(hall_site):
    loop = Loop(hall_site, {"blocked_surfaces": 2, "blockage_start": 0.4, "blockage_period": 0.2, "random_start": True})
    wrong = []
    for _ in range(120):
        loop.run(1)
        wrong.append((loop.tracker.status.presence > 0.5) != (loop.slot.gains != 0))
    assert np.mean(wrong) < 0.03


def test_an_outage_is_coasted_then_withheld_then_searched(hall_site):
    loop = Loop(hall_site, {"outage_start": 1.0, "outage_duration": 1.0})
    loop.run(50)
    variances = []
    for _ in range(20):
        loop.run(1)
        assert loop.estimate.coasting and loop.tracker.status.state == "coasting"
        variances.append(loop.estimate.covariance[:3, :3].trace())
    assert (np.diff(variances) > 0).all()
    assert np.isnan(loop.run(30)[6:]).all()
    assert loop.tracker.status.state == "searching" and loop.tracker.status.reason == "no path arrives"
    assert loop.run(70)[-1, 0] < 0.2


def test_noise_alone_never_gives_a_pose(hall_site):
    for seed in range(4):
        assert np.isnan(Loop(hall_site, {"transmit_power_dbm": -100, "seed": seed}).run(100)[4:]).all()


def test_a_calibration_is_learned_and_its_file_is_applied(hall_site, tmp_path):
    world = {"antenna_error": 0.08, "transmit_power_dbm": 10}
    learning = Loop(hall_site, world, calibration_error=0.1)
    learning.run(300)
    found, truth = learning.tracker.calibration, learning.simulator.antenna_gains
    ratios = found.gains / truth
    assert np.std(ratios / ratios.mean()) < min(0.01, 3 * found.error)
    save_calibration(tmp_path / "array.yaml", Calibration(truth))
    raw, filed = (Loop(hall_site, world, calibration=path).run(100) for path in ("", tmp_path / "array.yaml"))
    assert np.nanmean(filed[:, 0]) < np.nanmean(raw[:, 0])


def test_only_tunable_settings_change_while_it_runs(hall_site):
    loop = Loop(hall_site, {"outage_start": 0.6})
    loop.run(20)
    with pytest.raises(BultError, match="antennas cannot change"):
        loop.tracker.configure(TrackerConfig(antennas=9))
    loop.tracker.configure(TrackerConfig(coast_time=0.0))
    rows = loop.run(15)
    assert not np.isnan(rows[:8]).any() and np.isnan(rows[-3:]).all()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"samples": np.full(17, np.nan)}, "signal values"),
        ({"samples": np.full(17, np.inf)}, "signal values"),
        ({"samples": np.zeros(17)}, "signal values"),
        ({"samples": "noise"}, "signal values"),
        ({"samples": np.ones(16)}, "signal shape"),
        ({"samples": np.ones((0, 17))}, "signal shape"),
        ({"orientation": (0, 0, 0, 0)}, "orientation"),
        ({"orientation": (0, 0, np.nan, 1)}, "orientation"),
        ({"orientation": (0, 0, 1)}, "orientation"),
        ({"stamp": 0.2}, "stamp"),
        ({"stamp": np.nan}, "stamp"),
        ({"odometry": Pose(np.full(3, np.inf), LEVEL)}, "odometry"),
        ({"beams": Beams(np.ones(3), ())}, "beams"),
    ],
)
def test_bad_input_is_refused_and_changes_nothing(hall_site, change, cause):
    clean, spoiled = Loop(hall_site), Loop(hall_site)
    clean.run(12), spoiled.run(12)
    with pytest.raises(InputError) as refusal:
        spoiled.tracker.step(**({"stamp": 5.0, "samples": np.ones(17), "orientation": LEVEL} | change))
    assert refusal.value.cause == cause
    np.testing.assert_array_equal(spoiled.run(3), clean.run(3))


@pytest.mark.parametrize(
    "start", [{"position": (0, np.nan, 0)}, {"position": (0, 0)}, {"position": (0, 0, 0), "covariance": -np.eye(3)}]
)
def test_a_bad_start_is_refused_and_the_track_goes_on(hall_site, start):
    loop = Loop(hall_site)
    loop.run(5)
    with pytest.raises(InputError):
        loop.tracker.reset(**start)
    assert loop.run(1)[0, 0] < 0.2


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "settings", [{}, {"motion_model": "random_walk", "estimate_attitude": False}, {"calibration_error": 0.1}]
)
@pytest.mark.parametrize("seed", range(2))
def test_wild_but_finite_slots_never_raise_or_give_nan(hall_site, settings, seed):
    rng, loop, stamp = np.random.default_rng(seed), Loop(hall_site, **settings), 0.0
    wild = [
        lambda s: s * 10 ** rng.uniform(-80, 80),
        lambda s: np.ones_like(s) * abs(s).max(),
        lambda s: s * (np.arange(17) == 3),
        lambda s: s[:, ::-1],
        lambda s: s.real,
    ]
    for count in range(300):
        slot = loop.next_slot()
        if count % 50 == 0:
            loop.tracker.reset(slot.truth.position, rng.choice([0, 0.01, 100]) * np.eye(3))
            share = rng.choice([0.05, 0.3, 1.0])
        stamp += rng.choice([0.02, 1e-6, 1e5], p=[0.96, 0.03, 0.01])
        samples = wild[rng.integers(len(wild))](slot.samples) if rng.random() < share else slot.samples
        found = loop.tracker.step(stamp, samples, slot.imu, slot.odometry)
        assert np.isfinite(np.concatenate([loop.tracker.beams.base_station, *loop.tracker.beams.surfaces])).all()
        if found is not None:
            assert all(np.isfinite(part).all() for part in dataclasses.astuple(found))
            assert np.linalg.eigvalsh(found.covariance)[0] > 0


def test_the_tracker_needs_no_settings(paper_site):
    assert Tracker(paper_site).status.state == "searching"
