"""One attempt of the search: from the slots heard to a fix, or to none.

Its work is fixed, whatever the area, and it is a generator so that each slot does only a part.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from bult_ros.model.site import Area
from bult_ros.model.types import Real
from bult_ros.tracking.front_end.aperture import Aperture
from bult_ros.tracking.search.guesses import differences
from bult_ros.tracking.search.handover import Heard, Match
from bult_ros.tracking.search.scoring import NO_PEAK, Scorer, Sightings
from bult_ros.tracking.start import Start

MAX_ROWS = 56
GUESSES, KEPT, FINALISTS = 8000, 24, 12  # guesses times rows scored in one part; how many go on
COARSE_BLURS = (0.2, 0.14, 0.1, 0.07, 0.05, 0.035)  # of the directions, step by step
FINE_BLURS = (0.025, 0.017, 0.01, 0.005, 0.0, 0.0)
LEAST_ERROR, MOST_ERROR = 0.004, 0.03  # of the model: from the IMU's tilt and from curves; from a floor's echo
MEDIAN_TO_DEVIATION = 1.48  # of the absolute values of a Gaussian
WORST_PEAK = 0.15  # rad of RMS phase: the most that a peak's own error counts, or noise would fit any guess
MIN_INLIERS, MIN_SURFACES = 0.45, 3  # share of the rows; surfaces among them
RIVAL_MARGIN, RIVAL_DISTANCE = 4.0, 3.0  # in log posterior, and in standard deviations
CLOSER, EXACT = 2.5, 3e-4  # ratio of RMS residuals that settles a rivalry; the residual that counts as none


class Fix(NamedTuple):
    stamp: float
    mean: Real  # as in `Start`
    covariance: Real
    matches: list[Match]


class Solver:
    """`delays` is how many delays of the beams to try, from zero. `angle_error` is the directions' known error."""

    def __init__(
        self, anchors: Real, aperture: Aperture, delays: int, angle_error: float, rng: np.random.Generator
    ) -> None:
        self._anchors, self._aperture, self._delays, self._rng = anchors, aperture, delays, rng
        self._least_error = max(LEAST_ERROR, angle_error)
        self._rivals = np.zeros((0, 7))  # two poses that fitted alike; later attempts must not overlook either

    def attempt(
        self, heard: list[Heard], prior: Start, region: Area, trust: float
    ) -> Generator[None, None, Fix | None]:
        """Try each delay from random guesses, and refine the best while the blur comes off.

        The fix keeps the share `trust` of what the slots say.
        """
        scorer, trials, least = Scorer(prior, region, self._aperture.dimensions), [], self._least_error
        for delay in range(self._delays):
            rows = [(slot, k) for slot in range(self._delays - 1, len(heard)) for k in heard[slot - delay].lit]
            rows = rows[-MAX_ROWS:]
            seen = self._sightings(heard, rows)
            guesses = self._guesses(GUESSES // len(rows), prior, region)
            guesses = guesses[scorer.costs(seen, guesses, max(COARSE_BLURS[0], least)).argsort()[:KEPT]]
            for blur in COARSE_BLURS:
                guesses = scorer.refine(seen, guesses, max(blur, least), least)[0]
            costs = scorer.costs(seen, guesses, max(FINE_BLURS[0], least))
            trials.append((costs.min() / len(rows), delay, rows, seen, guesses[costs.argsort()[:FINALISTS]]))
            yield
        _, delay, rows, seen, guesses = min(trials, key=lambda trial: trial[0])
        best = self._single_out(scorer, seen, guesses)
        if best is None:
            return None
        (mean, precision, error), matches = best, []
        found = scorer.residuals(seen, mean[None])
        for row in np.flatnonzero(found.squares(error)[0] < scorer.outlier):
            slot, surface = rows[row]
            power, position = (
                heard[slot].peaks_of(surface).powers[found.nearest[0, row]],
                mean[:3] - seen.ages[row] * mean[3:6],
            )
            matches.append(Match(surface, power, heard[slot - delay].beams, position))
        if len(matches) < MIN_INLIERS * len(rows) or len({match.surface for match in matches}) < MIN_SURFACES:
            return None
        yield
        covariance = np.linalg.inv(trust * precision + (1 - trust) * scorer.prior_precision)
        return Fix(heard[-1].stamp, mean, covariance, matches)

    def _single_out(self, scorer: Scorer, seen: Sightings, guesses: Real) -> tuple[Real, Real, float] | None:
        """The best refined guess, its precision and the model's error, unless another pose fits nearly as well."""
        # A level array hears much the same from above the surfaces as from below, so that rival is always tried.
        mirrored = guesses[:1] * [1, 1, -1, 1, 1, -1, 1]
        mirrored[:, 2] += 2 * seen.anchors[:, 2].mean()
        guesses, error = np.vstack((guesses, mirrored, self._rivals)), self._least_error
        for blur in FINE_BLURS:
            guesses, precisions = scorer.refine(seen, guesses, max(blur, error), error)
            error = self._model_error(scorer, seen, guesses)
        # Laplace's evidence: beside a surface any direction to it fits, but there is little room there.
        costs = scorer.costs(seen, guesses, error) + 0.5 * seen.shares.mean() * np.linalg.slogdet(precisions)[1]
        found = scorer.residuals(seen, guesses)
        inliers = found.squares(error) < scorer.outlier
        # A site with no surface to spare has to do without that check.
        complete = inliers.dot(1 / seen.shares) > len(self._anchors) - 0.5
        costs[~(scorer.checked(seen, found, inliers) | complete)] = np.inf
        if np.isinf(costs.min()):
            return None
        # All of these fit within the model's error. One that fits far closer than that allows is worth confirming.
        close = np.flatnonzero(costs < costs.min() + RIVAL_MARGIN)
        guesses, precisions = guesses[close], precisions[close]
        values = found.values[close][:, inliers[costs.argmin()]]
        squares = (values * values + EXACT**2).sum((1, 2))
        best = squares.argmin()
        offsets = differences(guesses, guesses[best])
        distances = ((offsets @ precisions[best]) * offsets).sum(1)
        rivals = np.flatnonzero((distances > RIVAL_DISTANCE**2) & (squares <= CLOSER**2 * squares[best]))
        if len(rivals):
            self._rivals = guesses[[best, rivals[0]]]
            return None
        return guesses[best], precisions[best], error

    def _model_error(self, scorer: Scorer, seen: Sightings, guesses: Real) -> float:
        """The robust standard deviation of the residuals of the guess that fits closest."""
        values = scorer.residuals(seen, guesses).values
        deviation = MEDIAN_TO_DEVIATION * np.median(abs(values).max(2), axis=1).min()
        return max(min(float(deviation), MOST_ERROR), self._least_error)

    def _sightings(self, heard: list[Heard], rows: list[tuple[int, int]]) -> Sightings:
        found = [heard[slot].peaks_of(surface) for slot, surface in rows]
        shape = len(rows), max(len(peaks.powers) for peaks in found), self._aperture.dimensions
        directions, variances = np.full(shape, NO_PEAK), np.ones(shape)
        for row, peaks in enumerate(found):
            directions[row, : len(peaks.powers)], variances[row, : len(peaks.powers)] = (
                peaks.directions,
                peaks.variances,
            )
        # Noise can put a peak beyond the horizon. The likeliest direction is then on it.
        lengths = np.linalg.norm(directions, axis=2, keepdims=True)
        directions /= np.where(lengths < NO_PEAK, np.maximum(lengths, 1.0), 1.0)
        slots, surfaces = np.array(rows).T
        ages = heard[-1].stamp - np.array([slot.stamp for slot in heard])
        frames = np.array([slot.frame for slot in heard])[slots]
        variances = np.minimum(variances, (WORST_PEAK / self._aperture.spreads) ** 2)
        return Sightings(
            ages[slots], frames[:, 1:], frames[:, 0], self._anchors[surfaces], directions, variances, surfaces
        )

    def _guesses(self, count: int, prior: Start, region: Area) -> Real:
        guesses = np.tile(prior.mean, (count, 1))
        guesses[:, :3] = region.min + region.size * self._rng.random((count, 3))
        guesses[:, 6] += min(2 * np.sqrt(prior.covariance[6, 6]), np.pi) * self._rng.uniform(-1, 1, count)
        return guesses
