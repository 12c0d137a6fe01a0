import dataclasses

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation
from support.rows import linearised

from bult_ros import TrackerConfig, load_site
from bult_ros.beamforming.focus import Cover
from bult_ros.model.antennas import robot_array
from bult_ros.model.links import Links
from bult_ros.tracking.errors.images import PERMITTIVITY, first_echoes
from bult_ros.tracking.front_end.aperture import Aperture

SQUARE = 0.005 * np.array([(x, y, 0) for x in range(4) for y in range(4)]).ravel()
ARRAYS = [{"array_axis": (0, 2, 1)}, {"antenna_positions": SQUARE, "array_rpy": (0.3, -0.2, 1.0)}]


@pytest.mark.parametrize("array", ARRAYS)
def test_the_rows_are_the_true_directions_and_have_their_finite_differences(hall_site, array):
    surfaces = tuple(dataclasses.replace(one, position_error=0.1) for one in hall_site.surfaces)
    site = dataclasses.replace(hall_site, surfaces=surfaces)
    config = TrackerConfig(array_offset=(0.5, -0.3, 0.8), angle_error=0.01, **array)
    antennas, attitude = robot_array(config, site.wavelength), Rotation.from_rotvec([0.3, -0.2, 1.0])
    rows, differences = linearised(site, config, (1, 2, 1), attitude, heading=2.0)
    turned = Rotation.from_rotvec([0, 0, 2.0]) * attitude
    lines = turned.inv().apply(site.surface_positions - (1, 2, 1)) - antennas.centre
    true = lines @ antennas.basis.T / np.linalg.norm(lines, axis=1)[:, None]
    np.testing.assert_allclose(rows.values, true.ravel(), atol=1e-7)
    np.testing.assert_allclose(rows.jacobian, differences, atol=1e-6)


def test_the_floors_error_is_that_of_the_peak_of_two_waves():
    site = load_site("concrete_hall")
    array, place = robot_array(TrackerConfig(antenna_positions=SQUARE), site.wavelength), np.array([1.0, -2.0, 0.6])
    flood = Cover(*np.multiply.outer([2.0, 0.0], np.ones((len(site.surfaces), 2))))
    echoes = first_echoes(Links(site), Aperture(array.phases), array.basis, place, 0.0, flood)
    for anchor, modelled, pull in zip(site.surface_positions, echoes.vertical[:, 0], echoes.pulls[:, 0], strict=True):
        lines = np.array([anchor, anchor * [1, 1, -1]]) - place
        lengths = np.linalg.norm(lines, axis=1)
        direct, echo = lines / lengths[:, None] @ array.basis.T
        sine = abs(lines[1, 2]) / lengths[1]
        root = np.sqrt(PERMITTIVITY - 1 + sine**2)
        share = 0.1  # of the echo's amplitude, so that the error is linear in it
        amplitude = share * (root - sine) / (root + sine) * lengths[0] / lengths[1]
        samples = np.exp(1j * array.phases @ direct) + amplitude * np.exp(1j * array.phases @ echo)
        peak = minimize(lambda u, y=samples: -abs(np.exp(-1j * array.phases @ u) @ y), direct, tol=1e-12).x
        assert np.linalg.norm(peak - direct - share * np.sqrt(2) * modelled) < 0.12 * np.linalg.norm(peak - direct)
        assert pull @ (echo - direct) > 0
