"""Prints the shipped rviz configuration, with the frame of a site and a view that fits it."""

import argparse
import math
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
import yaml
from visualization_msgs.msg import Marker

from bult_ros.files.resources import config_path
from bult_ros.files.site_file import load_site
from bult_ros.model.errors import BultError
from bult_ros.model.site import Site
from bult_ros.model.types import Real
from bult_ros.nodes.common.topics import MARKERS
from bult_ros.nodes.display.shapes import Shapes, landmarks
from bult_ros.nodes.display.site import site_markers

FIELD_OF_VIEW = math.radians(45)  # from top to bottom: Ogre's default, which rviz keeps
ASPECT = 1.2  # of the picture beside the panels, in the shipped window
FILL = 0.93  # of the picture
LETTER_WIDTH = 0.55  # of its height, on average
NEEDLE = {"Shaft Length": 3.6, "Shaft Radius": 0.15, "Head Length": 0.8, "Head Radius": 0.5}  # in the site's unit
CROWDING = ("live_paths", "state")  # a robot's markers that would hide the rest of a fleet
DIGITS = 2  # of a length in metres


def rviz_config(site: Site, robots: Sequence[str] = ()) -> str:
    """The text of a file for `rviz2 -d`. Beside a controller, `robots` are the namespaces of trackers to show."""
    config = yaml.safe_load(config_path("bult.rviz").read_bytes())
    manager, unit = config["Visualization Manager"], Shapes(site, expiring=False).unit
    manager["Global Options"]["Fixed Frame"] = site.frame_id
    view, displays = manager["Views"]["Current"], {each["Name"]: each for each in manager["Displays"]}
    markers, axes = site_markers(site), _camera_axes(view["Yaw"], view["Pitch"])
    names = [_ends(marker, axes[0]) for marker in markers if marker.text]
    focus, distance = _fit(np.vstack([landmarks(site), *names]), axes)
    view["Focal Point"] = dict(zip("XYZ", focus.round(DIGITS).tolist(), strict=True))
    view["Distance"] = round(distance, DIGITS)
    for arrow in (displays["Ground truth"], displays["Fused pose"]["Shape"]):
        arrow |= {name: round(size * unit, DIGITS) for name, size in NEEDLE.items()}
    hidden = sorted({*CROWDING, *(marker.ns for marker in markers)})
    manager["Displays"] += [_robot_display(name, hidden) for name in robots]
    return yaml.safe_dump(config, sort_keys=False)


def _robot_display(namespace: str, hidden: list[str]) -> dict[str, Any]:
    return {
        "Class": "rviz_default_plugins/MarkerArray",
        "Name": namespace,
        "Enabled": True,
        "Namespaces": dict.fromkeys(hidden, False),
        "Topic": {"Value": f"{namespace}/{MARKERS}"},
    }


def _camera_axes(yaw: float, pitch: float) -> Real:
    """Rows: the picture's right, its up, and the way to the viewer."""
    back = np.array([math.cos(yaw) * math.cos(pitch), math.sin(yaw) * math.cos(pitch), math.sin(pitch)])
    right = np.array([-math.sin(yaw), math.cos(yaw), 0.0])
    return np.array([right, np.cross(back, right), back])


def _ends(text: Marker, right: Real) -> Real:
    at, half = text.pose.position, len(text.text) * LETTER_WIDTH * text.scale.z / 2
    return np.array([at.x, at.y, at.z]) + np.outer([-half, half], right)


def _fit(points: Real, axes: Real) -> tuple[Real, float]:
    """The focal point and distance of the nearest orbiting camera that has all points in its picture."""
    centre, slopes = (points.min(0) + points.max(0)) / 2, FILL * math.tan(FIELD_OF_VIEW / 2) * np.array([ASPECT, 1])
    seen = (points - centre) @ axes.T
    across, narrowing = seen[:, :2], seen[:, 2:] * slopes
    high, low = (narrowing + across).max(0), (narrowing - across).max(0)  # what each edge of the picture must clear
    return centre + (high - low) / 2 @ axes[:2], float(((high + low) / (2 * slopes)).max())


def main() -> None:
    parser = argparse.ArgumentParser(prog="python3 -m bult_ros.nodes.display.view", description=__doc__)
    parser.add_argument("site", help="a site file, or the name of a shipped site")
    parser.add_argument("--robots", nargs="+", default=[], metavar="NAMESPACE", help="also show these trackers")
    args = parser.parse_args()
    try:
        print(rviz_config(load_site(args.site), args.robots), end="")
    except BultError as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
