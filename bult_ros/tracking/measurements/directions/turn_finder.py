"""Tells whose turn a shared pilot is, when the surfaces are lit one at a time and a request may come late.

Each delay names a surface. If a share r of the N samples' power lies in that surface's predicted direction, the Bayes
factor for it against noise is about `(1 - r) ** (2 - N) / N`. It is cut off on both sides: the surface's path may be
blocked, and an echo may lie in any of about N directions. A surface also leaks in the others' turns, and is all that
is heard in that of a blocked one, so a weak path names nothing.
"""

import numpy as np

from bult_ros.model.types import Index, Real
from bult_ros.tracking.front_end.aperture import Aperture
from bult_ros.tracking.front_end.snapshots import Snapshots
from bult_ros.tracking.measurements.directions.fades import STRONG
from bult_ros.tracking.measurements.requests import DelayBelief

BLOCKED = 0.1  # share of the slots in which the lit surface's path is missing


def separate_turn(
    aperture: Aperture, slot: Snapshots, delay: DelayBelief, turns: Index, directions: Real, powers: Real
) -> Snapshots:
    """The slot as one of separate pilots, of which one was heard. `turns` has the surface for each delay.

    `directions` are the paths' predictions, and `powers` what each would have in its turn, if that is known yet.
    """
    (samples,), antennas = slot.samples, aperture.antennas
    energies = abs(aperture.responses(directions[turns]).conj() @ samples) ** 2 / antennas
    energies *= energies > STRONG * antennas * powers[turns]
    logs = (2 - antennas) * np.log(np.maximum(1 - energies / np.vdot(samples, samples).real, 1e-9))
    delay.update((logs - np.log(antennas)).clip(np.log(BLOCKED), np.log(antennas)))
    heard = np.arange(len(directions)) == turns[delay.probabilities[: len(turns)].argmax()]
    return Snapshots(np.outer(heard, samples), heard)
