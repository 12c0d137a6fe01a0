"""Reads the values that a ROS 2 parameter file gives to one node."""

from pathlib import Path
from typing import Any

import yaml

from bult_ros.model.errors import BultError

SECTION = "ros__parameters"


def node_parameters(path: Path, name: str, namespace: str = "") -> dict[str, Any]:
    """Those under `/**`, then those under the node's name in any namespace, then those under its full name."""
    try:
        sections = yaml.safe_load(path.read_bytes()) or {}
        by_name = {str(key).strip("/"): (section or {}).get(SECTION) or {} for key, section in sections.items()}
        own = ("**", f"**/{name}", f"{namespace}/{name}".strip("/"))
        return {key: value for each in own for key, value in by_name.get(each, {}).items()}
    except (yaml.YAMLError, AttributeError) as error:
        raise BultError(f"{path} is not a ROS 2 parameter file: {error}") from None
