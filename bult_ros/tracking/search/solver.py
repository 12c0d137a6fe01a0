"""One attempt of the search: from the slots heard to a fix, or to none.

Its work is fixed, whatever the area, and it is a generator so that each slot does only a part.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from bult_ros.model.site import Area
from bult_ros.model.types import Real
from bult_ros.tracking.search.handover import Heard, Match
from bult_ros.tracking.search.scoring import Scorer, Sightings, differences
from bult_ros.tracking.start import Start

MAX_ROWS = 56
GUESSES, KEPT, FINALISTS = 8000, 24, 12  # guesses times rows scored in one part; how many go on
COARSE_BLURS = (0.2, 0.14, 0.1, 0.07, 0.05, 0.035)  # of the cosines, step by step
FINE_BLURS = (0.025, 0.017, 0.01, 0.005, 0.0, 0.0)
MODEL_ERROR, WORST_PEAK = 0.004, 0.01  # of a cosine: from the IMU's tilt and from curves; the most that a peak adds
MIN_INLIERS = 0.45  # share of the rows
RIVAL_MARGIN, RIVAL_DISTANCE = 4.0, 3.0  # in log posterior, and in standard deviations
CLOSER, EXACT = 2.5, 3e-4  # ratio of RMS misses that settles a rivalry; the miss that counts as none
WIDENING = 4.0  # of a fix's covariance, as the rows of one surface share their model error


class Fix(NamedTuple):
    stamp: float
    mean: Real  # as in `Start`
    covariance: Real
    matches: list[Match]


class Solver:
    """`delays` is how many delays of the beams to try, from zero."""

    def __init__(self, anchors: Real, delays: int, rng: np.random.Generator) -> None:
        self._anchors, self._delays, self._rng = anchors, delays, rng
        self._rivals = np.zeros((0, 7))  # two poses that fitted alike; later attempts must not overlook either

    def attempt(self, heard: list[Heard], prior: Start, region: Area) -> Generator[None, None, Fix | None]:
        """Try each delay from random guesses, and refine the best while the blur comes off."""
        scorer, trials = Scorer(prior, region), []
        for delay in range(self._delays):
            rows = [(slot, k) for slot in range(self._delays - 1, len(heard)) for k in heard[slot - delay].lit]
            rows = rows[-MAX_ROWS:]
            seen = self._sightings(heard, rows)
            guesses = self._guesses(GUESSES // len(rows), prior, region)
            guesses = guesses[scorer.costs(seen, guesses, COARSE_BLURS[0]).argsort()[:KEPT]]
            for blur in COARSE_BLURS:
                guesses = scorer.refine(seen, guesses, blur)[0]
            costs = scorer.costs(seen, guesses, FINE_BLURS[0])
            trials.append((costs.min() / len(rows), delay, rows, seen, guesses[costs.argsort()[:FINALISTS]]))
            yield
        _, delay, rows, seen, guesses = min(trials, key=lambda trial: trial[0])
        best = self._single_out(scorer, seen, guesses)
        if best is None:
            return None
        mean, precision = best
        matches = []
        for row, peak in zip(*scorer.inliers(seen, mean), strict=True):
            slot, surface = rows[row]
            power, position = abs(heard[slot].paths.gains[peak]) ** 2, mean[:3] - seen.ages[row] * mean[3:6]
            matches.append(Match(surface, power, heard[slot - delay].beams, position))
        if len(matches) < MIN_INLIERS * len(rows) or len({match.surface for match in matches}) < 3:
            return None
        yield
        covariance = np.linalg.inv(precision / WIDENING + (1 - 1 / WIDENING) * scorer.prior_precision)
        return Fix(heard[-1].stamp, mean, covariance, matches)

    def _single_out(self, scorer: Scorer, seen: Sightings, guesses: Real) -> tuple[Real, Real] | None:
        """The best refined guess and its precision, unless another pose fits nearly as well."""
        # A level array hears much the same from above the surfaces as from below, so that rival is always tried.
        mirrored = guesses[:1] * [1, 1, -1, 1, 1, -1, 1]
        mirrored[:, 2] += 2 * seen.anchors[:, 2].mean()
        guesses = np.vstack((guesses, mirrored, self._rivals))
        for blur in FINE_BLURS:
            guesses, precisions = scorer.refine(seen, guesses, blur)
        costs = scorer.costs(seen, guesses, 0.0)
        # All of these fit within the model's error. One that fits far closer than that allows is worth confirming.
        close = np.flatnonzero(costs < costs.min() + RIVAL_MARGIN)
        guesses, precisions = guesses[close], precisions[close]
        misses = scorer.misses(seen, guesses)[0][:, scorer.inliers(seen, guesses[costs[close].argmin()])[0]]
        squares = (misses * misses).sum(1) + misses.shape[1] * EXACT**2
        best = squares.argmin()
        offsets = differences(guesses, guesses[best])
        distances = ((offsets @ precisions[best]) * offsets).sum(1) / WIDENING
        rivals = np.flatnonzero((distances > RIVAL_DISTANCE**2) & (squares <= CLOSER**2 * squares[best]))
        if len(rivals):
            self._rivals = guesses[[best, rivals[0]]]
            return None
        return guesses[best], precisions[best]

    def _sightings(self, heard: list[Heard], rows: list[tuple[int, int]]) -> Sightings:
        width = max(1, *(len(slot.paths.cosines) for slot in heard))
        cosines, variances = np.full((len(heard), width), np.inf), np.ones((len(heard), width))
        for row, slot in enumerate(heard):
            count = len(slot.paths.cosines)
            cosines[row, :count], variances[row, :count] = slot.paths.cosines, slot.paths.variances
        slots, surfaces = np.array(rows).T
        ages = heard[-1].stamp - np.array([slot.stamp for slot in heard])
        offsets, axes = np.array([slot.offset_and_axis for slot in heard])[slots].transpose(1, 0, 2)
        variances = np.minimum(variances[slots], WORST_PEAK**2) + MODEL_ERROR**2
        return Sightings(ages[slots], axes, offsets, self._anchors[surfaces], cosines[slots], variances)

    def _guesses(self, count: int, prior: Start, region: Area) -> Real:
        guesses = np.tile(prior.mean, (count, 1))
        guesses[:, :3] = region.min + region.size * self._rng.random((count, 3))
        guesses[:, 6] += min(2 * np.sqrt(prior.covariance[6, 6]), np.pi) * self._rng.uniform(-1, 1, count)
        return guesses
