import numpy as np
import pytest
from scipy import stats

from bult_ros.model.von_mises import SERIES_FROM, VonMises, wrap

GRID = np.linspace(-np.pi, np.pi, 20000, endpoint=False)


def belief(mean, concentration):
    return VonMises(np.array([mean], float), np.array([concentration], float))


@pytest.mark.parametrize("concentration", [0.01, 1.0, 40.0])
def test_density_is_scipys(concentration):
    expected = stats.vonmises.pdf(GRID, concentration, loc=2.9)
    np.testing.assert_allclose(belief(2.9, concentration).density(GRID), expected, rtol=1e-9)


@pytest.mark.parametrize("concentration", [0.1, 3.0, 500.0, 1e5])
def test_first_moment_matches_numerical_integration(concentration):
    one = belief(-3.1, concentration)
    expected = 2 * np.pi * np.mean(one.density(GRID) * np.exp(1j * GRID))
    assert one.moments(np.array([1.0]))[0, 0] == pytest.approx(expected, abs=1e-9)


def test_high_moments_of_a_narrow_belief_match_numerical_integration():
    one, orders = belief(0.4, 300.0), np.arange(17.0)
    expected = 2 * np.pi * np.mean(one.density(GRID) * np.exp(1j * np.outer(orders, GRID)), axis=1)
    np.testing.assert_allclose(one.moments(orders)[:, 0], expected, atol=1e-4)


def test_variance_falls_without_a_jump_over_all_concentrations():
    concentrations = np.array([0, 1e-300, 1e-3, 1, SERIES_FROM * (1 - 1e-9), SERIES_FROM, 1e16, 1e300, np.inf])
    variances = VonMises(np.zeros(9), concentrations).variance
    assert np.isfinite(variances).all() and (np.diff(variances) <= 1e-12).all()
    assert variances[4] == pytest.approx(variances[5], rel=1e-6)
    assert variances[6] == pytest.approx(1e-16, rel=1e-9, abs=0)


def test_quotient_has_the_ratio_of_the_densities():
    whole, part = belief(3.0, 9.0), belief(-2.9, 4.0)
    ratio = whole.density(GRID) / part.density(GRID) / (whole / part).density(GRID)
    np.testing.assert_allclose(ratio, ratio[0], rtol=1e-9)


def test_wrap_keeps_the_direction():
    phases = np.array([-7.0, -np.pi, 0.0, np.pi, 100.0])
    assert (abs(wrap(phases)) <= np.pi).all()
    np.testing.assert_allclose(np.exp(1j * wrap(phases)), np.exp(1j * phases), atol=1e-12)
