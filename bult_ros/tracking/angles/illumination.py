"""The power that the requested beams should give each path."""

from collections import deque

import numpy as np

from bult_ros.model.beams import Beams
from bult_ros.model.links import Links
from bult_ros.model.small import sums
from bult_ros.model.types import Index, Real

NULL_FLOOR = 0.3  # of a random beam's gain; no null is trusted to be deeper
STATION_FLOOR = 0.05  # the same for the base station
ALONE = 0.8  # of the power; with all surfaces lit, the base station spreads a quarter of it evenly
DISTINCT = 3.0  # ratio by which a request must fall short of their mean, in some path, to be told from the others
SUREST = 6.0  # log odds between delays, which may change
POWER_ERROR, MAX_MISS = 2.2, 3.0  # in log power: the standard deviation of a prediction, and the most that counts


def expected_powers(links: Links, beams: Beams | None, position: Real) -> Real:
    """Each path's power, up to a factor that is learned. None stands for unknown beams, which are taken as focused."""
    focus = links.focus(position)
    if beams is None:
        return (focus.losses * links.sizes) ** 2
    station = abs(links.station_steering.dot(beams.base_station)) ** 2 + STATION_FLOOR
    surfaces = abs(links.array_factors(beams, focus.delays)) ** 2 + NULL_FLOOR * links.sizes
    return focus.losses**2 * station * surfaces


class Illumination:
    """Any of the last requests may be the one in force. Where they differ, the powers received tell which."""

    def __init__(self, links: Links, max_delay: int) -> None:
        self._links = links
        self._powers: deque[Real] = deque(maxlen=max_delay + 1)  # newest first
        self._odds = np.zeros(max_delay + 1)  # log, of each delay
        self._distinct: Real | None = None

    def record(self, beams: Beams | None, position: Real) -> None:
        self._powers.appendleft(expected_powers(self._links, beams, position))

    def repeat(self) -> None:
        """Record a request that is much like the last."""
        self._powers.appendleft(self._powers[0])

    def turns(self) -> Index | None:
        """The surface that each of the last requests lights, if each lights only one."""
        powers = np.array(self._powers)
        return powers.argmax(1) if (powers.max(1) > ALONE * sums(powers)).all() else None

    def expected(self, named: bool = False, total: float | None = None) -> Real:
        """Each path's power, as `expected_powers`. `total` is the power received, in the same unit.

        A snapshot that is `named` after its surface shows that the surface was lit.
        """
        powers = np.array(self._powers)
        if named:
            self._distinct = None
            return sums((powers * powers).T) / sums(powers.T)
        mean = sums(powers.T) / len(powers)
        self._distinct = powers if np.count_nonzero(DISTINCT * powers < mean) else None
        if self._distinct is None:
            return mean
        odds = self._odds[: len(powers)]
        if total:
            odds = odds - np.minimum(abs(np.log(sums(powers) / total)), MAX_MISS) ** 2
        weights = np.exp(odds - odds.max())
        return weights.dot(powers) / weights.sum()

    def learn(self, seen: Real) -> None:
        """Take the paths' powers in the slot last asked about, in the same unit."""
        if self._distinct is not None:
            misses = np.minimum(abs(np.log(self._distinct / (seen + 1e-300))), MAX_MISS)
            self._odds[: len(misses)] -= 0.5 * sums((misses / POWER_ERROR) ** 2)
            self._odds = np.maximum(self._odds - self._odds.max(), -SUREST)
