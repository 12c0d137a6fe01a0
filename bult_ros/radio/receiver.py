"""Turns a stream of samples and the controller's flips into the slots of switched pilots."""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bult_ros.model.errors import BultError, InputError
from bult_ros.model.flips import MAX_CHANNELS, MAX_RATE, MIN_RATE, Flips
from bult_ros.model.types import Complex
from bult_ros.radio.alignment import SCATTER, Alignment, align
from bult_ros.radio.baseband import Baseband
from bult_ros.radio.first_light import FirstLight
from bult_ros.radio.jumps import JumpFinder, Jumps, no_jumps

MAX_LATENCY, MAX_LEAD = 2.0, 0.25  # s by which the stream may be late, or early by the controller's clock
SEARCH_ROUNDS = 60  # whose jumps vote; one panel alone takes about 30
SEARCH_PERIOD = 0.1  # s of the stream between two searches
SETTLED = 2 * SCATTER  # s after a command is sent, before which a jump is the last panel's
# A step is a break if it is over this share of the carrier, and this many times the largest jump of the last rounds.
BREAK_SHARE, BREAK_FACTOR, BREAK_ROUNDS = 0.2, 3.0, 20


class Signal(NamedTuple):
    """One slot, as `Tracker.step` takes it."""

    stamp: float  # the mean time of its jumps, on the controller's clock
    samples: Complex  # (panels, antennas), with zeros for a panel that was not flipped


