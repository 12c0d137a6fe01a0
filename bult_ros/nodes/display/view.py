"""Prints the shipped rviz configuration, with the frame of a site and a view that fits it."""

import argparse
import itertools
import math
import sys

import numpy as np
import yaml

from bult_ros.files.resources import config_path
from bult_ros.files.site_file import load_site
from bult_ros.model.errors import BultError
from bult_ros.model.site import Area, Site

FIELD_OF_VIEW = math.radians(45)  # from top to bottom: Ogre's default, which rviz keeps
ASPECT = 1.25  # of the picture beside the panels, in the shipped window
FILL = 0.9  # of the picture; the rest is for the names
GRID_CELLS = 40  # along the site's longer side, at most


def extent(site: Site) -> Area:
    """The box around all that is drawn of a site."""
    boxes = [site.area, *filter(None, [site.room])]
    corners = [corner for box in boxes for corner in (box.min, box.max)]
    points = np.vstack([site.surface_positions, site.base_station.position, *corners])
    return Area(points.min(0), points.max(0))


def rviz_config(site: Site) -> str:
    """The text of a file for `rviz2 -d`."""
    config, box = yaml.safe_load(config_path("bult.rviz").read_bytes()), extent(site)
    manager = config["Visualization Manager"]
    manager["Global Options"]["Fixed Frame"] = site.frame_id
    view, centre = manager["Views"]["Current"], dict(zip("XYZ", box.centre.round(2).tolist(), strict=True))
    view |= {"Focal Point": centre, "Distance": round(_distance(box, view["Yaw"], view["Pitch"]), 1)}
    grid, side = next(each for each in manager["Displays"] if each["Name"] == "Grid"), float(box.size[:2].max())
    cell = max(math.ceil(side / GRID_CELLS), 1)
    floor = centre | {"Z": float((site.room or site.area).min[2])}
    grid |= {"Cell Size": cell, "Plane Cell Count": math.ceil(side / cell), "Offset": floor}
    return yaml.safe_dump(config, sort_keys=False)


def _distance(box: Area, yaw: float, pitch: float) -> float:
    """From the box's centre to the nearest orbiting camera that has all corners in its picture."""
    back = np.array([math.cos(yaw) * math.cos(pitch), math.sin(yaw) * math.cos(pitch), math.sin(pitch)])
    right = np.array([-math.sin(yaw), math.cos(yaw), 0.0])
    corners = np.array(list(itertools.product((-0.5, 0.5), repeat=3))) * box.size
    across = np.maximum(abs(corners @ right) / ASPECT, abs(corners @ np.cross(back, right)))
    return float((corners @ back + across / (FILL * math.tan(FIELD_OF_VIEW / 2))).max())


def main() -> None:
    parser = argparse.ArgumentParser(prog="python3 -m bult_ros.nodes.display.view", description=__doc__)
    parser.add_argument("site", help="a site file, or the name of a shipped site")
    try:
        print(rviz_config(load_site(parser.parse_args().site)), end="")
    except BultError as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
