import numpy as np
import pytest
from support.snapshots import PHASES, draw, noise

from bult_ros.tracking.front_end.aperture import Aperture
from bult_ros.tracking.measurements.directions.noise import Noise
from bult_ros.tracking.measurements.directions.peaks import find_peaks, with_lobes
from bult_ros.tracking.search.by_directions import AUDIBLE


@pytest.mark.parametrize("array", PHASES)
def test_a_lone_path_is_found_with_an_honest_variance_and_noise_seldom_passes(array):
    rng, aperture = np.random.default_rng(0), Aperture(PHASES[array])
    units = rng.normal(size=(60, 3))
    directions = (units / np.linalg.norm(units, axis=1, keepdims=True))[:, : aperture.dimensions] * (
        0.9 if array != "cloud" else 1
    )
    peaks = find_peaks(aperture, draw(rng, aperture.phases, directions, 100.0, 60), 1)
    squares = [(one.directions[0] - true) ** 2 / one.variances[0] for one, true in zip(peaks, directions, strict=True)]
    assert 0.6 < np.mean(squares) < 1.8 and all(one.audible for one in peaks)
    assert np.mean([one.audible for one in find_peaks(aperture, noise(rng, 60, aperture.antennas), 1)]) < AUDIBLE


@pytest.mark.parametrize("array", ["line", "plane"])
def test_the_true_direction_is_among_a_sparse_arrays_grating_lobes(array):
    rng, aperture = np.random.default_rng(0), Aperture(2.6 * PHASES[array])
    directions = rng.uniform(-0.7, 0.7, (20, aperture.dimensions))
    peaks = find_peaks(aperture, draw(rng, aperture.phases, directions, 100.0, 20), 1)
    alone, lobed = (
        [np.linalg.norm(one.directions - true, axis=1).min() for one, true in zip(found, directions, strict=True)]
        for found in (peaks, [with_lobes(aperture, one) for one in peaks])
    )
    assert max(lobed) < 0.02 < max(alone)


@pytest.mark.parametrize(("shape", "least", "most"), [(np.inf, 20, 50), (2.0, 1.3, 3.5)])
def test_the_noise_and_its_steadiness_are_learned(shape, least, most):
    rng, learned, heard = np.random.default_rng(0), Noise(np.full(4, 30.0)), np.ones(4, bool)
    rows = []
    for _ in range(600):
        powers = 5 * rng.gamma(10, 0.1, 4) / (1 if np.isinf(shape) else rng.gamma(shape, 1 / shape, 4))
        learned.learn(powers / learned.powers, np.full(4, 10.0), heard, np.zeros(4))
        rows.append((learned.powers.mean(), learned.steadiness))
    power, steadiness = np.median(rows[200:], axis=0)
    assert power == pytest.approx(5, rel=0.2) and least <= steadiness <= most
