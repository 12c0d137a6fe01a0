"""Plans a site: the bound over its area at one height, for every heading, and where the geometry is at fault."""

from dataclasses import dataclass

import numpy as np
from tqdm import tqdm

from bult_ros.evaluation.coverage.bound import array_poses, settled_bounds
from bult_ros.model.errors import BultError
from bult_ros.model.geometry import arrival_cosines
from bult_ros.model.links import Links
from bult_ros.model.site import Site
from bult_ros.model.types import Mask, Real
from bult_ros.tracking.config import TrackerConfig

CELLS = 24  # along the area's longer side
HEADINGS = np.radians(np.arange(0, 180, 10))  # an array at the base's centre sees the same when it is turned about
DEGENERATE = 100.0  # the angles change this many times less along the weakest direction than along the strongest


@dataclass(frozen=True, eq=False)
class Coverage:
    """A map of cells at one height."""

    site: Site
    edges: tuple[Real, Real]  # of the cells in x and in y
    positions: Real  # (rows, columns, 3) of the cells' centres
    bounds: Real  # (headings, rows, columns), m
    degenerate: Mask  # likewise
    near_field: Mask  # (rows, columns, surfaces)

    @property
    def best(self) -> Real:
        return self.bounds.min(0)

    @property
    def worst(self) -> Real:
        return self.bounds.max(0)

    def warnings(self) -> list[str]:
        """One line for each surface that is too near, and for geometry that fixes no position."""
        lines = [
            f"{share:.1%} of the area is in the near field of {surface.name}, closer than {reach:.3g} m"
            for surface, share, reach in zip(
                self.site.surfaces, self.near_field.mean((0, 1)), far_field_ranges(self.site), strict=True
            )
            if share
        ]
        always, sometimes = self.degenerate.all(0), self.degenerate.any(0)
        for cells, when in ((always, "every heading"), (sometimes & ~always, "some headings")):
            if cells.any():
                lines.append(
                    f"the geometry is degenerate over {cells.mean():.1%} of the area at {when}:"
                    " the angles hardly change along one direction"
                )
        return lines


def far_field_ranges(site: Site) -> Real:
    """Each surface's Fraunhofer distance."""
    return np.array([2 * (surface.elements * surface.spacing) ** 2 / site.wavelength for surface in site.surfaces])


def map_coverage(site: Site, config: TrackerConfig, height: float, snr_db: float, cells: int = CELLS) -> Coverage:
    """The map for a base at the site's z of `height`. `snr_db` is the transmit power over one sample's noise."""
    area, links = site.area, Links(site)
    if not area.min[2] <= height <= area.max[2]:
        raise BultError(f"the height {height:g} m is outside the area, whose z is {area.min[2]:g} to {area.max[2]:g} m")
    side = max(area.size[:2].max() / cells, 0.01)
    counts = np.maximum(np.round(area.size[:2] / side), 1).astype(int)
    halves = np.where(area.size[:2] > 0, area.size[:2], side) / 2
    x, y = (area.centre[axis] + halves[axis] * np.linspace(-1, 1, counts[axis] + 1) for axis in (0, 1))
    positions = np.stack(np.broadcast_arrays((x[1:] + x[:-1]) / 2, (y[1:] + y[:-1])[:, None] / 2, height), -1)
    places, bounds, degenerate = positions.reshape(-1, 3), [], []
    for heading in tqdm(HEADINGS, unit="heading", disable=None, leave=False):
        centres, axes = array_poses(config, places, np.full(len(places), heading))
        bounds.append(settled_bounds(links, config, snr_db, centres, axes))
        gradients = arrival_cosines(site.surface_positions, centres, axes)[1]
        strengths = np.linalg.svd(gradients[..., : 3 if config.fixed_height is None else 2], compute_uv=False)
        degenerate.append(strengths[:, 0] >= DEGENERATE * strengths[:, -1])
    shape = (len(HEADINGS), *positions.shape[:2])
    near = links.departures(positions)[1] < far_field_ranges(site)
    return Coverage(site, (x, y), positions, np.reshape(bounds, shape), np.reshape(degenerate, shape), near)
