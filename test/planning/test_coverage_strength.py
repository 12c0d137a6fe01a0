"""The map's share from the beams' strength."""

from dataclasses import replace

import numpy as np
import pytest

from bult_ros.commands.scenario import site_scenario
from bult_ros.model.links import Links
from bult_ros.model.site import Area
from bult_ros.planning.coverage import strength
from bult_ros.planning.coverage.advice import warnings
from bult_ros.planning.coverage.bound import Poses
from bult_ros.planning.coverage.check import drive_over
from bult_ros.planning.coverage.map import map_coverage
from bult_ros.tracking.errors.beams import SQUINT_ERRORS, SQUINT_LENGTH, beam_errors, pointing_errors
from bult_ros.tracking.filter.motion import SCALE_SHARE

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

RUN = site_scenario("one_panel")


def mapped(site=RUN.site, config=RUN.tracker, odometry=None, **world):
    return map_coverage(site, config, 0.0, replace(RUN.simulator, **world), 2, odometry)


def test_a_drive_tells_as_much_as_a_least_squares_fit_of_all_its_unknowns(monkeypatch):
    """The fit has every error as an unknown, on the exact geometry. Neither side has any white noise to speak of."""
    monkeypatch.setattr(strength, "_slot_precisions", lambda snrs: 1e6 * snrs)
    monkeypatch.setattr(strength, "GRIP_TIME", 0.0)
    links, config, end, course, speed = Links(RUN.site), RUN.tracker, np.array([1.5, 1.0, 0.0]), 0.7, 0.15
    ages = strength.LOOK_TIME * np.arange(strength.LOOKS)
    alike = np.linalg.cholesky(np.exp(-speed * abs(ages[:, None] - ages) / SQUINT_LENGTH))

    def cosines(unknowns):
        (x, y, heading, drift, scale), pointing, squints = np.split(unknowns, [5, 7])
        yaws = course + config.imu_heading_error * heading + config.imu_drift * drift * ages
        steps = (1 + SCALE_SHARE * config.odometry_noise * scale) * speed * np.diff(ages, prepend=0) * np.exp(1j * yaws)
        way = complex(x, y) - steps.cumsum()
        lines = end + np.column_stack((way.real, way.imag, 0 * ages)) - RUN.site.surface_positions
        errors = np.sqrt(pointing_errors(links)) * pointing
        errors = errors + np.sqrt(beam_errors(links, SQUINT_ERRORS)) * (alike @ squints.reshape(-1, 2))
        return (lines[:, 1:] / np.linalg.norm(lines, axis=1, keepdims=True) + errors).ravel()

    count = 7 + 2 * len(ages)
    slopes = np.column_stack([(cosines(step) - cosines(-step)) / 2e-5 for step in 1e-5 * np.eye(count)])
    expected = np.linalg.inv(slopes.T @ slopes / 1e-10 + np.diag(np.arange(count) >= 2))[:2, :2]
    poses, drive = Poses(end[None], None, np.ones((1, 1)), None, None), strength.Drive(np.array([course]), speed)
    found = np.linalg.inv(strength.strength_information(links, config, poses, drive)[0, :2, :2])
    np.testing.assert_allclose(found, expected, atol=0.01 * expected.max())


def test_the_map_is_near_what_the_tracker_claims_and_not_under_its_error():
    record, predicted = drive_over(RUN, 0.0, 10), np.sqrt(np.mean(mapped().typical ** 2))
    error, claimed = (np.sqrt(np.nanmean(each**2)) for each in (record.errors, record.claimed_errors))
    assert error < 2 * predicted and predicted / 3 < claimed < 3 * predicted


def test_motion_odometry_a_second_panel_and_an_array_each_help():
    lab = site_scenario("lab").site
    one, two = (replace(lab, surfaces=lab.surfaces[:count]) for count in (1, 2))
    assert (mapped().typical < mapped(motion="parked").typical).all()
    assert (mapped(two).typical < np.minimum(mapped(one).typical, mapped(two, odometry=False).typical)).all()
    assert (mapped(two, replace(RUN.tracker, antennas=2)).typical < mapped(two).typical).all()


def test_the_strength_adds_to_a_full_arrays_directions():
    lab = site_scenario("lab")
    without, added = (
        mapped(lab.site, replace(lab.tracker, fixed_height=None, beam_strength=on)).typical for on in (False, True)
    )
    assert (added < without).all()


def test_the_warnings_and_the_power_suit_one_panel():
    coverage = mapped()
    assert warnings(coverage) == ["a wrong path can go unnoticed, as it takes 2 surfaces to check each other"]
    pillar = Area(np.array([-3.0, -2.0, 0.0]), np.array([-2.9, 0.0, 3.0]))
    shadowed = mapped(replace(RUN.site, room=replace(RUN.site.room, obstacles=(pillar,))))
    assert warnings(shadowed)[1].startswith("50.0% of the area does not hear the surface")
    assert (shadowed.typical[0] > 1).all() and np.allclose(shadowed.typical[1], coverage.typical[1])
    power = coverage.power_needed(1.0)
    assert mapped(transmit_power_dbm=power - 6).worst.max() > 1.0 > mapped(transmit_power_dbm=power + 6).worst.max()
