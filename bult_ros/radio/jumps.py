"""Finds the steps in the carrier. A panel that is inverted makes one of twice its path, and all else is smooth.

The steps are some 30 dB under the direct path, so the oscillators' phase noise would hide them. It is common to the
antennas, and is taken from the samples themselves:

    z[n] = w[n] exp(1j phase[n]),    phase[n] - phase[n - 1] = angle(z[n - 1]' z[n])

A line and a step d are fitted to w, over `REACH` to either side. The part of a jump that turns z has gone into the
phase. That is a random walk, so its step s is best taken across the shortest gap. The jump is then

    (w + d / 2) exp(1j s) - (w - d / 2)

In noise, |d|² and s² over their variances add up to a chi-square value, whose local peaks are the candidates.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.special import chdtri

from bult_ros.model.types import Complex, Real

REACH = 1e-3  # s; at 2 m/s and 5.5 GHz the field is a line to 3% over that, and what is left is even about the step
GAP = 8e-5  # s to either side that are left out: a panel takes 0.1 ms to switch
FALSE_JUMPS = 1e-5  # a sample, which in white noise is under one jump a second
QUIET = 0.25  # the quantile at which the noise is read, as the jumps fill up to a third of the time
NOISE_CHUNKS = 10  # over which it is averaged


class Jumps(NamedTuple):
    """The candidates in a stretch of the stream, in the order of time."""

    times: Real  # s on the stream's own clock
    values: Complex  # (jumps, antennas), each in a phase of its own
    scores: Real  # over 1 for one that stands out from the noise

    def between(self, start: float, end: float) -> "Jumps":
        part = slice(*self.times.searchsorted([start, end]))
        return Jumps(self.times[part], self.values[part], self.scores[part])

    def then(self, later: "Jumps") -> "Jumps":
        return Jumps(*map(np.concatenate, zip(self, later, strict=True)))


def no_jumps(antennas: int) -> Jumps:
    return Jumps(np.zeros(0), np.zeros((0, antennas), complex), np.zeros(0))


class JumpFinder:
    def __init__(self, rate: float, antennas: int) -> None:
        self._rate, self._reach, self._gap = rate, round(REACH * rate), round(GAP * rate)
        places = np.arange(-self._reach, self._reach + 1)
        model = np.column_stack((np.sign(places) / 2, places)) * (abs(places) >= self._gap)[:, None]
        self._kernel = np.linalg.pinv(model)[0, ::-1]
        freedoms = np.array([2 * antennas - 1, 1])
        self._quiet, self._threshold = chdtri(freedoms, 1 - QUIET), chdtri(freedoms.sum(), FALSE_JUMPS)
        self._variances, self._chunks = np.zeros(2), 0
        self._kept: Complex = np.zeros((0, antennas), complex)
        #: Seconds before the end of the samples taken, up to which all jumps have been given.
        self.delay = 2 * self._reach / rate

    def interrupt(self) -> None:
        """The next samples do not follow the last."""
        self._kept = self._kept[:0]

    def __call__(self, samples: Complex, end: float) -> Jumps:
        """Take the baseband's next samples, which end at this time."""
        reach, samples = self._reach, np.concatenate((self._kept, samples))
        self._kept = samples[-4 * reach :]
        phases = np.append(0.0, np.angle((samples[:-1].conj() * samples[1:]).sum(1)).cumsum())
        steady = samples * np.exp(-1j * phases)[:, None]
        steps = np.array([np.convolve(part, self._kernel, "valid") for part in steady.view(float).T]).T.copy()
        turns = self._phase_steps(phases)
        scores = self._scores(np.array([(steps * steps).sum(1), turns * turns]))
        peaks = reach + np.flatnonzero((scores == maximum_filter1d(scores, 2 * reach + 1))[reach:-reach])
        middles = (steady[reach + peaks - self._gap] + steady[reach + peaks + self._gap]) / 2
        halves = steps.view(complex)[peaks] / 2
        values = (middles + halves) * np.exp(1j * turns[peaks, None]) - (middles - halves)
        return Jumps(end - (len(samples) - reach - peaks) / self._rate, values, scores[peaks])

    def _phase_steps(self, phases: Real) -> Real:
        """Across the gap about each sample, less the slope on either side of it."""
        reach, gap = self._reach, self._gap
        inner = phases[reach + gap : gap - reach] - phases[reach - gap : -reach - gap]
        return inner - (phases[2 * reach :] - phases[: -2 * reach] - inner) * gap / (reach - gap)

    def _scores(self, squares: Real) -> Real:
        rank, self._chunks = int(QUIET * squares.shape[1]), min(self._chunks + 1, NOISE_CHUNKS)
        self._variances += (np.partition(squares, rank)[:, rank] / self._quiet - self._variances) / self._chunks
        return 1 / (self._threshold * self._variances + 1e-300) @ squares
