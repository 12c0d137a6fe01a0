"""What an installer needs to know before any pose. It follows the signal, and names the first link that fails."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bult_ros.installation.findings.clipping import ClippingWatch
from bult_ros.model.types import Complex, Mask, Real
from bult_ros.radio.baseband import LEAST_OFFSET, Carrier
from bult_ros.radio.jumps import Jumps

CLIPPING_STRIDE, CLIPPING_ROWS = 5, 500  # chunks from one that is looked at to the next, and its samples
RATE_TIME, RATE_ERROR = 3.0, 0.03  # s over which the samples are counted, and the share by which they may be off
RARE = 0.25  # of a panel's flips: with fewer jumps it makes none, as a neighbour's late one may pass for its own
LEAST_ROUNDS = 8  # from which a panel is judged


class Report(NamedTuple):
    """Of the time since the last report."""

    problems: dict[str, str]  # a sentence with the remedy, by a short label
    summary: str
    values: dict[str, str]


class FirstLight:
    def __init__(self, panels: Sequence[str], sample_rate: float, antennas: int) -> None:
        self._names, self._sample_rate, self._antennas = np.array(panels), sample_rate, antennas
        self._clipping, self._chunks = ClippingWatch(), 0
        self._carrier: Carrier | None = None
        self._latency: float | None = None
        self._rate: float | None = None  # at which the samples have come
        self._since, self._samples = -math.inf, 0
        self._begin()

    def _begin(self) -> None:
        self._counts: Counter[str] = Counter()
        # For each panel: its flips, those of them in a slot, those that stood out, and the sum of their powers.
        self._flips, self._cut, self._heard, self._powers = np.zeros((4, len(self._names)))
        self._peak = 0.0

    def take_arrival(self, samples: int, arrival: float) -> None:
        self._counts["samples"] += samples
        self._samples += samples
        if not 0 <= (span := arrival - self._since) < RATE_TIME:
            self._rate = self._samples / span if 0 < span < 2 * RATE_TIME else None
            self._since, self._samples = arrival, 0

    def take_flips(self, flipped: Mask) -> None:
        self._counts["rounds"] += 1
        self._flips += flipped

    def take_chunk(self, chunk: Complex, carrier: Carrier | None) -> None:
        self._carrier, self._chunks = carrier, self._chunks + 1
        if self._chunks % CLIPPING_STRIDE == 0:
            self._clipping.take(chunk[:CLIPPING_ROWS])
            self._peak = max(self._peak, float(abs(chunk[:CLIPPING_ROWS].view(np.float32)).max()))

    def take_jumps(self, jumps: Jumps) -> None:
        self._counts["jumps"] += int((jumps.scores > 1).sum())

    def take_state(self, aligned: bool, latency: float | None) -> None:
        self._counts["aligned"] += aligned
        self._latency = latency

    def take_slot(self, rows: Complex, scores: Real) -> None:
        self._counts["slots"] += 1
        self._cut, self._heard = self._cut + (scores > 0), self._heard + (scores > 1)
        self._powers += (abs(2 * rows) ** 2).mean(1)

    def report(self) -> Report:
        """Ask about once a second."""
        carrier, values = self._carrier if self._counts["samples"] else None, {"slots": str(self._counts["slots"])}
        parts = []
        if self._rate is not None:
            values["sample rate (1/s)"] = f"{self._rate:.0f}"
        if self._peak:
            values["peak (dB of 1)"] = f"{_decibels(self._peak**2):.0f}"
            values["clips"] = str(self._clipping.finding is not None).lower()
        if carrier:
            values["carrier offset (Hz)"] = f"{carrier.offset:.0f}"
            values["carrier over noise (dB)"] = f"{_decibels(carrier.snr):.0f}"
            parts.append(f"carrier at {carrier.offset / 1e3:+.1f} kHz, {_decibels(carrier.snr):.0f} dB over the noise")
        if carrier and self._latency is not None and self._cut.any():
            cut = self._cut > 0
            levels = map(_decibels, self._powers[cut] / self._cut[cut] / carrier.power)
            jumps = {name: f"{level:.0f}" for name, level in zip(self._names[cut], levels, strict=True)}
            values |= {"latency (ms)": f"{1e3 * self._latency:.0f}"}
            values |= {f"{name} jump over carrier (dB)": level for name, level in jumps.items()}
            parts.append("jumps of " + ", ".join(f"{name} {level} dB" for name, level in jumps.items()))
        report = Report(self._problems(carrier), "; ".join(parts), values)
        self._begin()
        return report

    def _problems(self, carrier: Carrier | None) -> dict[str, str]:
        if not self._counts["samples"]:
            return {"no stream": "no samples arrive: start the flow graph, and check the address in stream"}
        problems = {"clipping": self._clipping.finding.text} if self._clipping.finding else {}
        if not self._counts["aligned"] and self._rate and abs(self._rate / self._sample_rate - 1) > RATE_ERROR:
            problems["wrong rate"] = (
                f"the stream brings {self._rate * self._antennas:.3g} samples a second in all, and sample_rate times"
                f" antennas is {self._sample_rate:g} x {self._antennas}: correct them, or look for overflows"
            )
        elif carrier is None:
            problems["no carrier"] = "no carrier: check the transmitter, both frequencies and the receiver's gain"
        elif abs(carrier.offset) < LEAST_OFFSET:
            problems["carrier at DC"] = (
                f"the carrier is within {LEAST_OFFSET:g} Hz of the centre, among the DC offset: tune 10 kHz beside it"
            )
        elif not self._counts["rounds"]:
            problems["no flips"] = "no flips arrive: start bult_controller with pilot_mode: switched and serial_ports"
        else:
            problems |= self._panel_problems()
        return problems

    def _panel_problems(self) -> dict[str, str]:
        problems, silent = {}, (self._cut >= LEAST_ROUNDS) & (self._heard < RARE * self._cut)
        if (idle := self._flips == 0).any():
            problems["not flipped"] = f"{', '.join(self._names[idle])}: not flipped; see the controller's panels status"
        if not self._counts["aligned"]:
            jumping = self._counts["jumps"] > RARE * self._counts["rounds"]
            silent = (self._flips >= LEAST_ROUNDS) & (not jumping)
            if jumping:
                problems["not aligned"] = (
                    "the jumps have not been matched with the flips; if this lasts, check sample_rate, and that this"
                    " computer's clock is the controller's"
                )
        if silent.any():
            problems["no jump"] = (
                f"{', '.join(self._names[silent])}: acknowledges and makes no jump; check its supply, and its lines of"
                " sight to the transmitter and the robot"
            )
        return problems


def _decibels(ratio: float) -> float:
    return 10 * math.log10(ratio + 1e-300)
