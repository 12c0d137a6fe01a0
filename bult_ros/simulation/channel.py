"""The channel to one robot: the installation's waves, scattering and strays, in the rows of a slot."""

import math
from typing import NamedTuple

import numpy as np

from bult_ros.model.antennas import robot_array
from bult_ros.model.site import Site, centred_index
from bult_ros.model.types import Complex, Mask, Real
from bult_ros.simulation.antennas import Antennas
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.simulation.installation import Emission, Installation, Waves
from bult_ros.simulation.rays import MIN_LENGTH
from bult_ros.simulation.timeline import complex_normal, stream

STRAY_DISTANCE = (3.0, 15.0)  # m from the area to a stray reflector


class ArrayState(NamedTuple):
    """The robot's array in the site's frame."""

    centre: Real
    rotation: Real  # of the base
    velocity: Real


class Reception(NamedTuple):
    """One slot at the robot's array, in square roots of milliwatts."""

    field: Complex  # (rows, antennas), before the radio
    directions: Real  # (K, 3) toward each surface
    gains: Complex  # (K,) of the straight paths at the array's centre, the common phase included; zero if blocked
    repeats: int  # rows that hold each surface
    scatter_power: float  # beside a surface's path


class Channel:
    """Each wave is plane across the array. Row p, at the time t from the slot's middle, gives the antenna at r

    turn[p] * sum(sign[p, source] * gain * exp(1j * wavenumber * arrival . (r + velocity * t)))

    if the `Antennas` are exact. What a surface reflects in either state follows no code.
    """

    def __init__(self, installation: Installation, config: SimulatorConfig) -> None:
        self._installation, self._config, site = installation, config, installation.site
        self._count, self._wavenumber = len(site.surfaces), installation.wavenumber
        self._antennas = Antennas(robot_array(config, site.wavelength), config)
        self._strays, self._stray_levels = _stray_sources(site, config)
        self._stray_feeds = np.linalg.norm(self._strays - site.base_station.position, axis=1)
        #: A well-aimed surface's array gain, when the base station shares its power equally.
        self._aimed = installation.sizes * math.sqrt(site.base_station.size / self._count)
        self._scattered = 0.0 if config.rician_factor_db is None else 1 / (1 + 10 ** (config.rician_factor_db / 10))
        self._phase_rng, self._scatter_rng = (stream(config.seed, name) for name in ("phase", "scattering"))
        self._jam_rng = stream(config.seed, "jammer")
        bearing = self._jam_rng.uniform(0, 2 * np.pi)
        self._jammer = np.array([[math.cos(bearing), math.sin(bearing), 0.0]])

    def receive(self, emission: Emission, array: ArrayState, visible: Mask, outage: bool = False) -> Reception:
        """The slot at an array that hears the `visible` surfaces."""
        config, count, share = self._config, self._count, self._scattered
        if share:
            # A Gaussian matrix times a vector is a Gaussian vector, so neither hop's matrix has to be drawn.
            draws = complex_normal(self._scatter_rng, len(emission.incident))
            emission = emission._replace(incident=math.sqrt(1 - share) * emission.incident + math.sqrt(share) * draws)
        waves = self._installation.waves(emission, array.centre)
        heard = np.append(visible * math.sqrt(1 - share), 1.0) * (not outage)
        table = heard[:, None] * waves.gains
        sources, paths = np.nonzero(table)
        gains, arrivals = table[sources, paths], waves.arrivals[sources, paths]
        steady = None if waves.steady is None else (heard[:, None] * waves.steady)[sources, paths]
        if len(self._strays) and not outage:
            stray_gains, stray_arrivals = self._stray_waves(waves, array.centre)
            gains, arrivals = np.append(gains, stray_gains), np.vstack([arrivals, stray_arrivals])
            sources = np.append(sources, np.full(len(stray_gains), count))

        signs, separate = self._signs(emission.weights.codes), config.pilot_mode in ("separate", "switched")
        turns = np.exp(2j * np.pi * self._phase_rng.random(len(signs) if separate else 1))
        rows = turns[:, None] * signs[:, sources] * gains
        if steady is not None:
            fed = abs(signs[:, sources[: len(steady)]])
            rows[:, : len(steady)] += turns[:, None] * fed * steady
        if config.pilot_mode == "coded":
            rates = self._wavenumber * arrivals @ array.velocity + 2 * np.pi * config.carrier_offset
            rows *= np.exp(1j * np.outer(config.pilot_period * centred_index(len(signs)), rates))
        field = rows @ self._antennas.responses(arrivals @ array.rotation)
        scatter_power = 0.0
        if share:
            lit = np.add.reduceat(abs(emission.incident) ** 2, self._installation.starts)
            powers = share * lit * waves.amplitudes**2 * (visible & (not outage))
            if config.pilot_mode == "shared":
                powers = powers.sum(keepdims=True)
            draws = complex_normal(self._scatter_rng, len(powers), config.antennas)
            field += (signs[:, : len(powers)] * np.sqrt(powers)) @ draws
            scatter_power = float(powers.mean())
        repeats = config.pilots if separate else len(signs)
        field = self._jammed(field, array.rotation)
        return Reception(field, waves.arrivals[:count, 0], turns[:count] * table[:count, 0], repeats, scatter_power)

    def _jammed(self, field: Complex, rotation: Real) -> Complex:
        """With the noise-like signal of another transmitter, from a fixed direction, if that is on."""
        config, rng = self._config, self._jam_rng
        if not config.jam_probability or rng.random() >= config.jam_probability:
            return field
        amplitude = math.sqrt(np.mean(abs(field) ** 2)) * 10 ** (config.jam_db / 20)
        return field + amplitude * complex_normal(rng, len(field), 1) * self._antennas.responses(
            self._jammer @ rotation
        )

    def _signs(self, codes: Real | None) -> Real:
        """(rows, K + 1): what each row multiplies each surface by, and last all that meets no surface."""
        count, pilots = self._count, self._config.pilots
        if self._config.pilot_mode == "shared":
            return np.ones((pilots, count + 1))
        table = np.tile(np.eye(count), (pilots, 1)) if codes is None else codes
        return np.column_stack((table, np.full(len(table), self._config.pilot_mode != "switched")))

    def _stray_waves(self, waves: Waves, centre: Real) -> tuple[Complex, Real]:
        offsets = self._strays - centre
        ranges = np.maximum(np.linalg.norm(offsets, axis=1), MIN_LENGTH)
        levels = math.sqrt(np.mean((waves.amplitudes * self._aimed) ** 2)) * self._stray_levels
        return levels * np.exp(-1j * self._wavenumber * (self._stray_feeds + ranges)), offsets / ranges[:, None]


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
