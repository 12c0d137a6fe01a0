"""Each fault of the radio and the IMU, against the same run without it."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.simulated import column, simulate

from bult_ros.model.errors import BultError
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.simulation.simulator import Simulator


def samples(site, **settings):
    return column(simulate(site, 30, motion="parked", **settings), "samples")[:, 0] / 10**-4.2  # in the noise's unit


def attitudes(site, slots=250, **settings):
    run = simulate(site, slots, **settings)
    return (Rotation.from_quat(column(run, name)) for name in ("imu", "truth.orientation"))


def test_wiring_faults_rearrange_the_samples(hall_site):
    sound, noise = samples(hall_site), samples(hall_site, outage_start=0)
    swapped = samples(hall_site, swap_iq=True)
    assert np.allclose(swapped.real, sound.imag) and np.allclose(swapped.imag, sound.real)
    assert np.allclose(
        samples(hall_site, swapped_cables=(2, 5)) - noise, (sound - noise)[:, np.r_[:2, 5, 3, 4, 2, 6:17]]
    )
    assert np.allclose(samples(hall_site, dead_antenna=11), np.where(np.arange(17) == 11, noise, sound))


def test_weak_and_turned_antennas_keep_their_noise(hall_site):
    settings = {"weak_antennas": 3, "weak_antenna_db": -20, "random_phases": True}
    gains, noise = Simulator(hall_site, SimulatorConfig(**settings)).antenna_gains, samples(hall_site, outage_start=0)
    assert np.allclose(np.sort(abs(gains)), [0.1] * 3 + [1] * 14) and abs(gains.mean()) < 0.5
    assert np.allclose(samples(hall_site, **settings), gains * (samples(hall_site) - noise) + noise)


def test_offset_gain_control_and_clipping(hall_site):
    sound = samples(hall_site)
    offsets = samples(hall_site, dc_offset_db=20) - sound
    assert np.allclose(offsets, offsets[0]) and np.allclose(abs(offsets), 10)
    levels = np.sqrt(np.mean(abs(sound) ** 2, axis=1, keepdims=True))
    assert np.allclose(samples(hall_site, gain_control=True) * 10**-4.2, sound / levels)
    limits = 0.8 * levels / np.sqrt(2)
    assert np.allclose(samples(hall_site, clip_level=0.8).view(float), sound.view(float).clip(-limits, limits))


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"dead_antenna": 17}, "dead_antenna must name antennas from 0 to 16"),
        ({"swapped_cables": (1, 2.5)}, "swapped_cables must name antennas from 0 to 16"),
        ({"weak_antennas": 18}, "weak_antennas is 18, and the array has 17"),
    ],
)
def test_an_antenna_that_is_not_there_is_refused(settings, expected):
    with pytest.raises(BultError, match=expected):
        SimulatorConfig(**settings)


def test_a_late_imu_reports_an_earlier_attitude_and_a_frozen_one_the_first(hall_site):
    imu, truth = attitudes(hall_site, imu_delay=0.08)
    assert (imu[4:] * truth[:-4].inv()).magnitude().max() < 1e-9 < 0.03 < (imu * truth.inv()).magnitude().max()
    imu, truth = attitudes(hall_site, imu_frozen=True, start_heading=1.0)
    assert np.allclose(imu.as_rotvec(), [0, 0, 1]) and not np.allclose(truth.as_rotvec(), [0, 0, 1])


def test_the_yaw_wanders_smoothly_by_the_set_amount(hall_site):
    imu, truth = attitudes(hall_site, 500, imu_yaw_wander=0.05, imu_wander_period=1.0)
    errors = (imu * truth.inv()).as_rotvec()
    assert np.allclose(np.sqrt(np.mean(errors**2, axis=0)), [0, 0, 0.05], atol=0.002)
    assert np.std(np.diff(errors[:, 2])) / 0.02 == pytest.approx(0.05 * 2 * np.pi, rel=0.2)


def test_an_askew_and_shaking_imu_errs_in_the_base_frame(hall_site):
    imu, truth = attitudes(hall_site, imu_mount_error=(0.03, -0.02), imu_shake=0.004, start_heading=2.0)
    errors = (truth.inv() * imu).as_rotvec()
    assert np.allclose([errors.mean(0), errors.std(0)], [[0.03, -0.02, 0], [0.004, 0.004, 0]], atol=8e-4)


def test_a_wrong_start_lies_at_the_set_distance_in_the_area(hall_site):
    simulator = Simulator(hall_site, SimulatorConfig(start_position=(9, 6, 1), start_error=3))
    assert np.linalg.norm(simulator.told_start.position - [9, 6, 1]) == pytest.approx(3)
    assert not hall_site.area.excess(simulator.told_start.position).any()
