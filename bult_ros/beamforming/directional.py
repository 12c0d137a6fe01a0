"""Surfaces focused on the predicted position (paper, Section V-B), widened to its uncertainty."""

import numpy as np

from bult_ros.beamforming.aim import Aim
from bult_ros.beamforming.focus import Focuser
from bult_ros.beamforming.phases import PhaseShifters
from bult_ros.beamforming.station import StationWeights
from bult_ros.model.beams import Beams
from bult_ros.model.links import Links
from bult_ros.model.types import Complex, Real


class DirectionalBeamformer:
    """The default design. The beams keep their widths while the aims come with one and the same spread."""

    def __init__(self, links: Links, rng: np.random.Generator) -> None:
        self._links, self._rng, self._station = links, rng, StationWeights(links.station_steering)
        self.focuser, self.shifters = Focuser(links), PhaseShifters(links, rng)
        self._spread: Real | None = None

    def design(self, aim: Aim) -> Beams:
        station, phases = self.wishes(aim)
        return self._links.beams(station, self.shifters.nearest(phases))

    def wishes(self, aim: Aim) -> tuple[Complex, Real]:
        """The base station's weights, and the surfaces' phases before they are rounded."""
        if aim.spread is not self._spread:
            self._spread, self._cover = aim.spread, self.focuser.cover(aim)
        focus, cover = self._links.focus(aim.position), self._cover
        if aim.worth is not None:
            self._station.step(aim.worth, self.focuser.powers(focus.losses, cover))
        return self._station.weights, self.shifters.turned(
            self.focuser.phases(focus.delays, self.focuser.dithered(cover, aim, self._rng))
        )
