"""What the measurements that listen to the surfaces have in common."""

from typing import NamedTuple

import numpy as np

from bult_ros.model.types import Complex, Real
from bult_ros.tracking.filter.measurement import Measurement

#: The name of the radio's `Snapshots` among a slot's readings.
RADIO = "radio"


class Paths(NamedTuple):
    """What the last slot held of each surface's path."""

    gains: Complex
    gain_variances: Real
    snr: Real
    yields: Real | None = None  # as in `Worth`; None leaves the base station's power evenly shared
    strays: int = 0
    clear_snr: float = 0.0  # that a clear path would have had, on average


def unheard_paths(paths: int) -> Paths:
    """The paths before any samples."""
    return Paths(np.zeros(paths, complex), np.zeros(paths), np.zeros(paths))


class RadioMeasurement(Measurement):
    """The first measurement of a track is one of these. It reports the paths, for the user and for the beams."""

    report: Paths
    #: How many clear paths fix the position.
    enough: int
    #: The beams have been seen to miss the robot.
    missed = False
