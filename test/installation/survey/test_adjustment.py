"""The batch solve, on key frames that come from plain geometry and share no code with it."""

import dataclasses

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from bult_ros.installation.survey.adjustment import adjust
from bult_ros.installation.survey.factors import Factors
from bult_ros.installation.survey.key_frames import KeyFrames
from bult_ros.installation.survey.similarity import aligned, split
from bult_ros.installation.survey.solver import Normal, minimise
from bult_ros.model.antennas import robot_array
from bult_ros.tracking.config import TrackerConfig

LEVER = {"array_offset": (0.3, -0.1, 0.2), "pilot_mode": "coded"}
LINE = TrackerConfig(**LEVER)
PLANE = TrackerConfig(antenna_positions=(0, 0, 0, 0.005, 0, 0, 0, 0.005, 0, 0.005, 0.005, 0), **LEVER)
SOLID = TrackerConfig(antenna_positions=(0, 0, 0, 0.005, 0, 0, 0, 0.005, 0, 0, 0, 0.005), **LEVER)
NOISE = 4e-4


def drive(site, config, count=200, seed=0, held=(), speed=1.0):
    """A taped site, and the key frames of a figure of eight in the true one, with an IMU that drifts."""
    rng, stamps = np.random.default_rng(seed), 0.2 * np.arange(count)
    phases = 0.16 * speed * stamps
    places = np.column_stack((8 * np.sin(phases), 5 * np.sin(2 * phases), np.ones(count)))
    yaws = np.arctan2(10 * np.cos(2 * phases), 8 * np.cos(phases))
    attitudes, array = Rotation.from_rotvec(np.outer(yaws, (0, 0, 1))), robot_array(config, site.wavelength)
    offsets = site.surface_positions - (places + attitudes.apply(array.centre))[:, None]
    directions = offsets / np.linalg.norm(offsets, axis=2, keepdims=True) @ attitudes.as_matrix() @ array.basis.T
    imu = Rotation.from_rotvec(np.outer(0.05 + 0.001 * stamps, (0, 0, 1)) + rng.normal(0, 3e-4, (count, 3))) * attitudes
    frames = KeyFrames(
        stamps,
        np.full(count, 10),
        places + rng.normal(0, 0.05, places.shape),
        np.full(count, -0.05),
        imu.as_quat(),
        np.outer(np.gradient(np.unwrap(yaws), stamps), (0, 0, 1)),
        rng.random(directions.shape[:2]) < 0.9,
        directions + rng.normal(0, NOISE, directions.shape),
        np.tile(NOISE**2 * np.eye(len(array.basis)), (*directions.shape[:2], 1, 1)),
        np.zeros(directions.shape[:2]),
    )
    errors = [0.1 * (k not in held) for k in range(len(site.surfaces))]
    surfaces = tuple(
        dataclasses.replace(each, position=each.position + error * rng.standard_normal(3), position_error=error)
        for each, error in zip(site.surfaces, errors, strict=True)
    )
    return dataclasses.replace(site, surfaces=surfaces), frames


