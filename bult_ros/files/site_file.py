"""Reads a site file."""

from pathlib import Path

import numpy as np

from bult_ros.files.resources import config_path
from bult_ros.files.text_file import FilePath
from bult_ros.files.yaml_file import Entry, read_yaml
from bult_ros.model.errors import BultError
from bult_ros.model.site import SPEED_OF_LIGHT, Area, LinearArray, Site

SHIPPED_SITES = ("paper", "hall")
MIN_SURFACES, MAX_SURFACES = 3, 128
MAX_ELEMENTS, MAX_STATION_ELEMENTS = 16_384, 1_024
MAX_TOTAL_ELEMENTS = 524_288
MAX_COORDINATE = 1e7  # m; admits UTM coordinates
MAX_AREA_SIDE = 1e4  # m
MIN_SEPARATION = 0.01  # m between the centres of two arrays


def site_path(site: FilePath | None = None) -> Path:
    """The file meant by a path or by the name of a shipped site. Nothing means the paper's."""
    path = Path(site or "paper")
    for name in SHIPPED_SITES:
        if str(path) in (name, f"{name}_site", f"{name}_site.yaml") and not (site and path.is_file()):
            return config_path(f"{name}_site.yaml")
    if path.name == str(path) and not path.suffix and not path.exists():
        raise BultError(f"{site}: no such file, and the shipped sites are {' and '.join(SHIPPED_SITES)}")
    return path


def load_site(path: FilePath | None = None) -> Site:
    """The site in a YAML file, or a shipped one by name: `paper` (the default) or `hall`."""
    fields = read_yaml(site_path(path)).fields(("carrier_frequency", "area", "base_station", "surfaces"), ("frame_id",))
    frequency = fields["carrier_frequency"].number(1e8, 1e13, "Hz")
    wavelength = SPEED_OF_LIGHT / frequency
    station = _array(fields["base_station"], "base_station", wavelength, MAX_STATION_ELEMENTS)
    return Site(
        frame_id=_frame(fields["frame_id"]) if "frame_id" in fields else "map",
        carrier_frequency=frequency,
        area=_area(fields["area"]),
        base_station=station,
        surfaces=_surfaces(fields["surfaces"], station, wavelength),
    )


def _frame(entry: Entry) -> str:
    frame = entry.text().lstrip("/")  # tf2 refuses the leading slash of ROS 1
    if len(frame.split()) != 1:
        raise entry.error("must be a TF frame's name, such as map")
    return frame


def _area(entry: Entry) -> Area:
    fields = entry.fields(("min", "max"))
    area = Area(fields["min"].vector(3, MAX_COORDINATE), fields["max"].vector(3, MAX_COORDINATE))
    for axis, side in zip("xyz", area.size, strict=True):
        if side < 0:
            raise entry.error(f"max is below min in {axis}")
        if side > MAX_AREA_SIDE:
            raise entry.error(f"is {side:g} m in {axis}; the limit is {MAX_AREA_SIDE:g} m")
    return area


def _array(entry: Entry, default_name: str, wavelength: float, max_elements: int) -> LinearArray:
    fields = entry.fields(("position", "axis", "elements"), ("name", "spacing"))
    axis = fields["axis"].vector(3, MAX_COORDINATE)
    if np.linalg.norm(axis) < 1e-9:
        raise fields["axis"].error("must not be zero")
    spacing = wavelength / 2
    if "spacing" in fields:
        spacing = fields["spacing"].number(wavelength / 100, 10 * wavelength, "m (0.01 to 10 wavelengths)")
    return LinearArray(
        name=(fields["name"].text() if "name" in fields else "") or default_name,
        position=fields["position"].vector(3, MAX_COORDINATE),
        axis=axis / np.linalg.norm(axis),
        elements=fields["elements"].integer(1, max_elements),
        spacing=spacing,
    )


def _surfaces(entry: Entry, station: LinearArray, wavelength: float) -> tuple[LinearArray, ...]:
    entries = entry.items()
    if len(entries) < MIN_SURFACES:
        raise entry.error(f"a fix needs at least {MIN_SURFACES} surfaces, and there are {len(entries)}")
    if len(entries) > MAX_SURFACES:
        raise entry.error(f"there are {len(entries)} surfaces; the limit is {MAX_SURFACES}")
    surfaces: list[LinearArray] = []
    for number, item in enumerate(entries, 1):
        surface = _array(item, f"ris{number}", wavelength, MAX_ELEMENTS)
        for other in (station, *surfaces):
            if other.name == surface.name:
                raise item.error(f"the name '{surface.name}' is repeated")
            if np.linalg.norm(other.position - surface.position) < MIN_SEPARATION:
                raise item.error(f"'{surface.name}' has the same position as '{other.name}'")
        surfaces.append(surface)
    total = sum(surface.elements for surface in surfaces)
    if total > MAX_TOTAL_ELEMENTS:
        raise entry.error(f"there are {total:,} elements in all; the limit is {MAX_TOTAL_ELEMENTS:,}")
    return tuple(surfaces)
