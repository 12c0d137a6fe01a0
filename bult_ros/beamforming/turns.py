"""Beams that light one surface at a time, so that a shared pilot holds one named path and only its own echoes."""

import numpy as np

from bult_ros.beamforming.aim import Aim
from bult_ros.beamforming.focus import Cover, Focuser
from bult_ros.beamforming.phases import PhaseShifters
from bult_ros.model.beams import Beams
from bult_ros.model.links import Links
from bult_ros.model.types import Real

LEAKAGE = 0.3  # regularises the base station's nulls, so that surfaces in one direction cost little power


class Turns:
    """The base station feeds one surface and puts nulls on the others, which also point away from the robot."""

    def __init__(self, links: Links, rng: np.random.Generator) -> None:
        self._links, self.focuser, self._shifters = links, Focuser(links), PhaseShifters(links, rng)
        # Half-way to the next grating lobe is as far from the robot as a beam can point.
        self._away = 0.5 * links.site.wavelength * links.counts / links.apertures
        steering = links.station_steering
        gram = steering @ steering.conj().T + LEAKAGE * steering.shape[1] * np.eye(len(steering))
        station = np.linalg.solve(gram, steering).conj()
        #: Row k feeds surface k.
        self.stations = station / np.linalg.norm(station, axis=1, keepdims=True)
        self._turn = -1

    def design(self, aim: Aim) -> Beams:
        """The next surface in site order, focused on the robot."""
        self._turn = (self._turn + 1) % len(self.stations)
        return self.light(self._turn, self._links.focus(aim.position).delays, self.focuser.cover(aim))

    def light(self, surface: int, delays: Real, cover: Cover) -> Beams:
        """The beam that `delays` and `cover` describe, from this surface alone."""
        lit = (np.arange(len(self.stations)) == surface)[:, None]
        phases = self.focuser.phases(delays, Cover(lit * cover.half_widths, np.where(lit, cover.lifts, self._away)))
        return self._links.beams(self.stations[surface], self._shifters.nearest(self._shifters.turned(phases)))
