"""The pages on files, the simulator and recordings say what the code does."""

import dataclasses
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from support.simulated import simulate

from bult_ros import cli
from bult_ros.commands.options import read_settings
from bult_ros.evaluation.metrics import Summary
from bult_ros.files import site_file
from bult_ros.files.calibration_file import load_calibration
from bult_ros.files.tum import load_tum
from bult_ros.messages.config import InputConfig
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.tracking.config import TrackerConfig

ROOT = Path(__file__).parents[2]
FILES, SIMULATOR, RECORDINGS = (
    (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8") for name in ("files", "simulator", "recordings")
)


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)


def table(page, title):
    """The rows under the header that begins with this title."""
    return page.split(f"\n| {title} |")[1].split("\n\n")[0].splitlines()[2:]


def first_column(page, title):
    return {name for row in table(page, title) for name in re.findall("`(.*?)`", row.split("|")[1])}


def test_the_tables_match_the_code():
    assert first_column(SIMULATOR, "In `summary.json`") == {field.name for field in dataclasses.fields(Summary)}
    for limit in ("MAX_SURFACES", "MAX_ELEMENTS", "MAX_STATION_ELEMENTS", "MAX_TOTAL_ELEMENTS"):
        assert f" {getattr(site_file, limit):,}" in FILES


def test_the_gap_between_the_link_budgets_is_as_stated(concrete_site, lab_site):
    for site in (concrete_site, lab_site):
        runs = (simulate(site, 1, motion="parked", bounces=0, link_budget=name) for name in ("paper", "physical"))
        gaps = 20 * np.log10(abs(np.divide(*(run[0].gains for run in runs))))
        assert f"{gaps.min():.0f} to {gaps.max():.0f} dB more" in SIMULATOR


def test_the_replayed_topics_match_the_code():
    pytest.importorskip("rosbags")
    from bult_ros.recordings.topics import KINDS

    assert first_column(RECORDINGS, "Topic") == set(KINDS)


def test_the_example_files_load(tmp_path):
    for name, text in zip("sct", [*blocks(FILES, "yaml"), *blocks(FILES, "text")], strict=True):
        (tmp_path / name).write_text(text)
    assert [surface.name for surface in site_file.load_site(tmp_path / "s").surfaces] == ["west", "north", "south"]
    assert load_calibration(tmp_path / "c", 4).error == 0.002
    assert load_tum(tmp_path / "t").stamps.tolist() == [0, 4]


def test_the_example_commands_parse(monkeypatch):
    monkeypatch.chdir(ROOT)
    lines = [line for block in blocks(SIMULATOR + RECORDINGS, "bash") for line in block.splitlines()]
    commands = [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("bult ")]
    assert len(commands) > 5
    for words in commands:
        args = cli._parser(words).parse_args(words)
        read_settings(args, "tracker", TrackerConfig, InputConfig)
        if words[0] == "simulate":
            read_settings(args, "sim", SimulatorConfig)


def test_the_python_example_runs(capsys):
    exec(blocks(SIMULATOR, "python")[0], {})
    assert "position RMSE" in capsys.readouterr().out