class Receiver:
    """Give it all `add_flips` and `add_samples` as they come. Times are seconds on the controller's clock.

    It keeps no samples, and only some seconds of jumps and flips. `light` tells an installer what it hears.
    """

    def __init__(self, sample_rate: float, antennas: int, panels: Sequence[str], slot_period: float) -> None:
        if not (MIN_RATE <= sample_rate <= MAX_RATE and 1 <= antennas <= MAX_CHANNELS):
            raise BultError(
                f"the radio takes {MIN_RATE:g} to {MAX_RATE:g} samples a second and 1 to {MAX_CHANNELS} antennas,"
                f" not {sample_rate:g} and {antennas}"
            )
        self.sample_rate, self.antennas, self._panels = sample_rate, antennas, len(panels)
        self._baseband = Baseband(sample_rate, antennas)
        self._finder = JumpFinder(self._baseband.rate, antennas)
        self.light = FirstLight(panels, sample_rate, antennas)
        self._chunk, self._filled = np.empty((self._baseband.chunk, antennas), np.complex64), 0
        self._count = 0  # samples before the chunk, lost ones included
        self._jumps, self._span = no_jumps(antennas), SEARCH_ROUNDS * slot_period
        self._rounds: deque[Flips] = deque(maxlen=SEARCH_ROUNDS + math.ceil(MAX_LATENCY / slot_period))
        self._alignment: Alignment | None = None
        self._done = 0.0  # of the stream, up to which it has been searched or cut into slots
        self._sizes: deque[float] = deque(maxlen=BREAK_ROUNDS)

    @property
    def aligned(self) -> bool:
        return self._alignment is not None and self._alignment.sure

    def add_flips(self, flips: Flips) -> None:
        sent, acknowledged = (np.asarray(times, float) for times in flips)
        if sent.shape != (self._panels,) or acknowledged.shape != sent.shape:
            raise InputError("bad flips", f"need two times for each of {self._panels} panels")
        flipped = ~np.isnan(acknowledged)
        if not (np.isfinite(acknowledged - sent) & (sent <= acknowledged))[flipped].all():
            raise InputError("bad flips", "a time is infinite, or a panel acknowledged before it was sent its pattern")
        self.light.take_flips(flipped)
        if flipped.any():
            if self._rounds and np.nanmin(acknowledged) <= np.nanmax(self._rounds[-1].acknowledged):
                self._rounds.clear()  # the controller's clock has been set back
                self.restart()
            self._rounds.append(Flips(sent, acknowledged))

    def add_samples(self, samples: Complex, arrival: float) -> list[Signal]:
        """Take the next (samples, antennas), which came at this time. Returns the slots that they complete."""
        if np.shape(samples)[1:] != (self.antennas,):
            raise InputError("wrong channel count", f"need {self.antennas} antennas, not shape {np.shape(samples)}")
        self.light.take_arrival(len(samples), arrival)
        origin, signals = arrival - (self._count + self._filled + len(samples)) / self.sample_rate, []
        while len(samples):
            part, samples = np.split(samples, [len(self._chunk) - self._filled])
            self._chunk[self._filled : self._filled + len(part)] = part
            self._filled += len(part)
            if self._filled == len(self._chunk):
                signals += self._advance(origin)
        return signals

    def skip(self, count: int) -> None:
        """Exactly this many samples have been lost."""
        self._count, self._filled = self._count + self._filled + count, 0
        self._finder.interrupt()

    def restart(self) -> None:
        """An unknown number of samples have been lost."""
        self.skip(0)
        self._alignment, self._jumps = None, no_jumps(self.antennas)

    def _advance(self, origin: float) -> list[Signal]:
        """Work on the full chunk. The stream began at `origin` if it comes with no delay."""
        self._count, self._filled = self._count + len(self._chunk), 0
        end, samples = self._count / self.sample_rate, self._baseband(self._chunk)
        self.light.take_chunk(self._chunk, self._baseband.carrier)
        if samples is None:
            self.restart()
        else:
            self.light.take_jumps(found := self._finder(samples, end))
            self._jumps = self._jumps.between(end - self._span, end).then(found)
        end -= self._finder.delay
        if self._alignment is None and end > self._done + SEARCH_PERIOD:
            self._done = end
            self._search(origin)
        signals = self._cut(self._alignment, end) if self._alignment else []
        latency = origin - self._alignment.offset if self._alignment else None
        self.light.take_state(self.aligned, latency)
        return signals

    def _search(self, origin: float) -> None:
        times = np.reshape([flips.acknowledged for flips in self._rounds], (-1, self._panels))
        jumps = self._jumps.times[self._jumps.scores > 1]
        self._alignment = align(jumps, times, origin - MAX_LATENCY, origin + MAX_LEAD)
        self._sizes.clear()

    def _cut(self, alignment: Alignment, end: float) -> list[Signal]:
        """The slots of the rounds that have ended by this time of the stream."""
        signals, waiting = [], []
        for flips in reversed(self._rounds):
            if np.nanmin(flips.sent) - alignment.offset < self._done - SETTLED:
                break
            waiting.append(flips)
        for flips in reversed(waiting):
            if (last := np.nanmax(flips.acknowledged) - alignment.offset + SCATTER) > end:
                break
            jumps, self._done = self._jumps.between(self._done, last), last
            signal = self._slot(alignment, flips, jumps)
            if alignment.lost:
                self.restart()
                break
            if alignment.sure and signal.samples.any():
                signals.append(signal)
        return signals

    def _slot(self, alignment: Alignment, flips: Flips, jumps: Jumps) -> Signal:
        """Test the alignment on a round, of which these are the jumps since the last."""
        rows, (times, scores) = np.zeros((self._panels, self.antennas), complex), np.zeros((2, self._panels))
        for k in np.flatnonzero(~np.isnan(flips.acknowledged)):
            own = jumps.between(flips.sent[k] - alignment.offset + SETTLED, flips.acknowledged[k] - alignment.offset)
            if len(own.times):
                best = own.scores.argmax()
                rows[k], times[k], scores[k] = own.values[best] / 2, own.times[best], own.scores[best]
        alignment.test(jumps.times[jumps.scores > 1], flips.acknowledged)
        if self._broken(jumps):
            alignment.doubt()
        else:
            self._sizes.append(2 * _largest(rows))
        if alignment.sure:
            self.light.take_slot(rows, scores)
        return Signal(alignment.offset + float(times.sum()) / max(int((scores > 0).sum()), 1), rows)

    def _broken(self, jumps: Jumps) -> bool:
        carrier = self._baseband.carrier
        usual = BREAK_FACTOR * max(self._sizes, default=math.inf)
        return carrier is not None and _largest(jumps.values) > max(BREAK_SHARE * math.sqrt(carrier.power), usual)


def _largest(rows: Complex) -> float:
    """The RMS over the antennas of the largest row."""
    return math.sqrt((abs(rows) ** 2).mean(1).max(initial=0.0))
