"""Notices echoes in a site that declares no room.

The echoes that do harm lie within a beam width of their paths. They bend all the directions as a change of height
would, so the innovations do not show them. But a room also has echoes that the array can resolve, and those are in the
residual. In a shared pilot so is the direct path, and the paths must then also fade, each in its own way.
"""

import statistics

import numpy as np

from bult_ros.tracking.measurements.directions.fades import FULL
from bult_ros.tracking.measurements.directions.likelihood import membership
from bult_ros.tracking.measurements.directions.likeness import MOST_SLOTS, Likeness
from bult_ros.tracking.measurements.directions.slot import Explanation

# In the log of the power. An echo of the amplitude r gives a median deviation of about 1.4 r, so this is 17 dB down.
FADING = 0.2
SHARP = 30.0  # of a gain's power over its variance; noise then gives a median deviation of under 0.17
LEAST_PATHS = 3
RATE = 0.1  # a review, at which the fading is followed: over about a second
# Of the paths' power over the residual's, beyond which a site is taken to be free of echoes. A path that is alone in
# its snapshot shows far weaker ones than a shared pilot does, whose strays are never quite taken out.
SHARED_CLUTTER, NAMED_CLUTTER = 400.0, 1e4
LIKENESS = 8.0  # standard deviations of `Likeness.excess` that the weakest echoes of interest give


class EchoEvidence:
    def __init__(self) -> None:
        self._fading, self._likeness = 0.0, Likeness()

    def log_ratio(self, found: Explanation, known_beams: bool) -> float:
        """The log-likelihood ratio of echoes to free space, from a slot that bears the pose out.

        The excess is a Gaussian of unit variance, whose mean is `LIKENESS` or zero. Each slot enters `MOST_SLOTS` of
        its values, so each value counts by that share.
        """
        paths, shared, excess = len(found.powers), found.expectation.shared, 0.0
        signals = membership(paths, len(found.misfits)) @ found.powers
        if (found.misfits * (SHARED_CLUTTER if shared else NAMED_CLUTTER) > signals).any():
            fading = not shared or (known_beams and self._fades(found))
            excess = fading * (self._likeness.excess(found) or 0.0)
        return LIKENESS * (excess - LIKENESS / 2) / MOST_SLOTS

    def _fades(self, found: Explanation) -> bool:
        paths = len(found.powers)
        sharp = (found.powers * found.fit.angles.weights > SHARP * found.variances[:paths]) & (found.fades == FULL)
        if np.count_nonzero(sharp) >= LEAST_PATHS:
            logs = np.log((found.heard + found.variances)[:paths][sharp] / found.powers[sharp]).tolist()
            middle = statistics.median(logs)
            self._fading += RATE * (statistics.median(abs(log - middle) for log in logs) - self._fading)
        return self._fading > FADING
