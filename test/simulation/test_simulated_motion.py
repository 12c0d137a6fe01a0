"""The true motion, what the IMU and the odometry make of it, and the independence of the faults."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.simulated import column, simulate

from bult_ros.model.errors import BultError
from bult_ros.model.site import Area
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.simulation.motion import make_motion
from bult_ros.simulation.simulator import Simulator


def path_in(size, slots, **settings):
    config = SimulatorConfig(**settings)
    motion = make_motion(Area(np.zeros(3), np.array(size, float)), config)
    return motion.advance(config.slot_period * np.arange(1, slots + 1))


def turn_between(first, second):
    return (Rotation.from_quat(first) * Rotation.from_quat(second).inv()).as_rotvec()


@pytest.fixture
def recording(tmp_path):
    """Two seconds along x at 2 m/s from (100, 50, 0), with a quarter turn."""
    (tmp_path / "run.tum").write_text("1700000000 100 50 0 0 0 0 1\n1700000002 104 50 0 0 0 0.7071068 0.7071068\n")
    return {"motion": "recorded", "trajectory": tmp_path / "run.tum"}


@pytest.mark.parametrize("size", [(20, 14, 2), (2, 2, 0), (100, 3, 0)])
@pytest.mark.parametrize("speed", [1.0, 3.0])
def test_the_drive_keeps_its_speed_turns_smoothly_and_stays_inside(size, speed):
    radius = min(1.5, min(size[:2]) / 8)
    for seed in range(3):
        positions, attitudes = path_in(size, 5000, seed=seed, speed=speed, random_start=True)
        steps, rates = np.diff(positions, axis=0), (attitudes[1:] * attitudes[:-1].inv()).as_rotvec()[:, 2] / 0.02
        assert (positions[:, :2] > 0).all() and (positions[:, :2] < size[:2]).all() and not steps[:, 2].any()
        assert np.allclose(attitudes[1:].apply(steps, inverse=True)[:, 0], 0.02 * speed, rtol=0.01)
        assert 0.9 < abs(rates).max() * radius / speed <= 1 + 1e-9
        assert abs(np.diff(rates)).max() <= 8 * 0.02 * (speed / radius) ** 2


def test_a_drive_from_a_corner_heads_inward():
    positions = path_in((20, 14, 2), 500, start_position=(20, 0, 0))[0]
    assert np.allclose(np.linalg.norm(np.diff(positions, axis=0), axis=1), 0.02)


def test_the_random_walk_has_the_papers_steps_and_is_reflected():
    positions, attitudes = path_in((1e4, 1e4, 1e4), 20000, motion="random_walk")
    assert np.diff(positions, axis=0).var(0) == pytest.approx([0.03, 0.03, 0.01], rel=0.04)
    assert not attitudes.magnitude().any()
    positions = path_in((2, 1, 0), 20000, motion="random_walk")[0]
    assert (positions >= 0).all() and (positions <= (2, 1, 0)).all()
    assert positions.var(0) == pytest.approx([4 / 12, 1 / 12, 0], rel=0.1)


def test_a_recording_is_centred_interpolated_and_held_at_its_end(hall_site, recording):
    simulator = Simulator(hall_site, SimulatorConfig(**recording, centre_trajectory=True))
    slots = [simulator.step() for _ in range(120)]
    assert simulator.duration == 2 and simulator.start.position.tolist() == [-2, 0, 1]
    assert np.allclose(column(slots, "truth.position")[[24, 99, 119]], [[-1, 0, 1], [2, 0, 1], [2, 0, 1]])
    assert np.allclose(Rotation.from_quat(slots[49].truth.orientation).as_rotvec(), [0, 0, np.pi / 4])


def test_a_motion_that_does_not_fit_is_refused(hall_site, recording):
    with pytest.raises(BultError, match=r"run.tum: the path, \(100, 50, 0\) to .* set centre_trajectory"):
        Simulator(hall_site, SimulatorConfig(**recording))
    with pytest.raises(BultError, match=r"spans \(4, 0, 0\) m and the area only \(3, 3, 0\) m"):
        path_in((3, 3, 0), 1, **recording, centre_trajectory=True)
    with pytest.raises(BultError, match="start_position .* is outside the area"):
        Simulator(hall_site, SimulatorConfig(start_position=(11, 0, 0)))
    with pytest.raises(BultError, match="drive needs an area"):
        path_in((9, 0, 0), 1)
    with pytest.raises(BultError, match="over 10 turn radii"):
        path_in((9, 9, 0), 1, speed=50, slot_period=10)
    with pytest.raises(BultError, match="go together"):
        SimulatorConfig(motion="recorded")
    with pytest.raises(BultError, match="its own start"):
        SimulatorConfig(**recording, random_start=True)


@pytest.mark.parametrize("motion", ["drive", "random_walk", "parked", "recorded"])
def test_a_kidnap_moves_the_robot_unseen_by_its_sensors(hall_site, recording, motion):
    settings = {**recording, "centre_trajectory": True} if motion == "recorded" else {"motion": motion}
    slots = simulate(hall_site, 150, **settings, kidnap_time=0.5)
    positions, plain = column(slots, "truth.position"), simulate(hall_site, 24, **settings)
    assert np.flatnonzero(column(slots, "kidnapped")).tolist() == [24]
    assert np.allclose(positions[:24], column(plain, "truth.position"))
    assert np.linalg.norm(positions[24] - positions[23]) > 2 and abs(hall_site.area.excess(positions)).max() < 1e-9
    assert np.linalg.norm(np.diff(column(slots, "odometry.position"), axis=0), axis=1).max() < 1
    assert abs(turn_between(slots[24].imu, slots[23].imu)).max() < 0.02
    assert np.allclose(np.diff(column(slots, "stamp")), 0.02)


def test_the_imu_errs_by_its_bias_drift_and_noise(hall_site):
    slots = simulate(hall_site, 250, imu_yaw_bias=0.05, imu_yaw_drift=0.01)
    errors = turn_between(column(slots, "imu"), column(slots, "truth.orientation"))
    assert np.allclose(errors, np.outer(0.05 + 0.01 * column(slots, "stamp"), [0, 0, 1]))
    slots = simulate(hall_site, 500, imu_tilt_bias=(0.01, -0.02), imu_noise=0.002)
    errors = turn_between(column(slots, "imu"), column(slots, "truth.orientation"))
    assert np.allclose([errors.mean(0), errors.std(0)], [[0.01, -0.02, 0], [0.002] * 3], atol=3e-4)


def test_perfect_odometry_is_the_truth_seen_from_the_start(hall_site):
    slots = simulate(hall_site, 250, start_position=(1, 2, 0.5), start_heading=2.0)
    start = Rotation.from_rotvec([0, 0, 2.0])
    assert np.allclose(start.apply(column(slots, "odometry.position")) + (1, 2, 0.5), column(slots, "truth.position"))
    assert np.allclose(
        turn_between(column(slots, "truth.orientation"), column(slots, "odometry.orientation")), [0, 0, 2]
    )
    twists, yaws = column(slots, "twist"), Rotation.from_quat(column(slots, "odometry.orientation")).as_rotvec()[:, 2]
    assert np.allclose(twists[:, :5], [1, 0, 0, 0, 0], atol=0.01)
    assert np.allclose(0.02 * twists[:, 5].cumsum(), np.unwrap(yaws))


def test_odometry_slips_jumps_and_drifts(hall_site):
    slots = simulate(hall_site, 150, motion="parked", slip_start=0.5, slip_speed=0.7, odometry_jump_time=2.5)
    assert np.allclose(column(slots, "odometry.position")[[23, 73, 123, 124], 0], [0, 0.7, 0.7, 2.7])
    twists = column(simulate(hall_site, 500, odometry_noise=0.05, odometry_scale_error=0.1), "twist")
    assert (twists[:, 0].mean(), twists[:, 0].std()) == pytest.approx((1.1, 0.05), abs=0.006)
    last = simulate(hall_site, 150, odometry_yaw_drift=0.01)[-1]
    assert np.allclose(turn_between(last.odometry.orientation, last.truth.orientation), [0, 0, 0.03])


@pytest.mark.parametrize("motion", ["drive", "random_walk"])
def test_a_seed_repeats_the_run_and_no_fault_changes_the_path_or_the_noise(hall_site, motion):
    faults = {"imu_noise": 0.01, "odometry_noise": 0.1, "blocked_surfaces": 3, "stray_paths": 2, "antenna_error": 0.1}
    faults |= {"rician_factor_db": 10, "drop_probability": 0.3, "beam_delay": 2, "phase_bits": 2, "outage_start": 1}
    dark = {"motion": motion, "reflection_coefficient": 0}
    plain, faulty = simulate(hall_site, 130, **dark), simulate(hall_site, 130, **dark, **faults)
    assert (column(plain, "truth.position") == column(faulty, "truth.position")).all()
    assert all(b.samples is None or (a.samples == b.samples).all() for a, b in zip(plain, faulty, strict=True))
    first, again, other = (simulate(hall_site, 130, motion=motion, seed=seed, imu_noise=0.1) for seed in (1, 1, 2))
    for name in ("samples", "imu", "truth.position"):
        assert (column(first, name) == column(again, name)).all() and (column(first, name) != column(other, name)).any()
