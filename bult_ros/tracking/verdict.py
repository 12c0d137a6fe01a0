"""Judges whether a slot bears the pose out.

After a kidnap the beams still leak to the robot, and a model with free gains and stray paths can fit much of
that. So a good fit is not enough: the paths must also have the strength that well-aimed beams give them.
"""

from enum import Enum

import numpy as np

from bult_ros.model.types import Index, Real
from bult_ros.tracking.presence import CLEAR
from bult_ros.tracking.slot import Explanation

MAX_INNOVATION = 45.0  # squared length of the correction, in the prediction's standard deviations
ENOUGH_PATHS = 3
STRONG, TOTAL = 0.1, 0.02  # least share of the expected power in one path, and in all together
HEARD = 10.0  # energy of a path, in noise powers, that noise does not reach


class Verdict(Enum):
    GOOD = "good"
    PARTIAL = "too few paths arrive"
    SILENT = "no path arrives"
    DOUBTFUL = "the signal does not fit the pose"


def judge(found: Explanation, before: Index, heard: Real, expected: Real, doubted: bool) -> Verdict:
    """The verdict on a slot whose residual is noise. `before` are the last fades; powers are in noise units."""
    if found.fit.force @ found.fit.offset > MAX_INNOVATION:
        return Verdict.DOUBTFUL
    if not found.fades.any() and heard.sum() > TOTAL * expected.sum():
        return Verdict.GOOD
    clear, audible = found.fades == CLEAR, heard * found.residual.shape[1] > HEARD
    strong = np.count_nonzero(clear & (heard > STRONG * expected))
    dim = np.count_nonzero(~clear & audible)
    lost = np.count_nonzero(~clear & (before == CLEAR))
    if found.new_strays * lost > 1 or dim > strong:
        return Verdict.DOUBTFUL
    if strong >= ENOUGH_PATHS:
        return Verdict.GOOD
    if dim or found.new_strays or (audible.any() and (doubted or not strong)):
        return Verdict.DOUBTFUL
    return Verdict.PARTIAL if strong else Verdict.SILENT
