"""Reads a site file."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bult_ros.files.resources import config_path
from bult_ros.files.text_file import FilePath
from bult_ros.files.yaml_file import Entry, read_yaml
from bult_ros.model.errors import BultError
from bult_ros.model.site import SPEED_OF_LIGHT, Area, ElementArray, Room, Site
from bult_ros.model.types import Real

SHIPPED_SITES = ("paper", "hall", "concrete_hall", "lab", "one_panel", "bench", "warehouse")
WITH_PARAMETERS = ("concrete_hall", "lab", "one_panel", "bench", "warehouse")  # the others run on the default settings
MAX_SURFACES = 128
MAX_ELEMENTS, MAX_STATION_ELEMENTS = 16_384, 1_024
MAX_TOTAL_ELEMENTS = 524_288
MAX_COORDINATE = 1e7  # m; admits UTM coordinates
MAX_AREA_SIDE = 1e4  # m
MIN_SEPARATION = 0.01  # m between the centres of two arrays
MAX_PHASE_BITS, MAX_OBSTACLES = 16, 256
MAX_SKEW = 0.02  # cosine between `axis` and `up`: what two digits of each can leave
WALL_TOLERANCE, WALL_DEVIATIONS = 0.1, 5.0  # by which an array may lie beyond a wall: m, and in its survey's errors
SURVEY_LIMITS = {"position_error": (2.0, "m"), "orientation_error": (0.2, "rad")}


def site_path(site: FilePath | None = None) -> Path:
    """The file meant by a path or by the name of a shipped site. Nothing means the paper's."""
    path = Path(site or "paper")
    for name in SHIPPED_SITES:
        if str(path) in (name, f"{name}_site", f"{name}_site.yaml") and not (site and path.is_file()):
            return config_path(f"{name}_site.yaml")
    if path.name == str(path) and not path.suffix and not path.exists():
        raise BultError(f"{site}: no such file, and the shipped sites are {', '.join(SHIPPED_SITES)}")
    return path


def site_parameters(site: FilePath | None) -> Path | None:
    """The parameter file of the nodes that goes with a shipped site, by name or by path. Other sites have none."""
    path = site_path(site).resolve()
    for name in WITH_PARAMETERS:
        if path == config_path(f"{name}_site.yaml").resolve():
            return config_path(f"{name}.yaml")
    return None


def load_site(path: FilePath | None = None) -> Site:
    """The site in a YAML file, or a shipped one by name. The default is `paper`."""
    required = ("carrier_frequency", "area", "base_station", "surfaces")
    fields = read_yaml(site_path(path)).fields(required, ("frame_id", "room", "frame_error", *SURVEY_LIMITS))
    frequency = fields["carrier_frequency"].number(1e8, 1e13, "Hz")
    wavelength = SPEED_OF_LIGHT / frequency
    survey = _survey(fields)
    station = _array(fields["base_station"], "base_station", wavelength, MAX_STATION_ELEMENTS, survey)
    site = Site(
        frame_id=_frame(fields["frame_id"]) if "frame_id" in fields else "map",
        carrier_frequency=frequency,
        area=_box(fields["area"]),
        base_station=station,
        surfaces=_surfaces(fields["surfaces"], station, wavelength, survey),
        frame_error=fields["frame_error"].number(0, *SURVEY_LIMITS["position_error"])
        if "frame_error" in fields
        else 0.0,
    )
    return dataclasses.replace(site, room=_room(fields["room"], site)) if "room" in fields else site


def wall_tolerance(array: ElementArray) -> float:
    """Metres by which the array may lie beyond a wall of the room."""
    return WALL_TOLERANCE + WALL_DEVIATIONS * array.position_error


def _frame(entry: Entry) -> str:
    frame = entry.text().lstrip("/")  # tf2 refuses the leading slash of ROS 1
    if len(frame.split()) != 1:
        raise entry.error("must be a TF frame's name, such as map")
    return frame


def _survey(fields: dict[str, Entry]) -> dict[str, float]:
    return {key: fields[key].number(0, *limit) for key, limit in SURVEY_LIMITS.items() if key in fields}


def _box(entry: Entry, optional: Sequence[str] = ()) -> Area:
    fields = entry.fields(("min", "max"), optional)
    area = Area(fields["min"].vector(3, MAX_COORDINATE), fields["max"].vector(3, MAX_COORDINATE))
    for axis, side in zip("xyz", area.size, strict=True):
        if side < 0:
            raise entry.error(f"max is below min in {axis}")
        if side > MAX_AREA_SIDE:
            raise entry.error(f"is {side:g} m in {axis}; the limit is {MAX_AREA_SIDE:g} m")
    return area


