"""The power that a request sends in a direction, and how the power that is heard scatters about that.

A surface's gain toward the cosines (u, v) at the range r is, with Fresnel's approximation along each of its sides,

    G = |sum over the elements of weight * feed * exp(1j * k * (x u + y v - (x² (1 - u²) + y² (1 - v²)) / 2 r))|² / N²

The term in x y u v is left out, which makes G a product of small matrices and costs about 5% at 4 m from 44 cm.

In a room the ceiling's echo of the feed lights the surface too, and the floor's echo of the beam reaches the robot too.
Each gives a further lobe, above or below the true one and nearly as strong. The lobes' phases are not known, so the
strongest is steady and the others' power is diffuse. The direct path's leak, the walls' echoes, the noise and a real
panel's errors add to that diffuse power f. The sum is Rician. Its logarithm has about the mean log(G + 0.56 f) and the
variance 1.64 f / (f + 0.82 G), which are exact where either part is far stronger than the other.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bult_ros.model.beams import Beams
from bult_ros.model.links import Links, phasors
from bult_ros.model.site import centred_index
from bult_ros.model.types import Complex, Real
from bult_ros.tracking.errors.images import reflection
from bult_ros.tracking.measurements.requests import STATION_FLOOR

LOG_MEAN, LOG_VARIANCE = np.exp(-np.euler_gamma), np.pi**2 / 6  # of an exponential value with a mean of 1
STEADY_ERROR = 0.1  # in log power, that is left however strong a path is: 0.4 dB of a radio's gain
STUDENT = 4.0  # degrees of freedom of the errors' distribution, as is usual for data with outliers
STUDENT_PEAK = 3 / 8  # its density at zero
# Of a surface's full gain: a leak 14 dB under a one-bit beam; the side lobes of 256 one-bit elements; and a path that
# is hardly stronger than what comes with it.
FIRST_DIFFUSE, LEAST_DIFFUSE, MOST_DIFFUSE = 0.015, 0.002, 0.2


class Image(NamedTuple):
    """Some places' images in the floor or the ceiling, as the K surfaces see them."""

    offsets: Real  # (..., K, 2) of their cosines from those of the places
    powers: Real  # (..., K) over those of the straight paths

    def of(self, index: Any) -> "Image":
        return Image(self.offsets[index], self.powers[index])


class Patterns:
    def __init__(self, links: Links) -> None:
        self._links, site = links, links.site
        self._feeds = [np.exp(-1j * links.feed_delays[k, :size]) / size for k, size in enumerate(links.sizes)]
        self._sides = [
            (centred_index(each.elements) * each.spacing, centred_index(each.rows) * each.row_spacing)
            for each in site.surfaces
        ]
        self._ceiling = self._image(site.base_station.position, site.enclosure.max[2])

    def floor(self, places: Real) -> Image:
        """The images of places (..., 3). They have no power where no room is declared."""
        return self._image(places, self._links.site.enclosure.min[2])

    def gains(
        self, surface: int, requests: Sequence[Beams], cosines: Real, ranges: Real | float, floor: Image
    ) -> tuple[Real, Real]:
        """(requests, P): the strongest of one surface's lobes toward the cosines (P, 2), and the sum of the others."""
        weights = np.array([beams.surfaces[surface] * self._feeds[surface] for beams in requests], np.complex64)
        direct = self._gains(surface, weights, cosines, ranges)
        if self._links.site.room is None:
            return direct, np.zeros_like(direct)
        # To first order, a feed from another direction turns the beam by as much the other way.
        ceiling, below = self._ceiling.of(surface), cosines + floor.offsets
        lobes = [
            self._gains(surface, weights, each, ranges)
            for each in (cosines + ceiling.offsets, below, below + ceiling.offsets)
        ]
        powers = np.array(
            [direct, ceiling.powers * lobes[0], floor.powers * lobes[1], floor.powers * ceiling.powers * lobes[2]]
        )
        return powers.max(0), powers.sum(0) - powers.max(0)

    def lobes(self, places: Real) -> Real:
        """(4, ..., K, 2): the cosines toward which a beam reaches these places, straight and by each of the echoes."""
        straight, floor, ceiling = self._links.departures(places)[0], self.floor(places).offsets, self._ceiling.offsets
        return np.array([straight, straight + ceiling, straight + floor, straight + floor + ceiling])

    def log_feeds(self, requests: Sequence[Beams]) -> Real:
        """(requests, K): the log of the power that the base station sends to each surface."""
        fields = np.array([beams.base_station for beams in requests]) @ self._links.station_steering.T
        return np.log(abs(fields) ** 2 + STATION_FLOOR)

    def _gains(self, surface: int, weights: Complex, cosines: Real, ranges: Real | float) -> Real:
        along, up = (
            phasors(self._links.wavenumber * (u[:, None] * x - ((1 - u * u) / (2 * ranges))[:, None] * (x * x)))
            for u, x in zip(cosines.T, self._sides[surface], strict=True)
        )
        return abs((up @ weights.reshape(len(weights), up.shape[1], -1) * along).sum(2)).astype(float) ** 2

    def _image(self, places: Real, plane: float) -> Image:
        links, images = self._links, places * [1, 1, -1] + [0, 0, 2 * plane]
        (cosines, ranges), (mirrored, lengths) = links.departures(places), links.departures(images)
        steepness = abs(images[..., 2:] - links.site.surface_positions[:, 2]) / lengths
        return Image(
            mirrored - cosines, (links.site.room is not None) * (reflection(steepness) * ranges / lengths) ** 2
        )


def log_power(gains: Real, diffuse: Real | float) -> tuple[Real, Real]:
    """The mean and the variance of the log of the power that is heard."""
    variances = LOG_VARIANCE * diffuse / (diffuse + LOG_VARIANCE / 2 * gains)
    return np.log(gains + LOG_MEAN * diffuse), variances + STEADY_ERROR**2


def log_density(misses: Real, variances: Real) -> Real:
    """Of Student's distribution."""
    return np.log(STUDENT_PEAK / np.sqrt(variances)) - (STUDENT + 1) / 2 * np.log1p(misses**2 / (STUDENT * variances))


def robust_weights(misses: Real, variances: Real) -> Real:
    """By which Student's likelihood weighs each innovation: about 1 for an ordinary one, and little for an outlier."""
    return np.minimum((STUDENT + 1) / (STUDENT + misses**2 / variances), 1.0)
