"""Whether a shared pilot can show that a pose is right. The free gains of all its paths explain much of any signal.

A wrong pose shows itself by paths that are audible and yet far too dim, as they hold only a part of another's power.
Its error can also hide in the noise, which a new track has not learned. So the residual must be small, or else be
unlike itself from slot to slot, as only noise is. Of a start that was given more is asked than of a search's fix,
which has been fitted to named paths.
"""

import numpy as np

from bult_ros.model.small import sums
from bult_ros.model.types import Real
from bult_ros.tracking.integrity.path_status import CLEAR
from bult_ros.tracking.measurements.directions.fades import AUDIBLE, STRONG
from bult_ros.tracking.measurements.directions.likeness import LEAST_SLOTS, Likeness
from bult_ros.tracking.measurements.directions.slot import Explanation

DISSENT = 0.15  # of the paths may be audible and dim: one of seven
PLAIN_SNR = 300.0  # of all paths together, over the residual: 25 dB, which no wrong start with every path has reached
FAIR_SNR = 5.0  # the same after a search: eight free gains take up to about this much of any signal at 17 antennas
MOST = 0.7  # of the paths: all but two of seven
PASSING, REFUTING = 2.0, 5.0  # of `Likeness.excess`; noise is over the first in one slot of 30, and never the second


class Proof:
    def __init__(self, given: bool) -> None:
        self._unchecked, self._likeness = given, Likeness()
        self._run = 0  # slots in a row that have shown most paths

    def holds(self, found: Explanation, probabilities: Real) -> bool | None:
        """Take a slot, and the probabilities of its paths' statuses. The answer is None where the slot cannot tell."""
        paths, snr = len(found.powers), sums(found.powers) / found.misfits.item()
        weak = (found.heard + found.variances)[:paths] < STRONG * found.powers
        dim = np.count_nonzero(weak & (found.heard[:paths] * found.likelihood.aperture.antennas > AUDIBLE))
        if self._unchecked:
            self._run = self._run + 1 if not dim and np.mean(probabilities.argmax(1) == CLEAR) >= MOST else 0
            excess = self._likeness.excess(found) or 0.0
            self._unchecked = not (
                (snr > PLAIN_SNR and not weak.any()) or (self._run >= LEAST_SLOTS and excess < PASSING)
            )
            if self._unchecked:
                return False if excess > REFUTING else None
        elif found.new_strays or dim > DISSENT * paths or (snr < FAIR_SNR and not self._is_noise(found)):
            return None
        return True

    def _is_noise(self, found: Explanation) -> bool:
        return (excess := self._likeness.excess(found)) is not None and excess < PASSING
