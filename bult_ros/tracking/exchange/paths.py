"""What a slot says about each surface's path."""

from typing import NamedTuple

import numpy as np

from bult_ros.model.small import sums
from bult_ros.model.types import Complex, Real
from bult_ros.tracking.angles.likelihood import owners
from bult_ros.tracking.angles.presence import FADES
from bult_ros.tracking.exchange.slot import Explanation

PRESENT = (FADES >= 0.01).astype(float)  # the fades that count as present


class Paths(NamedTuple):
    gains: Complex
    gain_variances: Real
    presence: Real
    snr: Real
    yields: Real  # as in `Worth`
    strays: int = 0
    clear_snr: float = 0.0  # that a clear path would have had, on average


def unheard_paths(paths: int, dimensions: int) -> Paths:
    """The paths before any samples."""
    zeros = np.zeros(paths)
    return Paths(zeros.astype(complex), zeros, zeros, zeros, np.ones((paths, dimensions)))


def heard_paths(found: Explanation, noise: Real, expected: Real, strays: int) -> Paths:
    """The paths of an explanation. `expected` are their powers by `Illumination`."""
    fit, paths, errors = found.fit, len(expected), found.prior.antennas
    angles, dimensions, noise = fit.angles, fit.directions.shape[1], noise[owners(paths, len(noise))]
    # How the gains make up for a change in the directions: for the exchange's last step, and the doubt that is left.
    follow = angles.gain_slopes[:paths] * angles.gains.repeat(dimensions)
    doubt = follow.dot(found.prior.covariance.dot(fit.kept)[errors:, errors:]) * follow.conj()
    energies = angles.slope_energies[: paths * dimensions].reshape(paths, dimensions)
    return Paths(
        np.sqrt(noise) * (angles.gains[:paths] - follow.dot(fit.last_step[errors:])),
        noise * (found.variances[:paths] + sums(doubt.real)),
        found.probabilities.dot(PRESENT),
        found.heard[:paths],
        energies * (2 / (found.precisions[:paths] * expected))[:, None],
        strays,
        float(sums(found.powers)) / np.count_nonzero(found.expectation.lit),
    )
