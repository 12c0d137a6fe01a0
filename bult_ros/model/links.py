"""The tracker's own model of the links from the base station, over each surface, to a position."""

from typing import NamedTuple

import numpy as np

from bult_ros.model.beams import Beams
from bult_ros.model.geometry import sight_lines
from bult_ros.model.site import Site
from bult_ros.model.small import quadratic_forms
from bult_ros.model.types import Complex, Real

GRAZING = 0.05  # least cosine to a panel's normal that its pattern is trusted at: 3 degrees from its plane


class Focus(NamedTuple):
    """How each surface sees one position."""

    cosines: Real  # (K, 2) of the departure, to the surface's `axis` and `up`
    gradients: Real  # (K, 2, 3) of those in the position
    ranges: Real
    delays: Real  # as `Links.element_delays`
    losses: Real  # as `Links.path_loss`

    def variances(self, covariance: Real) -> Real:
        """(K, 2) of the departure cosines, for a position with this covariance."""
        return abs(quadratic_forms(self.gradients.reshape(-1, 3), covariance)).reshape(-1, 2)


def phasors(phases: Real) -> Complex:
    """`exp(1j * phases)` in single precision, which is ten times as fast."""
    single, waves = phases.astype(np.float32, copy=False), np.empty(phases.shape, np.complex64)
    waves.real, waves.imag = np.cos(single), np.sin(single)
    return waves


