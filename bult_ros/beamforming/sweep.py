"""Beams for the search, which cover a whole region."""

import itertools

import numpy as np

from bult_ros.beamforming.focus import Cover
from bult_ros.beamforming.phases import PhaseShifters
from bult_ros.beamforming.station import StationWeights
from bult_ros.beamforming.turns import Turns
from bult_ros.model.beams import Beams
from bult_ros.model.links import Links
from bult_ros.model.site import Area
from bult_ros.model.types import Index

GRID = 9  # points along each side of the region, for the cosines that it spans
MARGIN = 1.1  # a chirped beam has fallen by 6 dB at its nominal edge
DITHER = 0.05  # of the half width: it moves the ripples of the wide beam, so that no place stays dark


class Sweep:
    """With `in_turn` one surface is lit at a time, so that each direction in a shared pilot comes with its name.

    The order is new in each round, which lets the search tell how late the beams are.
    """

    def __init__(self, links: Links, region: Area, rng: np.random.Generator, in_turn: bool) -> None:
        self._links, self._rng, self._in_turn = links, rng, in_turn
        self._turns, self._shifters = Turns(links, rng), PhaseShifters(links, rng)
        self._station = StationWeights(links.station_steering).weights
        points = region.min + region.size * np.array(list(itertools.product(np.linspace(0, 1, GRID), repeat=3)))
        cosines, ranges = links.departures(points)
        low, high, ranges = cosines.min(0), cosines.max(0), np.median(ranges, axis=0)
        self._delays = links.element_delays((low + high) / 2, ranges)
        self._half_widths = np.where(links.counts > 1, MARGIN * (high - low) / 2 + links.beam_widths, 0.0)
        self._order: list[int] = []
        #: The share of a focused beam's power that each surface gives the robot.
        self.shares = 1 / np.hypot(1, 2 * self._half_widths / links.beam_widths).prod(1)

    def tick_off(self, lit: Index) -> None:
        """These surfaces have had their turn. One whose request never reached the radio keeps it."""
        self._order = [surface for surface in self._order if surface not in lit]

    def next(self) -> tuple[Index, Beams]:
        """The surfaces that are lit next, and the beams that do it."""
        links, surfaces = self._links, len(self._delays)
        cover = Cover(self._half_widths, DITHER * self._half_widths * self._rng.uniform(-1, 1, 2))
        if not self._in_turn:
            phases = self._shifters.turned(self._turns.focuser.phases(self._delays, cover))
            return np.arange(surfaces), links.beams(self._station, self._shifters.nearest(phases))
        self._order = self._order or self._rng.permutation(surfaces).tolist()
        return np.array(self._order[-1:]), self._turns.light(self._order[-1], self._delays, cover)
