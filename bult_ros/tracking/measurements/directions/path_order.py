"""Notices when a track has settled on the wrong order of two near paths in a shared pilot.

Their directions fit either way, so a robot that stands still would keep the error. Their powers tell, slot by slot:
this is Page's cumulative-sum test on the likelihood ratio of the two orders.
"""

import numpy as np

from bult_ros.model.small import sums
from bult_ros.model.types import Real
from bult_ros.tracking.measurements.directions.hypotheses import path_pairs
from bult_ros.tracking.measurements.directions.slot import Explanation

NEAR = 0.3  # rad of RMS phase between two responses; nearer ones share over 90% of their power
ALARM = 10.0  # log odds for the other order; false alarms are over exp(10) slots apart


class OrderWatch:
    def __init__(self) -> None:
        self._pair, self._evidence = -1, 0.0
        self.muted: int | None = None  # a path that should get little power, since equal powers would not tell

    def check(self, found: Explanation) -> Real | None:
        """The change in the surfaces' directions that swaps the nearest two, once the evidence for it has added up."""
        directions, paths = found.fit.directions, len(found.powers)
        pairs, differences = path_pairs(paths, directions.shape[1])
        gaps = differences.dot(directions[:paths].ravel()).reshape(len(pairs), -1) * found.likelihood.aperture.spreads
        squares = sums(gaps * gaps)
        if (nearest := int(squares.argmin())) != self._pair:
            self._pair, self._evidence = nearest, 0.0
        pair, square = pairs[nearest], squares.item(nearest)
        self.muted = int(pair[1]) if square < (NEAR / 2) ** 2 else None
        if square > NEAR**2:
            return None
        swapped = directions.copy()
        swapped[pair] = directions[pair[::-1]]
        ratio = found.fit.angles.cost - found.likelihood.message(swapped, found.precisions).cost
        self._evidence = max(self._evidence + ratio, 0.0)
        if self._evidence < ALARM:
            return None
        self._evidence = 0.0
        return np.ravel(swapped - directions)[: gaps.shape[1] * paths]
