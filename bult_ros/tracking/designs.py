"""Chooses the beam design that serves a track's aim."""

from collections.abc import Callable

import numpy as np

from bult_ros.beamforming.aim import Aim, Beamformer
from bult_ros.beamforming.bcrb import BcrbBeamformer
from bult_ros.beamforming.directional import DirectionalBeamformer
from bult_ros.beamforming.random import RandomBeamformer
from bult_ros.beamforming.turns import Turns
from bult_ros.model.beams import Beams
from bult_ros.model.links import Links
from bult_ros.model.types import Real
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.equipment import Equipment
from bult_ros.tracking.view import View

BEAMFORMERS: dict[str, Callable[[Links, np.random.Generator], Beamformer]] = {
    "directional": DirectionalBeamformer,
    "bcrb": BcrbBeamformer,
    "random": RandomBeamformer,
}


class Designer:
    """Among echoes, a shared pilot of all the surfaces would hold more paths than the array has antennas.

    So the surfaces then take turns, if the hardware takes a request in every slot.
    """

    def __init__(
        self, equipment: Equipment, config: TrackerConfig, codes: Real | None, rng: np.random.Generator
    ) -> None:
        self._config, self._codes, self._rng = config, codes, rng
        self._standing = Beams(np.ones(1, complex), tuple(np.ones(size, complex) for size in equipment.links.sizes))
        self._serve(equipment.links)

    def design(self, aim: Aim, echoes: bool, view: View | None = None) -> Beams:
        """Only the surfaces in `view` get new weights, and the base station's power."""
        if view and view.equipment.links is not self._links:
            self._serve(view.equipment.links)
        beams = (self._among_echoes if echoes else self._usual).design(aim)
        beams = beams if self._codes is None else Beams(beams.base_station, beams.surfaces, self._codes)
        return self.whole(view, beams) if view else beams

    def whole(self, view: View, beams: Beams) -> Beams:
        """The request that gives the surfaces in view these beams."""
        self._standing = view.request(beams, self._standing)
        return self._standing

    def _serve(self, links: Links) -> None:
        config, self._links = self._config, links
        self._usual = self._among_echoes = BEAMFORMERS[config.beamformer](links, self._rng)
        takes_turns = config.pilot_mode == "shared" and config.names_surfaces
        if takes_turns and config.algorithm == "joint" and config.beamformer != "random":
            self._among_echoes = Turns(links, self._rng)
