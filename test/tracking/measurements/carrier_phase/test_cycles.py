"""The choice of whole cycles beside an exhaustive one, and its stated rates."""

import itertools

import numpy as np
import pytest

from bult_ros.tracking.measurements.carrier_phase.cycles import FALSE_SLIPS, WRONG_CYCLES, choose_cycles
from bult_ros.tracking.measurements.carrier_phase.lock import Lock
from bult_ros.tracking.measurements.carrier_phase.scatter import LEAST, SLOW, Scatter


def covariance(rng, size, spread):
    """As a position that is known to `spread` cycles leaves it."""
    lines = rng.standard_normal((size, 3))
    lines /= np.linalg.norm(lines, axis=1, keepdims=True)
    return spread**2 * lines @ lines.T + 0.03**2 * (np.eye(size) + 1)


@pytest.mark.parametrize("seed", range(12))
def test_the_search_agrees_with_trying_every_choice(seed):
    rng = np.random.default_rng(seed)
    matrix = covariance(rng, size := 2 + seed % 3, rng.uniform(0.1, 0.9))
    innovations = rng.multivariate_normal(np.zeros(size), matrix) + rng.integers(-50, 50, size)
    residuals = innovations - np.rint(innovations) + list(itertools.product(range(-5, 6), repeat=size))
    costs = (residuals @ np.linalg.inv(matrix) * residuals).sum(1)
    densities = np.exp(-costs / 2) / np.sqrt(np.linalg.det(2 * np.pi * matrix))
    found = choose_cycles(innovations, matrix)
    np.testing.assert_allclose(found.residuals, residuals[costs.argmin()], atol=1e-9)
    assert found.doubt == pytest.approx(1 - densities.max() / densities.sum(), abs=0.01)
    assert found.log_ratio == pytest.approx(np.log(densities.sum()), abs=0.02)


def test_sure_choices_are_wrong_and_right_ones_fail_no_more_often_than_stated():
    rng, sure, wrong, unsure_and_wrong, failed, trials = np.random.default_rng(0), 0, 0, 0, 0, 8000
    for _ in range(trials):
        matrix = covariance(rng, 4, rng.uniform(0.1, 0.6))
        errors = np.linalg.cholesky(matrix) @ rng.standard_normal(4)
        found = choose_cycles(errors, matrix)
        right = np.allclose(found.residuals, errors)
        sure, wrong, failed = sure + found.sure, wrong + (found.sure and not right), failed + (not found.fits)
        unsure_and_wrong += not (found.sure or right)
    assert sure > trials / 3 and unsure_and_wrong > 100
    assert wrong <= WRONG_CYCLES * sure and failed <= 5 * FALSE_SLIPS * trials


def test_a_vague_prediction_gives_no_choice():
    assert choose_cycles(np.zeros(3), 9 * np.eye(3)) is None


@pytest.mark.parametrize("size", [2, 5])
def test_phases_at_random_never_lock(size):
    rng, lock = np.random.default_rng(size), Lock(1)
    matrix = covariance(rng, size, 0.15)
    for _ in range(5000):
        found = choose_cycles(rng.random(size), matrix)
        lock.take(found.log_ratio, found.sure)
        assert not lock.locked
    for _ in range(30):
        found = choose_cycles(rng.multivariate_normal(np.zeros(size), matrix), matrix)
        lock.take(found.log_ratio, found.sure)
    assert lock.locked


def test_the_amplitudes_tell_each_phase_s_noise_whatever_the_radio_s_gain():
    rng, scatter, sizes, seen = np.random.default_rng(0), Scatter(5), np.array([0.02, 0.02, 0.02, 0.02, 0.15]), []
    for _ in range(600):
        ratios = rng.lognormal() * (1 + sizes * (rng.standard_normal((5, 2)) @ [1, 1j]))
        scatter.take(ratios, np.ones(5, bool), 0.02)
        seen.append((scatter.noises, (scatter.ripples / SLOW) ** 2))
    np.testing.assert_allclose(np.sqrt(np.mean(seen[300:], axis=0) - LEAST**2), [sizes, sizes], rtol=0.3)
