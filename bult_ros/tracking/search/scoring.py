"""Fits many guesses of the pose at once to the directions that the search has heard.

A row's residual r is the way from the direction that a guess predicts to the nearest peak heard, in standard
deviations. Its cost is `min(r², outlier) / 2`, and a step is Gauss-Newton's with Geman and McClure's weights.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from bult_ros.model.geometry import MIN_RANGE
from bult_ros.model.site import Area
from bult_ros.model.types import Index, Mask, Real
from bult_ros.tracking.search.guesses import OUTLIERS, differences, direction_slopes, turned, unknowns
from bult_ros.tracking.start import Start

HALF_WEIGHT = 4.0  # r² for each component at which a row's weight has fallen to a quarter
CUTOFF = 4  # once the blur is off, a row keeps its weight until it is nearly an outlier, and then loses it this steeply
LOOSEST = 0.03  # a wider blur admits more peaks, but does not weaken them against the prior
WALL = 0.5  # m; how softly the region ends
STRIDE = np.array([0.3, 0.3, 0.3, 1.0, 1.0, 1.0, 0.5])  # damps a step: of the region's size, then m/s and rad
HORIZON = 0.1  # rad; a plane of antennas senses only the bearing of a surface that is this near its plane
NO_PEAK = 10.0  # a component that no direction has
LEAST_VARIANCE = 1e-10  # of the prior, which is singular for a known height


class Sightings(NamedTuple):
    """Each row says that in one slot a surface was lit, and which peaks were heard. One of them should be its."""

    ages: Real  # (rows,) seconds before the newest slot
    bases: Real  # (rows, D, 3) the array's, by the IMU alone
    offsets: Real  # (rows, 3) of the array from the base, likewise
    anchors: Real  # (rows, 3) the surface's position
    peaks: Real  # (rows, peaks, D), padded with `NO_PEAK`
    variances: Real  # (rows, peaks, D)
    surfaces: Index  # (rows,)

    @property
    def shares(self) -> Index:
        """(rows,) how many rows have each one's surface, and so the model's error in it."""
        return np.bincount(self.surfaces)[self.surfaces]


class Residuals(NamedTuple):
    """Of each guess in each row."""

    values: Real  # (guesses, rows, D)
    variances: Real  # (guesses, rows, D) of the nearest peak
    nearest: Index  # (guesses, rows) which peak that is
    units: Real  # (guesses, rows, 3) toward the surface, in the frame of the IMU's heading
    ranges: Real  # (guesses, rows, 1)

    def squares(self, blur: float) -> Real:
        """r², with the peaks blurred by a further standard deviation."""
        return (self.values**2 / (self.variances + blur**2)).sum(2)


class Scorer:
    def __init__(self, prior: Start, region: Area, dimensions: int) -> None:
        self._mean, self._region = prior.mean, region
        self._unknowns = unknowns(prior)
        self.outlier = float(chdtri(dimensions, OUTLIERS))
        self.prior_precision = np.linalg.inv(prior.covariance + LEAST_VARIANCE * np.eye(7))
        self._damping = np.diag((STRIDE * np.r_[np.full(3, region.size.max() + 1), np.ones(4)]) ** -2)

    def residuals(self, seen: Sightings, guesses: Real) -> Residuals:
        bases = guesses[:, None, :3] - seen.ages[:, None] * guesses[:, None, 3:6]
        offsets = turned(seen.anchors - bases, -guesses[:, 6]) - seen.offsets
        ranges = np.sqrt((offsets * offsets).sum(2, keepdims=True) + MIN_RANGE**2)
        units = offsets / ranges
        gaps = seen.peaks - np.einsum("rdk,grk->grd", seen.bases, units)[:, :, None]
        nearest = np.einsum("grpd,grpd->grp", gaps, gaps).argmin(2)
        values = np.take_along_axis(gaps, nearest[..., None, None], 2)[:, :, 0]
        return Residuals(values, seen.variances[np.arange(len(seen.ages)), nearest], nearest, units, ranges)

    def costs(self, seen: Sightings, guesses: Real, blur: float) -> Real:
        """Negative log-posteriors, with the peaks blurred by a further deviation. Each surface counts alike."""
        squares = np.minimum(self.residuals(seen, guesses).squares(blur), self.outlier) * (
            seen.shares.mean() / seen.shares
        )
        offsets, excess = differences(guesses, self._mean), self._region.excess(guesses[:, :3]) / WALL
        return 0.5 * (squares.sum(1) + ((offsets @ self.prior_precision) * offsets).sum(1) + (excess**2).sum(1))

    def checked(self, seen: Sightings, found: Residuals, inliers: Mask) -> Mask:
        """Whether each guess explains more components of directions than it has unknowns. Any pose fits fewer."""
        sensed = (np.einsum("rdk,grk->grd", seen.bases, found.units) ** 2).sum(2)
        components = (
            1 if seen.bases.shape[1] == 1 else np.where((sensed > 1 - HORIZON**2) & (seen.bases.shape[1] == 2), 1, 2)
        )
        return (inliers * components).dot(1 / seen.shares) > self._unknowns + 0.5

    def refine(self, seen: Sightings, guesses: Real, blur: float, error: float) -> tuple[Real, Real]:
        """One step: the new guesses and their precisions. Of the blur, `error` is the model's own."""
        found, count = self.residuals(seen, guesses), len(guesses)
        slopes = direction_slopes(guesses, -seen.ages, seen.bases, seen.offsets, found.units, found.ranges)
        slopes = slopes.reshape(count, -1, 7)
        squares = found.squares(blur)
        damped = (
            (1 + squares / (HALF_WEIGHT * found.values.shape[2])) ** 2
            if blur > error
            else 1 + (squares / self.outlier) ** CUTOFF
        )
        blurs = np.maximum(min(blur, LOOSEST) ** 2, seen.shares * error**2)
        spreads = (found.variances + blurs[:, None]) * damped[..., None]
        weighted = (slopes / spreads.reshape(count, -1, 1)).transpose(0, 2, 1)
        precisions = weighted @ slopes + self.prior_precision
        scores = (weighted @ found.values.reshape(count, -1, 1))[..., 0]
        scores -= differences(guesses, self._mean) @ self.prior_precision
        excess, walls = self._region.excess(guesses[:, :3]), np.zeros_like(precisions)
        scores[:, :3] -= excess / WALL**2
        walls[:, range(3), range(3)] = (excess != 0) / WALL**2
        return guesses + np.linalg.solve(precisions + walls + self._damping, scores[..., None])[..., 0], precisions
