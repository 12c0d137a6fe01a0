import dataclasses

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation

from bult_ros import TrackerConfig, load_site
from bult_ros.beamforming.focus import Cover
from bult_ros.model.antennas import robot_array
from bult_ros.model.links import Links
from bult_ros.tracking.angles.aperture import Aperture
from bult_ros.tracking.position.body import Body, Imu
from bult_ros.tracking.position.directions import Geometry
from bult_ros.tracking.position.echoes import PERMITTIVITY, first_echoes
from bult_ros.tracking.position.path_errors import PathErrors
from bult_ros.tracking.position.state import ErrorSizes, Layout

SQUARE = 0.005 * np.array([(x, y, 0) for x in range(4) for y in range(4)]).ravel()
ARRAYS = [{"array_axis": (0, 2, 1)}, {"antenna_positions": SQUARE, "array_rpy": (0.3, -0.2, 1.0)}]


@pytest.mark.parametrize("array", ARRAYS)
def test_the_message_has_the_true_directions_and_their_finite_differences(hall_site, array):
    surfaces = tuple(dataclasses.replace(one, position_error=0.1) for one in hall_site.surfaces)
    site, rng = dataclasses.replace(hall_site, surfaces=surfaces), np.random.default_rng(0)
    config = TrackerConfig(array_offset=(0.5, -0.3, 0.8), angle_error=0.01, **array)
    antennas = robot_array(config, site.wavelength)
    layout = Layout(site, config, ErrorSizes(wander=1e-3), len(antennas.basis), False)
    errors = PathErrors(layout, len(surfaces), np.ones(len(antennas.basis)), antennas.wavenumber)
    geometry = Geometry(site.surface_positions, antennas, Body(config, layout), layout, errors)
    attitude, state = Rotation.from_rotvec([0.3, -0.2, 1.0]), np.zeros(layout.size)
    imu = Imu(tuple(attitude.as_quat()))
    imu.rate, state[:3], state[layout.heading] = rng.normal(size=3), (1, 2, 1), 2.0

    def mean(at):
        return geometry.prior(imu, at, np.eye(layout.size)).mean

    turned = Rotation.from_rotvec([0, 0, 2.0]) * attitude
    lines = turned.inv().apply(site.surface_positions - state[:3]) - antennas.centre
    np.testing.assert_allclose(
        mean(state), (lines @ antennas.basis.T / np.linalg.norm(lines, axis=1)[:, None]).ravel(), atol=1e-7
    )
    slopes = np.column_stack([(mean(state + step) - mean(state - step)) / 2e-6 for step in 1e-6 * np.eye(layout.size)])
    np.testing.assert_allclose(geometry.prior(imu, state, np.eye(layout.size)).view, slopes, atol=1e-6)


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
