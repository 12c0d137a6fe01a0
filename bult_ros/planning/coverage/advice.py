"""What is wrong with a planned site, in words."""

from collections.abc import Iterator

import numpy as np

from bult_ros.model.site import ElementArray, Site
from bult_ros.model.types import Real
from bult_ros.planning.coverage.coverage import COVERED, POWERS, Coverage
from bult_ros.planning.coverage.errors import far_field_ranges
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.simulation.rays import Scene

EDGE_ON = 80.0  # degrees from a surface's normal, where it catches under a fifth of the power that it could


def warnings(coverage: Coverage) -> list[str]:
    """One line for each surface that is badly fed or too near, and for places where the paths do not suffice."""
    return [*_feeds(coverage.site), *_near_fields(coverage), *_few_paths(coverage), *_geometry(coverage)]


def power_advice(coverage: Coverage, target: float) -> str:
    """The power that a target needs, or what can be had instead."""
    wish, power = f"{target:g} m over {COVERED:.0%} of the area at the worst heading", coverage.power_needed(target)
    if power is None:
        if coverage.reached(POWERS[1]) > coverage.config.max_position_error:
            return f"no power gives {wish}: too much of it has no pose at any power"
        return f"no power gives {wish}: even {POWERS[1]:g} dBm leaves {coverage.reached(POWERS[1]):.3g} m"
    return f"{wish} needs {round(power)} dBm; the search for a first pose needs more"


def _feeds(site: Site) -> Iterator[str]:
    rays = Scene(site, SimulatorConfig(bounces=0), site.surface_positions).trace(site.base_station.position)
    for surface, (factor,), (feed,) in zip(site.surfaces, rays.factors, rays.departures, strict=True):
        angle = np.degrees(np.arccos(np.clip(feed @ _front(surface, site.area.centre, feed), -1, 1)))
        if angle > EDGE_ON:
            how = "from behind" if angle > 180 - EDGE_ON else "edge-on"
            front = "its side toward the area" if surface.up is None else "its front, axis x up"
            yield f"the base station sees {surface.name} {how}, {angle:.0f}° from {front}; turn it, or move either"
        if not factor:
            yield f"an obstacle hides {surface.name} from the base station; move either"


def _front(surface: ElementArray, served: Real, otherwise: Real) -> Real:
    """A surface with no front of its own is taken to face the place that it serves."""
    if surface.normal is not None:
        return surface.normal
    across = np.cross(surface.axis, np.cross(served - surface.position, surface.axis))
    return across / np.linalg.norm(across) if across.any() else otherwise


def _near_fields(coverage: Coverage) -> Iterator[str]:
    site = coverage.site
    for surface, share, reach in zip(
        site.surfaces, coverage.near_field[coverage.floor].mean(0), far_field_ranges(site), strict=True
    ):
        if share:
            yield f"{share:.1%} of the area is in the near field of {surface.name}, closer than {reach:.3g} m"


def _few_paths(coverage: Coverage) -> Iterator[str]:
    needed, share = coverage.paths_needed, coverage.share(coverage.heard < coverage.paths_needed)
    if needed < coverage.paths_to_check:
        yield f"a wrong path can go unnoticed, as it takes {coverage.paths_to_check} surfaces to check each other"
        if share:
            missed = "does not hear the surface" if needed == 1 else "does not hear every surface"
            yield f"{share:.1%} of the area {missed}; add power, or clear the line of sight"
    elif share:
        yield (
            f"{share:.1%} of the area hears fewer than {needed} surfaces,"
            " too few to check each other; add surfaces or power"
        )


def _geometry(coverage: Coverage) -> Iterator[str]:
    always, sometimes = coverage.degenerate.all(0) & ~coverage.lost, coverage.degenerate.any(0) & ~coverage.lost
    for cells, when in ((always, "every heading"), (sometimes & ~always, "some headings")):
        if cells.any():
            yield (
                f"the geometry is degenerate over {coverage.share(cells):.1%} of the area at {when}:"
                " the angles hardly change along one direction"
            )
