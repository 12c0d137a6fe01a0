"""What one slot's snapshots say about the directions of all their paths (paper, Section III-B).

Snapshot s holds the paths k with `k mod S = s`, in units of its noise's standard deviation:

    y = sum over k of g[k] a(u[k]) + n,    g[k] ~ CN(0, scale / precision[k]),    n ~ CN(0, scale I)

The gains are integrated out, as in VALSE. So is the snapshot's `scale`, which is 1 as surely as `steadiness`
samples would tell it. That leaves Student's likelihood, in which a snapshot that fits badly counts for little:

    cost(u) = (steadiness + N) log(steadiness + y' inv(R) y) + log det R,    R = I + A diag(1 / precision) A'

Unlike VALSE's, the message keeps the correlation between the directions.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import zposv, zpotrs

from bult_ros.model.small import identity, sums
from bult_ros.model.types import Complex, Index, Real
from bult_ros.tracking.front_end.aperture import Aperture


@cache
def owners(paths: int, snapshots: int) -> Index:
    """The snapshot that holds each path."""
    return np.arange(paths) % snapshots


@cache
def membership(paths: int, snapshots: int, values: int = 0) -> Real:
    """(S, paths): multiplying by it sums a value of the paths over each snapshot.

    The paths may have more `values` than one each.
    """
    own = (owners(paths, snapshots) == np.arange(snapshots)[:, None]).repeat(max(values // paths, 1), axis=1)
    return own.astype(float)


@cache
def _same_snapshot(paths: int, dimensions: int, snapshots: int) -> Real:
    """Which pairs of the responses, their slopes and the samples belong to one snapshot."""
    owner = owners(paths, snapshots)
    rows = np.concatenate((owner, owner.repeat(dimensions), np.arange(snapshots)))
    return (rows[:, None] == rows).astype(float)


class AngleMessage(NamedTuple):
    """The likelihood of the P paths' directions, to second order about those at which it was taken."""

    cost: float  # negative log-likelihood, up to a constant for given gain priors
    score: Real  # (P D,) its negative gradient
    information: Real  # (P D, P D) its Gauss-Newton curvature
    energies: Real  # (S,) `y' inv(R) y`; about one for each antenna if the model holds
    weights: Real  # (S,) the mean of `1 / scale`; under 1 for a snapshot that fits badly
    gains: Complex  # (P,) their posterior means
    responses: Complex  # (P, antennas)
    slopes: Complex  # (P D, antennas) of the responses
    factor: Complex  # Cholesky factor of the gains' information matrix
    gain_slopes: Complex  # (P, P D) how each gain makes up for an error in each component, for a unit gain
    slope_energies: Real  # (P D,) of each slope, less what the gains can make up for

    def gain_covariance(self) -> Complex:
        """The gains' covariance if the directions were exact and the scale 1."""
        return zpotrs(self.factor, identity(len(self.gains)))[0]

    def signals(self) -> Complex:
        """(S, antennas): the paths' part of each snapshot."""
        return (membership(len(self.gains), len(self.energies)) * self.gains).dot(self.responses)


class Likelihood(NamedTuple):
    """The likelihood of one slot."""

    aperture: Aperture
    samples: Complex  # (S, antennas)
    steadiness: float

    def energy_cost(self, energies: Real) -> Real:
        """The part of the cost that depends on a snapshot's whitened energy."""
        return (self.steadiness + self.aperture.antennas) * np.log(self.steadiness + np.maximum(energies, 0.0))

    def message(self, directions: Real, precisions: Real) -> AngleMessage:
        """The message at directions (P, D), for gains with these inverse variances.

        Every product with `inv(R)` is an entry of one Schur complement: that of the gains' block in the Gram
        matrix of the responses, their slopes and the samples. The snapshots are independent, so products
        between two of them are zero.
        """
        aperture, (paths, dimensions), snapshots = self.aperture, directions.shape, len(self.samples)
        size, responses = paths * dimensions, aperture.responses(directions)
        slopes = (responses[:, None] * aperture.slopes).reshape(size, -1)
        rows = np.concatenate((responses, slopes, self.samples))
        gram = rows.conj().dot(rows.T)
        if snapshots > 1:
            gram *= _same_snapshot(paths, dimensions, snapshots)
        cross = gram[:paths, paths:]
        factor, solved, _ = zposv(gram[:paths, :paths] + identity(paths) * precisions, cross)
        schur = gram[paths:, paths:] - gram[paths:, :paths].dot(solved)
        diagonal, gain_slopes, gains = schur.diagonal().real, solved[:, :size], sums(solved[:, size:])
        energies = abs(diagonal[size:])
        totals, exponent = self.steadiness + energies, self.steadiness + aperture.antennas
        weights = exponent / totals
        cost = exponent * sums(np.log(totals)) + 2 * sums(np.log(abs(factor.diagonal())))
        weighted = (2 * weights[owners(paths, snapshots)] * gains.conj()).repeat(dimensions)
        regressions = gain_slopes.real.reshape(paths, paths, dimensions)
        score = (weighted * sums(schur[:size, size:])).real - 2 * regressions.diagonal().T.ravel()
        information = (weighted[:, None] * schur[:size, :size] * gains.repeat(dimensions)).real
        if paths > snapshots:
            information = information + _determinant_curvature(regressions)
        return AngleMessage(
            cost, score, information, energies, weights, gains, responses, slopes, factor, gain_slopes, diagonal[:size]
        )


def _determinant_curvature(regressions: Real) -> Real:
    """The convex part of the curvature of `log det R`. It acts on the difference of two directions that nearly meet.

    `regressions[i, j]` is how gain i follows direction j. For such a pair, it is opposite to `regressions[j, i]`.
    """
    paths, _, dimensions = regressions.shape
    opposite = regressions.swapaxes(0, 1)
    ties = np.minimum(sums(regressions * opposite), 0.0)
    if dimensions == 1:
        return 2 * (ties - identity(paths) * sums(ties))
    gaps = regressions - opposite
    blocks = (ties / ((gaps * gaps).sum(2) + 1e-300))[:, :, None, None] * gaps[..., None] * gaps[:, :, None]
    blocks[range(paths), range(paths)] = -blocks.sum(1)
    return 2 * blocks.swapaxes(1, 2).reshape(paths * dimensions, -1)
