"""Removes the turn from one coded pilot to the next that a free oscillator leaves in a burst.

The likeliest turn w is the one that leaves the most energy in the span of the codes and a constant. With the
projector Q on that span and the bursts' covariance R, that energy is a periodogram:

    S(w) = sum over p and q of Q[p, q] R[p, q] exp(-1j w (p - q))

R is taken of the difference of two bursts, which holds no DC offset. Only the turn is known, and not the offset in Hz,
so any offset is removed. What is left, and each path's Doppler, are for the `Despreader`.
"""

import math

import numpy as np

from bult_ros.model.codes import drift_terms
from bult_ros.model.types import Complex, Real
from bult_ros.tracking.front_end.despreading import TURN

OVERSAMPLING = 32  # of the periodogram, which leaves a turn of 0.05 rad in half a burst
FIRST_BURSTS, STRIDE = 4, 10  # that are all looked at, and then from one look to the next: an oscillator drifts slowly
KEPT = 0.5  # of the periodogram, from one look to the next
DEVIATIONS = 6.0  # of noise's periodogram, by which another turn must be better; noise alone passes once in 1e8
RIDGE = 0.01  # of a DC offset's energy that the codes and the drift must leave, for it to be estimated


class Carrier:
    def __init__(self, codes: Real) -> None:
        pilots = len(codes)
        span, model = (np.linalg.qr(np.column_stack((codes, drift_terms(pilots)[:, :n])))[0] for n in (1, None))
        self._projector, self._rank, self._spare = span @ span.T, span.shape[1], np.eye(pilots) - model @ model.T
        self._lags = np.subtract.outer(np.arange(pilots), np.arange(pilots)).ravel() % (OVERSAMPLING * pilots)
        self._periodogram: Real = np.zeros(OVERSAMPLING * pilots)
        self._last: Complex | float = 0.0
        self._bursts, self._bin, self._mending = 0, 0, np.eye(pilots, dtype=complex)

    @property
    def turn(self) -> float:
        """The radians from one pilot to the next that are being removed."""
        return math.remainder(math.tau * self._bin / len(self._periodogram), math.tau)

    def __call__(self, pilots: Complex) -> Complex:
        """The burst (pilots, antennas) without the turn."""
        if self._bursts < FIRST_BURSTS or self._bursts % STRIDE == 0:
            self._look(pilots - self._last)
        self._bursts, self._last = self._bursts + 1, pilots
        return self._mending @ pilots if self._bin else pilots

    def _look(self, burst: Complex) -> None:
        (pilots, antennas), energy = burst.shape, np.vdot(burst, burst).real
        if not energy:
            return
        products = (self._projector * (burst @ burst.conj().T)).ravel() / energy
        sums = [np.bincount(self._lags, part, len(self._periodogram)) for part in (products.real, products.imag)]
        shares = self._periodogram = KEPT * self._periodogram + (1 - KEPT) * np.fft.fft(sums[0] + 1j * sums[1]).real
        best, whole = int(shares.argmax()), 1 - KEPT ** min(self._bursts + 1, FIRST_BURSTS + 1)
        noise = max(whole - shares[best], 0.0) / (pilots - self._rank) * math.sqrt(self._rank / antennas)
        # A turn of `TURN` in half a burst loses a third of its square.
        if shares[best] - shares[self._bin] > TURN**2 / 3 * shares[best] + DEVIATIONS * noise:
            self._adopt(best)

    def _adopt(self, peak: int) -> None:
        """Turned back, a DC offset is a tone, which the codes no longer cancel. The spare pilots show its size."""
        self._bin, pilots = peak, len(self._spare)
        tone = np.exp(-1j * self.turn * (np.arange(pilots) - (pilots - 1) / 2))
        shown = self._spare @ tone
        size = shown.conj() / (np.vdot(shown, shown).real + RIDGE * pilots)
        self._mending = (np.eye(pilots) - np.outer(tone, size)) * tone
