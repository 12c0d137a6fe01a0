"""The carrier's phase on the simulated channel of concrete_hall, whose hardware is imperfect."""

import dataclasses

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.rows import linearised

from bult_ros import BultError, Tracker, TrackerConfig
from bult_ros.commands.scenario import site_scenario, with_settings
from bult_ros.evaluation.closed_loop import ClosedLoop

HALL = site_scenario("concrete_hall")


def drive(slots, world=None, tracker=None, odometry=None):
    """For each slot: the error, the claimed error, the NEES, and whether the phase is locked."""
    loop = ClosedLoop(dataclasses.replace(with_settings(HALL, world or {}, tracker or {}), odometry=odometry))
    rows = np.full((slots, 4), np.nan)
    for row, (_, slot, estimate) in zip(rows, loop.steps(slots), strict=True):
        row[3] = loop.tracker.status.phase_locked
        if estimate:
            error, covariance = estimate.position - slot.truth.position, estimate.covariance[:3, :3]
            row[:3] = np.linalg.norm(error), np.sqrt(covariance.trace()), error @ np.linalg.solve(covariance, error)
    return rows.T


def test_the_jacobian_matches_finite_differences():
    surfaces = tuple(dataclasses.replace(each, position_error=0.02) for each in HALL.site.surfaces)
    config = dataclasses.replace(HALL.tracker, array_offset=(0.4, -0.2, 0.5))
    attitude = Rotation.from_rotvec([0.1, -0.2, 0.7])
    rows, differences = linearised(
        dataclasses.replace(HALL.site, surfaces=surfaces), config, [3, -2, 0.8], attitude, 0.3
    )
    np.testing.assert_allclose(rows.jacobian[-6:], differences[-6:], atol=1e-7)
    assert np.linalg.norm(rows.jacobian[-6:, :3], axis=1) == pytest.approx(1)


@pytest.mark.parametrize(
    ("world", "tracker", "odometry"),
    [
        ({}, {}, False),
        ({"odometry_noise": 0.05, "odometry_scale_error": 0.03}, {}, True),
        ({"beam_delay": 2}, {"beamformer": "controller"}, False),
        ({}, {"beam_period": 0.2}, False),
    ],
    ids=["alone", "odometry", "a late controller", "slow panels"],
)
def test_a_drive_gives_millimetres_with_an_honest_covariance(world, tracker, odometry):
    errors, claims, nees, locked = drive(800, world, tracker, odometry)
    assert locked[200:].mean() > 0.95 and np.mean(nees < 7.8) > 0.85
    assert errors[-100:].mean() < 0.015 and claims[-1] < 0.03


def test_a_parked_robot_neither_drifts_nor_grows_sure():
    errors, claims, nees, locked = drive(800, {"motion": "parked"})
    assert locked[100:].all() and (nees < 7.8).all()
    assert abs(errors[-1] - errors[200]) < 0.02 and claims[-1] > 0.8 * claims[200]


def test_the_lock_is_lost_in_an_outage_and_found_again():
    _, _, nees, locked = drive(400, {"outage_start": 3.0, "outage_duration": 0.4})
    assert locked[140] and not locked[165] and locked[300:].all() and np.nanmax(nees) < 15


def test_phases_that_tell_nothing_cost_nothing(monkeypatch):
    rng, step = np.random.default_rng(0), Tracker.step

    def scrambled(tracker, stamp, samples, *rest):
        """Turn each surface's part of the burst by a phase of its own."""
        codes = np.column_stack((tracker.beams.codes, np.ones(len(samples))))
        parts = np.linalg.lstsq(codes, samples, rcond=None)[0]
        turns = np.append(np.exp(2j * np.pi * rng.random(len(parts) - 1)), 1)
        return step(tracker, stamp, samples + codes * (turns - 1) @ parts, *rest)

    plain = drive(300, tracker={"carrier_phase": False, "beam_strength": False})
    monkeypatch.setattr(Tracker, "step", scrambled)
    errors, claims, _, locked = drive(300, tracker={"beam_strength": False})
    assert not locked.any()
    assert claims[-100:].mean() == pytest.approx(plain[1][-100:].mean(), rel=0.1)
    assert errors.mean() < 1.2 * plain[0].mean()


@pytest.mark.parametrize(
    ("settings", "words"),
    [({"pilot_mode": "separate"}, "needs coded pilots"), ({"pilot_mode": "coded", "open_loop": True}, "open_loop")],
)
def test_it_is_refused_where_it_cannot_work_and_a_shipped_site_then_leaves_it_off(settings, words):
    with pytest.raises(BultError, match=words):
        TrackerConfig(carrier_phase=True, **settings)
    assert HALL.tracker.carrier_phase and not with_settings(HALL, {}, settings).tracker.carrier_phase
