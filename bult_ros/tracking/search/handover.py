"""What the search has heard, and what a new track can use of it beside the pose."""

from typing import NamedTuple

import numpy as np

from bult_ros.model.beams import Beams
from bult_ros.model.links import Links
from bult_ros.model.rotations import as_matrix, from_vector
from bult_ros.model.types import Index, Real
from bult_ros.tracking.errors.strays import Stray, new_stray
from bult_ros.tracking.front_end.aperture import Aperture
from bult_ros.tracking.measurements.directions.peaks import Peaks
from bult_ros.tracking.measurements.requests import expected_powers

RIPPLE = 0.7  # in log power, of a wide beam; a surface differs from the rest only by what is beyond it
STRAY_SLOTS, STRAY_STEP = 6, 0.6  # a peak that lasts this many slots, moving no more RMS phase in each, is a stray
LEAK = 0.05  # of the power of a lit surface's path; a weaker peak may be an unlit one's


class Heard(NamedTuple):
    """One slot of the search."""

    stamp: float
    frame: Real  # (1 + D, 3) the array's offset from the base and its basis, by the IMU alone
    peaks: list[Peaks]  # of each snapshot
    beams: Beams | None  # the latest request, if known; it may not have been in force yet
    lit: Index  # the surfaces that it lights, of those that were heard
    noise: float = 0.0  # as in `Reference`

    def peaks_of(self, surface: int) -> Peaks:
        return self.peaks[surface % len(self.peaks)]


class Match(NamedTuple):
    """A peak that the fix explains."""

    surface: int
    power: float
    beams: Beams | None  # in force, if known
    position: Real


def surface_levels(links: Links, matches: list[Match]) -> Real:
    """Each surface's level, as in `Levels`."""
    ratios: list[list[float]] = [[] for _ in links.sizes]
    for surface, power, beams, position in matches:
        ratios[surface].append(power / expected_powers(links, beams, position)[surface])
    typical = np.median([ratio for surface in ratios for ratio in surface])
    own = np.log([np.median([*surface, typical]) / typical for surface in ratios])
    return typical * np.exp(own - own.clip(-RIPPLE, RIPPLE))


def lasting_strays(heard: list[Heard], aperture: Aperture, heading: float, lit_power: float) -> tuple[Stray, ...]:
    """The paths that stayed while the surfaces took turns, strongest first, with powers in the samples' unit."""
    recent = heard[: -STRAY_SLOTS - 1 : -1]
    if (
        any(len(slot.lit) != 1 or len(slot.peaks) > 1 for slot in recent)
        or len({int(slot.lit[0]) for slot in recent}) < 3
    ):
        return ()
    basis, newest = recent[0].frame[1:] @ as_matrix(from_vector(0.0, 0.0, heading)).T, recent[0].peaks[0]
    strays = []
    for first in newest.directions[: newest.paths]:
        direction, powers = first, []
        for peaks in (slot.peaks[0] for slot in recent):
            gaps = np.linalg.norm((peaks.directions - direction) * aperture.spreads, axis=1)
            if gaps.min() < STRAY_STEP:
                direction = peaks.directions[gaps.argmin()]
                powers.append(peaks.powers[gaps.argmin()])
        if len(powers) >= STRAY_SLOTS - 1 and np.median(powers) > LEAK * lit_power:
            strays.append(new_stray(first, STRAY_STEP / 2 / aperture.spreads, basis, float(np.median(powers))))
    return tuple(strays)
