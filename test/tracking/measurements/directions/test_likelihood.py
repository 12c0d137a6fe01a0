import numpy as np
import pytest
from scipy.optimize import approx_fprime
from support.snapshots import LINE, PHASES, draw

from bult_ros.tracking.array.channels import antenna_gains
from bult_ros.tracking.front_end.aperture import Aperture
from bult_ros.tracking.measurements.directions.array_evidence import extended_message
from bult_ros.tracking.measurements.directions.fades import FADES, NO_POWER, choose_fades
from bult_ros.tracking.measurements.directions.likelihood import Likelihood

STEADINESS, FIRST_ODDS = 50.0, np.array([0.9, 0.02, 0.01, 0.07])


def dense_cost(samples, aperture, directions, powers):
    """Student's negative log-likelihood from each snapshot's full complex covariance."""
    cost = 0.0
    for s, snapshot in enumerate(samples):
        own = slice(s, None, len(samples))
        response = aperture.weights[:, None] * np.exp(1j * aperture.phases @ directions[own].T)
        covariance = (response * powers[own]) @ response.conj().T + np.eye(len(snapshot))
        energy = np.vdot(snapshot, np.linalg.solve(covariance, snapshot)).real
        cost += (STEADINESS + len(snapshot)) * np.log(STEADINESS + energy) + np.linalg.slogdet(covariance)[1]
    return cost


@pytest.mark.parametrize("array", PHASES)
@pytest.mark.parametrize("snapshots", [1, 4])
@pytest.mark.parametrize("seed", range(2))
def test_cost_and_score_are_the_dense_likelihoods(seed, snapshots, array):
    rng, phases = np.random.default_rng(seed), PHASES[array]
    aperture = Aperture(phases, rng.uniform(0.9, 1.1, len(phases)))
    directions, powers = rng.uniform(-0.7, 0.7, (4, phases.shape[1])), rng.uniform(5, 300, 4)
    samples = draw(rng, phases, directions + 0.004 * rng.normal(size=directions.shape), powers, snapshots)
    message = Likelihood(aperture, samples, STEADINESS).message(directions, 1 / powers)
    assert message.cost + np.log(powers).sum() == pytest.approx(dense_cost(samples, aperture, directions, powers))
    slope = approx_fprime(directions.ravel(), lambda at: dense_cost(samples, aperture, at.reshape(4, -1), powers), 1e-8)
    np.testing.assert_allclose(-message.score, slope, rtol=2e-3, atol=0.1)


@pytest.mark.parametrize(
    ("array", "snapshots", "directions"),
    [
        ("line", 1, [[-0.5], [0.1], [0.19]]),
        ("plane", 1, [[0.1, 0.5], [-0.3, 0.2]]),
        ("circle", 2, [[0.6, 0], [0.6, 0]]),
    ],
)
def test_information_is_the_variance_of_the_score(array, snapshots, directions):
    rng, aperture, directions = np.random.default_rng(0), Aperture(PHASES[array]), np.array(directions)
    powers, whitened = np.full(len(directions), 200.0), []
    for _ in range(1500):
        samples = draw(rng, aperture.phases, directions, powers, snapshots)
        message = Likelihood(aperture, samples, STEADINESS).message(directions, 1 / powers)
        whitened.append(message.score @ np.linalg.solve(message.information, message.score))
    assert np.mean(whitened) == pytest.approx(directions.size, rel=0.12)


@pytest.mark.parametrize("snapshots", [1, 3])
def test_the_score_on_the_antennas_errors_is_the_slope_of_the_cost(snapshots):
    rng, aperture, powers = np.random.default_rng(0), Aperture(PHASES["plane"]), np.full(3, 1e4)
    directions = rng.uniform(-0.7, 0.7, (3, 2))
    samples = draw(rng, aperture.phases, directions, powers, snapshots)
    score = extended_message(Likelihood(aperture, samples, STEADINESS).message(directions, 1 / powers), samples)[1]
    slope = approx_fprime(
        np.zeros(32), lambda at: dense_cost(samples / antenna_gains(at), aperture, directions, powers), 1e-7
    )
    assert np.linalg.norm(score[:32] + slope) < 0.02 * np.linalg.norm(slope)


@pytest.mark.parametrize("cosines", [[0.3, 0.3], [1.0, -1.0], [1.0, 0.2], [0.3, 0.3 + 1e-9]])
@pytest.mark.parametrize("power", [1e-3, 1.0, 1e9])
def test_equal_wrapped_and_end_fire_angles_stay_finite(cosines, power):
    directions, powers = np.array(cosines)[:, None], np.full(2, power)
    samples = draw(np.random.default_rng(0), LINE.phases, directions, powers)
    message = Likelihood(LINE, samples, STEADINESS).message(directions, 1 / powers)
    assert all(np.isfinite(part).all() for part in message)
    assert np.linalg.eigvalsh(message.information)[0] > -1e-6 * abs(message.information).max()


@pytest.mark.parametrize("snapshots", [1, 4])
@pytest.mark.parametrize("seed", range(4))
def test_greedy_fades_are_the_best_of_all_combinations(seed, snapshots):
    rng, directions, powers = np.random.default_rng(seed), np.array([[-0.6], [-0.2], [0.25], [0.7]]), np.full(4, 3000.0)
    truth = np.array([0, *rng.integers(0, 4, 2), 3])
    samples, odds = draw(rng, LINE.phases, directions, powers * FADES[truth], snapshots), np.tile(FIRST_ODDS, (4, 1))
    likelihood = Likelihood(LINE, samples, STEADINESS)
    message = likelihood.message(directions, 1 / powers)
    before = powers, np.ones(4, bool), np.zeros(4, int), odds
    chosen = choose_fades(likelihood, message, message.gain_covariance(), 1 / powers, *before)

    def cost(fades):
        faded = powers * FADES[[*fades]] + NO_POWER
        return dense_cost(samples, LINE, directions, faded) - np.log(FIRST_ODDS[[*fades]]).sum()

    assert tuple(chosen) == min(np.ndindex(4, 4, 4, 4), key=cost)
    assert chosen[0] == 0 and chosen[3] == 3
