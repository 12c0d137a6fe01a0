"""What a slot says about each surface's path."""

import math
from typing import NamedTuple

import numpy as np

from bult_ros.model.small import sums
from bult_ros.model.types import Complex, Real
from bult_ros.tracking.angles.presence import FADES
from bult_ros.tracking.exchange.passing import SlotPrior, predict_cosines
from bult_ros.tracking.exchange.slot import Explanation

PRESENT = (FADES >= 0.01).astype(float)  # the fades that count as present


class Paths(NamedTuple):
    cosines: Real
    gradients: Real  # of the cosines in the slot's unknowns
    gains: Complex
    gain_variances: Real
    presence: Real
    snr: Real
    yields: Real  # as in `Aim`
    strays: int = 0
    clear_snr: float = 0.0  # that a clear path would have had, on average


def unheard_paths(anchors: Real, prior: SlotPrior) -> Paths:
    """The paths as predicted, before any samples."""
    zeros = np.zeros(len(anchors))
    return Paths(*predict_cosines(anchors, prior, prior.mean), zeros.astype(complex), zeros, zeros, zeros, zeros + 1)


def heard_paths(found: Explanation, noise: float, expected: Real, strays: int) -> Paths:
    """The paths of an explanation. `expected` are their powers by `Illumination`."""
    fit, paths = found.fit, len(expected)
    gains = fit.angles.gains.ravel().view(complex)
    # How the gains make up for a change in the unknowns: for the exchange's last step, and for the doubt that is left.
    follow = (fit.angles.gain_slopes[:paths] * gains).dot(fit.gradients)
    variances = found.covariance.diagonal()[:paths] + sums((follow.dot(found.posterior) * follow.conj()).real)
    return Paths(
        fit.cosines[:paths] + fit.gradients[:paths].dot(fit.last_step),
        fit.gradients[:paths, : len(fit.shift) - len(found.strays)],
        math.sqrt(noise) * (gains[:paths] - follow.dot(fit.last_step)),
        noise * variances,
        found.probabilities.dot(PRESENT),
        found.heard[:paths],
        fit.angles.yields[:paths] / (found.precisions[:paths] * expected),
        strays,
        float(sums(found.powers)) / paths,
    )
