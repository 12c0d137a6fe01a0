import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.stats import multivariate_normal

from bult_ros.tracking.filter.belief import Belief, Transition
from bult_ros.tracking.filter.gaussian import Natural


def merged(weights, means, covariances):
    mean = weights @ means
    return mean, sum(
        w * (p + np.outer(x - mean, x - mean)) for w, x, p in zip(weights, means, covariances, strict=True)
    )


@pytest.mark.parametrize("modes", [1, 3])
def test_three_steps_are_those_of_the_textbooks_interacting_filters(modes):
    """From the second step on the modes' means differ, and mixing them adds their spread."""
    rng = np.random.default_rng(modes)
    mean, covariance, weights = rng.normal(size=4), np.diag([1.0, 2, 0, 1]), rng.dirichlet(np.ones(modes))
    matrices = np.eye(4) + 0.3 * rng.normal(size=(modes, 4, 4))
    noises, switches = rng.uniform(0.1, 2, (modes, 1, 1)) * np.eye(4), rng.dirichlet(np.ones(modes), modes)
    jacobian, noise = rng.normal(size=(2, 4)), np.diag([0.3, 0.1])
    belief, filters = Belief.gaussian(mean, covariance, weights), [(mean, covariance)] * modes
    for measured in rng.normal(size=(3, 2)):
        belief = belief.predicted(Transition(matrices, noises, switches))
        innovation = measured - jacobian @ belief.moments()[0]
        belief = belief.updated(jacobian, np.linalg.inv(noise), np.linalg.solve(noise, innovation))

        before, filters, odds = list(zip(*filters, strict=True)), [], weights @ switches
        for mode in range(modes):
            x, p = merged(weights * switches[:, mode] / odds[mode], *before)
            x, p = matrices[mode] @ x, matrices[mode] @ p @ matrices[mode].T + noises[mode]
            spread = jacobian @ p @ jacobian.T + noise
            gain = p @ jacobian.T @ np.linalg.inv(spread)
            filters.append((x + gain @ (measured - jacobian @ x), p - gain @ jacobian @ p))
            odds[mode] *= multivariate_normal.pdf(measured, jacobian @ x, spread)
        weights = odds / odds.sum()
        np.testing.assert_allclose(belief.weights, weights, atol=1e-9)
        for found, expected in zip(belief.moments(), merged(weights, *zip(*filters, strict=True)), strict=True):
            np.testing.assert_allclose(found, expected, atol=1e-8)


def test_states_that_only_fade_move_as_under_the_full_matrices():
    rng = np.random.default_rng(0)
    root, weights, switches = rng.normal(size=(5, 5)), np.array([0.4, 0.6]), np.array([[0.9, 0.1], [0.3, 0.7]])
    matrices, noises = rng.normal(size=(2, 3, 3)), rng.random((2, 1, 1)) * np.eye(3)
    kept, variances = np.array([1, 1, 1, 0.5, 0.9]), np.array([0, 0, 0, 1.0, 2.0])
    short = full = Belief.gaussian(np.arange(5.0), root @ root.T, weights)
    whole = (
        [block_diag(each, np.diag(kept[3:])) for each in matrices],
        [block_diag(each, np.diag((variances * (1 - kept**2))[3:])) for each in noises],
    )
    for _ in range(2):
        short = short.predicted(Transition(matrices, noises, switches)).faded(kept, np.diag(variances))
        full = full.predicted(Transition(*map(np.array, whole), switches))
    for found, expected in zip(short.moments(), full.moments(), strict=True):
        np.testing.assert_allclose(found, expected)


def test_a_message_in_natural_form_follows_the_covariance_forms():
    rng = np.random.default_rng(0)
    noise, extra = (root @ root.T for root in rng.normal(size=(2, 4, 6)))
    value = rng.normal(size=4)
    message = Natural(np.linalg.inv(noise), np.linalg.solve(noise, value))
    np.testing.assert_allclose(message.widened(extra).vector, np.linalg.solve(noise + extra, value))
    rest = message.without(np.array([0, 1])).part(slice(2, 4))
    np.testing.assert_allclose(rest.information, np.linalg.inv(noise[2:, 2:]), atol=1e-5)
    np.testing.assert_allclose(rest.vector, np.linalg.solve(noise[2:, 2:], value[2:]), atol=1e-5)
