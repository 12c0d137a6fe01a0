"""Notices a slot in which far more arrives than usual, as from another transmitter or a corrupt buffer."""

from collections import deque

MEMORY = 24  # slots; a level that lasts for three quarters of them is the usual one
SURGE = 4.0  # of the lower quartile: 6 dB, which a noise that eight samples show passes once in 100,000 slots


class Surges:
    def __init__(self) -> None:
        self._powers: deque[float] = deque(maxlen=MEMORY)

    def __call__(self, power: float) -> bool:
        self._powers.append(power)
        return power > SURGE * sorted(self._powers)[len(self._powers) // 4]
