"""Judges each path by itself, as a GNSS receiver's integrity monitor judges each satellite (Baarda's w-test).

With the innovation v of all the directions and its covariance S, a fault of any size in path k alone is tested by

    w² = f[k]' inv(W[k, k]) f[k],    f = inv(S) v,    W = inv(S)

which is chi-square with D degrees of freedom if there is none. It sets the path against the prediction and all the
other paths together. The worst path is left out, and the rest are tested again.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgesv
from scipy.special import chdtri

from bult_ros.model.small import identity, sums
from bult_ros.model.types import Index, Mask, Real
from bult_ros.tracking.exchange.passing import kept_share

FALSE_FAULTS = 1e-4  # a path and slot
FALSE_JUMPS = 1e-7  # a slot
POSE_FREEDOM = 6
MAX_CORRECTION = chdtri(POSE_FREEDOM, FALSE_JUMPS)
UNHEARD = 1e-6  # information on a direction that stands for none


class Innovation(NamedTuple):
    """A slot's news on the unknowns of a message. A path that was not heard has zeros in both."""

    weighted: Real  # f
    weights: Real  # W

    def widened(self, covariance: Real) -> "Innovation":
        """As it would be for a prediction with this much more covariance."""
        kept = kept_share(self.weights, covariance)
        return Innovation(kept.dot(self.weighted), kept.dot(self.weights))


def without(information: Real, vector: Real, free: Index) -> tuple[Real, Real]:
    """A Gaussian in natural form, after a free error has been added to some of its unknowns and integrated out."""
    own = information[np.ix_(free, free)]
    regression = np.linalg.solve(own + (UNHEARD + 1e-12 * own.trace()) * identity(len(free)), information[free]).T
    return information - regression @ information[free], vector - regression @ vector[free]


def path_rows(paths: Mask, dimensions: int, first: int) -> Index:
    """The unknowns that are these paths' directions, where the first direction is unknown number `first`."""
    return first + np.flatnonzero(paths.repeat(dimensions))


def statistics(innovation: Innovation, paths: int, dimensions: int) -> Real:
    """w² of each path. Their directions are the last unknowns."""
    first = len(innovation.weighted) - paths * dimensions
    weighted = innovation.weighted[first:]
    if dimensions == 1:
        return weighted * weighted / (abs(innovation.weights.diagonal()[first:]) + UNHEARD)
    blocks = innovation.weights[first:, first:] * _same_path(paths, dimensions) + UNHEARD * identity(len(weighted))
    return sums((weighted * dgesv(blocks, weighted)[2]).reshape(paths, dimensions))


@cache
def _same_path(paths: int, dimensions: int) -> Real:
    return np.kron(np.eye(paths), np.ones((dimensions, dimensions)))


@cache
def threshold(dimensions: int) -> float:
    """The w² beyond which a path is faulty."""
    return float(chdtri(dimensions, FALSE_FAULTS))


def find_faults(innovation: Innovation, paths: int, dimensions: int) -> Mask:
    """The paths to leave out, so that the rest agree with each other and with the prediction."""
    faulty, first = np.zeros(paths, bool), len(innovation.weighted) - paths * dimensions
    while (tests := ~faulty * statistics(innovation, paths, dimensions)).max() > threshold(dimensions):
        worst = np.arange(paths) == tests.argmax()
        weights, weighted = without(innovation.weights, innovation.weighted, path_rows(worst, dimensions, first))
        faulty, innovation = faulty | worst, Innovation(weighted, weights)
    return faulty
