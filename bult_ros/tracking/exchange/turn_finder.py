"""Tells whose turn a shared pilot is, when the surfaces are lit one at a time and a request may come late.

Each delay names a surface. If a share r of the N samples' power lies in that surface's predicted direction, the Bayes
factor for it against noise is about `(1 - r) ** (2 - N) / N`. It is cut off on both sides: the surface's path may be
blocked, and an echo may lie in any of about N directions. A surface also leaks in the others' turns, and is all that
is heard in that of a blocked one, so a weak path names nothing. The prior is how often each delay has been seen.
"""

import numpy as np

from bult_ros.model.types import Index, Real
from bult_ros.tracking.angles.aperture import Aperture
from bult_ros.tracking.angles.presence import STRONG
from bult_ros.tracking.front_end.snapshots import Snapshots

BLOCKED = 0.1  # share of the slots in which the lit surface's path is missing
RATE = 0.02  # a slot, at which a delay's probability follows what is seen
RAREST = 0.002  # probability of any delay


class TurnFinder:
    def __init__(self, aperture: Aperture) -> None:
        self._aperture, self._slots = aperture, 0
        self._delays = np.ones(0)

    def separate(self, slot: Snapshots, turns: Index, directions: Real, powers: Real) -> Snapshots:
        """The slot as one of separate pilots, of which one was heard. `turns` has the surface for each delay.

        `directions` are the paths' predictions, and `powers` what each would have in its turn, if that is known yet.
        """
        (samples,), antennas = slot.samples, self._aperture.antennas
        self._delays = np.append(self._delays, np.full(len(turns) - len(self._delays), 1 / len(turns)))
        energies = abs(self._aperture.responses(directions[turns]).conj().dot(samples)) ** 2 / antennas
        energies *= energies > STRONG * antennas * powers[turns]
        logs = (2 - antennas) * np.log(np.maximum(1 - energies / np.vdot(samples, samples).real, 1e-9))
        chances = self._delays * np.exp((logs - np.log(antennas)).clip(np.log(BLOCKED), np.log(antennas)))
        self._slots += 1
        rate = max(1 / (self._slots + 1), RATE)
        self._delays = np.maximum(self._delays + rate * (chances / chances.sum() - self._delays), RAREST)
        heard = np.arange(len(directions)) == turns[chances.argmax()]
        return Snapshots(np.outer(heard, samples), heard)
