"""Fits many guesses of the pose at once to the angles that the search has heard."""

from typing import NamedTuple

import numpy as np

from bult_ros.model.geometry import sight_lines
from bult_ros.model.site import Area
from bult_ros.model.types import Index, Real
from bult_ros.tracking.start import Start

OUTLIER = 3.0  # standard deviations beyond which an angle has no say
LOOSEST = 0.03  # a wider blur admits more angles, but does not weaken them against the prior
WALL = 0.5  # m; how softly the region ends
STRIDE = np.array([0.3, 0.3, 0.3, 1.0, 1.0, 1.0, 0.5])  # damps a step: of the region's size, then m/s and rad


class Sightings(NamedTuple):
    """Each row says that in one slot a surface was lit, and which cosines were heard. One of them should be its."""

    ages: Real  # (rows,) seconds before the newest slot
    axes: Real  # (rows, 3) the array's, by the IMU alone
    offsets: Real  # (rows, 3) of the array from the base, likewise
    anchors: Real  # (rows, 3) the surface's position
    cosines: Real  # (rows, peaks), padded with infinity
    variances: Real  # (rows, peaks)


class Scorer:
    """A guess is a row of position, velocity and heading, as in `Start`."""

    def __init__(self, prior: Start, region: Area) -> None:
        self._mean, self._region = prior.mean, region
        self.prior_precision = np.linalg.inv(prior.covariance + 1e-10 * np.eye(7))
        self._damping = np.diag((STRIDE * np.r_[np.full(3, region.size.max() + 1), np.ones(4)]) ** -2)

    def misses(self, seen: Sightings, guesses: Real) -> tuple[Real, Index, Real]:
        """(guesses, rows): the way from each predicted cosine to the nearest one heard, which that is, and slopes."""
        cosine, sine = np.cos(guesses[:, 6, None]), np.sin(guesses[:, 6, None])
        axes, offsets = _turned(seen.axes, cosine, sine), _turned(seen.offsets, cosine, sine)
        positions = guesses[:, None, :3] - seen.ages[:, None] * guesses[:, None, 3:6] + offsets
        directions, ranges = sight_lines(seen.anchors[:, None], positions)
        directions = directions[:, :, 0]
        predicted = np.einsum("grk,grk->gr", directions, axes)
        gaps = seen.cosines - predicted[..., None]
        nearest = abs(gaps).argmin(2)
        in_position = (predicted[..., None] * directions - axes) / ranges
        in_heading = directions[..., 1:2] * axes[..., :1] - directions[..., :1] * axes[..., 1:2]
        slopes = np.concatenate((in_position, -seen.ages[:, None] * in_position, in_heading), axis=2)
        return np.take_along_axis(gaps, nearest[..., None], 2)[..., 0].clip(-2, 2), nearest, slopes

    def costs(self, seen: Sightings, guesses: Real, blur: float) -> Real:
        """Negative log-posteriors, with the cosines blurred by a further standard deviation."""
        misses, nearest, _ = self.misses(seen, guesses)
        squares = np.minimum(misses**2 / (_variances(seen, nearest) + blur**2), OUTLIER**2)
        offsets, excess = self._offsets(guesses), self._region.excess(guesses[:, :3]) / WALL
        return 0.5 * (squares.sum(1) + ((offsets @ self.prior_precision) * offsets).sum(1) + (excess**2).sum(1))

    def refine(self, seen: Sightings, guesses: Real, blur: float) -> tuple[Real, Real]:
        """One robust Gauss-Newton step: the new guesses and their precisions."""
        misses, nearest, slopes = self.misses(seen, guesses)
        variances = _variances(seen, nearest) + blur**2
        spreads = np.minimum(variances, LOOSEST**2) * (1 + misses**2 / (4 * variances)) ** 2
        weighted = (slopes / spreads[..., None]).transpose(0, 2, 1)
        precisions = weighted @ slopes + self.prior_precision
        pulls = (weighted @ misses[..., None])[..., 0] - self._offsets(guesses) @ self.prior_precision
        excess, walls = self._region.excess(guesses[:, :3]), np.zeros_like(precisions)
        pulls[:, :3] -= excess / WALL**2
        walls[:, range(3), range(3)] = (excess != 0) / WALL**2
        return guesses + np.linalg.solve(precisions + walls + self._damping, pulls[..., None])[..., 0], precisions

    def inliers(self, seen: Sightings, guess: Real) -> tuple[Index, Index]:
        """The rows that one guess explains, and with which peak."""
        misses, nearest, _ = self.misses(seen, guess[None])
        rows = np.flatnonzero(misses[0] ** 2 < OUTLIER**2 * _variances(seen, nearest)[0])
        return rows, nearest[0, rows]

    def _offsets(self, guesses: Real) -> Real:
        return differences(guesses, self._mean)


def differences(guesses: Real, other: Real) -> Real:
    """Guesses less another, with the heading the short way round."""
    offsets = guesses - other
    offsets[:, 6] = (offsets[:, 6] + np.pi) % (2 * np.pi) - np.pi
    return offsets


def _variances(seen: Sightings, nearest: Index) -> Real:
    return seen.variances[np.arange(len(seen.ages)), nearest]


def _turned(vectors: Real, cosine: Real, sine: Real) -> Real:
    x, y, z = vectors.T
    return np.stack((cosine * x - sine * y, sine * x + cosine * y, np.broadcast_to(z, (len(sine), len(z)))), axis=2)