def _room(entry: Entry, site: Site) -> Room:
    box, listed = _box(entry, ("obstacles",)), entry.mapping().get("obstacles")
    if not box.size.all():
        raise entry.error("is flat; give it a size in x, y and z")
    if abs(box.excess(np.array([site.area.min, site.area.max]))).max() > WALL_TOLERANCE:
        raise entry.error("does not hold the area; widen the room, or narrow the area")
    for array in (site.base_station, *site.surfaces):
        if (excess := abs(box.excess(array.position)).max()) > wall_tolerance(array):
            raise entry.error(f"'{array.name}' is {excess:.3g} m outside it; correct its position, or the room")
    items = listed.items() if listed else []
    if len(items) > MAX_OBSTACLES:
        raise entry.error(f"has {len(items)} obstacles; the limit is {MAX_OBSTACLES}")
    return Room(box.min, box.max, tuple(map(_box, items)))


def _direction(entry: Entry) -> Real:
    vector = entry.vector(3, MAX_COORDINATE)
    if np.linalg.norm(vector) < 1e-9:
        raise entry.error("must not be zero")
    return vector / np.linalg.norm(vector)


def _up(entry: Entry, axis: Real) -> Real:
    """The direction, with the rounding of its digits taken out."""
    up = _direction(entry)
    if abs(skew := up @ axis) > MAX_SKEW:
        raise entry.error(f"must be at a right angle to axis, not at {np.degrees(np.arccos(skew.clip(-1, 1))):.3g}°")
    return (up - skew * axis) / np.sqrt(1 - skew**2)


def _array(
    entry: Entry, name: str, wavelength: float, max_size: int, survey: dict[str, float], extra: Sequence[str] = ()
) -> ElementArray:
    optional = ("name", "spacing", "rows", "up", "row_spacing", *SURVEY_LIMITS, *extra)
    fields = entry.fields(("position", "axis", "elements"), optional)
    axis, elements = _direction(fields["axis"]), fields["elements"].integer(1, max_size)
    rows = fields["rows"].integer(1, max_size) if "rows" in fields else 1
    if rows * elements > max_size:
        raise entry.error(f"has {rows} rows of {elements} elements; the limit is {max_size:,} in all")
    if rows > 1 and "up" not in fields:
        raise fields["rows"].error("needs the key 'up', the direction in which the rows are stacked")
    spacing, row_spacing = (
        fields[key].number(wavelength / 100, 10 * wavelength, "m (0.01 to 10 wavelengths)")
        if key in fields
        else wavelength / 2
        for key in ("spacing", "row_spacing")
    )
    errors = survey | _survey(fields)
    return ElementArray(
        name=(fields["name"].text() if "name" in fields else "") or name,
        position=fields["position"].vector(3, MAX_COORDINATE),
        axis=axis,
        elements=elements,
        spacing=spacing,
        rows=rows,
        up=_up(fields["up"], axis) if "up" in fields else None,
        row_spacing=row_spacing,
        phase_bits=fields["phase_bits"].integer(0, MAX_PHASE_BITS) if "phase_bits" in fields else 0,
        position_error=errors.get("position_error", 0.0),
        orientation_error=errors.get("orientation_error", 0.0),
    )


def _surfaces(
    entry: Entry, station: ElementArray, wavelength: float, survey: dict[str, float]
) -> tuple[ElementArray, ...]:
    entries = entry.items()
    if not entries:
        raise entry.error("a site needs at least one surface")
    if len(entries) > MAX_SURFACES:
        raise entry.error(f"there are {len(entries)} surfaces; the limit is {MAX_SURFACES}")
    surfaces: list[ElementArray] = []
    for number, item in enumerate(entries, 1):
        surface = _array(item, f"ris{number}", wavelength, MAX_ELEMENTS, survey, ("phase_bits",))
        for other in (station, *surfaces):
            if other.name == surface.name:
                raise item.error(f"the name '{surface.name}' is repeated")
            if np.linalg.norm(other.position - surface.position) < MIN_SEPARATION:
                raise item.error(f"'{surface.name}' has the same position as '{other.name}'")
        surfaces.append(surface)
    total = sum(surface.size for surface in surfaces)
    if total > MAX_TOTAL_ELEMENTS:
        raise entry.error(f"there are {total:,} elements in all; the limit is {MAX_TOTAL_ELEMENTS:,}")
    return tuple(surfaces)
