"""Finds a robot whose pose is unknown, from a few rounds of the sweep.

The work of one attempt is fixed, whatever the area, and is done in small parts: one a slot.
"""

from collections import deque
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from bult_ros.beamforming.sweep import Sweep
from bult_ros.model.beams import Beams
from bult_ros.model.links import Links
from bult_ros.model.types import Complex, Index, Real
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.handover import Heard, Match, lasting_strays, surface_levels
from bult_ros.tracking.sightings import Scorer, Sightings, differences
from bult_ros.tracking.start import Hints, Start
from bult_ros.tracking.valse import estimate_angles

ROUNDS, MIN_SLOTS, MAX_ROWS = 3, 18, 56  # of the sweep in one attempt
GUESSES, KEPT, FINALISTS = 8000, 24, 12  # guesses times rows scored in one part; how many go on
BLURS = (0.2, 0.14, 0.1, 0.07, 0.05, 0.035, 0.025, 0.017, 0.01, 0.005, 0.0, 0.0)  # of the cosines, step by step
MODEL_ERROR = 0.004  # of a cosine, from the IMU's tilt and from motion that is not straight
LIT = 0.1  # of the best-fed surface's power, from which a surface counts as lit by recorded beams
MIN_INLIERS = 0.45  # share of the rows
RIVAL_MARGIN, RIVAL_DISTANCE = 4.0, 3.0  # in log posterior, and in standard deviations
WIDENING = 4.0  # of a fix's covariance, as the rows of one surface share their model error


class Fix(NamedTuple):
    stamp: float
    mean: Real  # as in `Start`
    covariance: Real
    matches: list[Match]


