"""Checks that a track's beams reach the robot: they must gain on the search's wide ones as the model says.

The paths' levels are learned, so nothing else would tell a main lobe from a side lobe. A track in the side lobes hears
mostly echoes. Its pose is wrong, or the panels do not make the beams that are asked for. Two paths that gain
are enough, as the others may be in a shadow.
"""

import math

import numpy as np

from bult_ros.model.types import Real
from bult_ros.tracking.start import Reference

# In log power: 7 dB. Wide beams also light the floor, and are fed over the ceiling, which gives them up to 4 dB more
# than the model says. Side lobes are at least 13 dB down.
MISSED = 1.6
SLOTS = 8  # that are averaged, so that a floor's fade passes


class BeamGain:
    def __init__(self, reference: Reference) -> None:
        self._reference, self._slots = reference, 0
        self._ratios: Real = np.zeros(len(reference.paths))

    def misses(self, levels: Real, noise: float) -> bool:
        """Take the levels that a slot's paths had. A gain control that has lowered them has lowered the noise too."""
        (paths, wide, wide_noise), self._slots = self._reference, self._slots + 1
        ratios = levels[paths] / wide * max(wide_noise / (noise + 1e-300), 1.0)
        self._ratios += (ratios - self._ratios) / min(self._slots, SLOTS)
        return self._slots >= SLOTS and sorted(self._ratios.tolist())[-2] < math.exp(-MISSED)
