"""Finds the robot where obstacles hide most surfaces: first its aisle, from which of them are heard, and then its pose.

The first step is a histogram filter over the free floor and the heading. Under beams that cover the whole area, each
surface that a cell has in sight multiplies the cell's odds by

    heard from a direction at the distance d from the predicted one:    MISSING + (1 - MISSING) N(d) / an echo's density
    not heard:                                                          MISSING / (1 - ECHOING)

beside a surface that is hidden, whose echo may come from anywhere. The second step is the usual search, with only the
surfaces in sight of the best cell, and with beams that cover only the likely cells around it.
"""

import dataclasses
import math

import numpy as np

from bult_ros.beamforming.aim import Aim, covering
from bult_ros.beamforming.sweep import Sweep
from bult_ros.model.beams import Beams
from bult_ros.model.geometry import sight_lines
from bult_ros.model.site import Area
from bult_ros.model.types import Real
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.equipment import Equipment
from bult_ros.tracking.front_end.snapshots import Snapshots
from bult_ros.tracking.measurements.directions.peaks import Peaks, find_peaks, with_lobes
from bult_ros.tracking.search.by_directions import DirectionSearch
from bult_ros.tracking.search.guesses import turned
from bult_ros.tracking.start import Hints, Start
from bult_ros.tracking.view import View

BLUR = 0.08  # of a direction under wide beams, which light the floor and the racks too; and rad between two headings
MISSING, ECHOING = 0.15, 0.5  # the chances that a surface in sight is not heard there, and that a hidden one is heard
FAINT = 0.003  # of the strongest surface's power: 25 dB, under which only echoes and side lobes are heard
SLOTS = 3  # that are averaged, as each has other ripples in its beams
LIKELY, NEAR = 2.0, 5.0  # in log odds and m from the best cell, within which the second step looks
MARGIN = 1.0  # m around those cells, for a robot that drives on


class SightSearch:
    """It has the methods of a `DirectionSearch`, for the surfaces of its `view`."""

    _waiting: int  # slots until this step's beams have been heard
    _odds: Real  # (cells, headings), logarithms
    _local_hints: Hints

    def __init__(self, equipment: Equipment, config: TrackerConfig, hints: Hints, rng: np.random.Generator) -> None:
        assert equipment.floor is not None
        self._equipment, self._config, self._hints, self._rng, self._floor = (
            equipment,
            config,
            hints,
            rng,
            equipment.floor,
        )
        self._cells, self._surfaces = np.nonzero(self._floor.in_sight)
        self._begin()

    def aim(self) -> Aim:
        return self._local.aim() if self._local else covering(self._region)

    def next_beams(self, codes: Real | None) -> Beams:
        if self._local:
            return self._local.next_beams(codes)
        return dataclasses.replace(self._sweep.next()[1], codes=codes)

    def advance(self, stamp: float, slot: Snapshots, frame: Real, beams: Beams | None) -> Start | None:
        """`slot` and `beams` are those of the `view`."""
        self._waiting -= 1
        if self._local is None:
            self.peaks = [
                with_lobes(self._equipment.aperture, each)
                for each in find_peaks(self._equipment.aperture, slot.samples, 1)
            ]
            if self._waiting < SLOTS:
                self._odds += self._log_ratios(slot, frame) / SLOTS
            if self._waiting <= 0:
                self._narrow()
            return None
        if self._waiting >= 0:
            return None
        start, self.peaks = self._local.advance(stamp, slot, frame, beams), self._local.peaks
        if self._local_hints.failures > self._hints.failures:
            self._hints.failures += 1
            self._begin()
        return start and start._replace(surfaces=self.view.surfaces)

    def _begin(self) -> None:
        prior, self._region = self._hints.search(self._config)
        self.view, self.peaks = View(self._equipment), list[Peaks]()
        self._local: DirectionSearch | None = None
        self._sweep = Sweep(self._equipment.links, self._region, self._rng, False)
        self._waiting = self._config.delays - 1 + SLOTS
        variance = prior.covariance[6, 6] + BLUR**2
        steps = math.ceil(min(2 * math.sqrt(prior.covariance[6, 6]), math.pi) / BLUR)
        turns, offsets = BLUR * np.arange(-steps, steps + 1), (self._floor.centres - prior.mean[:3])[:, :2]
        squares = (offsets @ np.linalg.inv(prior.covariance[:2, :2]) * offsets).sum(1)
        self._headings, self._odds = prior.mean[6] + turns, -(squares[:, None] + turns**2 / variance) / 2

    def _log_ratios(self, slot: Snapshots, frame: Real) -> Real:
        """(cells, headings) of one slot."""
        anchors, dimensions = self._equipment.links.site.surface_positions, len(frame) - 1
        powers = np.array([peaks.powers[0] * peaks.audible for peaks in self.peaks]) * slot.heard
        bases = turned(np.tile(frame[1:], (len(self._headings), 1, 1)), self._headings).reshape(-1, 3)
        density = (2 * math.pi * BLUR**2) ** (-dimensions / 2) * 2**dimensions / ECHOING
        total = np.zeros(self._odds.shape)
        for k in np.flatnonzero(slot.heard).tolist():
            cells = self._cells[self._surfaces == k]
            if powers[k] <= FAINT * powers.max():
                total[cells] += math.log(MISSING / (1 - ECHOING))
                continue
            units = sight_lines(anchors[[k]], self._floor.centres[cells])[0][:, 0]
            predicted = (units @ bases.T).reshape(len(cells), len(self._headings), 1, dimensions)
            squares = ((predicted - self.peaks[k].directions) ** 2).sum(3).min(2)
            total[cells] += np.log(MISSING + (1 - MISSING) * density * np.exp(-squares / (2 * BLUR**2)))
        return total

    def _narrow(self) -> None:
        """Go on around the best cell."""
        odds, floor, area = self._odds.max(1), self._floor, self._hints.area
        best = int(odds.argmax())
        near = np.linalg.norm(floor.centres - floor.centres[best], axis=1) < NEAR
        likely, margin = floor.centres[near & (odds > odds[best] - LIKELY)], np.array([MARGIN, MARGIN, np.inf])
        region = Area(np.maximum(likely.min(0) - margin, area.min), np.minimum(likely.max(0) + margin, area.max))
        self.view, self.peaks = View.of(self._equipment, floor.in_sight[best], floor.centres[best]), []
        self._local_hints, equipment = dataclasses.replace(self._hints, area=region, position=None), self.view.equipment
        self._local = DirectionSearch(equipment.links, equipment.aperture, self._config, self._local_hints, self._rng)
        self._waiting = self._config.delays - 1
