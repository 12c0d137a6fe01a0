from dataclasses import replace

import numpy as np

from bult_ros import Controller
from bult_ros.commands.scenario import site_scenario
from bult_ros.evaluation.benchmark.cases import LARGEST, ring_site
from bult_ros.evaluation.benchmark.controller import measure_controller
from bult_ros.evaluation.benchmark.fleet import measure_fleet
from bult_ros.evaluation.benchmark.measure import Measurement, Run, take_turns
from bult_ros.evaluation.benchmark.radio import measure_radio
from bult_ros.evaluation.closed_loop import DEMO_SIMULATOR, Scenario
from bult_ros.tracking.tracker import Tracker


def test_the_timed_tracker_repeats_the_closed_loop_up_to_the_first_pose(hall_site, monkeypatch):
    run = Run(Scenario(hall_site, replace(DEMO_SIMULATOR, transmit_power_dbm=10), cold_start=True), 200)
    estimates, step, result = [], Tracker.step, Measurement()
    monkeypatch.setattr(Tracker, "step", lambda *arguments: estimates.append(step(*arguments)))
    take_turns([run.measure_tracker(result)])
    record, slots = result.records[0], len(result.seconds)
    assert record.has_pose.tolist() == [False] * (slots - 1) + [True]
    np.testing.assert_array_equal(estimates[slots - 1].position, record.positions[-1])


def test_the_largest_site_has_its_size_and_keeps_its_surfaces_apart():
    site = ring_site(LARGEST)
    assert [surface.elements for surface in site.surfaces] == [1024] * 32
    gaps = np.linalg.norm(site.surface_positions[:, None] - site.surface_positions, axis=2)
    assert np.sort(gaps, axis=1)[:, 1].min() > 1024 * site.wavelength / 2


def test_each_row_of_the_controller_times_a_fleet_of_its_size(monkeypatch):
    sizes = []
    monkeypatch.setattr(Controller, "design", lambda _, aims: sizes.append(len(aims)))
    assert [row.robots for row in measure_controller(2)] * 2 == sizes == [1, 10, 100] * 2


def test_a_fleet_under_one_controller_finds_and_tracks_all_its_robots():
    row = measure_fleet(site_scenario("concrete_hall"), robots=3, slots=75)
    assert row.with_pose > 0.9 and row.rmse_m < min(0.3, row.claimed_m) and not row.misleading


def test_the_radio_is_measured_on_a_stream_that_gives_slots():
    row = measure_radio(site_scenario("bench"), 50e3, 3.0)
    assert row.channels == 4 and row.slots > 10 and min(row) > 0
