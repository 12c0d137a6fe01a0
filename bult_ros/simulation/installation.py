"""What all robots in a site share: the base station, the surfaces, the beams in force and the room."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from bult_ros.model.beams import Beams
from bult_ros.model.errors import BultError
from bult_ros.model.site import Site
from bult_ros.model.types import Complex, Real
from bult_ros.simulation.aperture import Aperture
from bult_ros.simulation.budget import LinkBudget
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.simulation.controller import BeamController, Weights
from bult_ros.simulation.layout import true_site
from bult_ros.simulation.rays import Scene
from bult_ros.simulation.timeline import stream

MAX_FEEDS = 2**24  # pairs of a base-station element and a surface element
HORN_ISOLATION = 30.0  # dB from a horn's beam to its side lobes, where each surface is fed by its own


class Emission(NamedTuple):
    """One slot at the installation."""

    weights: Weights
    incident: Complex  # the field at each surface element, where one base-station element in plain sight gives 1


class Waves(NamedTuple):
    """The paths (K + 1, paths) at one place, of each surface and then of the base station. Path 0 is straight."""

    gains: Complex  # in square roots of milliwatts
    arrivals: Real  # (K + 1, paths, 3) unit vectors toward where they come from
    amplitudes: Real  # (K,) of one element on each surface's straight path, were nothing in the way
    steady: Complex | None = None  # like `gains`, of what one-bit elements reflect whatever their state


class Installation:
    """Spherical waves from every base-station element over every surface element (paper, Sections II-B and VI-A).

    It shares no code with the tracker's model of the links, so that an error in one shows against the other.
    """

    def __init__(self, site: Site, config: SimulatorConfig) -> None:
        #: The site as it really stands.
        self.site = site = true_site(site, config)
        self.sizes = np.array([surface.size for surface in site.surfaces])
        if (feeds := int(self.sizes.sum()) * site.base_station.size) > MAX_FEEDS:
            raise BultError(
                f"the site has {feeds:,} pairs of base-station and surface elements; the simulator takes {MAX_FEEDS:,}"
            )
        self.starts, self.wavenumber = self.sizes.cumsum() - self.sizes, 2 * np.pi / site.wavelength
        self.controller, self.budget = BeamController(site, config), LinkBudget(site, config)
        #: From each surface, and last from the base station.
        self.scene = Scene(site, config, np.vstack([site.surface_positions, site.base_station.position]))
        self._apertures = [Aperture(array, self.wavenumber) for array in (*site.surfaces, site.base_station)]
        self._parts = [slice(start, start + size) for start, size in zip(self.starts, self.sizes, strict=True)]
        self._elements = np.vstack([surface.element_positions for surface in site.surfaces])
        self._front = site.base_station.normal if config.station_front else None
        if config.station_front and self._front is None:
            raise BultError("station_front needs the key 'up' in the site's base_station")
        # A one-bit element whose second state is s reflects (1 + s) / 2 + weight * (1 - s) / 2. A switched pilot is a
        # jump, which holds neither that steady part nor the direct path.
        state = -(10 ** (-config.state_loss_db / 20)) * np.exp(-1j * config.state_phase_error)
        mean = np.where(np.isclose(self.controller.phase_steps, np.pi), (1 + state) / 2, 0).repeat(self.sizes)
        self._swing, self._mean = 1 - mean, mean if mean.any() and config.pilot_mode != "switched" else None
        slopes, drifts = stream(config.seed, "panel phases").standard_normal((2, len(self.sizes), 1))
        self._slopes, self._drifts = (
            config.panel_phase_slope * slopes,
            config.panel_phase_drift * config.slot_period * drifts,
        )
        self._planes = np.array([surface.plane.T for surface in site.surfaces])
        self._power, self._direct = 10 ** (config.transmit_power_dbm / 20), 0.0
        if (self.budget.physical or site.room is not None) and config.pilot_mode != "switched":
            usual = HORN_ISOLATION if config.pilot_mode == "separate" else 0.0
            loss = usual if config.direct_loss_db is None else config.direct_loss_db
            self._direct = self._power * 10 ** (-loss / 20) * site.wavelength / (4 * np.pi)
        #: (all surfaces' elements, base-station elements): `incident` is this times the station's weights.
        self.feeds = self._feeds()
        self._slot, self._emission = 0, self.emit(self.controller.latest)

    def emission(self, slot: int) -> Emission:
        """The slot of that number, from 1. The first robot that asks for it advances the hardware."""
        while self._slot < slot:
            self._slot += 1
            if (weights := self.controller.advance()) is not self._emission.weights:
                self._emission = self.emit(weights)
        return self._emission

    def beams(self) -> Beams:
        """Those in force in the latest slot."""
        station, elements, codes = self._emission.weights
        return Beams(station, tuple(elements[part] for part in self._parts), codes)

    def emit(self, weights: Weights) -> Emission:
        """What those weights put on the surfaces."""
        return Emission(weights, self.feeds @ weights.station)

    def waves(self, emission: Emission, position: Real) -> Waves:
        """All paths to a place."""
        rays, states = self.scene.trace(position), [self._swing * emission.weights.elements]
        currents = emission.incident[:, None] * np.column_stack(states if self._mean is None else [*states, self._mean])
        amplitudes = self._power * self.budget.amplitudes(rays.lengths[:-1], rays.departures[:-1])
        direct = self._direct * self._station_pattern(rays.departures[-1]) / rays.lengths[-1]
        gains = np.repeat((rays.factors * np.vstack([amplitudes, direct]))[..., None], currents.shape[1], axis=2)
        if self._slopes.any() or self._drifts.any():
            sines = ((rays.departures[:-1] @ self._planes) ** 2).sum(2)  # squared, of the angles from broadside
            gains[:-1] *= np.exp(1j * (self._slopes * sines + self._drifts * self._slot))[..., None]
        travel = np.exp(-1j * self.wavenumber * cdist(self._elements, position[None]))
        pending = gains[..., 0] != 0
        gains[:-1, 0] *= np.add.reduceat(currents * travel, self.starts)
        gains[-1, :, 1:], pending[:-1, 0] = 0.0, False
        for k in np.flatnonzero(pending.any(1)).tolist():
            paths = pending[k]
            driven = currents[self._parts[k]] if k < len(self._parts) else emission.weights.station[:, None]
            gains[k, paths] *= self._apertures[k].radiate(driven, rays.departures[k, paths], rays.lengths[k, paths])
        return Waves(gains[..., 0], rays.arrivals, amplitudes[:, 0], None if self._mean is None else gains[..., 1])

    def _feeds(self) -> Complex:
        station = self.site.base_station
        factors, lengths, departures, arrivals, mirrors = (
            each[:-1] for each in self.scene.trace(station.position, fixed=True)
        )
        levels = factors * self.budget.pattern(departures) * self._station_pattern(arrivals) * lengths[:, :1] / lengths
        centres = self.site.surface_positions[:, None] + lengths[..., None] * departures  # of the station's images
        offsets = station.element_positions - station.position
        feeds = np.zeros((len(self._elements), station.size), complex)
        for k, path in zip(*np.nonzero(levels), strict=True):
            part, image = self._parts[k], centres[k, path] + mirrors[k, path] * offsets
            feeds[part] += levels[k, path] * np.exp(-1j * self.wavenumber * cdist(self._elements[part], image))
        return feeds

    def _station_pattern(self, directions: Real) -> Real | float:
        return 1.0 if self._front is None else np.sqrt(np.maximum(directions @ self._front, 0.0))
