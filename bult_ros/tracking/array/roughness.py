"""Measures how far the array's response is from a plane wave's, apart from the noise and the echoes.

Divided by its path's signal, a residual holds the response's relative error in that direction. That error was the same
in the last half second, while the noise is new, and so are the echoes if the robot has moved. So the mean product of a
residual with its path's earlier ones is the error's power. All paths meet the same array, so the cleanest count most.
"""

import math
import statistics
from typing import NamedTuple

import numpy as np

from bult_ros.model.types import Complex, Index, Real

USUAL_ROUGHNESS = 0.15**2  # before any samples: patterns that differ by 0.9 dB and 6 degrees
MOST = 0.4**2  # coupling of -12 dB; a larger residual is noise, or no array's
MEMORY = 600.0  # residuals: 10 s of six paths
MOST_WEIGHT = 2.0  # of the median path's, as a learned noise is uncertain by that factor
EARLIER = 0.8  # of a path's earlier residuals that is kept at each new one


class Residuals(NamedTuple):
    """Of some paths of one slot, in units of their snapshots' noise."""

    paths: Index
    errors: Complex  # (paths, antennas) the residual for one degree of freedom, times the conjugate of the signal
    weights: Real  # the signals' powers

    def levelled(self) -> "Residuals":
        """With no path far over the median one, for paths whose noise is learned from their own residuals.

        The channels' gains can take up the whole error of one direction, whose path would then outweigh all the others.
        """
        shares = np.minimum(MOST_WEIGHT * statistics.median(self.weights.tolist()) / (self.weights + 1e-300), 1.0)
        return Residuals(self.paths, shares[:, None] * self.errors, shares * self.weights)


class Roughness:
    """`known` is the power that a calibration found."""

    def __init__(self, paths: int, antennas: int, known: float | None = None) -> None:
        self._first = USUAL_ROUGHNESS if known is None else known
        self._errors: Complex = np.zeros((paths, antennas), complex)
        self._weights: Real = np.zeros(paths)
        # The sums of the residuals' powers and of their weights. Then of the products, their weights, the products'
        # squares, and their number.
        self._whole, self._lasting = np.zeros(2), np.zeros(4)

    @property
    def power(self) -> float:
        """With one standard error added. The whole residual bounds it, and counts as one product."""
        (whole, total), (products, weight, squares, count) = self._whole.tolist(), self._lasting.tolist()
        bound = whole / total if total else self._first
        mean = (max(products, 0.0) + math.sqrt(squares)) / weight if weight else 0.0
        return min((bound + count * mean) / (1 + count), bound, MOST)

    def learn(self, residuals: Residuals, worth: float) -> None:
        """`worth` is the share of the echoes that is new since the last."""
        paths, errors, weights = residuals
        products, kept = worth * (errors * self._errors[paths].conj()).real.sum(1), 1 - len(paths) / MEMORY
        pairs = worth * weights * self._weights[paths]
        self._whole = kept * self._whole + (np.vdot(errors, errors).real, weights @ weights)
        self._lasting *= kept**worth
        self._lasting += products.sum(), pairs.sum(), products @ products, worth * np.count_nonzero(pairs)
        self._errors[paths] = EARLIER * self._errors[paths] + errors
        self._weights[paths] = EARLIER * self._weights[paths] + weights