class Links:
    """Predicts each path's gain from the beams (paper, Section II-B), up to a factor that is learned.

        gain[k] = path_loss[k] * (station_steering[k] @ station) * sum(weights[k] * exp(-1j * element_delays[k]))

    Values for the elements are tables (K, size of the largest surface), whose spare entries have no weight.
    Distances to the elements are exact, which keeps the beams in focus in a surface's near field.
    """

    def __init__(self, site: Site) -> None:
        self.site, surfaces, station = site, site.surfaces, site.base_station
        self.wavenumber = 2 * np.pi / site.wavelength
        self.planes = np.array([surface.plane for surface in surfaces])
        #: (K, 3) out of each front; zero for a surface without one.
        self.normals = np.cross(self.planes[:, 0], self.planes[:, 1])
        self.sizes = np.array([surface.size for surface in surfaces])
        #: (K, 2) elements along `axis` and `up`.
        self.counts = np.array([(surface.elements, surface.rows) for surface in surfaces])
        spacings = np.array([(surface.spacing, surface.row_spacing or surface.spacing) for surface in surfaces])
        self.apertures = self.counts * spacings
        #: (K, 2) cosine from a focused beam's peak to its first null; infinite where there is one element.
        self.beam_widths = np.where(self.counts > 1, site.wavelength / self.apertures, np.inf)
        #: (K,) phases that an element can take; 0 for any.
        self.phase_counts = np.array([surface.phase_bits and 2**surface.phase_bits for surface in surfaces])
        self.exists = np.arange(self.sizes.max()) < self.sizes[:, None]
        #: (K, 2, elements) each element's place in its surface's plane.
        self.offsets = np.zeros((len(surfaces), 2, self.sizes.max()), np.float32)
        for row, surface in zip(self.offsets, surfaces, strict=True):
            row[:, : surface.size] = surface.plane_offsets.T
        self._squares, self._even = (self.offsets**2).sum(1), bool(self.exists.all())
        self._ends = self.sizes.tolist()

        directions, self.feed_ranges = sight_lines(site.surface_positions, station.position)
        #: (K, base-station elements): the field at each surface is `station_steering @ weights`.
        self.station_steering = np.exp(1j * self.wavenumber * directions @ (station.plane_offsets @ station.plane).T)
        self._planar, self._focused = site.planar, b""
        feed_cosines = self.departures(station.position)[0]
        #: (K, elements) the phase lag from the base station to each element, relative to its surface's centre.
        self.feed_delays = self._delays(feed_cosines, self.feed_ranges)
        self._feed_losses = self._pattern(feed_cosines) * spacings.prod(1) / (4 * np.pi * self.feed_ranges)

    def departures(self, position: Real) -> tuple[Real, Real]:
        """Cosines (..., K, 2) to each surface's `axis` and `up`, and ranges (..., K), of positions (..., 3)."""
        directions, ranges = sight_lines(self.site.surface_positions, position)
        return -(self.planes @ directions[..., None])[..., 0], ranges

    def focus(self, position: Real) -> Focus:
        """The links to one position. The last answer is kept, as the beam design and the filter both ask."""
        if (key := position.tobytes()) != self._focused:
            directions, ranges = sight_lines(self.site.surface_positions, position)
            columns = -(self.planes @ directions[:, :, None])
            cosines, gradients = columns[..., 0], (self.planes + columns * directions[:, None]) / ranges[:, None, None]
            delays, losses = self.element_delays(cosines, ranges), self.path_loss(cosines, ranges)
            self._focus, self._focused = Focus(cosines, gradients, ranges, delays, losses), key
        return self._focus

    def element_delays(self, cosines: Real, ranges: Real) -> Real:
        """Phase lag (..., K, elements) over each element, relative to its surface's centre.

        The weights `exp(1j * delays)` focus every surface on those departure cosines and that range.
        """
        return self.feed_delays + self._delays(cosines, ranges)

    def path_loss(self, cosines: Real, ranges: Real) -> Real:
        """Amplitude factor of each path for one element.

        In a site of lines it is the paper's (Section VI-A), `wavelength / (4 pi (d1 + d2))`. Among panels, an
        element of area A scatters what falls on it: `A sqrt(cos_in cos_out) / (4 pi d1 d2)`.
        """
        if self._planar:
            return self._feed_losses * self._pattern(cosines) / ranges
        return 0.5 / (self.wavenumber * (self.feed_ranges + ranges))

    def gains(self, beams: Beams, position: Real) -> Complex:
        """Each path's gain (..., K) at positions (..., 3) for unit transmit power, without the carrier's phase."""
        cosines, ranges = self.departures(position)
        fields, delays = self.station_steering @ beams.base_station, self.element_delays(cosines, ranges)
        return self.path_loss(cosines, ranges) * fields * self.array_factors(beams, delays)

    def array_factors(self, beams: Beams, delays: Real) -> Complex:
        """Each surface's response toward the place with these `element_delays`; at most its number of elements."""
        return (phasors(-delays)[..., None, :] @ self.table(beams, np.complex64)[:, :, None])[..., 0, 0]

    def table(self, beams: Beams, kind: type = complex) -> Complex:
        """The surfaces' weights as a table."""
        weights: Complex = np.concatenate(beams.surfaces, dtype=kind)
        if self._even:
            return weights.reshape(self.exists.shape)
        table: Complex = np.zeros(self.exists.shape, kind)
        table[self.exists] = weights
        return table

    def beams(self, station: Complex, table: Complex, codes: Real | None = None) -> Beams:
        """Beams from base-station weights and a table of the surfaces' weights."""
        rows = table if self._even else [row[:end] for row, end in zip(table, self._ends, strict=True)]
        return Beams(station, tuple(rows), codes)

    def _delays(self, cosines: Real, ranges: Real) -> Real:
        """`wavenumber * (|target - element| - range)`, as `q / (sqrt(range² + q) + range)`, which loses no digits."""
        distance = ranges.astype(np.float32)[..., None]
        reach = (-2 * ranges[..., None] * cosines).astype(np.float32)
        excess = (reach[..., None, :] @ self.offsets)[..., 0, :] + self._squares
        return excess / (np.sqrt(abs(distance * distance + excess)) + distance) * np.float32(self.wavenumber)

    @staticmethod
    def _pattern(cosines: Real) -> Real:
        return np.maximum(1 - (cosines * cosines).sum(-1), GRAZING**2) ** 0.25
