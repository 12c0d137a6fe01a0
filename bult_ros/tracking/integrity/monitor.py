"""Judges each path's rows by themselves, as a GNSS receiver's integrity monitor judges a satellite (Baarda's w-test).

With the innovation v of all the rows and its covariance S, a fault of any size in the rows k alone is tested by

    w² = f[k]' inv(W[k, k]) f[k],    f = inv(S) v,    W = inv(S)

which is chi-square if there is none, with the rank of W[k, k] for its degrees of freedom. It sets the path against
the prediction and all the other paths together. The worst path is left out, and the rest are tested again. If they
agree with each other but would move the state further than its prediction allows, all of them are faulty.
"""

from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from bult_ros.model.small import identity, solve
from bult_ros.model.types import Index, Mask, Real
from bult_ros.tracking.filter.gaussian import UNHEARD, Natural

FALSE_FAULTS = 1e-4  # a path and slot
FALSE_JUMPS = 1e-7  # a slot
CORRELATED = 1e-9  # of the information on a row; if its path's other rows leave it less, it adds no degree of freedom
POSE_FREEDOM = 6
MAX_CORRECTION = chdtri(POSE_FREEDOM, FALSE_JUMPS)


class Screened(NamedTuple):
    message: Natural  # of the paths that passed
    innovation: Natural  # W and f, with the faulty paths, unless one was heard alone
    faulty: Mask


class Monitor:
    """`paths` names each row's path, as `Measurement.paths` does. The first `surfaces` paths are numbered ones."""

    def __init__(self, paths: Sequence[Hashable], surfaces: int) -> None:
        #: All the paths, of which the surfaces' come first.
        self.names = list(dict.fromkeys([*range(surfaces), *(path for path in paths if path is not None)]))
        #: (paths, rows)
        self.members = np.array([[path == name for path in paths] for name in self.names])
        self._sums = self.members.astype(float)
        self._same_path = self._sums.T @ self._sums
        self._freedoms = np.arange(1.0, len(paths) + 1)
        self._gates = chdtri(self._freedoms, FALSE_FAULTS)

    def rows(self, paths: Mask) -> Index:
        return np.flatnonzero(paths @ self.members)

    def statistics(self, innovation: Natural) -> tuple[Real, Real]:
        """Each path's w², and its degrees of freedom."""
        squares, ridge, inverse = self._squares(innovation)
        return squares, self._sums @ (1 - ridge * inverse.diagonal())

    def _squares(self, innovation: Natural) -> tuple[Real, Real, Real]:
        """Each path's w², with the ridge on the paths' own weights and the inverse of their sum."""
        weights, weighted = innovation
        ridge = UNHEARD + CORRELATED * abs(weights.diagonal())
        inverse = solve(weights * self._same_path + ridge * identity(len(ridge)), identity(len(ridge)))
        return self._sums.dot(weighted * inverse.dot(weighted)), ridge, inverse

    def find_faults(self, innovation: Natural) -> Mask:
        """The paths to leave out, so that the rest agree with each other and with the prediction."""
        faulty = np.zeros(len(self.names), bool)
        while (excess := ~faulty * self._excess(innovation)).max() > 0:
            worst = np.arange(len(faulty)) == excess.argmax()
            faulty, innovation = faulty | worst, innovation.without(self.rows(worst))
        return faulty

    def screen(self, message: Natural, usable: Mask, covariance: Real, jolt: Callable[[], Real]) -> Screened:
        """Test the `usable` paths of a message against a prediction of the rows with this covariance.

        A sudden move of the robot would add `jolt()` to that. It moves all the paths, and is no fault of any of them.
        One path alone cannot tell it from a fault of its own, which is far more common.
        """
        count = np.count_nonzero(usable)
        faulty: Mask = np.zeros(len(usable), bool)
        if count < len(usable):
            message = message.without(self.rows(~usable))
        innovation = rest = message.widened(covariance)
        if self._fails(innovation):
            faulty = usable & self.find_faults(innovation.widened(jolt()) if count > 1 else innovation)
            message = message.without(self.rows(faulty))
            rest = message.widened(covariance)
        if rest.vector.dot(covariance).dot(rest.vector) > MAX_CORRECTION:
            faulty = usable
        return Screened(message, innovation if count > 1 else rest, faulty)

    def _fails(self, innovation: Natural) -> bool:
        """Whether any path does. Nearly always, all are under the gate of one degree of freedom."""
        return max(self._squares(innovation)[0].tolist()) > self._gates[0] and self._excess(innovation).max() > 0

    def _excess(self, innovation: Natural) -> Real:
        statistics, freedoms = self.statistics(innovation)
        return statistics - np.interp(freedoms, self._freedoms, self._gates)
