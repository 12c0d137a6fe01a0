"""The closed loop on the shipped rooms."""

from dataclasses import replace

import numpy as np
import pytest

from bult_ros import Controller, Tracker
from bult_ros.commands.scenario import site_scenario
from bult_ros.evaluation.closed_loop import run_closed_loop
from bult_ros.evaluation.metrics import summarise
from bult_ros.simulation.fleet import Fleet, fleet_settings


def summary(site, slots, world=None, both=None, **settings):
    run = site_scenario(site)
    world, settings = (world or {}) | (both or {}), settings | (both or {})
    run = replace(run, simulator=replace(run.simulator, **world), tracker=replace(run.tracker, **settings))
    return summarise(run_closed_loop(run, slots), 1.0)


@pytest.mark.parametrize(
    ("site", "mode", "target"),
    [("concrete_hall", "coded", 0.1), ("concrete_hall", "separate", 0.15), ("lab", "coded", 0.1)],
)
def test_the_shipped_rooms_are_tracked_honestly_in_both_named_modes(site, target, mode):
    found = summary(site, 150, both={"pilot_mode": mode}, carrier_phase=False)
    assert found.rmse < target and found.inside > 0.85 and found.claimed < 2 * target and found.availability == 1


def test_the_base_stations_own_path_is_taken_out_of_separate_pilots():
    found = summary("lab", 150, {"direct_loss_db": 26}, {"pilot_mode": "separate"})
    assert found.rmse < 0.15 and found.claimed < 0.2 and found.inside > 0.85 and found.availability > 0.95


def test_a_parked_robot_does_not_grow_sure_of_its_echoes():
    short, long = (summary("lab", slots, {"motion": "parked"}) for slots in (100, 400))
    assert long.inside > 0.9 and long.claimed > 0.7 * short.claimed


@pytest.mark.parametrize("beamformer", ["bcrb", "random"])
def test_the_other_beam_designs_track_with_panels(beamformer):
    found = summary("lab", 80, {"transmit_power_dbm": 20}, beamformer=beamformer)
    assert found.rmse < 2 * found.claimed and found.availability > 0.9


def test_a_fleet_shares_switched_panels_and_measures_their_strength():
    run = site_scenario("bench")
    fleet, controller = Fleet(run.site, fleet_settings(run.simulator, 3)), Controller(run.site, "switched")
    trackers, found = [Tracker(run.site, run.tracker) for _ in fleet.robots], []
    for _ in range(80):
        fleet.request(beams := controller.design([tracker.aim for tracker in trackers]))
        pairs = list(zip(trackers, fleet.step(), strict=True))
        found += [(tracker.step(slot.stamp, slot.samples, slot.imu, beams=beams), slot) for tracker, slot in pairs]
    assert all(tracker.aim.dither for tracker in trackers)
    errors = [np.linalg.norm(one.position - slot.truth.position) for one, slot in found[-90:] if one]
    assert len(errors) > 85 and max(errors) < 0.4


def test_a_fleet_is_found_and_tracked_through_one_controller():
    run = site_scenario("concrete_hall")
    fleet, controller = Fleet(run.site, fleet_settings(run.simulator, 4)), Controller(run.site)
    trackers = [Tracker(run.site, replace(run.tracker, beamformer="controller")) for _ in fleet.robots]
    for _ in range(60):
        fleet.request(controller.design([tracker.aim for tracker in trackers]))
        slots = fleet.step()
        found = [
            tracker.step(slot.stamp, slot.samples, slot.imu) for tracker, slot in zip(trackers, slots, strict=True)
        ]
    assert all(tracker.beams is None for tracker in trackers)
    assert max(np.linalg.norm(one.position - slot.truth.position) for one, slot in zip(found, slots, strict=True)) < 0.4
