"""The survey beside a tracker, on the simulated channel."""

import dataclasses

import numpy as np
import pytest
from support.hardware import EXACT_ARRAY

from bult_ros.commands.scenario import site_scenario, with_settings
from bult_ros.evaluation.closed_loop import ClosedLoop
from bult_ros.installation.survey.beam_log import MAX_RUNS, BeamLog
from bult_ros.installation.survey.bursts import BURST, Bursts
from bult_ros.installation.survey.comparison import compare
from bult_ros.installation.survey.surveyor import Surveyor
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.estimate import Estimate
from bult_ros.tracking.tracker import Tracker


def surveyed(name, slots, world, tracker, turn=0.0):
    """The survey of a fast drive, and how far the site file is from the truth before and after it."""
    world = {"survey_position_error": 0.1, "survey_orientation_error": turn, "speed": 2.0} | world
    scenario = with_settings(site_scenario(name), world, tracker)
    surfaces = (
        dataclasses.replace(each, position_error=0.1, orientation_error=turn) for each in scenario.site.surfaces
    )
    taped = dataclasses.replace(scenario.site, surfaces=tuple(surfaces))
    loop = ClosedLoop(dataclasses.replace(scenario, told_site=taped))
    surveyor = Surveyor(loop.tracker)
    for step in loop.steps(slots):
        surveyor.take(loop.tracker, step.estimate, step.slot.imu, step.beams)
    survey = surveyor.finish()
    return survey, *(compare(site, loop.simulator.installation.site) for site in (taped, survey.site))


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize(
    ("name", "tracker"),
    [("concrete_hall", {"carrier_phase": False}), ("hall", {"pilot_mode": "separate", "calibration_error": 0.01})],
    ids=["coded, in a room", "separate, with the antennas' errors"],
)
def test_the_other_pilot_modes_are_surveyed(name, tracker):
    survey, before, after = surveyed(name, 800, EXACT_ARRAY, tracker)
    assert rms(before.shapes) > 0.1 and rms(after.shapes) < 0.015
    assert survey.told[:, 0].all() and np.isnan(survey.turns).all()


def test_an_array_as_it_is_made_gives_a_poorer_survey_and_says_so():
    survey, before, after = surveyed("concrete_hall", 800, {}, {"carrier_phase": False})
    claimed = np.sqrt(3) * rms([surface.position_error for surface in survey.site.surfaces])
    assert rms(after.shapes) < min(rms(before.shapes), claimed) and not survey.locked


def test_the_carrier_s_phases_make_up_for_that_array():
    survey, before, after = surveyed("concrete_hall", 1200, {}, {})
    claimed = np.sqrt(3) * rms([surface.position_error for surface in survey.site.surfaces])
    assert rms(after.shapes) < min(0.3 * rms(before.shapes), 2 * claimed) and survey.locked > 0.6


@pytest.mark.parametrize(
    ("name", "world"), [("hall", {}), ("lab", EXACT_ARRAY | {"bounces": 0})], ids=["lines", "panels"]
)
def test_random_beams_show_the_pointing_though_they_come_late(name, world):
    world = world | {"beam_delay": 1, "transmit_power_dbm": 20.0}
    survey, before, after = surveyed(name, 400, world, {"beamformer": "random"}, 0.017)
    assert np.isfinite(survey.turns).all()
    assert rms(after.beams) < 0.4 * rms(before.beams)
    assert max(surface.orientation_error for surface in survey.site.surfaces) < 0.008


@pytest.mark.parametrize(
    ("slots", "tracking", "share"), [(6000, True, 1), (12000, True, 0.5), (30000, True, 0.276), (30000, False, 1)]
)
def test_a_long_recording_is_thinned_to_bursts_with_their_requests(slots, tracking, share):
    bursts = Bursts(slots, TrackerConfig())
    taken = ~np.array(
        [[bursts.skip(topic, tracking) for topic in ("beam_request", "imu/data", "signal")] for _ in range(slots)]
    )
    requests, imu, signals = taken.T
    assert signals.mean() == pytest.approx(share, abs=0.01)
    assert imu.all() and requests[signals].all() and requests.mean() < 1.2 * share


def test_the_log_of_beams_is_bounded_and_spans_the_drive(hall_site):
    log, beams, slots = BeamLog(hall_site, TrackerConfig()), Tracker(hall_site).beams, 3 * MAX_RUNS * BURST
    for slot in range(slots):
        log.add(Estimate(0.02 * slot, *[np.ones(8)] * 8), beams, 0)
    runs = log.runs()
    assert MAX_RUNS / 2 <= len(runs.stamps) <= MAX_RUNS
    np.testing.assert_allclose(np.diff(runs.stamps[:, 0]), 0.02 * slots / len(runs.stamps))
