"""Gathers looks: snapshots that hold one surface's path each."""

from collections import deque
from typing import NamedTuple

import numpy as np

from bult_ros.beamforming.turns import Turns
from bult_ros.model.beams import Beams
from bult_ros.model.links import Links
from bult_ros.model.types import Complex, Index, Real
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.front_end.snapshots import Snapshots
from bult_ros.tracking.measurements.requests import expected_powers

WINDOW_TIME = 0.7  # s over which a velocity is taken as constant; 0.5 m/s² leaves 2 cm of that
ROUND, LEAST_SLOTS = 16, 2  # slots of a window: for two rounds of eight surfaces in turn, and to show a velocity
MOST_LOOKS = 48  # of a window; more add little, as the looks at one surface share their errors
LOUDEST = 4  # surfaces: as many as a place in an aisle has in sight
SAME_WEIGHTS = 0.999  # overlap of two base-station beams that differ only by a message's rounding
DOMINANT = 2.0  # over the next surface's power, of one that is lit alone: a wide beam over an averted one


class Looks(NamedTuple):
    """M looks, in the order of time."""

    stamps: Real  # (M,)
    samples: Complex  # (M, antennas)
    frames: Real  # (M, 1 + D, 3) the array's offset from the base and its basis, by the IMU alone
    surfaces: Index  # (M, delays) whose path it is, for each delay that the beams may have

    def rows(self, which: Index) -> "Looks":
        return Looks(self.stamps[which], self.samples[which], self.frames[which], self.surfaces[which])


def loudest(slot: Snapshots) -> Snapshots:
    """The slot with only those snapshots heard that are likely to be in sight, where obstacles hide most."""
    powers = (abs(slot.samples) ** 2).sum(1)
    return slot._replace(heard=slot.heard & (powers >= min(sorted(powers.tolist())[-LOUDEST:])))


def joined(windows: list[Looks]) -> Looks:
    return Looks(*map(np.concatenate, zip(*windows, strict=True)))


class Gatherer:
    """Cuts the slots into windows, each so short that the robot moves straight in it."""

    def __init__(self, links: Links, config: TrackerConfig) -> None:
        self._links, self._shared, self._possible = links, config.pilot_mode == "shared", config.names_surfaces
        self.slots = max(round(WINDOW_TIME / config.slot_period), ROUND if self._shared else LEAST_SLOTS)
        self._span = 2 * self.slots * config.slot_period
        self._stations = Turns(links, np.random.default_rng(0)).stations if self._shared else None
        self._lit: deque[int] = deque(maxlen=config.max_beam_delay + 1)  # newest first
        self._taken: list[Looks] = []

    def clear(self) -> None:
        """The next slot does not follow the last."""
        self._lit.clear()
        self._taken = []

    def add(self, stamp: float, slot: Snapshots, frame: Real, beams: Beams | None) -> Looks | None:
        """Take a slot and the latest request, and return the window that this completes."""
        if self._taken and not 0 < stamp - self._taken[0].stamps[0] < self._span:
            self.clear()
        surfaces = np.flatnonzero(slot.heard)[:, None]
        if self._shared:
            if (lit := self._lit_alone(beams) if self._possible and beams else None) is None:
                self._lit.clear()
                return None
            self._lit.appendleft(lit)
            if len(self._lit) != self._lit.maxlen:
                return None
            surfaces = np.array([self._lit])
        if count := len(surfaces):
            self._taken.append(
                Looks(np.full(count, stamp), slot.samples[slot.heard], np.array([frame] * count), surfaces)
            )
        if len(self._taken) < self.slots:
            return None
        taken, self._taken = self._taken, []
        kept = max(MOST_LOOKS * len(taken) // sum(len(looks.stamps) for looks in taken), LEAST_SLOTS)
        return joined([taken[k] for k in np.unique(np.linspace(0, len(taken) - 1, kept).round().astype(int))])

    def _lit_alone(self, beams: Beams) -> int | None:
        """The base station's weights tell whose turn it is. Where they serve several surfaces, those surfaces' do."""
        assert self._stations is not None
        fed = np.flatnonzero(abs(self._stations.conj() @ beams.base_station) > SAME_WEIGHTS)
        if len(fed) < 2:
            return int(fed[0]) if len(fed) else None
        powers = expected_powers(self._links, beams, self._links.site.area.centre) / (
            expected_powers(self._links, None, self._links.site.area.centre)
        )
        second, first = fed[powers[fed].argsort()[-2:]]
        return int(first) if powers[first] > DOMINANT * powers[second] else None
