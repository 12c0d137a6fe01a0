"""The site as it really stands: what its file leaves out or has wrong."""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from bult_ros.model.errors import BultError
from bult_ros.model.site import Area, ElementArray, Room, Site
from bult_ros.model.types import Real
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.simulation.timeline import stream

WALL_GAP = 0.05  # m from the outermost array or edge of the area to an enclosing wall
RACK_SIDE = 0.25  # of the way from a surface to the area; half-way there, it hides about 30 degrees
MIN_RACK_GAP = 0.5  # m between a surface and the area, for a rack to stand in


def true_site(site: Site, config: SimulatorConfig) -> Site:
    """The site with the walls, racks and survey errors of the settings."""
    room = site.room or (_enclosure(site) if config.enclose or config.racks else None)
    if room and config.racks:
        room = replace(room, obstacles=(*room.obstacles, *_racks(site, room, config)))
    rng = stream(config.seed, "survey")
    return replace(site, room=room, surfaces=tuple(_moved(surface, config, rng) for surface in site.surfaces))


def rack_sources(site: Site) -> Real:
    """The places of the surfaces that a rack can stand before."""
    return site.surface_positions[np.hypot(*site.area.excess(site.surface_positions)[:, :2].T) >= MIN_RACK_GAP]


def _enclosure(site: Site) -> Room:
    points = np.vstack([site.area.min, site.area.max, site.base_station.position, site.surface_positions])
    return Room(points.min(0) - WALL_GAP, points.max(0) + WALL_GAP)


def _racks(site: Site, room: Room, config: SimulatorConfig) -> list[Area]:
    """Boxes on the floor outside the area, each just high enough to hide one surface from a random place in it."""
    rng, area = stream(config.seed, "racks"), site.area
    apart = rack_sources(site)
    if config.racks > len(apart):
        raise BultError(f"racks is {config.racks}, and only {len(apart)} surfaces stand apart from the area")
    racks = []
    for source in rng.permutation(apart)[: config.racks]:
        sight = rng.uniform([*area.min[:2], area.max[2]], area.max) - source
        outside = area.excess(source)[:2]
        to_area = sight * (-outside[outside != 0] / sight[:2][outside != 0]).max()
        middle, half = source + to_area / 2, RACK_SIDE * np.hypot(*to_area[:2]) / 2
        top = middle[2] + abs(to_area[2]) * RACK_SIDE / 2
        racks.append(Area(np.append(middle[:2] - half, room.min[2]), np.append(middle[:2] + half, top)))
    return racks


def _moved(surface: ElementArray, config: SimulatorConfig, rng: np.random.Generator) -> ElementArray:
    shift, turn = rng.standard_normal((2, 3)) * [[config.survey_position_error], [config.survey_orientation_error]]
    axis, up = Rotation.from_rotvec(turn).apply(surface.plane)
    return replace(surface, position=surface.position + shift, axis=axis, up=None if surface.up is None else up)
