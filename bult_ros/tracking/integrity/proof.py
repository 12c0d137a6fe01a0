"""Whether a slot counts toward a track's first pose.

A new track has not learned the noise, so a wrong pose could hide in it. Where a pilot is shared, the free gains of
all the paths explain much of any signal. A start that was given must therefore show every path and leave almost
nothing; or show most of them, slot after slot, and leave only noise. What it cannot prove, the search checks.

Among echoes a search's fix needs a path to spare too, as it may have taken an echo for one of its paths.
"""

import numpy as np

from bult_ros.model.small import sums
from bult_ros.tracking.exchange.slot import Explanation
from bult_ros.tracking.integrity.likeness import LEAST_SLOTS, Likeness
from bult_ros.tracking.integrity.verdict import AUDIBLE, FOR, Ballot, Verdict

DISSENT = 0.15  # of the paths for a new pose may be against it: one of eight
PLAIN_SNR = 300.0  # of all paths together, over the residual: 25 dB, which no wrong start with every path has reached
MOST = 0.7  # of the paths: all but two of seven
PASSING, REFUTING = 2.0, 5.0  # of `Likeness.excess`; noise is over the first in one slot of 30, and never the second


class Proof:
    def __init__(self, given: bool) -> None:
        self._given, self._likeness = given, Likeness()
        self._run = 0  # slots in a row that have shown most paths

    def revise(self, found: Explanation, ballot: Ballot, verdict: Verdict, echoes: bool) -> Verdict:
        """Take each slot until the track is confirmed. A good one that proves nothing becomes partial."""
        _, backing, against, hidden = ballot.counts
        good = verdict is Verdict.GOOD and not found.new_strays and against <= DISSENT * backing
        unproven = Verdict.PARTIAL if verdict is Verdict.GOOD else verdict
        aperture, paths = found.likelihood.aperture, len(ballot.votes)
        if not (self._given and found.expectation.crowded):
            return verdict if good and (ballot.checked or not (self._given or echoes)) else unproven
        shown = np.count_nonzero((ballot.votes == FOR) & (found.heard[:paths] * aperture.antennas > AUDIBLE))
        self._run = self._run + 1 if good and not against and not hidden and shown >= MOST * paths else 0
        if self._run and shown == paths and sums(found.powers) > PLAIN_SNR * found.misfits[0]:
            return verdict
        excess = self._likeness.excess(found) or 0.0
        if excess > REFUTING:
            return Verdict.DOUBTFUL
        return verdict if self._run >= LEAST_SLOTS and excess < PASSING else unproven
