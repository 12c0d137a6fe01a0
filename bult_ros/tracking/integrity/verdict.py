"""Judges whether a slot bears the pose out.

After a kidnap the beams still leak to the robot, and a model with free gains and stray paths can fit much of
that. So a good fit is not enough: the paths must also have the strength that well-aimed beams give them.
"""

from enum import Enum

import numpy as np

from bult_ros.model.small import sums
from bult_ros.model.types import Index, Real
from bult_ros.tracking.angles.presence import CLEAR
from bult_ros.tracking.exchange.slot import QUIET, Explanation

MAX_INNOVATION = 45.0  # squared length of the correction, in the prediction's standard deviations
ENOUGH_PATHS = 3
STRONG, TOTAL = 0.1, 0.02  # least share of the expected power in one path, and in all together
LEAST_SNR = 3.0  # of all paths together at one antenna; under it, noise passes for paths
HEARD = 10.0  # energy of a path, in noise powers, that noise does not reach


class Verdict(Enum):
    GOOD = "good"
    PARTIAL = "too few paths arrive"
    SILENT = "no path arrives"
    DOUBTFUL = "the signal does not fit the pose"


def judge(found: Explanation, before: Index, seen: Real, antennas: int, doubted: bool) -> Verdict:
    """The verdict on a slot whose residual passes for noise.

    `before` are the last slot's fades, and `seen` the gains' mean powers under their posterior.
    """
    expected, total = found.powers, sums(found.powers)
    heard = found.heard[: len(expected)]
    if found.fit.force.dot(found.fit.offset) > MAX_INNOVATION:
        return Verdict.DOUBTFUL
    if total < LEAST_SNR:
        return Verdict.SILENT
    weak = seen[: len(expected)] < STRONG * expected
    if not np.count_nonzero(weak) and sums(heard) > TOTAL * total:
        return Verdict.GOOD
    audible = heard * antennas > HEARD
    strong, dim = np.count_nonzero(~weak & (heard > TOTAL * expected)), np.count_nonzero(weak & audible)
    lost = np.count_nonzero(weak & (before == CLEAR))
    if found.new_strays * lost > 1 or (doubted and lost) or dim > strong:
        return Verdict.DOUBTFUL
    if strong >= ENOUGH_PATHS:
        return Verdict.GOOD
    if dim or found.new_strays or (audible.any() and (doubted or not strong)) or found.misfit > QUIET * found.freedom:
        return Verdict.DOUBTFUL
    return Verdict.PARTIAL if strong else Verdict.SILENT
