"""How some values have scattered lately.

Of the log powers, that is the rival hypothesis of a strength: that it has nothing to do with where the beam points.
"""

import numpy as np

from bult_ros.model.types import Mask, Real
from bult_ros.tracking.measurements.beam_strength.pattern import LOG_VARIANCE, STEADY_ERROR, log_density

MEMORY = 30.0  # slots; enough to know a variance to a quarter


class Scatter:
    """Learns the mean and the variance of one value for each path. At first they are those of noise's log power."""

    def __init__(self, paths: int) -> None:
        self._means, self._variances = np.zeros(paths), np.full(paths, LOG_VARIANCE)
        self._counts: Real = np.zeros(paths)

    def log_densities(self, logs: Real) -> Real:
        """A path's first value is at its own mean."""
        return log_density((logs - self._means) * (self._counts > 0), self._variances + STEADY_ERROR**2)

    def learn(self, logs: Real, heard: Mask) -> None:
        self._counts = np.minimum(self._counts + heard, MEMORY)
        misses, rates = logs - self._means, heard / np.maximum(self._counts, 1)
        self._variances += (self._counts > 1) * heard / (self._counts + 1) * (misses**2 - self._variances)
        self._means += rates * misses
