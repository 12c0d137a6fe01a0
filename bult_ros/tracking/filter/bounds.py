"""A bound on one state, as a message: the Gaussian that has the truncated belief's moments, over the belief."""

import math

import numpy as np
from scipy.special import ndtr

from bult_ros.tracking.filter.gaussian import Natural

# The share of the belief that must lie beyond the bounds. To truncate again and again would count them many times.
OUTSIDE = 0.1
HOPELESS = 0.001  # the share within them under which the belief is wrong, and no bound can mend it


def truncation(mean: float, variance: float, low: float, high: float, error: float = 0.0) -> Natural | None:
    """The message on the state's offset from `mean`, or None if the bounds have nothing to add.

    It leaves the state at least the bounds' own `error`, as an estimate that presses on one meets it again and again.
    """
    deviation = math.sqrt(abs(variance))
    if not deviation or low + 2 * deviation < mean < high - 2 * deviation:
        return None
    ends = (np.array([low, high]) - mean) / deviation
    inside, (first, second) = float(np.diff(ndtr(ends))[0]), np.exp(-(ends**2) / 2) / math.sqrt(math.tau)
    if not HOPELESS < inside < 1 - OUTSIDE:
        return None
    shift = (first - second) / inside
    kept = 1 + (ends[0] * first - ends[1] * second) / inside - shift**2
    kept = min(max(kept, error**2 / variance), 1.0)
    return Natural(np.array([[(1 / kept - 1) / variance]]), np.array([shift / (kept * deviation)]))
