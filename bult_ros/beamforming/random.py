"""The random beam design, the yardstick of the paper's Section VI-C."""

import numpy as np

from bult_ros.beamforming.aim import Aim
from bult_ros.beamforming.phases import PhaseShifters
from bult_ros.model.beams import Beams
from bult_ros.model.links import Links


class RandomBeamformer:
    """New weights in every slot: uniform on the unit sphere at the base station, uniform phases on the surfaces."""

    def __init__(self, links: Links, rng: np.random.Generator) -> None:
        self._links, self._rng, self._shifters = links, rng, PhaseShifters(links, rng)

    def design(self, aim: Aim) -> Beams:  # noqa: ARG002
        station = self._rng.standard_normal((self._links.site.base_station.size, 2)) @ np.array([1, 1j])
        phases = self._rng.uniform(-np.pi, np.pi, self._links.exists.shape)
        return self._links.beams(station / np.linalg.norm(station), self._shifters.nearest(phases))
