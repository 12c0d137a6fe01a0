"""The installer's page runs as it is written, beside config/, with shorter drives and a coarser map."""

import re
import shlex
import subprocess
from pathlib import Path

import pytest

from bult_ros import cli

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/install.md").read_text(encoding="utf-8")
LONGEST, LONGEST_SURVEYED = 6.0, 15.0  # s of a drive
QUICKER = {"coverage": ["--cells", "2"]}
STATUSES = {"check": (0, 1)}  # it may report its findings by its status


def commands():
    """Each command: the lines of a `bash` block, and those after a prompt in a `console` block."""
    for language, block in re.findall(r"```(bash|console)\n(.*?)```", PAGE, re.DOTALL):
        for line in block.replace("\\\n", " ").splitlines():
            if line.strip() and (language == "bash" or line.startswith("$ ")):
                yield line.removeprefix("$ ")


def shortened(words):
    words = words + QUICKER.get(words[0], [])
    longest = LONGEST_SURVEYED if any(f"bult survey {word} " in PAGE for word in words) else LONGEST
    for index in (index + 1 for index, word in enumerate(words) if word == "--duration"):
        words[index] = str(min(float(words[index]), longest))
    return words


def test_the_steps_come_in_an_installers_order():
    assert re.findall(r"^## (.*)", PAGE, re.MULTILINE) == ["Plan", "Find the mistakes", "Calibrate", "Survey"]


def test_the_commands_run_in_order(tmp_path, monkeypatch, capsys):
    pytest.importorskip("rosbags")
    monkeypatch.chdir(tmp_path)
    for fineness in ("placement.plan.CELLS", "coverage.grid.ROOM_POINTS"):
        monkeypatch.setattr(f"bult_ros.planning.{fineness}", 20)
    (tmp_path / "config").symlink_to(ROOT / "config")
    listed = list(commands())
    assert listed
    for line in listed:
        if not line.startswith("bult "):
            subprocess.run(line, shell=True, check=True)
            continue
        words = shlex.split(line, comments=True)[1:]
        assert cli.main(shortened(words)) in STATUSES.get(words[0], (0,)), f"{line}: {capsys.readouterr().err}"
