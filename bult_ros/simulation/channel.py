"""The radio channel (paper, Sections II-B and VI-A), from the distances between elements.

It shares no code with the tracker's model of the links, so that an error in one shows against the other.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from bult_ros.model.errors import BultError
from bult_ros.model.site import Site
from bult_ros.model.types import Complex, Mask, Real
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.simulation.timeline import complex_normal, stream

MAX_FEEDS = 2**24  # pairs of a base-station element and a surface element
STRAY_DISTANCE = (3.0, 15.0)  # m from the area to a stray reflector


class Reception(NamedTuple):
    """One slot at the robot's array, in square roots of milliwatts."""

    samples: Complex  # (pilots, antennas)
    cosines: Real  # (K,) of each surface's angle of arrival
    gains: Complex  # (K,) at the array's centre, the common phase included; zero for a blocked path
    noise_power: float  # of noise and scattering in the mean of the pilots


class Channel:
    """Spherical waves between the base station, every surface element and the array's centre; plane ones across it."""

    def __init__(self, site: Site, config: SimulatorConfig) -> None:
        self._config, self._surfaces = config, len(site.surfaces)
        self._wavenumber = 2 * np.pi / site.wavelength
        self._sizes = np.array([surface.elements for surface in site.surfaces])
        if (feeds := int(self._sizes.sum()) * site.base_station.elements) > MAX_FEEDS:
            raise BultError(
                f"the site has {feeds:,} pairs of base-station and surface elements; the simulator takes {MAX_FEEDS:,}"
            )
        self._starts = self._sizes.cumsum() - self._sizes
        self._elements = np.vstack([surface.element_positions for surface in site.surfaces])
        self._feeds = np.exp(-1j * self._wavenumber * cdist(self._elements, site.base_station.element_positions))
        self._axes = np.array([surface.axis for surface in site.surfaces])
        strays, self._stray_levels = _stray_sources(site, config)
        self._sources = np.vstack([site.surface_positions, strays])
        self._feed_ranges = np.linalg.norm(self._sources - site.base_station.position, axis=1)
        #: A well-aimed surface's array gain, when the base station shares its power equally.
        self._aimed = self._sizes * math.sqrt(site.base_station.elements / self._surfaces)
        power = 10 ** (config.transmit_power_dbm / 20)
        reflection = config.reflection_coefficient * self._falloff(site.surface_positions - site.base_station.position)
        self._amplitudes = power * reflection * site.wavelength / (4 * np.pi)
        self._noise = 10 ** (config.noise_power_dbm / 10)
        self._scattered = 0.0 if config.rician_factor_db is None else 1 / (1 + 10 ** (config.rician_factor_db / 10))
        self._phases = site.element_phases(config.antennas, config.array_spacing)
        errors = complex_normal(stream(config.seed, "antennas"), config.antennas)
        #: What each antenna multiplies its signal by.
        self.antenna_gains = 1 + config.antenna_error * errors
        self._noise_rng, self._phase_rng, self._scatter_rng = (
            stream(config.seed, name) for name in ("noise", "phase", "scattering")
        )

    def receive(
        self, position: Real, axis: Real, station: Complex, elements: Complex, visible: Mask, outage: bool = False
    ) -> Reception:
        """The slot at an array with this centre and unit axis, under the station's and all elements' weights."""
        config, count = self._config, self._surfaces
        offsets = self._sources - position
        ranges = np.maximum(np.sqrt((offsets * offsets).sum(1)), 1e-9)
        cosines, lengths = offsets @ axis / ranges, self._feed_ranges + ranges
        amplitudes = self._amplitudes / lengths[:count]
        if config.reflection_falloff:
            amplitudes *= self._falloff(offsets[:count])
        heard = amplitudes * (visible & (not outage))

        incident, scatter_power = self._feeds @ station, 0.0
        scatter: Complex | float = 0.0
        if share := self._scattered:
            # A Gaussian matrix times a vector is a Gaussian vector, so neither hop's matrix has to be drawn.
            draws = complex_normal(self._scatter_rng, len(incident) + config.antennas)
            incident = math.sqrt(1 - share) * incident + math.sqrt(share) * draws[: len(incident)]
            scatter_power = share * float(heard**2 @ np.add.reduceat(abs(incident) ** 2, self._starts))
            scatter = math.sqrt(scatter_power) * draws[len(incident) :]
        travel = np.exp(-1j * self._wavenumber * cdist(position[None], self._elements)[0])
        gains = math.sqrt(1 - share) * heard * np.add.reduceat(incident * elements * travel, self._starts)
        if len(self._stray_levels):
            level = 0.0 if outage else math.sqrt(np.mean((amplitudes * self._aimed) ** 2))
            gains = np.append(gains, level * self._stray_levels * np.exp(-1j * self._wavenumber * lengths[count:]))
        gains *= np.exp(2j * np.pi * self._phase_rng.random())

        field = np.exp(1j * (self._phases[:, None] * cosines)) @ gains + scatter
        noise = math.sqrt(self._noise) * complex_normal(self._noise_rng, config.pilots, config.antennas)
        samples = self.antenna_gains * field + noise
        return Reception(samples, cosines[:count], gains[:count], self._noise / config.pilots + scatter_power)

    def _falloff(self, rays: Real) -> Real:
        squares = (rays * self._axes).sum(1) ** 2 / np.maximum((rays * rays).sum(1), 1e-18)
        return np.maximum(1 - squares, 0.0) ** (self._config.reflection_falloff / 2)


def _stray_sources(site: Site, config: SimulatorConfig) -> tuple[Real, Real]:
    """Where the paths that meet no surface come from, and their amplitudes over a well-aimed surface's."""
    draws = stream(config.seed, "strays").random((config.stray_paths, 3))
    bearings = np.column_stack([np.cos(2 * np.pi * draws[:, 0]), np.sin(2 * np.pi * draws[:, 0])])
    edge = (site.area.size[:2] / 2 / np.maximum(abs(bearings), 1e-9)).min(1)
    reach = edge + np.interp(draws[:, 1], (0, 1), STRAY_DISTANCE)
    places = site.area.centre + np.column_stack([reach[:, None] * bearings, draws[:, 2] * STRAY_DISTANCE[0]])
    levels = [config.stray_path_db] * config.stray_paths
    if config.direct_path_db is not None:
        places, levels = np.vstack([places, site.base_station.position]), [*levels, config.direct_path_db]
    return places, 10 ** (np.array(levels) / 20)
