"""`bult simulate` and `bult calibrate` as a user runs them, and the options that they share."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from support.simulated import bult, refusal

from bult_ros import cli
from bult_ros.commands.scenario import read_scenario
from bult_ros.evaluation.closed_loop import DEMO_SIMULATOR, ClosedLoop
from bult_ros.files.calibration_file import load_calibration
from bult_ros.files.resources import config_path
from bult_ros.files.tum import load_tum
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.simulation.simulator import Simulator
from bult_ros.tracking.config import TrackerConfig

pytest.importorskip("matplotlib")
pytest.importorskip("tqdm")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def scenario(*words):
    words = ["simulate", *map(str, words)]
    return read_scenario(cli._parser(words).parse_args(words), {}, {})


def test_the_default_run_writes_files_that_agree_with_its_summary(tmp_path):
    command = [sys.executable, "-m", "bult_ros.cli", "simulate", "--duration", "2", "--settle", "0"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "Simulated: drive, site hall" in result.stdout and "claims" in result.stdout and not result.stderr
    folder = tmp_path / "out" / "simulate"
    estimate, truth = load_tum(folder / "estimate.tum"), load_tum(folder / "truth.tum")
    misses = estimate.positions - truth.positions[np.isin(truth.stamps, estimate.stamps)]
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["rmse"] == pytest.approx(np.sqrt((misses**2).sum(1).mean()), abs=1e-5)
    assert summary["slots"] == 100 and summary["rmse"] < 0.1
    assert (folder / "run.png").read_bytes().startswith(b"\x89PNG")


def test_a_trajectory_runs_to_its_end_and_is_never_overwritten(tmp_path, capsys):
    text = "5 40 0 0 0 0 0 1\n6 41 0 0 0 0 0.2 0.98\n"
    (tmp_path / "truth.tum").write_text(text)
    words = ["simulate", "--trajectory", "truth.tum", "--perfect-imu"]
    assert "set centre_trajectory" in refusal(capsys, *words)
    assert "truth.tum: is an input" in refusal(capsys, *words, "--centre", "--out", ".")
    assert (tmp_path / "truth.tum").read_text() == text
    assert bult(capsys, *words, "--centre", "--out", "run")[0] == 0
    assert np.allclose(load_tum("run/estimate.tum").positions[-1], [0.5, 0, 1], atol=0.1)


def test_the_shipped_parameter_files_describe_the_default_run(capsys):
    given = scenario("--paper", "--sim-params", config_path("sim.yaml"))
    assert given.simulator == DEMO_SIMULATOR == scenario().simulator and len(given.site.surfaces) == 8
    assert scenario("--tracker-params", config_path("tracker.yaml")).tracker == TrackerConfig()
    assert "of no use to this command: imu_convention, tf_mode" in capsys.readouterr().err


def test_settings_come_from_flags_then_names_then_files(tmp_path):
    (tmp_path / "both.yaml").write_text(
        "/**:\n  ros__parameters: {antennas: 12}\n"
        "robot:\n  bult_sim:\n    ros__parameters: {seed: 1, speed: 2, pilots: 2, array_axis: [0, 1, 0]}\n"
        "  bult_tracker:\n    ros__parameters: {seed: 5, estimate_attitude: False, fixed_height: 1e0}\n",
        encoding="utf-16",
    )
    files = ["--sim-params", "both.yaml", "--tracker-params", "both.yaml"]
    run = scenario(*files, "--sim", "speed:=3", "--sim", "seed=2", "--seed", "3", "--tracker", "fixed_height=unset")
    assert (run.simulator.pilots, run.simulator.speed, run.simulator.seed, run.simulator.antennas) == (2, 3, 3, 12)
    assert run.tracker == TrackerConfig(antennas=12, seed=5, estimate_attitude=False, array_axis=(0, 1, 0))
    apart = scenario("--sim", "array_offset=[0.1, 0, 0]", "--tracker", "array_offset=0,0,0")
    assert (apart.simulator.array_offset, apart.tracker.array_offset) == ((0.1, 0, 0), (0, 0, 0))


def test_a_shipped_site_brings_its_robot_and_yields_to_the_user(capsys):
    run = scenario("--site", "lab")
    assert (run.simulator.antennas, run.simulator.transmit_power_dbm, run.tracker.fixed_height) == (4, 10, 0)
    assert run.simulator.antenna_positions == run.tracker.antenna_positions and not capsys.readouterr().err
    assert scenario("--sim-params", config_path("lab.yaml")).tracker == run.tracker
    cross = "antenna_positions=" + ",".join(map(str, 0.02 * np.vstack([np.eye(3), -np.eye(3)]).ravel()))
    run = scenario("--site", "lab", "--power", 3, "--sim", "pilot_mode=separate", "--tracker", cross)
    assert (run.simulator.antennas, run.simulator.transmit_power_dbm, run.tracker.pilot_mode) == (6, 3, "separate")


def test_the_tracker_alone_gets_the_told_site(tmp_path, capsys):
    text = config_path("hall_site.yaml").read_text()
    (tmp_path / "told.yaml").write_text(text.replace("[3.0, 13.0, 4.0]", "[3.5, 13.0, 4.0]"))
    loop = ClosedLoop(scenario("--told-site", "told.yaml"))
    assert (loop.tracker.site.surface_positions[2, 0], loop.simulator.installation.site.surface_positions[2, 0]) == (
        3.5,
        3,
    )
    assert "the told site has arrays of [32, 64" in refusal(capsys, "simulate", "--told-site", "paper")


def test_a_signal_under_the_noise_is_pointed_out(capsys):
    for power, pointed_out in ((-80, True), (0, False)):
        assert ("above the noise" in bult(capsys, "simulate", "--duration", 0.1, "--power", power)[1]) == pointed_out


def test_every_listed_setting_can_be_typed_back(capsys):
    lines = [line for line in bult(capsys, "simulate", "--list-settings")[1].splitlines() if line.startswith("--")]
    assert len(lines) == len(SimulatorConfig.describe()) + len(TrackerConfig.describe())
    run = scenario(*(word for line in lines for word in line.split(" ", 1)))
    assert (run.simulator, run.tracker) == (SimulatorConfig(), TrackerConfig())


def test_an_ascii_terminal_does_not_end_a_command():
    command = [sys.executable, "-m", "bult_ros.cli", "simulate", "--list-settings"]
    result = subprocess.run(command, capture_output=True, env={**os.environ, "PYTHONIOENCODING": "ascii"}, check=True)
    assert b"m?/s" in result.stdout


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("simulate --sim sped=2", "unknown setting 'sped'; did you mean 'speed'?"),
        ("simulate --sim speed", "takes NAME=VALUE"),
        ("simulate --sim speed=fast", "--sim speed must be a number from 0 to 50, not 'fast'"),
        ("simulate --sim array_axis=1,0", "must be 3 numbers"),
        ("simulate --tracker open_loop=maybe", "must be true or false"),
        ("simulate --duration nan", "--duration: it must be a number"),
        ("simulate --duration 1e7", "the limit is 2,000,000"),
        ("simulate --site nowhere.yaml", "nowhere.yaml: cannot read it"),
        ("simulate --fast", "unrecognized arguments: --fast"),
        ("calibrate --tracker calibration_error=0 --tracker estimate_attitude=false", "learns only with"),
        ("calibrate --duration 0.2", "needs 100"),
        ("calibrate some_bag --seed 0", "--seed is of no use with a bag"),
        ("calibrate --namespace robot", "--namespace is of no use without a bag"),
    ],
)
def test_bad_input_gets_one_line(capsys, words, expected):
    assert expected in refusal(capsys, *words.split())


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("/**:\n  ros__parameters:\n    pilot: 2", "p.yaml:3: /**.ros__parameters.pilot: unknown setting 'pilot'"),
        ("pilots: 0", "p.yaml:1: pilots: it must be an integer from 1 to 1024, not 0"),
        ("/**:\n  ros_parameters:\n    pilots: 2", "'ros__parameters', with two underscores, is missing"),
        ("a: {ros__parameters: {}}\nb: {ros__parameters: {}}", "has no section for bult_sim, only for /a, /b"),
        ("a/bult_sim: {ros__parameters: {}}\nb/bult_sim: {ros__parameters: {}}", "several nodes named bult_sim"),
    ],
)
def test_a_bad_parameter_file_is_refused(tmp_path, capsys, text, expected):
    (tmp_path / "p.yaml").write_text(text)
    assert expected in refusal(capsys, "simulate", "--sim-params", "p.yaml")


def test_a_missing_extra_is_named(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "tqdm", None)
    assert "pip install tqdm" in refusal(capsys, "simulate")


def test_calibrate_finds_the_simulated_gains(tmp_path, capsys, hall_site):
    assert bult(capsys, "calibrate", "--duration", "10", "--out", "array.yaml")[0] == 0
    truth = Simulator(hall_site, SimulatorConfig(antenna_error=0.06)).antenna_gains
    assert np.std(truth) > 0.05 and np.std(load_calibration("array.yaml", 17).gains / truth) < 0.01
    before = (tmp_path / "array.yaml").read_text()
    assert "is an input" in refusal(capsys, "calibrate", "--tracker", "calibration=array.yaml", "--out", "array.yaml")
    assert (tmp_path / "array.yaml").read_text() == before
