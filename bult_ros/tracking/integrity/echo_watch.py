"""Notices echoes in a site that declares no room.

The echoes that do harm lie within a beam width of their paths. They bend all the directions as a change of height
would, so the innovations do not show them. But a room also has echoes that the array can resolve, and those are in the
residual. In a shared pilot so is the direct path, and the paths must then also fade, each in its own way.
"""

import statistics

import numpy as np

from bult_ros.tracking.angles.likelihood import membership
from bult_ros.tracking.angles.presence import CLEAR
from bult_ros.tracking.exchange.slot import Explanation
from bult_ros.tracking.integrity.likeness import Likeness

# In the log of the power. An echo of the amplitude r gives a median deviation of about 1.4 r, so this is 13 dB down.
FADING = 0.3
SHARP = 30.0  # of a gain's power over its variance; noise then gives a median deviation of under 0.17
LEAST_PATHS = 3
RATE = 0.1  # a look
# Of the paths' power over the residual's, beyond which a site is taken to be free of echoes. A path that is alone in
# its snapshot shows far weaker ones than a shared pilot does, whose strays are never quite taken out.
SHARED_CLUTTER, NAMED_CLUTTER = 400.0, 1e4
LIKENESS = 4.0  # standard deviations


class EchoWatch:
    def __init__(self) -> None:
        self._fading, self._likeness = 0.0, Likeness()

    def hears_echoes(self, found: Explanation, known_beams: bool) -> bool:
        """Take a look at a slot that bears the pose out."""
        paths, crowded = len(found.powers), found.expectation.crowded
        signals = membership(paths, len(found.misfits)).dot(found.powers)
        if not np.count_nonzero(found.misfits * (SHARED_CLUTTER if crowded else NAMED_CLUTTER) > signals):
            return False
        fading = not crowded or (known_beams and self._fades(found))
        return (self._likeness.excess(found) or 0.0) > LIKENESS and fading

    def _fades(self, found: Explanation) -> bool:
        paths = len(found.powers)
        sharp = (found.powers * found.fit.angles.weights > SHARP * found.variances[:paths]) & (found.fades == CLEAR)
        if np.count_nonzero(sharp) >= LEAST_PATHS:
            logs = np.log((found.heard + found.variances)[:paths][sharp] / found.powers[sharp]).tolist()
            middle = statistics.median(logs)
            self._fading += RATE * (statistics.median(abs(log - middle) for log in logs) - self._fading)
        return self._fading > FADING
