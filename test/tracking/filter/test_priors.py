"""A revised prior and a bound, against the direct posterior and SciPy's truncated Gaussian."""

import numpy as np
import pytest
from scipy.stats import truncnorm

from bult_ros.tracking.filter.belief import Belief
from bult_ros.tracking.filter.bounds import truncation


@pytest.mark.parametrize("seed", range(5))
def test_a_revised_prior_gives_the_posterior_that_it_would_have_had_from_the_start(seed):
    rng = np.random.default_rng(seed)
    old, new, states = rng.uniform(0.5, 2, 4), rng.uniform(0.1, 10, 2), np.array([1, 3])
    jacobian, reading, prior = rng.standard_normal((3, 4)), rng.standard_normal(3), old.copy()
    prior[states] = new
    belief = Belief.gaussian(np.zeros(4), np.diag(old), np.ones(1)).updated(jacobian, np.eye(3), reading)
    mean, covariance = belief.revised(states, old[states], new).moments()
    direct = np.linalg.inv(np.diag(1 / prior) + jacobian.T @ jacobian)
    np.testing.assert_allclose(covariance, direct, atol=1e-9)
    np.testing.assert_allclose(mean, direct @ jacobian.T @ reading, atol=1e-9)


@pytest.mark.parametrize(("mean", "deviation"), [(0.1, 0.5), (-0.4, 0.3), (1.5, 2.0)])
def test_a_bound_gives_the_truncated_moments(mean, deviation):
    belief = Belief.gaussian(np.array([mean]), np.array([[deviation**2]]), np.ones(1))
    found, variance = belief.updated(np.eye(1), *truncation(mean, deviation**2, 0.0, 1.0)).moments()
    expected = truncnorm(-mean / deviation, (1 - mean) / deviation, mean, deviation).stats()
    assert (found.item(), variance.item()) == pytest.approx(expected)


@pytest.mark.parametrize(("mean", "variance"), [(0.5, 0.01), (5.0, 0.01), (2.0, 0.0)], ids=["inside", "far", "fixed"])
def test_a_bound_says_nothing_where_it_cannot_help(mean, variance):
    assert truncation(mean, variance, 0.0, 1.0) is None
