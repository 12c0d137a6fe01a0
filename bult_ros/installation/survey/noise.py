"""The weights of the survey's residuals, learned from the residuals themselves.

A direction's covariance is its key frame's, scaled, and its path's echoes, which bend it up or down far more than
sideways:

    C = scale C_frame + vertical[k] v v' + sideways[k] h h'

Each such variance component is multiplied, round by round, by the energy of the residuals along it over the energy that
the model expects there (Förstner's estimate; the expectation is taken over random draws). Outliers lose their weight
by dynamic covariance scaling (Agarwal and others, 2013).
"""

import numpy as np
from scipy import sparse
from scipy.special import chdtri

from bult_ros.installation.survey.factors import GIVEN, GROUPS, Factors
from bult_ros.installation.survey.key_frames import KeyFrames, bends
from bult_ros.model.types import Real

FALSE_ALARMS = 0.01  # share of the sound residuals that lose any weight
FIRST_ECHO = 1e-3  # rad; between the noise in free space and a room's echoes, and a few rounds from either
LEAST_FACTOR = 1e-4  # of the variance that the tracker's settings give: a hundredth of the standard deviation
MAX_CHANGE = 10.0  # factor on a variance in one round
LEAST_REDUNDANCY = 1e-9  # keeps a component that no residual shows as it is


class Noise:
    """`whitening` turns the rows of `Factors` into ones of unit variance."""

    def __init__(self, factors: Factors, frames: KeyFrames) -> None:
        self._factors, self._covariances = factors, frames.covariances[frames.heard]
        self._scale = 1.0
        self._groups: Real = np.ones(GROUPS)
        #: (K, 2) rad² of each path's vertical and sideways error in one frame.
        self.echoes = np.full((frames.heard.shape[1], 2), FIRST_ECHO**2)
        units, _, bases = factors.sights(factors.start)
        self._bends = bases @ bends(units)  # (M, D, 2): v and h
        #: (M,) what is left of each direction's weight.
        self.weights: Real = np.ones(len(units))
        self._others = np.ones(len(factors.groups))
        self._whiten()

    def learn(self, residuals: Real, draws: Real) -> None:
        """Take the whitened residuals of a fit, and those (rows, n) that the same fit leaves of white noise."""
        factors, (count, dimensions, _) = self._factors, self._bends.shape
        split, learned = count * dimensions, factors.groups != GIVEN
        both = np.column_stack((residuals, draws))
        directions, others = both[:split].reshape(count, dimensions, -1), both[split:]
        raw = np.linalg.solve(self._blocks, directions[..., :1]), others[:, 0] * self._deviations
        scores = self._blocks.swapaxes(1, 2) @ directions  # inv(C) @ residual

        noisy = (scores * (self._covariances @ scores)).sum(1)
        self._scale = max(self._scale * _change(noisy, np.zeros(count, int), 1)[0], 1.0)
        along = (self._bends.swapaxes(1, 2) @ scores) ** 2 * self.echoes[factors.path, :, None]
        for side in range(2):
            self.echoes[:, side] *= _change(along[:, side], factors.path, len(self.echoes))
        changes = _change(others[learned] ** 2, factors.groups[learned], GROUPS)
        self._groups = np.maximum(self._groups * changes, LEAST_FACTOR)

        self.weights, self._others = np.ones(count), np.ones(len(others))
        self._whiten()
        self.weights = _kept(((self._blocks @ raw[0]) ** 2).sum((1, 2)), dimensions)
        self._others[learned] = _kept((raw[1] / self._deviations)[learned] ** 2, 1)
        self._whiten()

    def _whiten(self) -> None:
        factors, bends = self._factors, self._bends
        covariances = self._scale * self._covariances + (bends * self.echoes[factors.path, None]) @ bends.swapaxes(1, 2)
        self._blocks = np.linalg.inv(np.linalg.cholesky(covariances)) * np.sqrt(self.weights)[:, None, None]
        scales = np.where(factors.groups == GIVEN, 1.0, self._groups[factors.groups])
        self._deviations = np.sqrt(factors.variances * scales / self._others)
        each = np.arange(len(bends) + 1)
        blocks = sparse.bsr_matrix((self._blocks, each[:-1], each))
        self.whitening = sparse.block_diag((blocks, sparse.diags(1 / self._deviations)), "csr")


def _change(energies: Real, groups: Real, count: int) -> Real:
    """For each group of rows, the first column's sum over the mean of the others'."""
    seen, expected = (np.bincount(groups, each, count) for each in (energies[:, 0], energies[:, 1:].mean(1)))
    return ((seen + LEAST_REDUNDANCY) / (expected + LEAST_REDUNDANCY)).clip(1 / MAX_CHANGE, MAX_CHANGE)


def _kept(squares: Real, dimensions: int) -> Real:
    limit = chdtri(dimensions, FALSE_ALARMS)
    return np.minimum(2 * limit / (limit + squares), 1.0) ** 2
