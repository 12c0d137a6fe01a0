import numpy as np
import pytest
from scipy.optimize import approx_fprime

from bult_ros.model.geometry import steering
from bult_ros.tracking.angles.likelihood import SCALE_SAMPLES, angle_message, from_hartley, split, to_hartley
from bult_ros.tracking.angles.presence import FADES, FIRST_ODDS, NO_POWER, weigh_fades

PHASES = np.pi * (np.arange(17) - 8)


def draw(rng, cosines, powers, phases=PHASES):
    gains = np.sqrt(powers) * np.exp(2j * np.pi * rng.random(len(cosines)))
    return steering(phases, cosines) @ gains + np.sqrt(0.5) * rng.normal(size=(len(phases), 2)) @ [1, 1j], gains


def dense_cost(samples, cosines, powers, phases=PHASES):
    """Student's negative log-likelihood from the samples' full complex covariance."""
    response = steering(phases, cosines)
    covariance = (response * powers) @ response.conj().T + np.eye(len(phases))
    energy = np.vdot(samples, np.linalg.solve(covariance, samples)).real
    return (SCALE_SAMPLES + len(phases)) * np.log(SCALE_SAMPLES + energy) + np.linalg.slogdet(covariance)[1]


def test_hartleys_basis_is_unitary():
    basis = to_hartley(np.eye(6))
    np.testing.assert_allclose(basis @ basis.conj().T, np.eye(6), atol=1e-15)
    np.testing.assert_allclose(from_hartley(basis), np.eye(6), atol=1e-15)


@pytest.mark.parametrize("antennas", [8, 17])
@pytest.mark.parametrize("seed", range(4))
def test_cost_and_pull_are_the_dense_likelihoods(seed, antennas):
    rng, phases = np.random.default_rng(seed), np.pi * (np.arange(antennas) - (antennas - 1) / 2)
    cosines, powers = rng.uniform(-1, 1, 5), rng.uniform(5, 300, 5)
    samples, _ = draw(rng, cosines + 0.004 * rng.normal(size=5), powers, phases)
    message = angle_message(split(samples), phases, cosines, 1 / powers)
    assert message.cost + np.log(powers).sum() == pytest.approx(dense_cost(samples, cosines, powers, phases))
    slope = approx_fprime(cosines, lambda point: dense_cost(samples, point, powers, phases), 1e-8)
    np.testing.assert_allclose(-message.pull, slope, rtol=2e-3, atol=0.1)


def test_information_is_the_variance_of_the_pull():
    rng, cosines, powers = np.random.default_rng(0), np.array([-0.5, 0.1, 0.19]), np.full(3, 200.0)
    messages = [angle_message(split(draw(rng, cosines, powers)[0]), PHASES, cosines, 1 / powers) for _ in range(1500)]
    whitened = [message.pull @ np.linalg.solve(message.information, message.pull) for message in messages]
    assert np.mean(whitened) == pytest.approx(3, rel=0.12)


@pytest.mark.parametrize("cosines", [[0.3, 0.3], [1.0, -1.0], [1.0, 0.2], [0.3, 0.3 + 1e-9]])
@pytest.mark.parametrize("power", [1e-3, 1.0, 1e9])
def test_equal_wrapped_and_end_fire_angles_stay_finite(cosines, power):
    cosines, powers = np.array(cosines), np.full(2, power)
    message = angle_message(split(draw(np.random.default_rng(0), cosines, powers)[0]), PHASES, cosines, 1 / powers)
    assert all(np.isfinite(part).all() for part in message)
    assert np.linalg.eigvalsh(message.information)[0] > -1e-6 * abs(message.information).max()


@pytest.mark.parametrize("seed", range(6))
def test_greedy_fades_are_the_best_of_all_combinations(seed):
    rng, cosines, powers = np.random.default_rng(seed), np.array([-0.6, -0.2, 0.25, 0.7]), np.full(4, 3000.0)
    truth = np.array([0, *rng.integers(0, 4, 2), 3])
    samples, odds = draw(rng, cosines, powers * FADES[truth])[0], np.tile(FIRST_ODDS, (4, 1))
    message = angle_message(split(samples), PHASES, cosines, 1 / powers)
    chosen, probabilities = weigh_fades(message, message.gain_covariance(), 1 / powers, powers, np.zeros(4, int), odds)

    def cost(fades):
        return dense_cost(samples, cosines, powers * FADES[[*fades]] + NO_POWER) - np.log(FIRST_ODDS[[*fades]]).sum()

    assert tuple(chosen) == min(np.ndindex(4, 4, 4, 4), key=cost)
    assert (probabilities.argmax(1) == chosen).all()
    assert chosen[0] == 0 and chosen[3] == 3
