import numpy as np
import pytest
from scipy.optimize import minimize

from bult_ros.evaluation.baselines.atomic import atom_phases, noise_threshold, soft_threshold
from bult_ros.evaluation.baselines.ekf import IteratedEkf
from bult_ros.evaluation.baselines.locator import AtomicNormLocator
from bult_ros.model.geometry import arrival_cosines, steering

X = np.array([1.0, 0.0, 0.0])
PLACE = np.array([-8.0, -3.0, 1.0])
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def observe(rng, phases, cosines, noise, amplitudes=1):
    gains = amplitudes * np.exp(2j * np.pi * rng.random(len(cosines)))
    return steering(phases, np.array(cosines)) @ gains + np.sqrt(noise / 2) * rng.normal(size=(len(phases), 2)) @ [
        1,
        1j,
    ]


@pytest.mark.parametrize("noise", [0.3, 1e-2, 1e-4])
def test_soft_threshold_agrees_with_cvxpy(noise):
    cp = pytest.importorskip("cvxpy")
    size = 9
    samples = observe(np.random.default_rng(0), np.pi * np.arange(size), [-0.6, 0.1, 0.25], noise)
    threshold = noise_threshold(noise, size)
    block = cp.Variable((size + 1, size + 1), hermitian=True)
    cost = cp.sum_squares(samples - block[:size, size]) + threshold * cp.real(block[0, 0] + block[size, size])
    toeplitz = block[: size - 1, : size - 1] == block[1:size, 1:size]
    cp.Problem(cp.Minimize(cost), [block >> 0, toeplitz]).solve("SCS", eps=1e-8)
    denoised, atoms = soft_threshold(samples, threshold, gap=1e-6)
    np.testing.assert_allclose(denoised, block.value[:size, size], atol=1e-3 * noise**0.5)
    np.testing.assert_allclose(atoms, block.value[:size, :size], atol=1e-3)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_one_atom_shrinks_by_the_threshold_over_the_antennas(scale):
    samples = scale * 2j * np.exp(3.1j * np.arange(17))
    denoised, atoms = soft_threshold(samples, scale * 1.7, gap=1e-6)
    np.testing.assert_allclose(denoised, 0.95 * samples, rtol=1e-5)
    np.testing.assert_allclose(atom_phases(atoms, scale * 0.01, 5), [3.1], atol=1e-5)


def test_locator_finds_the_position_without_copying_the_matching_hint(paper_site):
    phases = paper_site.element_phases(17)
    cosines = arrival_cosines(paper_site.surface_positions, PLACE, X)[0]
    samples = observe(np.random.default_rng(1), phases, cosines, 1e-6)
    position = AtomicNormLocator(paper_site, phases).locate(samples, X, 1e-6, cosines + 0.02)
    assert np.linalg.norm(position - PLACE) < 0.02


@pytest.mark.parametrize("paths", [0, 2])
def test_locator_stays_in_the_area_with_too_few_angles(paper_site, paths):
    phases = paper_site.element_phases(17)
    cosines = arrival_cosines(paper_site.surface_positions, PLACE, X)[0]
    samples = observe(np.random.default_rng(2), phases, cosines, 1e-3, np.arange(7) < paths)
    position = AtomicNormLocator(paper_site, phases).locate(samples, X, 1e-3, cosines)
    assert not paper_site.area.excess(position).any()


def test_ekf_reaches_the_posterior_mode_that_scipy_finds(paper_site):
    anchors, phases, noise = paper_site.surface_positions, paper_site.element_phases(17), 1e-3
    samples = observe(np.random.default_rng(3), phases, arrival_cosines(anchors, PLACE, X)[0], noise)
    start = PLACE + [0.2, -0.1, 0.1]

    def cost(position):
        response = steering(phases, arrival_cosines(anchors, position, X)[0])
        return np.linalg.lstsq(response, samples, rcond=None)[1][0] / noise + np.sum((position - start) ** 2) / 0.08

    ekf = IteratedEkf(anchors, phases, start, 0.01 * np.eye(3), 0.03 * np.eye(3))
    mode = minimize(cost, start, method="Nelder-Mead", options={"xatol": 1e-6}).x
    np.testing.assert_allclose(ekf.step(samples, X, noise), mode, atol=1e-3)
    for deviation in np.linalg.cholesky(ekf.covariance).T:
        assert cost(mode + deviation) + cost(mode - deviation) - 2 * cost(mode) == pytest.approx(1, rel=0.1)
