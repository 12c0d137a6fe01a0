"""docs/node.md and config/tracker.yaml against the declared settings."""

import json
import re
from pathlib import Path

import pytest
import yaml

from bult_ros.files.resources import config_path
from bult_ros.nodes.controller.config import ControllerConfig
from bult_ros.nodes.radio.config import RadioConfig
from bult_ros.nodes.tracker.config import SETTINGS

MANUAL = Path(__file__).parents[2] / "docs" / "node.md"


def table(cls):
    rows = ["| Parameter | Default | Meaning |", "|---|---|---|"]
    for name, each in cls.describe().items():
        default = "unset" if each.default is None else f"`{json.dumps(each.default, separators=(',', ':'))}`"
        rows.append(f"| `{name}`{'†' * each.tunable} | {default} | {each.doc} |")
    return "\n".join(rows)


@pytest.mark.parametrize("cls", [*SETTINGS, ControllerConfig, RadioConfig])
def test_the_manual_has_the_table_of_parameters(cls):
    if f"\n\n{table(cls)}\n\n" not in MANUAL.read_text(encoding="utf-8") + "\n":
        pytest.fail(f"docs/node.md must hold this table for {cls.__name__}:\n\n{table(cls)}\n", pytrace=False)


def test_the_shipped_file_shows_the_defaults_and_valid_examples():
    declared = {name: each for cls in SETTINGS for name, each in cls.describe().items()}
    text = config_path("tracker.yaml").read_text(encoding="utf-8")
    shown = re.findall(r"^    (?:# )?(\w+): (\[.*\]|\S+)(  # unset)?$", text, re.MULTILINE)
    assert set(yaml.safe_load(text)["/**"]["ros__parameters"]) < {name for name, _, _ in shown}
    for name, value, unset in shown:
        converted = declared[name].convert(name, yaml.safe_load(value))
        assert declared[name].default == (None if unset else converted), name
