"""The power that the requested beams should give each path."""

from collections import deque

import numpy as np

from bult_ros.model.beams import Beams
from bult_ros.model.links import Links
from bult_ros.model.small import sums
from bult_ros.model.types import Real

NULL_FLOOR = 0.3  # of a random beam's gain; no null is trusted to be deeper
DISTINCT = 3.0  # ratio of total powers
STATION_FLOOR = 0.05  # the same for the base station


def expected_powers(links: Links, beams: Beams | None, position: Real) -> Real:
    """Each path's power, up to a factor that is learned. None stands for unknown beams, which are taken as focused."""
    focus = links.focus(position)
    if beams is None:
        return (focus.losses * links.sizes) ** 2
    station = abs(links.station_steering.dot(beams.base_station)) ** 2 + STATION_FLOOR
    surfaces = abs(links.array_factors(beams, focus.delays)) ** 2 + NULL_FLOOR * links.sizes
    return focus.losses**2 * station * surfaces


class Illumination:
    """Averages over the last requests, since any of them may be the one in force."""

    def __init__(self, links: Links, max_delay: int) -> None:
        self._links = links
        self._powers: deque[Real] = deque(maxlen=max_delay + 1)

    def record(self, beams: Beams | None, position: Real) -> None:
        self._powers.append(expected_powers(self._links, beams, position))

    def expected(self, total: float | None = None) -> Real:
        """Each path's power, as `expected_powers`.

        Where the requests differ much, the `total` that was received, in the same unit, tells which one is in force.
        """
        powers = np.array(self._powers)
        totals = sums(powers).tolist()
        if total is not None and max(totals) > DISTINCT * min(totals):
            misses = np.log(np.divide(totals, total)) ** 2
            weights = np.exp(misses.min() - misses)
            return weights @ powers / weights.sum()
        return sums(powers.T) / len(totals)
