"""Finds the robot in one window of looks whose directions are known only up to a common shift.

    d[i] = basis[i] @ u(surface[i], position + velocity * t[i], heading) + shift + error

A guess is the seven values of `Start`, and then the shift. Many are refined at once by Gauss-Newton steps under
Student's loss, while a blur comes off. The looks at one surface share their error, so together they count as one.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from bult_ros.model.geometry import MIN_RANGE
from bult_ros.model.site import Area
from bult_ros.model.types import Real
from bult_ros.tracking.search.guesses import OUTLIERS, differences, direction_slopes, turned, unknowns
from bult_ros.tracking.start import UNKNOWN_HEADING, Start

GUESSES, KEPT = 160, 16  # that are scored, and that are refined
BLURS = (0.3, 0.3, 0.2, 0.1, 0.1, 0.05, 0.02, 0.01, 0.0, 0.0)  # of the directions, step by step
STUDENT = 4.0  # degrees of freedom of the loss, as is usual for data with outliers
LEAST_INLIERS = 0.6  # share of the looks that must lie within the gate
WRONG_IMU = 6.0  # the cost of a heading far from the prior's: one IMU in 30, spread over a turn
STRIDE = np.array([3.0, 3.0, 1.0, 1.0, 1.0, 1.0, 0.5])  # damps a step: m, m/s and rad
MARGIN = 0.3  # m by which a guess may leave the region
RIVAL_MARGIN, RIVAL_DISTANCE = 2.0, 5.0  # in log posterior, and in standard deviations of the shift
LEAST_VARIANCE = 1e-8  # of the prior, which is singular for a known height
WRAPS = 2  # a plane's diagonal lobe is the sum of two


class Bearings(NamedTuple):
    """M looks. Directions are taken along the axes on which their errors are independent."""

    times: Real  # (M,) s from the window's middle
    frames: Real  # (M, 1 + D, 3) as in `Looks`
    anchors: Real  # (M, 3) the surfaces' positions
    directions: Real  # (M, D)
    variances: Real  # (M, D)
    shares: Real  # (M,) one over the number of looks at that surface
    lobes: Real  # (L, D) as in `Aperture`


class Located(NamedTuple):
    cost: float  # negative log-posterior
    pose: Real  # (7,)
    shift: Real  # (D,)
    covariance: Real  # (D, D) of the shift
    sure: bool  # it explains more than it has unknowns, and no other shift fits nearly as well


def unwrapped(offsets: Real, lobes: Real) -> Real:
    """Differences of directions (..., D), each less the grating lobe that is nearest to it."""
    for _ in range(WRAPS * (len(lobes) > 1)):
        offsets = offsets - lobes[(offsets @ lobes.T - 0.5 * (lobes * lobes).sum(1)).argmax(-1)]
    return offsets


def locate(seen: Bearings, prior: Start, region: Area, rng: np.random.Generator) -> Generator[None, None, Located]:
    """A generator, so that a slot need do only a part."""
    fit, dimensions = _Fit(seen, prior), seen.directions.shape[1]
    guesses = np.tile(np.r_[prior.mean, np.zeros(dimensions)], (GUESSES, 1))
    guesses[:, :3] = region.min + region.size * rng.random((GUESSES, 3))
    if prior.covariance[6, 6]:
        free = guesses[:: 1 if prior.covariance[6, 6] >= UNKNOWN_HEADING else 2]
        free[:, 6] = rng.uniform(-np.pi, np.pi, len(free))
    guesses[:, 7:] = fit.residuals(guesses)[0][range(GUESSES), rng.integers(len(seen.times), size=GUESSES)]
    guesses = guesses[fit.costs(guesses, BLURS[0]).argsort()[:KEPT]]
    yield
    for blur in BLURS:
        guesses, precisions = fit.refine(guesses, blur)
        guesses[:, :3] = guesses[:, :3].clip(region.min - MARGIN, region.max + MARGIN)
    costs = fit.costs(guesses, 0.0)
    best = costs.argmin()
    covariance = np.linalg.inv(precisions[best])[7:, 7:]
    gaps = unwrapped(guesses[:, 7:] - guesses[best, 7:], seen.lobes)
    rivals = (costs < costs[best] + RIVAL_MARGIN) & (
        (gaps @ np.linalg.inv(covariance) * gaps).sum(1) > RIVAL_DISTANCE**2
    )
    inliers = (fit.residuals(guesses[[best]])[0][0] ** 2 / seen.variances).sum(1) < chdtri(dimensions, OUTLIERS)
    explained = inliers @ seen.shares
    checked = explained * dimensions > dimensions + unknowns(prior) + 0.5
    sure = checked and explained > LEAST_INLIERS * seen.shares.sum() and not rivals.any()
    yield
    return Located(float(costs[best]), guesses[best, :7], guesses[best, 7:], covariance, bool(sure))


class _Fit:
    def __init__(self, seen: Bearings, prior: Start) -> None:
        self._seen, self._mean = seen, prior.mean
        self._precision = np.linalg.inv(prior.covariance + LEAST_VARIANCE * np.eye(7))
        self._may_stray = WRONG_IMU if prior.covariance[6, 6] else np.inf

    def residuals(self, guesses: Real) -> tuple[Real, Real, Real]:
        """(G, M, D) the residuals, and the unit vectors (G, M, 3) and the ranges (G, M, 1) to the surfaces."""
        seen = self._seen
        lines = turned(
            seen.anchors - guesses[:, None, :3] - seen.times[:, None] * guesses[:, None, 3:6], -guesses[:, 6]
        )
        sights = lines - seen.frames[:, 0]
        ranges = np.sqrt((sights * sights).sum(2, keepdims=True) + MIN_RANGE**2)
        units = sights / ranges
        predicted = np.einsum("mdk,gmk->gmd", seen.frames[:, 1:], units) + guesses[:, None, 7:]
        return unwrapped(seen.directions - predicted, seen.lobes), units, ranges

    def costs(self, guesses: Real, blur: float) -> Real:
        seen, (offsets, strayed) = self._seen, self._offsets(guesses)
        squares = (self.residuals(guesses)[0] ** 2 / (seen.variances + blur**2)).sum(2)
        losses = (STUDENT + seen.directions.shape[1]) * np.log1p(squares / STUDENT) @ seen.shares
        return 0.5 * (losses + (offsets @ self._precision * offsets).sum(1)) + WRONG_IMU * strayed

    def refine(self, guesses: Real, blur: float) -> tuple[Real, Real]:
        """One step: the new guesses, and their precisions."""
        seen, (residuals, units, ranges) = self._seen, self.residuals(guesses)
        (count, _, dimensions), (offsets, strayed) = residuals.shape, self._offsets(guesses)
        in_pose = direction_slopes(guesses, seen.times, seen.frames[:, 1:], seen.frames[:, 0], units, ranges)
        slopes = np.concatenate((in_pose, np.broadcast_to(np.eye(dimensions), (*residuals.shape, dimensions))), 3)
        slopes, variances = slopes.reshape(count, -1, 7 + dimensions), seen.variances + blur**2
        weights = seen.shares * (STUDENT + dimensions) / (STUDENT + (residuals**2 / variances).sum(2))
        weighted = (slopes * (weights[..., None] / variances).reshape(count, -1, 1)).swapaxes(1, 2)
        precisions, scores = weighted @ slopes, (weighted @ residuals.reshape(count, -1, 1))[..., 0]
        precisions[:, :7, :7] += self._precision + np.diag(STRIDE**-2.0)
        precisions[:, 6, 6] -= strayed * self._precision[6, 6]
        scores[:, :7] -= offsets @ self._precision
        return guesses + np.linalg.solve(precisions, scores[..., None])[..., 0], precisions

    def _offsets(self, guesses: Real) -> tuple[Real, Real]:
        """From the prior's mean, and whether the heading is so far from it that its prior no longer acts."""
        offsets = differences(guesses[:, :7], self._mean)
        strayed = 0.5 * self._precision[6, 6] * offsets[:, 6] ** 2 > self._may_stray
        offsets[strayed, 6] = 0.0
        return offsets, strayed
