"""Keeps an unknown offset of a row, such as a carrier phase's bias, from telling anything by itself.

Of an offset b only its sum with the rest of its row is known. The belief holds that through the row's Jacobian H:

    sum = b + H (state - estimate)

H changes as the robot moves, which tells where it is. It also changes as the estimate is corrected, which tells
nothing. So b takes up that part of the change. For an offset that has just been restarted, it takes up all of H.
"""

import numpy as np

from bult_ros.model.types import Mask, Real
from bult_ros.tracking.filter.belief import Belief
from bult_ros.tracking.filter.blocks import Layout


class Offsets:
    """All begin as restarted."""

    def __init__(self, layout: Layout) -> None:
        self.states = layout.offsets
        self._sums: Real = np.eye(layout.size)[self.states]  # the Jacobian of each sum

    def take_over(self, earlier: "Offsets", taking: Real) -> None:
        """Go on from the offsets of another layout. `taking` is as in `Layout.taking`."""
        picking = taking[np.ix_(self.states, earlier.states)]
        self._sums = np.where(picking.any(1, keepdims=True), picking @ earlier._sums @ taking.T, self._sums)

    def restart(self, kept: Real) -> None:
        """Take the share of each state that is kept."""
        if (fresh := kept[self.states] == 0).any():
            self._sums[fresh] = np.eye(len(kept))[self.states[fresh]]

    def rows(self, jacobian: Real) -> Mask:
        """Those that hold an offset."""
        return np.asarray(jacobian[:, self.states].any(1))

    def carry(self, belief: Belief, unmoved: Real, jacobian: Real) -> Belief:
        """The belief for a new `jacobian`, which would have been `unmoved` had the robot stood still."""
        picking = jacobian[:, self.states].T
        belief, self._sums = belief.sheared(self.states, self._sums - picking @ unmoved), picking @ jacobian
        return belief
