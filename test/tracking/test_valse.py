import numpy as np
import pytest

from bult_ros.model.errors import InputError
from bult_ros.model.geometry import steering
from bult_ros.model.site import centred_index
from bult_ros.model.von_mises import VonMises, wrap
from bult_ros.tracking.measurements.printed.valse_fit import Valse
from bult_ros.tracking.valse import estimate_angles

PHASES = np.pi * centred_index(17)
pytestmark = pytest.mark.filterwarnings("error")


def complex_noise(rng, power, shape):
    return np.sqrt(power / 2) * (rng.standard_normal(shape) + 1j * rng.standard_normal(shape))


def signal(rng, cosines, noise, phases=PHASES):
    gains = np.exp(2j * np.pi * rng.random(len(cosines)))
    return steering(phases, np.array(cosines)) @ gains + complex_noise(rng, noise, len(phases)), gains


def is_sound(estimate):
    finite = all(np.isfinite(value).all() for value in vars(estimate).values())
    return finite and (estimate.variances > 0).all() and (abs(estimate.cosines) <= 1).all()


def test_one_path_reaches_the_closed_form_bound():
    rng = np.random.default_rng(0)
    errors = [estimate_angles(signal(rng, [0.3], 0.01)[0], PHASES, 1).cosines[0] - 0.3 for _ in range(200)]
    assert np.mean(np.square(errors)) == pytest.approx(0.01 / (2 * PHASES @ PHASES), rel=0.25)


def test_counts_the_paths_and_reports_honest_variances():
    rng, cosines, rows = np.random.default_rng(1), np.array([-0.8, -0.3, 0.0, 0.15, 0.7]), []
    for _ in range(100):
        samples, gains = signal(rng, cosines, 0.01)
        found = estimate_angles(samples, PHASES, 8)
        if len(found.cosines) == len(cosines):
            order = np.argsort(found.cosines)
            angle = np.mean((found.cosines[order] - cosines) ** 2 / found.variances[order])
            gain = np.mean(abs(found.gains[order] - gains) ** 2 / found.gain_variances[order])
            rows.append((angle, gain, found.noise / 0.01))
    assert len(rows) >= 92
    np.testing.assert_allclose(np.mean(rows, axis=0), 1, rtol=0.25)


def test_noise_alone_seldom_gives_a_path():
    rng = np.random.default_rng(2)
    assert sum(len(estimate_angles(complex_noise(rng, 1, 17), PHASES, 4).cosines) > 0 for _ in range(100)) <= 6


@pytest.mark.parametrize("antennas, tolerance", [(17, 1.0), (86, 0.3)])
def test_two_close_targets_on_an_array_22_db_from_the_model(antennas, tolerance):
    rng, phases = np.random.default_rng(3), np.pi * centred_index(antennas)
    for _ in range(10):
        samples = signal(rng, np.sin(np.radians([0, 7])), 1e-4, phases)[0] * (1 + complex_noise(rng, 0.006, antennas))
        angles = np.degrees(np.arcsin(estimate_angles(samples, phases, 8).cosines[:2]))
        np.testing.assert_allclose(np.sort(angles), [0, 7], atol=tolerance)


@pytest.mark.parametrize("scale", [1e-90, 1.0, 1e90])
def test_noiseless_samples_in_any_unit_are_solved_exactly(scale):
    gains = np.array([2j, -0.5])
    found = estimate_angles(scale * steering(PHASES, np.array([0.42, -0.2])) @ gains, PHASES, 5)
    np.testing.assert_allclose(found.cosines, [0.42, -0.2], atol=1e-6)
    np.testing.assert_allclose(found.gains / scale, gains, atol=1e-5)


@pytest.mark.parametrize("antennas", [16, 17])
@pytest.mark.parametrize("cosines", [[1.0], [-1.0], [0.9999, 0.2], [1.0, -1.0], [0.3, 0.3]])
def test_end_fire_wrapped_and_equal_angles_explain_the_samples(cosines, antennas):
    rng, phases = np.random.default_rng(4), np.pi * centred_index(antennas)
    for _ in range(5):
        samples = signal(rng, cosines, 1e-4, phases)[0]
        found = estimate_angles(samples, phases, 4)
        assert is_sound(found)
        assert np.mean(abs(samples - steering(phases, found.cosines) @ found.gains) ** 2) < 3e-4


def test_pilots_add_up_whatever_their_common_phases():
    rng, rows = np.random.default_rng(5), []
    for _ in range(100):
        clean, gains = signal(rng, [0.3], 0)
        turns = np.exp(2j * np.pi * rng.random((8, 1)))
        found = estimate_angles(turns * clean + complex_noise(rng, 0.1, (8, 17)), PHASES, 1)
        assert abs(found.gains[0] - turns[0, 0] * gains[0]) < 0.3
        rows.append(((found.cosines[0] - 0.3) ** 2, found.noise))
    np.testing.assert_allclose(np.mean(rows, axis=0), [0.1 / (16 * PHASES @ PHASES), 0.1], rtol=0.3)


def test_belief_with_a_prior_matches_the_exact_posterior():
    samples = signal(np.random.default_rng(6), [0.3], 0.1)[0]
    prior, fit = VonMises(np.array([0.31 * np.pi]), np.array([5000.0])), Valse(samples, PHASES)
    fit.start(prior.mean)
    fit.converge(prior)
    grid = np.pi * np.linspace(0.25, 0.35, 2001)
    fits = abs(samples @ steering(PHASES, grid / np.pi).conj()) ** 2 / (17 * fit.estimate().noise)
    weights = np.exp(fits - fits.max()) * prior.density(grid)
    mean = np.average(grid, weights=weights)
    variance = np.average((grid - mean) ** 2, weights=weights)
    assert fit.belief.mean[0] == pytest.approx(mean, abs=0.1 * variance**0.5)
    assert fit.belief.variance[0] == pytest.approx(variance, rel=0.1)


@pytest.mark.parametrize("concentration", [0.0, 1e3, 1e15, 1e100])
@pytest.mark.parametrize("noise", [0.0, 0.01])
def test_priors_of_any_concentration_on_equal_and_wrapped_angles(concentration, noise):
    cosines = np.array([0.3, 0.3, 1.0, -1.0, -0.5])
    fit = Valse(signal(np.random.default_rng(7), cosines, noise)[0], PHASES)
    prior = VonMises(np.pi * cosines, np.full(5, concentration))
    fit.start(prior.mean)
    fit.converge(prior)
    assert is_sound(fit.estimate(near=cosines)) and np.isfinite((fit.belief / prior).natural).all()
    assert abs(wrap(fit.belief.mean[4] + np.pi / 2)) < 0.02


@pytest.mark.parametrize("samples", [np.zeros(17), np.full(17, np.nan), np.full(17, np.inf), np.ones(16)])
def test_bad_samples_are_refused(samples):
    with pytest.raises(InputError):
        estimate_angles(samples, PHASES, 2)
