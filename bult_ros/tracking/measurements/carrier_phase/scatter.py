"""Tells the errors of each path's phase from those of its amplitude.

Whatever is added to a path with an unknown phase, an echo or a beam's error, disturbs the real and the imaginary part
of its log gain alike. The real part needs no pose and has no whole cycles, so its scatter can always be measured.
"""

from statistics import median

import numpy as np

from bult_ros.model.types import Complex, Index, Mask, Real

NOISE_RATE = 0.2  # a slot: the scatter of about five slots, as a fade passes in ten
RIPPLE_WAY = 1.0  # m over which the ripple is averaged: a beat or two of the floor's echo
SLOW = 2.0  # times that swing is the ripple in all, with its slower beats; with 1, the simulated lab was overconfident
# rad. The first is that of a low concrete room, and the least that of a high hall. More says only that it is useless.
FIRST, LEAST, MOST = 0.3, 0.06, 1.0


class Scatter:
    def __init__(self, paths: int) -> None:
        self._logs: Real = np.full(paths, np.nan)
        self._swings: Real = np.zeros(paths)  # each log amplitude, less its mean along the way
        self._noises, self._ripples = np.full((2, paths), FIRST**2)

    @property
    def noises(self) -> Real:
        """The variance of each path's phase that is new in each slot."""
        return self._noises + LEAST**2

    @property
    def ripples(self) -> Real:
        """The standard deviation of each path's phase along the way. It stands while the robot does."""
        return SLOW * np.sqrt(self._ripples + LEAST**2)

    def take_over(self, earlier: "Scatter", new: Index, old: Index) -> None:
        """These paths are those of an earlier one."""
        self._noises[new], self._ripples[new] = earlier._noises[old], earlier._ripples[old]

    def take(self, ratios: Complex, clear: Mask, way: float) -> None:
        """Take each path's gain over the expected one, `way` metres on. What all share is the radio's own gain."""
        last, self._logs = self._logs, np.where(clear, np.log(abs(ratios) + 1e-300), np.nan)
        steps, rate = self._logs - last, min(way / RIPPLE_WAY, 1.0)
        if len(paths := np.flatnonzero(~np.isnan(steps))) < 2:
            return
        steps = steps[paths] - median(steps[paths].tolist())
        swings = (1 - rate) * self._swings[paths] + steps
        self._swings[paths] = swings = np.clip(swings - median(swings.tolist()), -MOST, MOST)
        self._noises[paths] += NOISE_RATE * (np.minimum(steps**2 / 2, MOST**2) - self._noises[paths])
        self._ripples[paths] += rate * (swings**2 - self._ripples[paths])
