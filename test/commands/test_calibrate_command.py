"""`bult calibrate` and `bult check` on an array in any state. The truth is the simulator's."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from bult_ros import BultError, Tracker, TrackerConfig, cli
from bult_ros.commands.scenario import site_scenario, with_settings
from bult_ros.evaluation import picture
from bult_ros.evaluation.closed_loop import run_closed_loop
from bult_ros.evaluation.metrics import summarise
from bult_ros.files.calibration_file import load_calibration
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.simulation.radio import Radio

ANY_STATE = ["--sim", "random_phases=true", "--sim", "weak_antennas=3"]
# A ring of eight, 0.9 wavelengths across
RING = [value for n in range(8) for value in (0.005 * np.cos(n * np.pi / 4), 0.005 * np.sin(n * np.pi / 4), 0.0)]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(picture, "save_picture", lambda *_: None)


def assert_found(antennas, antenna_error, limit):
    """The file is within the limit of the truth, and within twice the error that it states."""
    world = SimulatorConfig(antennas=antennas, antenna_error=antenna_error, random_phases=True, weak_antennas=3)
    truth, found = Radio(world).antenna_gains, load_calibration("array.yaml", antennas)
    scaled = found.gains * np.linalg.lstsq(found.gains[:, None], truth, rcond=None)[0]
    assert np.linalg.norm(scaled - truth) / np.linalg.norm(truth) < min(limit, 2 * found.error)


def test_a_parked_robot_is_calibrated_at_its_pose():
    assert (
        cli.main(["calibrate", "--duration", "2", "--at", "1", "2", "1", "0.5", *ANY_STATE, "--out", "array.yaml"]) == 0
    )
    assert_found(17, 0.06, 0.03)


def test_a_ring_is_calibrated_from_a_drive():
    ring = ["--sim", f"antenna_positions={[round(float(value), 6) for value in RING]}", "--sim", "pilot_mode=separate"]
    assert cli.main(["calibrate", "--duration", "3", *ring, *ANY_STATE, "--power", "10", "--out", "array.yaml"]) == 0
    assert_found(8, 0.06, 0.03)


def test_a_bag_is_checked_and_calibrated(capsys):
    pytest.importorskip("rosbags")
    cli.main(["simulate", "--duration", "3", *ANY_STATE, "--sim", "pilot_mode=coded", "--bag", "bag"])
    assert cli.main(["check", "bag"]) == 1 and "antenna_errors, from" in capsys.readouterr().out
    assert cli.main(["calibrate", "bag", "--out", "array.yaml"]) == 0
    assert_found(17, 0.0, 0.03)
    assert cli.main(["check", "bag", "--tracker", "calibration=array.yaml"]) == 0
    assert "no findings" in capsys.readouterr().out


def test_swapped_i_and_q_are_refused(capsys):
    words = ["calibrate", "--duration", "2", "--sim", "pilot_mode=separate", "--sim", "swap_iq=true", *ANY_STATE]
    assert cli.main(words) == 2 and "swap I and Q back" in capsys.readouterr().err


def test_the_deviation_is_written_and_makes_the_next_start_accurate(capsys):
    wide = ["--site", "concrete_hall", "--sim", "antenna_spacing_error=0.03"]
    assert cli.main(["calibrate", *wide, "--duration", "8", "--out", "array.yaml"]) == 0
    assert "a scale of 0.9" in capsys.readouterr().out
    run = replace(with_settings(site_scenario("concrete_hall"), {"antenna_spacing_error": 0.03}, {}), cold_start=True)
    plain, calibrated = (
        summarise(run_closed_loop(replace(run, tracker=replace(run.tracker, calibration=path)), 40))
        for path in ("", "array.yaml")
    )
    assert calibrated.rmse < 0.7 * plain.rmse and calibrated.claimed < plain.claimed


@pytest.mark.parametrize(
    ("deviation", "words"),
    [
        ("{roughness: 0.1, mean: [0, 0], covariance: [[1, 0]]}", "has 1 rows"),
        ("{roughness: 0.1, mean: [0, 0], covariance: [[0, 1], [1, 0]]}", "no negative variance"),
        ("{mean: [0], covariance: [[1]]}", "roughness"),
        ("{roughness: 0.1, mean: [0], covariance: [[1]]}", "another shape of array"),
    ],
)
def test_a_deviation_that_cannot_be_used_is_refused(hall_site, deviation, words):
    Path("array.yaml").write_text(f"gains: {[[1, 0]] * 17}\ndeviation: {deviation}\n")
    with pytest.raises(BultError, match=words):
        Tracker(hall_site, TrackerConfig(calibration="array.yaml"))
