"""Finds a robot whose pose is unknown, by listening to a few rounds of the sweep."""

from collections import deque
from collections.abc import Generator

import numpy as np

from bult_ros.beamforming.sweep import Sweep
from bult_ros.model.beams import Beams
from bult_ros.model.links import Links
from bult_ros.model.types import Complex, Index, Real
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.search.handover import Heard, lasting_strays, surface_levels
from bult_ros.tracking.search.solver import MAX_ROWS, Fix, Solver
from bult_ros.tracking.start import Hints, Start
from bult_ros.tracking.valse import estimate_angles

ROUNDS, MIN_SLOTS = 3, 18  # of the sweep in one attempt
ENOUGH_SURFACES = 8  # that an attempt waits to have been lit, where the site has more
MAX_GAP = 25  # slot periods without samples after which what was heard is too old
AUDIBLE = 0.4  # share of the slots that must hold a path
LIT = 0.1  # of the best-fed surface's power, from which a surface counts as lit by recorded beams


class Search:
    def __init__(self, links: Links, config: TrackerConfig, hints: Hints, rng: np.random.Generator) -> None:
        self._links, self._config, self._hints, self._rng = links, config, hints, rng
        self._phases = links.site.element_phases(config.antennas, config.array_spacing)
        self._lead = 0 if config.open_loop else config.max_beam_delay  # slots heard only for their requests
        self._solver = Solver(links.site.surface_positions, self._lead + 1, rng)
        self._heard: deque[Heard] = deque(maxlen=MAX_ROWS + self._lead)
        self._own: deque[tuple[int, Beams]] = deque(maxlen=64)
        self._attempt: Generator[None, None, Fix | None] | None = None
        self._prior, self._region = hints.search(config)
        self._sweep = Sweep(links, self._region, rng)

    def next_beams(self) -> Beams:
        self._own.append(self._sweep.next())
        return self._own[-1][1]

    def advance(self, stamp: float, samples: Complex, offset_and_axis: Real, beams: Beams) -> Start | None:
        """Take one slot, and return a fix for its stamp once there is one. It still needs confirming."""
        if self._heard and stamp - self._heard[-1].stamp > MAX_GAP * self._config.slot_period:
            self._heard.clear()
            self._attempt = None
        lit = self._lit(beams)
        self._sweep.tick_off(lit)
        paths = estimate_angles(samples, self._phases, len(lit) + self._config.max_stray_paths)
        self._heard.append(Heard(stamp, offset_and_axis, paths, None if self._config.open_loop else beams, lit))
        if self._attempt is None:
            if not (window := self._window()):
                return None
            self._attempt = self._solver.attempt(window, self._prior, self._region)
        try:
            next(self._attempt)
        except StopIteration as end:
            self._attempt = None
            if end.value is not None:
                return self._hand_over(end.value)
            self._fail()
        return None

    def _lit(self, beams: Beams) -> Index:
        if self._config.open_loop:
            return np.arange(len(self._links.sizes))
        for surface, own in reversed(self._own):
            if own is beams:
                return np.array([surface])
        fed = abs(self._links.station_steering @ beams.base_station) ** 2
        return np.flatnonzero(fed >= LIT * fed.max())

    def _window(self) -> list[Heard]:
        """The latest slots, if they are enough. It takes more of them if a slow IMU lets each request stand."""
        heard, surfaces = list(self._heard), len(self._links.sizes)
        least = min(max(ROUNDS * min(surfaces, ENOUGH_SURFACES), MIN_SLOTS), MAX_ROWS)
        lit: set[int] = set()
        for count in range(1, len(heard) - self._lead + 1):
            lit.update(heard[-count].lit.tolist())
            if count >= least and (len(lit) >= min(surfaces, ENOUGH_SURFACES) or count == MAX_ROWS):
                audible = np.mean([len(slot.paths.cosines) > 0 for slot in heard[-count:]])
                return heard[-count - self._lead :] if audible >= AUDIBLE else []
        return []

    def _fail(self) -> None:
        self._hints.failures += 1
        self._prior, region = self._hints.search(self._config)
        if (region.size != self._region.size).any():
            self._region, self._sweep = region, Sweep(self._links, region, self._rng)
            self._heard.clear()

    def _hand_over(self, fix: Fix) -> Start:
        """The fix, carried on to the newest slot."""
        transition = np.eye(7)
        transition[:3, 3:6] = (self._heard[-1].stamp - fix.stamp) * np.eye(3)
        strays = lasting_strays(list(self._heard), fix.mean[6], float(np.median([one.power for one in fix.matches])))
        covariance = transition @ fix.covariance @ transition.T
        return Start(transition @ fix.mean, covariance, surface_levels(self._links.site, fix.matches), strays)
