"""How likely it is that what passes for a path is only its echo from the ceiling.

A line of elements lights the ceiling as strongly as it lights the robot. A rack blocks the path and the floor's echo,
and the ceiling's passes over it. From a high surface that echo comes at nearly the path's strength and direction, so no
test of one slot finds it. With the echoes' powers f and c over the path's, the log of the power that is heard is about

    clear:     N(level + log(1 + f + c), LEVEL_ERROR² + f)
    blocked:   N(level + log(c),         LEVEL_ERROR²)

where the level is common to the surfaces. The floor's echo adds to the spread, as its phase may stand for metres.
"""

import numpy as np
from scipy.special import expit, logit

from bult_ros.model.types import Real

SHADOWED = 0.15  # of the paths, that an obstacle blocks while their ceiling's echo passes; assumed for a warehouse
LEVEL_ERROR = 1.0  # in the log of the power: 4 dB, for a surface's losses and pointing and the ceiling's material
LEVEL_QUANTILE = 0.75  # of the paths' levels: the median of the clear ones, if half are blocked
NO_ECHO = 1e-9  # of its path's power


def stand_in_chances(powers: Real, strengths: Real) -> Real:
    """(K,) the posterior probabilities, from the `Echoes.powers` and the `Levels.strengths` of the paths."""
    heard = strengths > 0
    if not heard.any():
        return np.zeros(len(heard))
    clear, blocked = np.log1p(powers.sum(1)), np.log(powers[:, 1] + NO_ECHO)
    levels = np.log(strengths[heard]) - clear[heard]
    logs = clear.copy()  # a path that has not been heard yet is taken to be as strong as it should be
    logs[heard] += levels - np.quantile(levels, LEVEL_QUANTILE)
    spread = LEVEL_ERROR**2 + powers[:, 0]
    costs = (
        (logs - clear) ** 2 / spread + np.log(spread),
        ((logs - blocked) / LEVEL_ERROR) ** 2 + np.log(LEVEL_ERROR**2),
    )
    return expit(logit(SHADOWED) + (costs[0] - costs[1]) / 2)
