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

BEAMFORMERS: dict[str, Callable[[Links, np.random.Generator], Beamformer]] = {
    "directional": DirectionalBeamformer,
    "bcrb": BcrbBeamformer,
    "random": RandomBeamformer,
}


class Designer:
    """Among echoes, a shared pilot of all the surfaces would hold more paths than the array has antennas.

    So the surfaces then take turns, if the hardware takes a request in every slot.
    """

    def __init__(self, links: Links, config: TrackerConfig, codes: Real | None, rng: np.random.Generator) -> None:
        self._codes = codes
        self._usual = self._among_echoes = BEAMFORMERS[config.beamformer](links, rng)
        takes_turns = config.pilot_mode == "shared" and config.names_surfaces
        if takes_turns and config.algorithm == "joint" and config.beamformer != "random":
            self._among_echoes = Turns(links, rng)

    def design(self, aim: Aim, echoes: bool) -> Beams:
        beams = (self._among_echoes if echoes else self._usual).design(aim)
        return beams if self._codes is None else Beams(beams.base_station, beams.surfaces, self._codes)
