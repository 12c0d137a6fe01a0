"""Finds the carrier in a stream, and brings it nearly to rest, at about 50 kS/s and without the DC offset."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from bult_ros.model.types import Complex

WORKING_RATE = 50e3  # S/s, at least: five samples across a panel's switch
CHUNK_TIME = 0.01  # s that are worked on at once
LOOK_CHUNKS = 25  # from one look at the spectrum to the next
PROMINENCE = 1e3  # of the spectrum's median. Under it the carrier's phase is lost in the noise of `WORKING_RATE`
LEAST_OFFSET = 1e3  # Hz; a chunk's window has then cut the carrier by 80 dB in the estimate of the DC offset
RETUNE = 500.0  # Hz by which the carrier may be left turning. That goes with the phase noise, in `jumps`
DC_CHUNKS = 20  # over which the DC offset is averaged


class Carrier(NamedTuple):
    offset: float  # Hz from the receiver's centre
    power: float  # in one antenna, in the stream's unit
    snr: float  # over the noise in `WORKING_RATE`


class Baseband:
    """Takes `chunk` samples at a time. `carrier` is None while the spectrum has no peak."""

    def __init__(self, sample_rate: float, antennas: int) -> None:
        self._sample_rate, self._decimation = sample_rate, max(int(sample_rate // WORKING_RATE), 1)
        #: Of the samples that come out.
        self.rate = sample_rate / self._decimation
        self.chunk = round(CHUNK_TIME * self.rate) * self._decimation
        window = np.hanning(self.chunk) ** 2
        self._window = (window / window.sum()).astype(np.float32)
        self.carrier: Carrier | None = None
        self._dc: Complex = np.zeros(antennas, complex)
        self._chunks, self._frequency, self._phase = 0, 0.0, 0.0

    @property
    def usable(self) -> bool:
        return self.carrier is not None and abs(self.carrier.offset) >= LEAST_OFFSET

    def __call__(self, chunk: Complex) -> Complex | None:
        """(samples, antennas) of a chunk, or None without a `usable` carrier."""
        self._chunks += 1
        mean = (self._window @ chunk.view(np.float32)).view(np.complex64)
        self._dc += (mean - self._dc) / min(self._chunks, DC_CHUNKS)
        if self._chunks % LOOK_CHUNKS == 1:
            self._look(chunk - mean)
        if not self.usable:
            return None
        turn, decimation = -2 * np.pi * self._frequency / self._sample_rate, self._decimation
        within = np.exp(1j * turn * np.arange(decimation)) / decimation
        samples = within.astype(np.complex64) @ chunk.reshape(-1, decimation, chunk.shape[1]) - within.sum() * self._dc
        samples *= np.exp(1j * (self._phase + turn * decimation * np.arange(len(samples))))[:, None]
        self._phase = (self._phase + turn * len(chunk)) % (2 * np.pi)
        return samples

    def _look(self, chunk: Complex) -> None:
        spectrum = (abs(fft.fft(chunk * self._window[:, None], axis=0)).astype(float) ** 2).mean(1)
        peak, floor = int(spectrum.argmax()), float(np.median(spectrum)) + 1e-300
        if spectrum[peak] < PROMINENCE * floor:
            self.carrier = None
            return
        offset = float(fft.fftfreq(len(chunk), 1 / self._sample_rate)[peak])
        if abs(offset - self._frequency) > RETUNE:
            self._frequency = offset
        bandwidth = self._sample_rate * float(self._window @ self._window)
        self.carrier = Carrier(offset, spectrum[peak], spectrum[peak] / floor * bandwidth / WORKING_RATE)
