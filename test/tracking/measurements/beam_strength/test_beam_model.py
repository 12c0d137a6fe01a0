"""The parts of the strength's model, each beside an independent calculation."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.transform import Rotation
from support.rows import linearised

from bult_ros import Beams, TrackerConfig, load_site
from bult_ros.model.links import Links
from bult_ros.tracking.measurements.beam_strength.pattern import STEADY_ERROR, Patterns, log_density, log_power
from bult_ros.tracking.measurements.beam_strength.regression import regress


def test_the_rows_are_the_true_departures_and_have_their_finite_differences():
    lab = load_site("lab")
    site = replace(lab, surfaces=tuple(replace(one, position_error=0.1) for one in lab.surfaces[:2]))
    config = TrackerConfig(antennas=1, pilot_mode="separate", array_offset=(0.5, -0.3, 0.4))
    attitude = Rotation.from_rotvec([0.3, -0.2, 1.0])
    rows, differences = linearised(site, config, (1, 0.5, 0.2), attitude, heading=2.0)
    antenna = (1, 0.5, 0.2) + (Rotation.from_rotvec([0, 0, 2.0]) * attitude).apply(config.array_offset)
    for surface, values in zip(site.surfaces, rows.values.reshape(2, 3), strict=True):
        line = (antenna - surface.position) / np.linalg.norm(antenna - surface.position)
        np.testing.assert_allclose(values, [line @ surface.axis, line @ surface.up, 0], atol=1e-7)
    np.testing.assert_allclose(rows.jacobian, differences, atol=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_the_pattern_is_the_sum_of_the_elements_spherical_waves(seed):
    rng, site = np.random.default_rng(seed), replace(load_site("one_panel"), room=None)
    links, panel = Links(site), site.surfaces[0]
    up, along = np.mgrid[-7.5:8, -7.5:8].reshape(2, -1, 1)
    elements = panel.position + along * panel.spacing * panel.axis + up * panel.row_spacing * panel.up

    def waves(place):
        lengths = [np.linalg.norm(elements - end, axis=1) for end in (place, site.base_station.position)]
        return np.exp(-2j * np.pi * sum(lengths) / site.wavelength)

    target = site.area.min + site.area.size * rng.random(3)
    weights, places = np.sign(waves(target).real).astype(complex), target + 0.4 * rng.standard_normal((30, 3))
    (cosines, ranges), patterns = links.departures(places), Patterns(links)
    floor = patterns.floor(places).of((slice(None), 0))
    gains, echoes = patterns.gains(0, [Beams(np.ones(1), (weights,))], cosines[:, 0], ranges[:, 0], floor)
    true = np.array([abs(weights @ waves(place) / 256) ** 2 for place in places])
    np.testing.assert_allclose(gains[0], true, rtol=0.05, atol=0.01)
    assert true.max() > 0.25 and not echoes.any()


@pytest.mark.parametrize("gain", [0.0, 0.3, 1.0, 3.0, 30.0])
def test_the_log_powers_moments_are_those_of_a_rician_sample(gain):
    logs = np.log(abs(np.sqrt(gain) + np.random.default_rng(0).standard_normal((100_000, 2)) @ [1, 1j] / 2**0.5) ** 2)
    mean, variance = log_power(np.array(gain), 1.0)
    assert abs(mean - logs.mean()) < 0.25 * logs.std()
    assert variance - STEADY_ERROR**2 == pytest.approx(logs.var(), rel=0.4)


def test_the_density_is_students():
    misses = np.linspace(-9, 9, 7)
    np.testing.assert_allclose(log_density(misses, np.array(2.0)), stats.t.logpdf(misses, 4, scale=2**0.5))


def test_the_regression_has_the_moments_of_a_sample_over_the_directions_and_the_delays():
    rng, delays, peaks = np.random.default_rng(0), np.array([0.7, 0.3]), np.array([[0.5, -0.2], [-0.4, 0.6]])
    values, covariance = np.array([0.1, 0.2, 3.0]), np.array([[0.09, 0.03, 0], [0.03, 0.04, 0], [0, 0, 0.2]])

    def parabolas(cosines):
        logs = -((cosines - peaks[:, None, None]) ** 2).sum(-1)
        return logs, np.full_like(logs, 0.05)

    fit = regress(parabolas, values[None], covariance[None], delays)
    rows = rng.multivariate_normal(values, covariance, 400_000)
    logs = rows[:, 2] - ((rows[:, :2] - peaks[rng.choice(2, len(rows), p=delays)]) ** 2).sum(1)
    line, left, *_ = np.linalg.lstsq(np.column_stack((np.ones(len(rows)), rows - values)), logs, rcond=None)
    np.testing.assert_allclose(np.r_[fit.means, fit.slopes[0]], line, atol=0.01)
    assert fit.noises[0] == pytest.approx(left[0] / len(rows) + 0.05, rel=0.02)
