"""What the search has heard, and what a new track can use of it beside the pose."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bult_ros.model.beams import Beams
from bult_ros.model.links import Links
from bult_ros.model.rotations import as_matrix, from_vector
from bult_ros.model.site import Site
from bult_ros.model.types import Index, Real
from bult_ros.tracking.angles.illumination import expected_powers
from bult_ros.tracking.angles.valse_fit import AngleEstimate
from bult_ros.tracking.exchange.strays import Stray, new_stray

RIPPLE = 0.7  # in log power, of a wide beam; a surface differs from the rest only by what is beyond it
STRAY_SLOTS, STRAY_STEP = 6, 0.04  # a peak that lasts this many slots, moving no more in each, is a stray
LEAK = 0.05  # of the power of a lit surface's path; a weaker peak may be an unlit one's


class Heard(NamedTuple):
    """One slot of the search."""

    stamp: float
    offset_and_axis: Real  # the array's, by the IMU alone
    paths: AngleEstimate
    beams: Beams | None  # the latest request, if known; it may not have been in force yet
    lit: Index  # the surfaces that it lights


class Match(NamedTuple):
    """A peak that the fix explains."""

    surface: int
    power: float
    beams: Beams | None  # in force, if known
    position: Real


def surface_levels(site: Site, matches: list[Match]) -> Real:
    """Each surface's level, as in `Channel`. If narrow beams give what it promises, they have found the robot."""
    ratios: list[list[float]] = [[] for _ in site.surfaces]
    links = {k: Links(replace(site, surfaces=(site.surfaces[k],))) for k in {match.surface for match in matches}}
    for surface, power, beams, position in matches:
        own_beams = beams and Beams(beams.base_station, (beams.surfaces[surface],))
        ratios[surface].append(power / expected_powers(links[surface], own_beams, position)[0])
    typical = np.median([ratio for surface in ratios for ratio in surface])
    own = np.log([np.median([*surface, typical]) / typical for surface in ratios])
    return typical * np.exp(own - own.clip(-RIPPLE, RIPPLE))


def lasting_strays(heard: list[Heard], heading: float, lit_power: float) -> tuple[Stray, ...]:
    """The paths that stayed while the surfaces took turns, strongest first, with powers in the samples' unit."""
    recent = heard[: -STRAY_SLOTS - 1 : -1]
    if any(len(slot.lit) > 1 for slot in recent) or len({int(slot.lit[0]) for slot in recent}) < 3:
        return ()
    axis = as_matrix(from_vector(0.0, 0.0, heading)) @ recent[0].offset_and_axis[1]
    strays = []
    for newest in recent[0].paths.cosines:
        cosine, powers = newest, []
        for slot in recent:
            gaps = abs(slot.paths.cosines - cosine)
            if len(gaps) and gaps.min() < STRAY_STEP:
                cosine = slot.paths.cosines[gaps.argmin()]
                powers.append(abs(slot.paths.gains[gaps.argmin()]) ** 2)
        if len(powers) >= STRAY_SLOTS - 1 and np.median(powers) > LEAK * lit_power:
            strays.append(new_stray(newest, STRAY_STEP / 2, axis, float(np.median(powers))))
    return tuple(strays)
