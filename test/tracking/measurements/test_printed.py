import numpy as np
import pytest

from bult_ros.model.geometry import arrival_cosines, sight_lines, steering
from bult_ros.tracking.measurements.printed.algorithm import PrintedFilter, angle_priors, printed_hessian

X = np.array([1.0, 0.0, 0.0])
START = np.array([-10.0, 0.0, 0.0])
PRIOR = np.diag([0.03, 0.03, 0.01])
pytestmark = pytest.mark.filterwarnings("error")


def observe(rng, anchors, phases, position, noise, pilots=1):
    cosines = arrival_cosines(anchors, position, X)[0]
    gains = np.exp(2j * np.pi * rng.random(len(anchors)))
    hiss = np.sqrt(noise / 2) * rng.standard_normal((pilots, len(phases), 2)) @ [1, 1j]
    return steering(phases, cosines) @ gains + hiss, cosines, gains


def test_angle_priors_match_sampled_positions(paper_site):
    anchors = paper_site.surface_positions
    positions = np.random.default_rng(0).multivariate_normal(START, PRIOR, 20000)
    phases = np.pi * arrival_cosines(anchors, positions, X)[0]
    prior = angle_priors(anchors, np.tile(START, (7, 1)), np.tile(PRIOR, (7, 1, 1)), X)
    np.testing.assert_allclose(prior.mean, phases.mean(0), atol=1e-3)
    np.testing.assert_allclose(prior.variance, phases.var(0), rtol=0.05)


def test_hessian_differs_from_finite_differences_by_the_two_missing_terms(paper_site):
    anchors, rng = paper_site.surface_positions, np.random.default_rng(1)
    weights, means = rng.uniform(1, 5, 7), rng.uniform(-3, 3, 7)

    def value(offset):
        return weights @ np.cos(np.pi * arrival_cosines(anchors, START + offset, X)[0] - means)

    steps = 1e-2 * np.eye(3)
    exact = (
        np.array([[value(a + b) - value(a - b) - value(b - a) + value(-a - b) for a in steps] for b in steps]) / 4e-4
    )
    directions, ranges = sight_lines(anchors, START)
    missing = np.outer(X, (np.pi * weights * np.sin(np.pi * directions @ X - means) / ranges**2) @ directions)
    printed = printed_hessian(anchors, START[None], X, weights[None], means, np.pi)[0]
    np.testing.assert_allclose(printed + missing + missing.T, exact, atol=1e-6)
    assert abs(printed - exact).max() > 1e-3


def test_update_nears_the_bound_but_is_overconfident(paper_site):
    anchors, phases, rng = paper_site.surface_positions, paper_site.element_phases(17), np.random.default_rng(2)
    printed, rows = PrintedFilter(anchors, phases), []
    for position in rng.multivariate_normal(START, PRIOR, 100):
        samples, cosines, gains = observe(rng, anchors, phases, position, 1e-3)
        mean, covariance, angles = printed.update(START, PRIOR, X, samples)
        np.testing.assert_allclose(angles.cosines, cosines, atol=3e-3)
        np.testing.assert_allclose(angles.gains, gains, atol=0.05)
        error = mean - position
        rows.append((error @ error, error @ np.linalg.solve(covariance, error)))
    gradients = arrival_cosines(anchors, START, X)[1]
    bound = np.linalg.inv(np.linalg.inv(PRIOR) + 2e3 * (phases @ phases) * gradients.T @ gradients)
    squared_error, nees = np.mean(rows, axis=0)
    assert 0.7 < squared_error / np.trace(bound) < 1.6
    assert nees > 6


@pytest.mark.parametrize("noise", [0.0, 1e-2, 1e3])
@pytest.mark.parametrize(
    "offsets",
    [
        [[20, 0, 0], [-20, 0, 0], [5, 9, 3], [0, 9, -4]],
        [[5, 9, 3], [10, 18, 6], [5, -9, 3], [-7, 2, 4]],
        [[20, 0.1, 0], [3, 9, 3], [-4, 2, 8]],
    ],
    ids=["end-fire both ways", "equal angles", "three surfaces, one near the wrap"],
)
def test_degenerate_geometry_gives_a_finite_belief(paper_site, offsets, noise):
    anchors, phases, rng = START + np.array(offsets), paper_site.element_phases(17), np.random.default_rng(3)
    for pilots in (1, 3):
        samples = observe(rng, anchors, phases, START, noise, pilots)[0]
        mean, covariance, angles = PrintedFilter(anchors, phases).update(START, PRIOR, X, samples)
        assert np.isfinite(mean).all() and all(np.isfinite(value).all() for value in vars(angles).values())
        assert np.linalg.eigvalsh(covariance).min() > 0
        assert np.linalg.eigvalsh(PRIOR - covariance).min() > -1e-6
        assert noise > 1 or np.linalg.norm(mean - START) < 0.5
