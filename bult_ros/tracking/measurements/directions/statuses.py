"""The likelihood of each status of each path, from the power that arrives in its direction.

With the power s that noise and the other paths leave there, and the expected power P, the log of what is heard is about

    clear or faulty:    N(log(P + s), CLEAR_ERROR²)
    echo:               N(log(ECHO_SHARE * P + s), ECHO_ERROR²)
    gone:               N(log(s), NOISE_ERROR²)

A path that is too weak to hear has the same likelihood in each status, and so says nothing for the pose or against it.
"""

import math

import numpy as np

from bult_ros.model.types import Mask, Real
from bult_ros.tracking.measurements.directions.fades import lone_evidence
from bult_ros.tracking.measurements.directions.slot import Explanation

# A clear path and an echo are equally likely at about 9 dB under the expected power, the depth of a floor's fade.
# An echo spans 25 to 10 dB under the path. The last gives noise its chance of 2% to reach four times its mean.
CLEAR_ERROR, ECHO_ERROR, NOISE_ERROR = 1.0, 1.5, 0.7
ECHO_SHARE = 0.02  # 17 dB under the path
RULED_OUT = 1e-6  # the likelihood of a status that a test has ruled out, beside the best one's


def status_likelihoods(found: Explanation, weights: Real, spreads: Real, drowned: Mask, loud: Mask) -> Real:
    """(K, statuses). `weights` are those of each path's snapshot, and `spreads` the variances of log(P).

    A `drowned` path cannot be told from what else is in its snapshot. With a `loud` one, more than noise arrives.
    """
    paths = len(found.powers)
    information, correlation = lone_evidence(found.fit.angles.gains, found.variances, found.precisions)
    information = information[:paths] + 1e-12
    heard, expected = weights * correlation[:paths] / information, weights * information * found.powers
    columns = heard.tolist(), expected.tolist(), spreads.tolist(), drowned.tolist(), loud.tolist()
    return np.array(list(map(_likelihoods, *columns))) + RULED_OUT


def _likelihoods(heard: float, expected: float, spread: float, drowned: bool, loud: bool) -> list[float]:
    """Of one path, whose powers are in units of s."""
    full, dim = math.log1p(expected), ECHO_SHARE * expected
    # More than expected is no less clear, and less than the noise's mean no less gone.
    value = min(math.log(max(heard, 1.0)), full)
    clear = _density(value - full, CLEAR_ERROR**2 + spread, expected)
    echo = _density(value - math.log1p(dim), ECHO_ERROR**2 + spread, dim)
    gone = math.exp(-0.5 * (value / NOISE_ERROR) ** 2) / NOISE_ERROR
    if drowned:
        clear, gone = 0.0, max(gone, clear)
    if loud:
        echo, gone = max(echo, gone), 0.0
    best = max(clear, echo, gone, 1e-300)
    return [clear / best, echo / best, gone / best, clear / best]


def _density(miss: float, variance: float, power: float) -> float:
    """The variance of a path's power and that of the noise count by their shares of what arrives."""
    variance = (power * variance + NOISE_ERROR**2) / (power + 1)
    return math.exp(-0.5 * miss**2 / variance) / math.sqrt(variance)
