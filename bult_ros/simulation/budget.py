"""The link budget: the amplitude that one base-station element sends over one surface element to one antenna.

paper       wavelength / (4 pi (d1 + d2))                 each element is an endless mirror (Section VI-A)
physical    A sqrt(cos_in cos_out) / (4 pi d1 d2)         each scatters what falls on its area A
"""

import numpy as np

from bult_ros.model.site import Site
from bult_ros.model.types import Real
from bult_ros.simulation.config import SimulatorConfig

EDGE_ON = 1e-5  # cosine by which rounding may put a ray in a surface's plane behind it


class LinkBudget:
    """The budget that the settings name. Rays are tables (surfaces, paths)."""

    def __init__(self, site: Site, config: SimulatorConfig) -> None:
        surfaces = site.surfaces
        self.physical = config.link_budget == "physical" or (config.link_budget == "auto" and site.planar)
        self._wavelength, self._falloff = site.wavelength, config.reflection_falloff
        self._axes = np.array([surface.axis for surface in surfaces])[:, :, None]
        self._normals = np.array([np.cross(*surface.plane) for surface in surfaces])[:, :, None]
        self._frontless = ~self._normals.any(1)
        self._areas = np.array([[surface.spacing * (surface.row_spacing or surface.spacing)] for surface in surfaces])
        feeds = (site.base_station.position - site.surface_positions)[:, None]
        #: (K, 1) from the base station to each surface.
        self.feed_ranges = np.linalg.norm(feeds, axis=2)
        self._reflection = config.reflection_coefficient * self._slant(feeds / self.feed_ranges[..., None])

    def pattern(self, directions: Real) -> Real:
        """An element's amplitude toward unit directions (K, paths, 3): nothing behind a front."""
        cosines = (directions @ self._normals)[..., 0] + self._frontless
        return np.sqrt(np.maximum(cosines, 0.0)) if self.physical else 1.0 * (cosines > -EDGE_ON)

    def amplitudes(self, lengths: Real, departures: Real) -> Real:
        """Of rays that leave the surfaces, but for the `pattern` toward the base station."""
        if self.physical:
            spreading = self._areas / (4 * np.pi * self.feed_ranges * lengths)
        else:
            spreading = self._wavelength / (4 * np.pi * (self.feed_ranges + lengths))
        return self._reflection * spreading * self.pattern(departures) * self._slant(departures)

    def _slant(self, directions: Real) -> Real | float:
        if not self._falloff:
            return 1.0
        return np.maximum(1 - (directions @ self._axes)[..., 0] ** 2, 0.0) ** (self._falloff / 2)
