"""Writes a site file."""

import math
from typing import Any

import numpy as np
import yaml

from bult_ros.files.site_file import wall_tolerance
from bult_ros.files.text_file import FilePath, write_text
from bult_ros.model.site import Area, ElementArray, Site
from bult_ros.model.types import Real

DECIMALS = 6  # a micrometre or a microradian: a ten-thousandth of a wavelength at 28 GHz


def save_site(path: FilePath, site: Site, comment: str = "") -> None:
    """Write a file that `load_site` reads. Keys that have their default are left out.

    A wall of the room moves out to an array that stands further behind it than a site file allows.
    """
    content: dict[str, Any] = {"frame_id": site.frame_id, "carrier_frequency": float(site.carrier_frequency)}
    if site.frame_error:
        content["frame_error"] = float(f"{site.frame_error:.3g}")
    if site.room is not None:
        obstacles = [_box(box) for box in site.room.obstacles]
        content["room"] = _box(_holding(site.room, site)) | ({"obstacles": obstacles} if obstacles else {})
    content["area"] = _box(site.area)
    content["base_station"] = _array(site.base_station, site.wavelength)
    content["surfaces"] = [_array(surface, site.wavelength) for surface in site.surfaces]
    text = yaml.safe_dump(content, default_flow_style=None, sort_keys=False, allow_unicode=True)
    write_text(path, "".join(f"# {line}\n" for line in comment.splitlines()) + text)


def _holding(room: Area, site: Site) -> Area:
    arrays = (site.base_station, *site.surfaces)
    behind = [each.position for each in arrays if abs(room.excess(each.position)).max() > wall_tolerance(each)]
    corners = np.array([room.min, room.max, *behind])
    return Area(corners.min(0), corners.max(0))


def _vector(values: Real) -> list[float]:
    return [round(value, DECIMALS) + 0.0 for value in values.tolist()]  # adding zero drops the sign of -0.0


def _box(box: Area) -> dict[str, Any]:
    return {"min": _vector(box.min), "max": _vector(box.max)}


def _array(array: ElementArray, wavelength: float) -> dict[str, Any]:
    fields: dict[str, Any] = {"name": array.name, "position": _vector(array.position), "axis": _vector(array.axis)}
    if array.up is not None:
        fields["up"] = _vector(array.up)
    spacings = {"spacing": array.spacing, "row_spacing": array.row_spacing}
    errors = {"position_error": array.position_error, "orientation_error": array.orientation_error}
    optional = {
        "rows": array.rows * (array.rows > 1),
        **{key: float(value) for key, value in spacings.items() if not math.isclose(value, wavelength / 2)},
        "phase_bits": array.phase_bits,
        **{key: float(f"{value:.3g}") for key, value in errors.items()},
    }
    return fields | {"elements": array.elements} | {key: value for key, value in optional.items() if value}
