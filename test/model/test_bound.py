"""The bound against finite differences, closed forms and a batch solution."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from bult_ros.model.antennas import robot_array
from bult_ros.model.bound import (
    BayesianBound,
    BoundModel,
    direction_information,
    path_signatures,
    pose_gradients,
)
from bult_ros.model.codes import pilot_codes
from bult_ros.simulation.config import SimulatorConfig

PHASES = np.pi * (np.arange(17) - 8)


def cosine_information(phases, cosines, gains, noise_power, known_powers=False):
    """The paper's case: a line of antennas, and one pilot for all."""
    shared = path_signatures("shared", cosines.shape[-1])
    return direction_information(phases[:, None], cosines[..., None], gains, noise_power, shared, known_powers)


def jacobian(function, point, step=1e-6):
    return np.column_stack(
        [(function(point + d) - function(point - d)) / (2 * step) for d in step * np.eye(len(point))]
    )


def cosines_at(anchors, position, axis):
    offsets = anchors - position
    return offsets @ axis / np.linalg.norm(offsets, axis=1)


@pytest.mark.parametrize("known_powers", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_information_on_the_pose_is_that_of_the_papers_parameters(paper_site, seed, known_powers):
    """Position, attitude, and each gain's phase and modulus, with the paper's phase reference at element 0."""
    rng, anchors, noise = np.random.default_rng(seed), paper_site.surface_positions, 0.3
    base, lever = rng.uniform(paper_site.area.min, paper_site.area.max), rng.normal(size=3)
    axis = Rotation.from_rotvec(0.3 * rng.normal(size=3)).apply([1.0, 0, 0])
    angles, moduli = rng.uniform(-3, 3, 7), rng.uniform(0.5, 2, 7)

    def mean(values):
        turn = Rotation.from_rotvec(values[3:6])
        cosines = cosines_at(anchors, values[:3] + turn.apply(lever), turn.apply(axis))
        return np.exp(1j * np.pi * np.outer(np.arange(17), cosines)) @ (values[13:] * np.exp(1j * values[6:13]))

    slopes = jacobian(mean, np.concatenate([base, np.zeros(3), angles, moduli]))
    whole = 2 / noise * (slopes.conj().T @ slopes).real

    # A circular Gaussian prior gives 2 / power on each of a gain's two real directions, at the array's centre.
    def centred(values):
        turn = Rotation.from_rotvec(values[3:6])
        cosines = cosines_at(anchors, values[:3] + turn.apply(lever), turn.apply(axis))
        return values[13:] / moduli * np.exp(1j * (values[6:13] + 8 * np.pi * cosines))

    prior = jacobian(centred, np.concatenate([base, np.zeros(3), angles, moduli]))
    whole += known_powers * 2 * (prior.conj().T @ prior).real
    expected = whole[:6, :6] - whole[:6, 6:] @ np.linalg.solve(whole[6:, 6:], whole[6:, :6])

    cosines = cosines_at(anchors, base + lever, axis)
    gains = moduli * np.exp(1j * (angles + 8 * np.pi * cosines))
    gradients = pose_gradients(anchors, base + lever, axis, lever)
    found = gradients.T @ cosine_information(PHASES, cosines, gains, noise, known_powers) @ gradients
    scale = np.sqrt(np.outer(expected.diagonal(), expected.diagonal()))
    assert np.allclose(found / scale, expected / scale, atol=1e-4)


ARRAYS = {
    "line": np.outer(np.arange(5.0), [0, 1, 0]),
    "circle": np.column_stack((np.cos(np.arange(6.0)), np.sin(np.arange(6.0)), np.zeros(6))),
    "solid": np.random.default_rng(0).normal(size=(5, 3)),
}


@pytest.mark.parametrize("mode", ["shared", "coded", "separate"])
@pytest.mark.parametrize("shape", ARRAYS)
def test_information_for_any_array_and_mode_is_that_of_the_slots_rows(lab_site, shape, mode):
    """Unknown beside the pose: each gain, each separate row's phase, and under codes each antenna's quadratic drift."""
    rng, anchors, noise = np.random.default_rng(1), lab_site.surface_positions[:3], 0.3
    antennas, lever, wavenumber = 0.03 * ARRAYS[shape], np.array([0.2, -0.1, 0.4]), 2 * np.pi / lab_site.wavelength
    config = SimulatorConfig(antenna_positions=antennas.ravel(), array_offset=lever - antennas.mean(0))
    base, attitude = np.array([0.5, 0.3, 0.1]), Rotation.from_rotvec([0.2, -0.1, 1.0])
    gains, codes = rng.normal(size=(3, 2)) @ [1, 1j], pilot_codes(8, 3) if mode == "coded" else None
    signs = {"shared": np.ones((2, 3)), "coded": codes, "separate": np.tile(np.eye(3), (2, 1))}[mode]

    def rows(values):
        turn = Rotation.from_rotvec(values[3:6]) * attitude
        offsets = anchors - (base + values[:3] + turn.apply(lever))
        waves = np.exp(1j * wavenumber * offsets @ turn.apply(antennas).T / np.linalg.norm(offsets, axis=1)[:, None])
        samples = signs * (gains + values[6:12].view(complex)) @ waves
        if mode == "separate":
            samples[3:] *= np.exp(1j * values[12:, None])
        if mode == "coded":
            samples += np.vander(np.arange(8), 3) @ values[12:].view(complex).reshape(3, -1)
        return samples.ravel()

    slopes = jacobian(rows, np.zeros(12 + {"shared": 0, "coded": 6 * len(antennas), "separate": 3}[mode]))
    whole = 2 / noise * (slopes.conj().T @ slopes).real
    expected = whole[:6, :6] - whole[:6, 6:] @ np.linalg.solve(whole[6:, 6:], whole[6:, :6])

    array, centre = robot_array(config, lab_site.wavelength), base + attitude.apply(lever)
    axes, directions = (
        attitude.apply(array.basis),
        (anchors - centre) / np.linalg.norm(anchors - centre, axis=1)[:, None],
    )
    centred = gains * np.exp(1j * wavenumber * directions @ attitude.apply(antennas.mean(0)))
    signal = centred, noise / abs(signs[:, 0]).sum(), path_signatures(mode, 3, codes)
    gradients = pose_gradients(anchors, centre, axes, centre - base)
    found = gradients.T @ direction_information(array.phases, directions @ axes.T, *signal) @ gradients
    scale = np.sqrt(np.outer(expected.diagonal(), expected.diagonal()))
    assert np.allclose(found / scale, expected / scale, atol=1e-4)


def test_one_path_has_the_bound_of_a_single_tone():
    information = cosine_information(PHASES, np.array([0.3]), np.array([2j]), 0.5)
    assert 1 / information[0, 0] == pytest.approx(6 * 0.5 / (4 * 17 * (17**2 - 1)) / np.pi**2)


def test_a_blocked_path_neither_adds_nor_costs_information():
    both = cosine_information(PHASES, np.array([0.3, 0.31]), np.array([1.0, 0.0]), 1.0)
    alone = cosine_information(PHASES, np.array([0.3]), np.array([1.0]), 1.0)
    assert np.allclose(both, np.diag([alone[0, 0], 0]))


def test_equal_angles_and_batches_stay_finite_and_positive():
    cosines = np.array([[0.2, 0.2, 0.5], [1.0, -1.0, 0.0]])
    batch = cosine_information(PHASES, cosines, np.ones((2, 3), complex), 1.0)
    assert np.linalg.eigvalsh(batch).min() > -1e-9
    assert np.allclose(batch[1], cosine_information(PHASES, cosines[1], np.ones(3, complex), 1.0))


def random_slots(count):
    rng = np.random.default_rng(1)
    return [(rng.normal(size=(5, 6)), np.diag(rng.uniform(10, 100, 5))) for _ in range(count)]


def test_the_random_walk_follows_the_papers_recursion():
    growth, period = np.array([1.5, 1.5, 0.5]), 0.02
    bound, fisher = BayesianBound(BoundModel(position_growth=growth), 0.01 * np.eye(3)), 100 * np.eye(3)
    g = np.diag(1 / (growth * period))
    for gradients, information in random_slots(6):
        bound.predict(period)
        bound.update(gradients, information)
        slopes = gradients[:, :3]
        fisher = slopes.T @ information @ slopes + g - g @ np.linalg.inv(fisher + g) @ g
    assert np.allclose(bound.pose_covariance[:3, :3], np.linalg.inv(fisher))
    assert not bound.pose_covariance[3:].any()
    assert np.allclose(bound.cosine_variances(gradients), np.diag(slopes @ np.linalg.inv(fisher) @ slopes.T))


def test_the_recursion_equals_conditioning_on_the_whole_run():
    """The prior over all poses is written down from the covariance functions of the processes."""
    model = BoundModel(0.1, np.array([0.5, 0.4, 0.0]), 2.0, np.array([0.01, 0.02, 0.03]), 0.004, 0.001)
    times, slots = np.array([0.1, 0.3, 0.35, 0.8]), random_slots(4)
    bound = BayesianBound(model, 0.2 * np.eye(3))
    for seconds, slot in zip(np.diff(times, prepend=0), slots, strict=True):
        bound.predict(seconds)
        bound.update(*slot)

    def prior(s, t):
        low, high = min(s, t), max(s, t)
        position = 0.2 + 0.1 * low + 2.0 * s * t + model.velocity_growth * low**2 * (3 * high - low) / 6
        return np.diag([*position, *(model.attitude + np.array([0, 0, 0.004 * s * t]) + 0.001 * (s == t))])

    fisher = np.linalg.inv(np.block([[prior(s, t) for t in times] for s in times]))
    for index, (gradients, information) in enumerate(slots):
        fisher[6 * index : 6 * index + 6, 6 * index : 6 * index + 6] += gradients.T @ information @ gradients
    assert np.allclose(bound.pose_covariance, np.linalg.inv(fisher)[-6:, -6:])


def test_a_noiseless_signal_leaves_the_bound_finite():
    bound = BayesianBound(BoundModel(velocity=1.0, attitude=0.01), np.eye(3))
    for gradients, information in random_slots(5):
        bound.predict(0.02)
        bound.update(gradients, 1e30 * information)
    assert 0 <= np.trace(bound.pose_covariance) < 1e-12


def test_a_kidnap_forgets_the_position_and_keeps_the_attitude():
    bound = BayesianBound(BoundModel(attitude=0.01), np.eye(3))
    bound.update(*random_slots(1)[0])
    attitude = bound.pose_covariance[3:, 3:]
    bound.relocate(9 * np.eye(3))
    assert np.allclose(bound.pose_covariance, np.block([[9 * np.eye(3), 0 * attitude], [0 * attitude, attitude]]))
