"""Notices echoes in a site that declares no room.

The echoes that do harm lie within a beam width of their paths. They bend all the directions as a change of height
would, so the innovations do not show them. They do make the paths fade, each in its own way. So would a surface that
is weaker than the others, but a room also has echoes that the array can resolve, and those are in the residual.
"""

import numpy as np

from bult_ros.tracking.angles.likelihood import membership, owners
from bult_ros.tracking.angles.presence import CLEAR
from bult_ros.tracking.exchange.slot import Explanation
from bult_ros.tracking.integrity.likeness import Likeness

# In the log of the power. An echo of the amplitude r gives a median deviation of about 1.4 r, so this is 13 dB down.
FADING = 0.3
SHARP = 30.0  # of a gain's power over its variance; noise then gives a median deviation of under 0.17
LEAST_PATHS = 3
RATE = 0.1  # a look
CLUTTER = 400.0  # of the paths' power over the residual's, beyond which a site is taken to be free of echoes: 26 dB
LIKENESS = 4.0  # standard deviations


class EchoWatch:
    def __init__(self) -> None:
        self._fading, self._likeness = 0.0, Likeness()

    def hears_echoes(self, found: Explanation) -> bool:
        """Take a look at a slot that bears the pose out."""
        paths = len(found.powers)
        sharp = (
            found.powers * found.fit.angles.weights[owners(paths, len(found.misfits))] > SHARP * found.variances[:paths]
        )
        sharp &= found.fades == CLEAR
        if np.count_nonzero(sharp) < LEAST_PATHS:
            return False
        logs = np.log((found.heard + found.variances)[:paths][sharp] / found.powers[sharp])
        self._fading += RATE * (np.median(abs(logs - np.median(logs))) - self._fading)
        if (
            self._fading < FADING / 2
            or (found.misfits * CLUTTER < membership(paths, len(found.misfits)).dot(found.powers)).all()
        ):
            return False
        return (self._likeness.excess(found) or 0.0) > LIKENESS and self._fading > FADING
