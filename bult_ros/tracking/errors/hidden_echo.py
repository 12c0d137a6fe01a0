"""What an echo within the array's beam could do to a fix that has no path to spare, and so no test to find it.

With H the slopes of the paths' directions in the position, over the error that such an echo gives each direction, the
fix moves by G = inv(H'H + I / HIDDEN_SHIFT²) H' times a unit error, and so has the covariance G G'.

H is known only at the estimate. An error toward a surface steepens it, so there the covariance would shrink as the
error grows. The fix is therefore weighed at both ends of its longest axis too, and the weakest geometry counts.
"""

import numpy as np

from bult_ros.model.geometry import arrival_cosines
from bult_ros.model.types import Real

HIDDEN_PHASE = 0.035  # rad of RMS phase across the array, by which an echo 12 dB down pulls a path on average
HIDDEN_SHIFT = 2.0  # m: the most that this could move a fix and go unseen
REACH = 1.96  # standard deviations to the ends of an axis's 95% interval


def shift_covariances(anchors: Real, places: Real, phases: Real, free: Real) -> Real:
    """(N, 3, 3): G G' at N places, for paths from these anchors.

    `phases` (D, 3) takes a change of direction to the RMS phase that it makes. `free` is 1 for each estimated axis.
    """
    slopes = arrival_cosines(anchors, places[:, None], phases)[1]
    slopes = (slopes * free / HIDDEN_PHASE).reshape(len(places), -1, 3).swapaxes(1, 2)
    gains = np.linalg.solve(slopes @ slopes.swapaxes(1, 2) + np.eye(3) / HIDDEN_SHIFT**2, slopes)
    return gains @ gains.swapaxes(1, 2)


def unchecked_covariance(anchors: Real, centre: Real, covariance: Real, phases: Real, free: Real) -> Real:
    """(3, 3): the position's covariance with such a shift, for an array at `centre` with the filter's `covariance`."""
    if not len(anchors):
        return covariance
    shift = shift_covariances(anchors, centre[None], phases, free)[0]
    variances, axes = np.linalg.eigh(covariance + shift)
    reach = REACH * np.sqrt(variances[-1]) * axes[:, -1]
    ends = shift_covariances(anchors, np.array([centre - reach, centre + reach]), phases, free)
    return (covariance + shift) * max(ends.trace(axis1=1, axis2=2).max() / shift.trace(), 1.0)
