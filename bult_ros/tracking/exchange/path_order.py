"""Notices when a track has settled on the wrong order of two near paths.

Their angles fit either way, so a robot that stands still would keep the error. Their powers tell, slot by slot.
"""

import numpy as np

from bult_ros.model.types import Real
from bult_ros.tracking.angles.likelihood import angle_message
from bult_ros.tracking.exchange.slot import Explanation

NEAR = 0.02  # in cosine
ALARM = 10.0  # log odds for the other order


class OrderWatch:
    def __init__(self, element_phases: Real) -> None:
        self._phases = element_phases
        self._pair, self._evidence = [0, 0], 0.0
        self.muted: int | None = None  # a path that should get little power, since equal powers would not tell

    def check(self, found: Explanation) -> Real | None:
        """The change in the surfaces' cosines that swaps the nearest two, once the evidence for it has added up."""
        fit, paths = found.fit, len(found.powers)
        ranked = sorted(zip(fit.cosines.tolist(), range(paths), strict=False))
        gap, *pair = min(
            (high - low, one, other) for (low, one), (high, other) in zip(ranked, ranked[1:], strict=False)
        )
        if pair != self._pair:
            self._pair, self._evidence = pair, 0.0
        self.muted = max(pair) if gap < NEAR / 2 else None
        if gap > NEAR:
            return None
        change = np.zeros(len(fit.cosines))
        change[pair] = gap, -gap
        swapped = angle_message(fit.angles.rows[-2:], self._phases, fit.cosines + change, found.precisions)
        self._evidence = max(self._evidence + fit.angles.cost - swapped.cost, 0.0)
        if self._evidence < ALARM:
            return None
        self._evidence = 0.0
        return change[:paths]
