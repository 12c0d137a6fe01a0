"""One face for the three searches, of which the site and the array decide."""

import numpy as np

from bult_ros.beamforming.aim import Aim
from bult_ros.model.beams import Beams
from bult_ros.model.types import Real
from bult_ros.tracking.array.knowledge import ArrayKnowledge
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.designs import Designer
from bult_ros.tracking.equipment import Equipment
from bult_ros.tracking.front_end.snapshots import FrontEnd, Snapshots
from bult_ros.tracking.search.by_directions import DirectionSearch
from bult_ros.tracking.search.by_sight import SightSearch
from bult_ros.tracking.search.by_strength import StrengthSearch
from bult_ros.tracking.start import Hints, Start


class Search:
    """It lasts until a track begins. `front` learns the radio's offset from the directions that are found.

    With coded pilots, a track checks that its beams gain on the search's. So a search that comes `after_track` waits
    until that track's narrow beams can no longer be in force.
    """

    def __init__(
        self,
        equipment: Equipment,
        config: TrackerConfig,
        hints: Hints,
        rng: np.random.Generator,
        front: FrontEnd,
        array: ArrayKnowledge,
        after_track: bool,
    ) -> None:
        self._equipment, self._config, self._front, self._array = equipment, config, front, array
        checked = after_track and config.pilot_mode == "coded" and not config.open_loop
        self._stale = checked * (config.max_beam_delay + config.beam_slots - 1)
        self._method: DirectionSearch | SightSearch | StrengthSearch
        if equipment.setup.by_strength:
            self._method = StrengthSearch(equipment, config, hints, rng)
        elif equipment.floor:
            self._method = SightSearch(equipment, config, hints, rng)
        else:
            self._method = DirectionSearch(equipment.links, equipment.aperture, config, hints, rng)

    @property
    def reason(self) -> str:
        """Why there is no pose yet, where the search can tell."""
        return self._method.reason if isinstance(self._method, StrengthSearch) else ""

    def advance(
        self, stamp: float, step: float, slot: Snapshots, rotation: Real, wheels: Real | None, beams: Beams | None
    ) -> Start | None:
        """Take one slot, with the base's `rotation` by the IMU. Returns where a track may begin, once that is found."""
        method, array, gains = self._method, self._equipment.array, self._array.channels.gains
        if isinstance(method, StrengthSearch):
            slot = slot._replace(heard=slot.heard & (not slot.spoilt))
            return method.advance(step, slot, rotation, wheels, beams) if beams else None
        self._stale -= 1
        if slot.spoilt or self._stale >= 0:
            return None
        if isinstance(method, SightSearch):
            slot, beams = method.view.snapshots(slot), method.view.beams(beams)
        frame = np.vstack((array.centre, array.basis)) @ rotation.T
        start = method.advance(stamp, slot._replace(samples=slot.samples / gains), frame, beams)
        if method.peaks and not self._config.open_loop:
            strongest = np.array([peaks.directions[0] for peaks in method.peaks])
            self._front.learn_offset(slot, gains * self._equipment.aperture.responses(strongest))
        return start

    def aim(self) -> Aim:
        return self._method.aim()

    def next_beams(self, designer: Designer, aim: Aim, echoes: bool) -> Beams:
        """A search by the directions sweeps. One by the strength aims as a track does."""
        method = self._method
        if isinstance(method, StrengthSearch):
            return designer.design(aim, echoes)
        beams = method.next_beams(self._front.codes)
        return designer.whole(method.view, beams) if isinstance(method, SightSearch) else beams