class Search:
    def __init__(self, links: Links, config: TrackerConfig, hints: Hints, rng: np.random.Generator) -> None:
        self._links, self._config, self._hints, self._rng = links, config, hints, rng
        self._phases = links.site.element_phases(config.antennas, config.array_spacing)
        self._delays = 1 if config.open_loop else config.max_beam_delay + 1
        self._slots = min(max(ROUNDS * len(links.sizes), MIN_SLOTS), MAX_ROWS)
        self._heard: deque[Heard] = deque(maxlen=self._slots + self._delays - 1)
        self._own: deque[tuple[int, Beams]] = deque(maxlen=64)
        self._attempt: Generator[None, None, Fix | None] | None = None
        self._rivals = np.zeros((0, 7))  # two poses that fitted alike; later attempts must not overlook either
        self._prior, self._region = hints.search(config)
        self._sweep = Sweep(links, self._region, rng)

    def next_beams(self) -> Beams:
        self._own.append(self._sweep.next())
        return self._own[-1][1]

    def advance(self, stamp: float, samples: Complex, offset_and_axis: Real, beams: Beams) -> Start | None:
        """Take one slot, and return a fix for its stamp once there is one. It still needs confirming."""
        lit = self._lit(beams)
        paths = estimate_angles(samples, self._phases, len(lit) + self._config.max_stray_paths)
        self._heard.append(Heard(stamp, offset_and_axis, paths, beams, lit))
        if self._attempt is None:
            if len(self._heard) != self._heard.maxlen or np.mean([len(h.paths.cosines) > 0 for h in self._heard]) < 0.4:
                return None
            self._attempt = self._solve(list(self._heard))
        try:
            next(self._attempt)
        except StopIteration as end:
            self._attempt = None
            if end.value is not None:
                return self._hand_over(end.value)
            self._hints.failures += 1
            self._prior, region = self._hints.search(self._config)
            if (region.size != self._region.size).any():
                self._region, self._sweep = region, Sweep(self._links, region, self._rng)
                self._heard.clear()
        return None

    def _lit(self, beams: Beams) -> Index:
        if self._config.open_loop:
            return np.arange(len(self._links.sizes))
        for surface, own in reversed(self._own):
            if own is beams:
                return np.array([surface])
        fed = abs(self._links.station_steering @ beams.base_station) ** 2
        return np.flatnonzero(fed >= LIT * fed.max())

    def _solve(self, heard: list[Heard]) -> Generator[None, None, Fix | None]:
        """Try each delay of the beams from random guesses, and refine the best while the blur comes off."""
        scorer, trials = Scorer(self._prior, self._region), []
        for delay in range(self._delays):
            rows = [(slot, k) for slot in range(self._delays - 1, len(heard)) for k in heard[slot - delay].lit]
            seen = self._sightings(heard, rows[-MAX_ROWS:])
            guesses = self._guesses(GUESSES // len(seen.ages))
            guesses = guesses[scorer.costs(seen, guesses, BLURS[0]).argsort()[:KEPT]]
            for blur in BLURS[:6]:
                guesses = scorer.refine(seen, guesses, blur)[0]
            costs = scorer.costs(seen, guesses, BLURS[6])
            trials.append((costs.min(), delay, rows[-MAX_ROWS:], seen, guesses[costs.argsort()[:FINALISTS]]))
            yield
        _, delay, rows, seen, guesses = min(trials, key=lambda trial: trial[0])
        # A level array hears much the same from above the surfaces as from below, so that rival is always tried.
        mirrored = guesses[:1] * [1, 1, -1, 1, 1, -1, 1]
        mirrored[:, 2] += 2 * seen.anchors[:, 2].mean()
        guesses = np.vstack((guesses, mirrored, self._rivals))
        for blur in BLURS[6:]:
            guesses, precisions = scorer.refine(seen, guesses, blur)
        costs = scorer.costs(seen, guesses, 0.0)
        best = costs.argmin()
        offsets = differences(guesses, guesses[best])
        distances = ((offsets @ precisions[best]) * offsets).sum(1) / WIDENING
        rivals = np.flatnonzero((distances > RIVAL_DISTANCE**2) & (costs < costs[best] + RIVAL_MARGIN))
        if len(rivals):
            self._rivals = guesses[[best, rivals[0]]]
            return None
        explained, peaks = scorer.inliers(seen, guesses[best])
        if len(explained) < MIN_INLIERS * len(rows) or len({rows[row][1] for row in explained}) < 3:
            return None
        yield
        matches = []
        for row, peak in zip(explained, peaks, strict=True):
            slot, surface = rows[row]
            beams = None if self._config.open_loop else heard[slot - delay].beams
            position = guesses[best, :3] - seen.ages[row] * guesses[best, 3:6]
            matches.append(Match(surface, abs(heard[slot].paths.gains[peak]) ** 2, beams, position))
        covariance = np.linalg.inv(precisions[best] / WIDENING + (1 - 1 / WIDENING) * scorer.prior_precision)
        return Fix(heard[-1].stamp, guesses[best], covariance, matches)

    def _sightings(self, heard: list[Heard], rows: list[tuple[int, int]]) -> Sightings:
        width = max(1, *(len(slot.paths.cosines) for slot in heard))
        cosines, variances = np.full((len(heard), width), np.inf), np.ones((len(heard), width))
        for row, slot in enumerate(heard):
            count = len(slot.paths.cosines)
            cosines[row, :count], variances[row, :count] = slot.paths.cosines, slot.paths.variances
        slots, surfaces = np.array(rows).T
        ages = heard[-1].stamp - np.array([slot.stamp for slot in heard])
        offsets, axes = np.array([slot.offset_and_axis for slot in heard])[slots].transpose(1, 0, 2)
        variances = np.minimum(variances[slots], 0.01**2) + MODEL_ERROR**2
        return Sightings(
            ages[slots], axes, offsets, self._links.site.surface_positions[surfaces], cosines[slots], variances
        )

    def _guesses(self, count: int) -> Real:
        guesses = np.tile(self._prior.mean, (count, 1))
        guesses[:, :3] = self._region.min + self._region.size * self._rng.random((count, 3))
        guesses[:, 6] += min(2 * np.sqrt(self._prior.covariance[6, 6]), np.pi) * self._rng.uniform(-1, 1, count)
        return guesses

    def _hand_over(self, fix: Fix) -> Start:
        """The fix, carried on to the newest slot."""
        transition = np.eye(7)
        transition[:3, 3:6] = (self._heard[-1].stamp - fix.stamp) * np.eye(3)
        strays = lasting_strays(list(self._heard), fix.mean[6], float(np.median([one.power for one in fix.matches])))
        covariance = transition @ fix.covariance @ transition.T
        return Start(transition @ fix.mean, covariance, surface_levels(self._links, fix.matches), strays)
