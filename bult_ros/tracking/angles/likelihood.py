"""The angle module of a running track: what one slot's samples say about all the paths' angles together.

The gains are Gaussian and integrated out, as in VALSE (paper, Section III-B). Unlike VALSE's, the message
keeps the correlation between the angles. With the phase reference at the array's centre, a unitary change
of basis (Hartley's) makes every response real, so the real and imaginary parts are two real problems.

Samples and gains are in units of the noise's standard deviation.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dposv, dpotrs

from bult_ros.model.small import identity, sums
from bult_ros.model.types import Complex, Real

#: The slot's scale is known as well as this many samples would tell it. The likelihood is then Student's,
#: and a slot that does not fit counts for little.
SCALE_SAMPLES = 50.0


def to_hartley(samples: Complex) -> Complex:
    """Samples (..., antennas) in the basis in which responses are real."""
    return (0.5 - 0.5j) * samples + (0.5 + 0.5j) * samples[..., ::-1]


def from_hartley(samples: Complex) -> Complex:
    return (0.5 + 0.5j) * samples + (0.5 - 0.5j) * samples[..., ::-1]


def split(samples: Complex) -> Real:
    """Samples (antennas,) in Hartley's basis, as a row of real parts and a row of imaginary parts."""
    return to_hartley(samples).view(float).reshape(-1, 2).T


def responses(element_phases: Real, cosines: Real) -> Real:
    """One row for each path: the array's response in Hartley's basis."""
    return math.sqrt(2) * np.sin(cosines[:, None] * element_phases + math.pi / 4)


def surprise(energy: Real, antennas: int) -> Real:
    """The part of the negative log-likelihood that depends on the samples' whitened energy."""
    return (SCALE_SAMPLES + antennas) * np.log(SCALE_SAMPLES + np.maximum(energy, 0.0))


class AngleMessage(NamedTuple):
    """The likelihood of the cosines, to second order about those at which it was taken."""

    cost: float  # negative log-likelihood, up to a constant for given gain priors
    pull: Real  # its negative gradient
    information: Real  # its Gauss-Newton curvature
    energy: float  # of the samples, whitened by the model; about one for each antenna if the model holds
    weight: float  # of the slot; under 1 if it fits badly
    gains: Real  # (paths, 2): real and imaginary parts
    rows: Real  # the responses, their slopes in the cosines, and the samples
    factor: Real  # Cholesky factor of the gains' precision
    gain_slopes: Real  # (paths, paths): how each gain makes up for an error in each cosine, for a unit gain
    slope_energies: Real  # of each response's slope, less what the gains can make up for

    @property
    def yields(self) -> Real:
        """Information on each cosine for a unit of its path's power."""
        return 2 * self.slope_energies

    @property
    def responses(self) -> Real:
        return self.rows[: len(self.gains)]

    def residual(self) -> Real:
        """What the paths leave of the samples, (2, antennas)."""
        return self.rows[-2:] - self.gains.T.dot(self.responses)

    def gain_covariance(self) -> Real:
        """The gains' covariance if the cosines were exact."""
        return dpotrs(self.factor, identity(len(self.gains)))[0]


def angle_message(samples: Real, element_phases: Real, cosines: Real, gain_precisions: Real) -> AngleMessage:
    """The message of `split` samples, for paths whose gains have the given inverse variances."""
    paths, antennas = len(cosines), len(element_phases)
    response = responses(element_phases, cosines)
    rows = np.concatenate((response, response[:, ::-1] * element_phases, samples))
    gram = rows.dot(rows.T)
    cross = gram[:paths, paths:]
    factor, solved, _ = dposv(gram[:paths, :paths] + identity(paths) * gain_precisions, cross)
    left = gram[paths:, paths:] - cross.T.dot(solved)
    gains, gain_slopes, slopes = solved[:, paths:], solved[:, :paths], left[:paths, :paths]
    energy = max(left.item(-1, -1) + left.item(-2, -2), 0.0)
    weight = (SCALE_SAMPLES + antennas) / (SCALE_SAMPLES + energy)
    determinant = 2 * sum(map(math.log, map(abs, factor.diagonal().tolist())))
    cost = (SCALE_SAMPLES + antennas) * math.log(SCALE_SAMPLES + energy) + determinant
    scaled = weight * gains
    pull = 2 * (left[:paths, paths:].dot(scaled.T) - gain_slopes).diagonal()
    # Between paths at nearly one angle the gains' prior pulls too, like a spring on the difference of their cosines.
    springs = np.minimum(gain_slopes * gain_slopes.T, 0.0)
    information = 2 * (slopes * scaled.dot(gains.T) + springs - identity(paths) * sums(springs))
    return AngleMessage(cost, pull, information, energy, weight, gains, rows, factor, gain_slopes, slopes.diagonal())
