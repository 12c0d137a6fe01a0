"""Beams for the search: one surface at a time lights the whole region, so each angle comes with its surface's name."""

import itertools

import numpy as np

from bult_ros.beamforming.directional import widened_weights
from bult_ros.model.beams import Beams
from bult_ros.model.links import Links
from bult_ros.model.site import Area
from bult_ros.model.types import Index

GRID = 9  # points along each side of the region, for the cosines that it spans
LEAKAGE = 0.3  # regularises the base station's nulls, so that surfaces in one direction cost little power


class Sweep:
    """Lights the surfaces in a new random order each round, which lets the search tell how late the beams are."""

    def __init__(self, links: Links, region: Area, rng: np.random.Generator) -> None:
        self._links, self._rng = links, rng
        points = region.min + region.size * np.array(list(itertools.product(np.linspace(0, 1, GRID), repeat=3)))
        cosines, ranges = links.departures(points)
        low, high = cosines.min(0), cosines.max(0)
        self._centres, self._ranges = (low + high) / 2, np.median(ranges, axis=0)
        self._half_widths = 0.55 * (high - low) + links.site.wavelength / links.apertures
        # Half-way to the next grating lobe is as far from the region as a beam can point.
        self._away = self._centres + 0.5 * links.site.wavelength * links.sizes / links.apertures
        steering = links.station_steering
        gram = steering @ steering.conj().T + LEAKAGE * steering.shape[1] * np.eye(len(steering))
        station = np.linalg.solve(gram, steering).conj()
        self._station = station / np.linalg.norm(station, axis=1, keepdims=True)
        self._order: list[int] = []

    def tick_off(self, lit: Index) -> None:
        """These surfaces have had their turn. One whose request never reached the radio keeps it."""
        self._order = [surface for surface in self._order if surface not in lit]

    def next(self) -> tuple[int, Beams]:
        """The surface that is lit next, and the beams that do it."""
        links = self._links
        self._order = self._order or self._rng.permutation(len(links.sizes)).tolist()
        surface = self._order[-1]
        lit = np.arange(len(links.sizes)) == surface
        # A little dither moves the ripples of the wide beam, so that no place stays dark.
        centres = self._centres + 0.05 * self._half_widths * self._rng.uniform(-1, 1)
        away = links.wavenumber * links.offsets * links.per_element(~lit * (self._away - centres))
        delays = links.element_delays(centres, self._ranges) - away
        elements = widened_weights(links, delays, lit * self._half_widths, self._rng)
        return surface, links.beams(self._station[surface], elements)
