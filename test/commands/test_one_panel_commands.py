"""The commands in a site of one panel, and with few antennas."""

import json

import pytest
from support.simulated import bult, refusal

from bult_ros import cli

pytest.importorskip("matplotlib")
pytest.importorskip("tqdm")
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")

ONE_PANEL = ("--site", "one_panel")
TWO_ANTENNAS = ("--tracker", "antenna_positions=0,0,0,0.027,0,0")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_run_needs_no_flag_and_its_bag_cannot_be_surveyed_or_calibrated(tmp_path, capsys):
    pytest.importorskip("rosbags")
    assert bult(capsys, "simulate", *ONE_PANEL, "--duration", "3", "--bag", "bag")[0] == 0
    summary = json.loads((tmp_path / "out/simulate/summary.json").read_text())
    assert summary["rmse"] < 0.4 and summary["bound"] is None and "there is no bound" in summary["notes"][0]
    assert "needs 3 surfaces and 4 antennas, not 1 and 1; measure" in refusal(capsys, "survey", "bag")
    assert "one antenna has nothing to calibrate" in refusal(capsys, "calibrate", "bag")


@pytest.mark.parametrize(
    ("words", "line"),
    [
        (("simulate", *ONE_PANEL, "--no-odometry"), "need odometry"),
        (("simulate", *ONE_PANEL, "--tracker", "fixed_height=unset"), "set fixed_height"),
        (("faults", *ONE_PANEL, "--tracker", "fixed_height=unset"), "set fixed_height"),
        (("coverage", "one_panel", "--tracker", "fixed_height=unset"), "set fixed_height"),
        (("coverage", "one_panel", "--no-odometry"), "need odometry"),
        (("calibrate", *ONE_PANEL, "--sim", "antennas=4"), "needs 3 surfaces, and the site has 1; add"),
        (("calibrate", "--site", "lab", *TWO_ANTENNAS), "needs 4 antennas, and the array has 2; add"),
    ],
)
def test_a_set_up_that_cannot_serve_gets_one_line_with_the_remedy(capsys, words, line):
    assert line in refusal(capsys, *words)


def test_a_fault_without_a_meaning_is_named(capsys):
    assert cli.main(["faults", "blockage", *ONE_PANEL, "--jobs", "1"]) == 0
    assert capsys.readouterr().out.endswith("blockage does not apply: it needs 2 surfaces or more\n")


def test_the_map_says_what_it_rests_on(capsys):
    assert cli.main(["coverage", "one_panel", "--cells", "2"]) == 0
    assert "1 antenna, constant velocity, beam strength, odometry" in capsys.readouterr().out
