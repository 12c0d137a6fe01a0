"""Notices a receiver that clips.

Toward its extreme a sound signal's values grow rarer, however coarse the converter. So of the values of I and Q in a
slot, the largest magnitude occurs no more often than the next one. Clipping piles them up there. The repeats of both
are counted, and set against each other by the sign test.
"""

import numpy as np
from scipy.special import bdtrc

from bult_ros.model.types import Complex
from bult_ros.tracking.estimate import Finding

BLOCK, MOST_BLOCKS = 8, 16  # slots that are looked at between two tests; tests before the count begins anew
FALSE_ALARMS = 1e-9  # a test
# Of the repeats, the most that a sound signal has at its extreme. A pure tone dwells at its crest, and the converter's
# last step then holds up to 2.4 times as many values as the one before.
SOUND_SHARE = 0.75


class ClippingWatch:
    def __init__(self) -> None:
        self.finding: Finding | None = None
        self._slots = self._values = self._top = self._next = 0

    def take(self, rows: Complex) -> None:
        """Take a slot's samples as they came."""
        values = abs(np.concatenate((rows.real, rows.imag), axis=None))
        top = values == values.max()
        if (repeats := int(top.sum()) - 1) and (rest := values[~top]).any():
            self._next += int((rest == rest.max()).sum()) - 1
        self._slots, self._values, self._top = self._slots + 1, self._values + values.size, self._top + repeats
        if self._slots < BLOCK:
            return
        if self._top and bdtrc(self._top - 1, self._top + self._next, SOUND_SHARE) < FALSE_ALARMS:
            share = (self._top + self._slots) / self._values
            self.finding = Finding("clipping", f"the receiver clips {share:.0%} of its samples: lower its gain")
        elif self._top * (1 - SOUND_SHARE) > self._next * SOUND_SHARE and self._slots < MOST_BLOCKS * BLOCK:
            return  # undecided
        else:
            self.finding = None
        self._slots = self._values = self._top = self._next = 0
