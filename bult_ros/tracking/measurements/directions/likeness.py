"""Tells noise from paths that the model lacks: only noise is unlike itself from slot to slot (John's test)."""

import math
from collections import deque

import numpy as np

from bult_ros.model.types import Complex
from bult_ros.tracking.measurements.directions.slot import Explanation

LEAST_SLOTS, MOST_SLOTS = 5, 12


class Likeness:
    """Two unit vectors of noise in f dimensions have a squared overlap of 1 / f, give or take as much."""

    def __init__(self) -> None:
        self._residuals: deque[Complex] = deque(maxlen=MOST_SLOTS)

    def excess(self, found: Explanation) -> float | None:
        """Take a slot. By how many standard deviations are the last ones' residuals more alike than noise?

        Stray paths count as residual. The answer is None until there are enough slots.
        """
        residual = found.likelihood.samples - found.surface_signals()
        self._residuals.append(residual / (np.linalg.norm(residual, axis=1, keepdims=True) + 1e-300))
        if len(self._residuals) < LEAST_SLOTS:
            return None
        rows = np.array(self._residuals).swapaxes(0, 1)
        overlaps = abs(rows.conj() @ rows.swapaxes(1, 2))[:, np.tri(rows.shape[1], k=-1, dtype=bool)] ** 2
        return (found.freedoms @ overlaps.mean(1) / len(rows) - 1) * math.sqrt(overlaps.size)
