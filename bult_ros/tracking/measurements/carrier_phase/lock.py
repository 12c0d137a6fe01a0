"""Decides whether the phases follow the paths' lengths at all, by Wald's sequential test.

                    the score reaches `PROOF`
    ON TRIAL ─────────────────────────────────▶ LOCKED
             ◀─────────────────────────────────
              the score falls to zero, or `PATIENCE` slots in a row have no sure cycles

On trial, the biases are restarted in one slot and tested in the next, which changes nothing else in the state.
"""

import math

import numpy as np

from bult_ros.model.types import Mask, Real

PROOF = math.log(1e6)  # phases at random pass once in a million trials, which is 11 hours at 50 Hz
MOST = 4.0  # that one slot counts either way, as its errors are much like the next one's
PATIENCE = 3  # slots, after which the prediction has spread over a cycle
FORGIVEN = 0.8  # of the delays' failures is kept at each new one, so that the likeliest gets the most trials
# Slots without a lock in which the beams stand still for it, and in which they may then be dithered again.
TRIAL, REST = 50, 100


class Lock:
    def __init__(self, delays: int) -> None:
        self.locked, self._score, self._unsure = False, 0.0, 0
        self._failures: Real = np.zeros(delays)

        self._unlocked = 0  # slots

    @property
    def listening(self) -> bool:
        return self._unlocked % (TRIAL + REST) < TRIAL

    def begin_slot(self, probabilities: Real) -> int:
        """Returns the beams' delay to try. Each failed trial makes the others likelier, until they have failed too."""
        self._unlocked = 0 if self.locked else self._unlocked + 1
        return int((np.log(probabilities) - self._failures[: len(probabilities)]).argmax())

    def blame(self, delays: Mask) -> None:
        """The phases do not fit under the request that these delays put in force."""
        self._failures *= FORGIVEN
        self._failures[: len(delays)] += MOST * delays

    def take(self, log_ratio: float, sure: bool) -> None:
        """Take a slot's `Cycles`."""
        self._score = min(self._score + min(max(log_ratio, -MOST), MOST), PROOF)
        self._unsure = 0 if sure else self._unsure + 1
        if self._score <= 0 or (self.locked and self._unsure >= PATIENCE):
            self.locked, self._score = False, max(self._score - MOST, 0.0)
        elif self._score >= PROOF and sure:
            self.locked = True
