"""The installer's page runs as it is written, from an empty folder, with shorter drives and a coarser map."""

import re
import shlex
from pathlib import Path

import pytest

from bult_ros import cli

PAGE = (Path(__file__).parents[2] / "docs/install.md").read_text(encoding="utf-8")
LONGEST = 6.0  # s of any drive
QUICKER = {"coverage": ["--cells", "2"]}
STATUSES = {"check": (0, 1)}  # it may report its findings by its status


def commands():
    """The words of each command: the lines of a `bash` block, and those after a prompt in a `console` block."""
    for language, block in re.findall(r"```(bash|console)\n(.*?)```", PAGE, re.DOTALL):
        for line in block.replace("\\\n", " ").splitlines():
            if language == "bash" or line.startswith("$ "):
                yield from filter(None, [shlex.split(line.removeprefix("$ "), comments=True)])


def shortened(words):
    words = words + QUICKER.get(words[0], [])
    for index in (index + 1 for index, word in enumerate(words) if word == "--duration"):
        words[index] = str(min(float(words[index]), LONGEST))
    return words


def test_the_steps_come_in_an_installers_order():
    assert re.findall(r"^## (.*)", PAGE, re.MULTILINE) == ["Plan", "Find the mistakes", "Calibrate", "Survey"]


def test_the_commands_run_in_order(tmp_path, monkeypatch, capsys):
    pytest.importorskip("rosbags")
    monkeypatch.chdir(tmp_path)
    listed = list(commands())
    assert listed
    for program, *words in listed:
        assert program == "bult"
        status = cli.main(shortened(words))
        assert status in STATUSES.get(words[0], (0,)), f"{shlex.join(words)}: {capsys.readouterr().err}"