def with_phases(site, config, frames, count=200):
    """The same drive's lengths, with any clock and biases, and a slip of one path half-way."""
    rng, phases = np.random.default_rng(2), 0.16 * frames.stamps
    places = np.column_stack((8 * np.sin(phases), 5 * np.sin(2 * phases), np.ones(count)))
    yaws = np.arctan2(10 * np.cos(2 * phases), 8 * np.cos(phases))
    places += Rotation.from_rotvec(np.outer(yaws, (0, 0, 1))).apply(robot_array(config, site.wavelength).centre)
    lengths = np.linalg.norm(site.surface_positions - places[:, None], axis=2)
    lengths += rng.normal(0, 1e-4, lengths.shape) + rng.random((count, 1)) + rng.random(lengths.shape[1])
    arcs = np.where(frames.heard, 0.0, np.nan)
    lengths[count // 2 :, 0], arcs[count // 2 :, 0] = lengths[count // 2 :, 0] + 0.3, 1.0
    return frames._replace(lengths=lengths, arcs=arcs)


def shape_error(taped, found, true):
    """RMS on each axis."""
    misses = aligned(taped.surface_positions + found.shifts, true.surface_positions) - true.surface_positions
    return rms(misses)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize("config", [LINE, PLANE, SOLID], ids=["line", "plane", "solid"])
def test_the_jacobian_matches_finite_differences(hall_site, config):
    taped, frames = drive(hall_site, config, 5)
    factors = Factors(taped, config, with_phases(hall_site, config, frames, 5))
    assert len(factors.phase_frame) > 10
    x = factors.start + np.random.default_rng(1).normal(0, 0.2, len(factors.start))
    slopes = [(factors.residuals(x + step) - factors.residuals(x - step)) / 2e-6 for step in 1e-6 * np.eye(len(x))]
    np.testing.assert_allclose(factors.jacobian(x).toarray(), np.transpose(slopes), atol=1e-7)


def test_phases_sharpen_the_shape_and_tell_the_size_that_angles_cannot(hall_site):
    taped, frames = drive(hall_site, PLANE)
    frames = frames._replace(
        directions=frames.directions + np.random.default_rng(3).normal(0, 0.005, frames.directions.shape)
    )
    found = [adjust(taped, PLANE, each) for each in (frames, with_phases(hall_site, PLANE, frames))]
    shapes = [shape_error(taped, each, hall_site) for each in found]
    sizes = [
        (taped.surface_positions + each.shifts).var(0).sum() / hall_site.surface_positions.var(0).sum()
        for each in found
    ]
    assert shapes[1] < 0.7 * shapes[0] and shapes[1] < 2 * rms(found[1].errors)
    assert abs(sizes[1] - 1) < 0.2 * abs(sizes[0] - 1)


def test_the_solver_agrees_with_a_dense_one(hall_site):
    taped, frames = drive(hall_site, PLANE, 8, speed=20)
    factors = Factors(taped, PLANE, frames)
    weights = sparse.diags(1 / np.r_[np.full(2 * frames.heard.sum(), NOISE), np.sqrt(factors.variances)])

    def residuals(x):
        return weights @ factors.residuals(x)

    x = minimise(residuals, lambda x: weights @ factors.jacobian(x), factors.start)[0]
    dense = least_squares(residuals, factors.start, "3-point", method="lm", x_scale="jac")
    assert np.linalg.norm(dense.jac @ (x - dense.x)) < 1  # standard deviations, of all unknowns together
    covariance = np.linalg.inv(dense.jac.T @ dense.jac)[factors.shifts, factors.shifts]
    own = Normal(weights @ factors.jacobian(x)).covariance(factors.shifts)
    np.testing.assert_allclose(own, covariance, atol=0.02 * covariance.max())


def test_the_factor_grows_linearly_with_the_drive(hall_site):
    sizes = []
    for count in (100, 400):
        taped, frames = drive(hall_site, LINE, count)
        factors = Factors(taped, LINE, frames)
        sizes.append(Normal(factors.jacobian(factors.start)).root.nnz)
    assert sizes[1] < 4.2 * sizes[0]


@pytest.mark.parametrize("config", [LINE, PLANE, SOLID], ids=["line", "plane", "solid"])
def test_the_errors_are_small_and_as_stated(hall_site, config):
    rows, corners = [], np.array([hall_site.area.min, hall_site.area.max])
    for seed in range(3):
        taped, frames = drive(hall_site, config, seed=seed)
        found = adjust(taped, config, frames)
        seen = aligned(hall_site.surface_positions, taped.surface_positions + found.shifts, corners)
        rows.append((shape_error(taped, found, hall_site), rms(found.errors), rms(seen - corners), found.frame_error))
    shape, stated_shape, whole, stated = np.sqrt(np.mean(np.square(rows), 0))
    assert shape < 0.015
    assert 0.5 < shape / stated_shape < 1.5 and 0.5 < whole / stated < 1.5


def test_held_surfaces_hold_the_frame(hall_site):
    taped, frames = drive(hall_site, PLANE, held=(0, 3, 5))
    found = adjust(taped, PLANE, frames)
    assert not found.shifts[[0, 3, 5]].any() and not found.errors[[0, 3, 5]].any() and not found.frame_error
    assert abs(taped.surface_positions + found.shifts - hall_site.surface_positions).max() < 0.01


def test_a_long_drive_does_not_shrink_the_site(hall_site):
    taped, frames = drive(hall_site, PLANE, 600)
    moved = taped.surface_positions + adjust(taped, PLANE, frames).shifts
    assert rms(moved - moved.mean(0)) == pytest.approx(rms(taped.surface_positions - moved.mean(0)), rel=0.002)


def test_an_echo_that_takes_a_paths_place_is_left_out(hall_site):
    taped, frames = drive(hall_site, PLANE)
    frames.directions[50:70, 2] += 0.03
    frames.directions[::17, 5] -= 0.05
    found = adjust(taped, PLANE, frames)
    assert shape_error(taped, found, hall_site) < 0.003
    assert found.outliers == pytest.approx(32 / 1600, abs=0.008)


def test_lasting_errors_widen_the_stated_error(hall_site):
    rows = []
    for seed in range(3):
        taped, frames = drive(hall_site, PLANE, seed=seed)
        frames.directions[:] += np.random.default_rng(seed).normal(0, 0.003, (10, 8, 2)).repeat(20, 0)
        found = adjust(taped, PLANE, frames)
        rows.append((shape_error(taped, found, hall_site), rms(found.errors)))
    assert 0.5 < rms(np.array(rows)[:, 0]) / rms(np.array(rows)[:, 1]) < 1.5


def test_a_panel_that_may_light_the_floor_keeps_its_height(concrete_site):
    taped, frames = drive(concrete_site, PLANE)
    askew = tuple(dataclasses.replace(each, orientation_error=0.017) for each in taped.surfaces)
    frames.scatters[:] = 1e-5
    sure, unsure = (adjust(site, PLANE, frames) for site in (taped, dataclasses.replace(taped, surfaces=askew)))
    assert (sure.shares < 0.1).all() and (unsure.shares[:, 0] < 0.5).all() and (unsure.shares[:, 1] > 0.8).all()


def test_a_parked_robot_tells_little(hall_site):
    taped, frames = drive(hall_site, PLANE, speed=0)
    found = adjust(taped, PLANE, frames)
    assert (found.shares.max(1) > 0.5).all()  # nothing along the line of sight


def test_a_similarity_is_taken_out(hall_site):
    points = hall_site.surface_positions
    np.testing.assert_allclose(aligned(1.3 * Rotation.from_rotvec((0.2, 1, 2)).apply(points) + 5, points), points)
    shifts = np.random.default_rng(0).normal(0, 1e-3, points.shape)
    left = aligned(points + shifts, points) - points
    shape, whole = split(points, np.zeros(len(points), bool), np.ones((1, 3)))
    np.testing.assert_allclose(shape @ shifts.ravel(), left.ravel(), atol=1e-6)
    np.testing.assert_allclose(whole @ shifts.ravel(), aligned(points, points + shifts, np.ones(3)) - 1, atol=1e-6)
