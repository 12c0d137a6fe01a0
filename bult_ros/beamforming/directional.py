"""Surfaces focused on the predicted position (paper, Section V-B), widened to its uncertainty."""

import numpy as np

from bult_ros.beamforming.aim import Aim
from bult_ros.beamforming.station import StationWeights
from bult_ros.model.beams import Beams
from bult_ros.model.links import Links
from bult_ros.model.types import Complex, Real

COVERED_DEVIATIONS = 2.5


def widened_weights(links: Links, delays: Real, half_widths: Real, rng: np.random.Generator) -> Complex:
    """The weights of beams that are focused by `delays`, and `half_widths` wide in cosine on either side.

    A quadratic phase sweeps the direction along the surface. Each surface also takes a random common phase:
    it costs nothing, and it decorrelates the paths of a parked robot from slot to slot.
    """
    bend = links.per_element(links.wavenumber * half_widths / links.apertures) * links.offsets**2
    common = links.per_element(2 * np.pi * rng.random(len(half_widths)))
    return np.exp(1j * (delays + bend + common))


class DirectionalBeamformer:
    """The default design."""

    def __init__(self, links: Links, rng: np.random.Generator) -> None:
        self._links, self._rng = links, rng
        self._station = StationWeights(links.station_steering)

    def design(self, aim: Aim) -> Beams:
        links = self._links
        focus = links.focus(aim.position)
        half_widths = np.minimum(COVERED_DEVIATIONS * focus.deviations(aim.spread), 1.0)
        widening = np.hypot(1, half_widths * links.apertures * (links.wavenumber / np.pi))
        reach = (focus.losses * links.sizes) ** 2 / widening
        elements = widened_weights(links, focus.delays, half_widths, self._rng)
        return links.beams(self._station.step(aim, reach), elements)
