"""The tracker's own model of the links from the base station, over each surface, to a position."""

from typing import NamedTuple

import numpy as np

from bult_ros.model.beams import Beams
from bult_ros.model.geometry import sight_lines
from bult_ros.model.site import Site
from bult_ros.model.small import quadratic_forms, sums
from bult_ros.model.types import Complex, Real


class Focus(NamedTuple):
    """How each surface sees one position."""

    gradients: Real  # of its departure cosine in the position
    ranges: Real
    delays: Real  # as `Links.element_delays`
    losses: Real  # as `Links.path_loss`

    def deviations(self, covariance: Real) -> Real:
        """Standard deviations of the departure cosines for a position with this covariance."""
        return np.sqrt(abs(quadratic_forms(self.gradients, covariance)))


class Links:
    """Predicts each path's gain from the beams (paper, Section II-B), up to a factor that is learned.

    The elements of all surfaces lie in one flat vector, so surfaces may differ in size. Distances to the
    elements are exact, which keeps the beams in focus in a surface's near field.
    """

    def __init__(self, site: Site) -> None:
        self.site = site
        self.wavenumber = 2 * np.pi / site.wavelength
        self.axes = np.array([surface.axis for surface in site.surfaces])
        self.sizes = np.array([surface.elements for surface in site.surfaces])
        self.apertures = self.sizes * np.array([surface.spacing for surface in site.surfaces])
        self.starts = np.cumsum(self.sizes) - self.sizes
        self.offsets = np.concatenate([surface.element_offsets for surface in site.surfaces])
        self._slices = [
            slice(int(start), int(start + size)) for start, size in zip(self.starts, self.sizes, strict=True)
        ]
        station = site.base_station
        directions, self.feed_ranges = sight_lines(site.surface_positions, station.position)
        #: (K, base-station elements): the field at each surface is `station_steering @ weights`.
        self.station_steering = np.exp(
            1j * self.wavenumber * np.outer(directions @ station.axis, station.element_offsets)
        )
        self._focused = b""
        self._feed_excess = self._excess(*self.departures(station.position))

    def departures(self, position: Real) -> tuple[Real, Real]:
        """Cosine to each surface's axis, and range from it, of positions (..., 3)."""
        directions, ranges = sight_lines(self.site.surface_positions, position)
        return -(directions * self.axes).sum(-1), ranges

    def focus(self, position: Real) -> Focus:
        """The links to one position. The last answer is kept, as the beam design and the filter both ask."""
        if (key := position.tobytes()) != self._focused:
            directions, ranges = sight_lines(self.site.surface_positions, position)
            cosines = -sums(directions * self.axes)
            gradients = (self.axes + cosines[:, None] * directions) / ranges[:, None]
            self._focus = Focus(gradients, ranges, self.element_delays(cosines, ranges), self.path_loss(ranges))
            self._focused = key
        return self._focus

    def element_delays(self, cosines: Real, ranges: Real) -> Real:
        """Phase lag (..., elements) over each element, relative to its surface's centre.

        The weights `exp(1j * delays)` focus every surface on that departure cosine and range.
        """
        return self.wavenumber * (self._feed_excess + self._excess(cosines, ranges))

    def path_loss(self, ranges: Real) -> Real:
        """Amplitude factor of each path (paper, Section VI-A)."""
        return 0.5 / (self.wavenumber * (self.feed_ranges + ranges))

    def gains(self, beams: Beams, position: Real) -> Complex:
        """Each path's gain (..., K) at positions (..., 3) for unit transmit power, without the carrier's phase."""
        cosines, ranges = self.departures(position)
        fields = self.station_steering @ beams.base_station
        return self.path_loss(ranges) * fields * self.array_factors(beams, self.element_delays(cosines, ranges))

    def array_factors(self, beams: Beams, delays: Real) -> Complex:
        """Each surface's response toward the place with these `element_delays`; at most its number of elements."""
        single, waves = delays.astype(np.float32), np.empty(delays.shape, complex)  # ten times as fast as exp
        waves.real, waves.imag = np.cos(single), -np.sin(single)
        return self.sum_by_surface(np.concatenate(beams.surfaces) * waves)

    def per_element(self, values: Real) -> Real:
        """Repeat one value a surface (..., K) over its elements."""
        return values.repeat(self.sizes, axis=-1)

    def sum_by_surface(self, values: Complex) -> Complex:
        """Sum one value an element (..., elements) over each surface."""
        return np.add.reduceat(values, self.starts, axis=-1)

    def beams(self, station: Complex, elements: Complex) -> Beams:
        """Beams from base-station weights and the flat vector of all surfaces' weights."""
        return Beams(station, tuple([elements[part] for part in self._slices]))

    def _excess(self, cosines: Real, ranges: Real) -> Real:
        distance = self.per_element(ranges)
        square = distance * distance + self.offsets * (self.offsets - self.per_element(2 * ranges * cosines))
        return np.sqrt(abs(square)) - distance
