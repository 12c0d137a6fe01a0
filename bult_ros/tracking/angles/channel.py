"""What a track has learned about the radio: the noise, and how strong each surface's path is (paper's EM steps)."""

import numpy as np
from scipy.special import fdtri

from bult_ros.model.small import sums
from bult_ros.model.types import Index, Real
from bult_ros.tracking.angles.presence import CLEAR, FADES, FIRST_ODDS, NO_POWER, SWITCHES

NOISE_MEMORY, RECENT_MEMORY = 500.0, 40.0  # complex samples of residual: about a second, and a few slots
TRUST_SAMPLES = 12.0
QUIETER = 0.4  # recent noise this far under the estimate replaces it
COMMON_RATE = 0.05  # a slot, of what all levels share
# Of each level by its fade: slow, or paths at one angle would trade their power. A lasting dimness becomes the level.
OWN_RATES = np.array([0.005, 0.005, 0.0, 0.0])
MAX_SNR = 1e9  # keeps noiseless samples solvable
MISFIT = 3.0  # residual, in noise powers, that a slot may always have


class Channel:
    def __init__(self, noise: float, levels: Real, noise_samples: float) -> None:
        self.noise = self._recent_noise = noise
        self._noise_samples = noise_samples
        #: Each clear path's power for a unit of `Illumination.expected`. It holds the unknown transmit power.
        self.levels = levels
        self.fades: Index = np.full(len(levels), CLEAR)
        self.odds = np.tile(FIRST_ODDS, (len(levels), 1))  # of each fade in the coming slot
        self._slots = 0

    @property
    def level(self) -> float:
        return float(sums(self.levels)) / len(self.levels)

    @property
    def trust(self) -> float:
        """The weight of a message. The first ones rest on a noise that few samples have shown."""
        return self._noise_samples / (self._noise_samples + TRUST_SAMPLES)

    def powers(self, expected: Real) -> Real:
        """Each clear path's power in units of the noise."""
        return np.minimum(self.levels * expected / self.noise, MAX_SNR)

    def fits(self, residual: float, freedom: float) -> bool:
        """Whether noise explains a residual energy, given in its units. An F test allows for its being estimated."""
        ratio = residual / freedom
        return ratio < MISFIT or ratio < 1.3 * fdtri(2 * freedom, 2 * self._noise_samples, 1 - 1e-4)

    def learn_noise(self, residual: float, freedom: float, floor: float) -> None:
        samples = self._noise_samples = min(self._noise_samples + freedom, NOISE_MEMORY + freedom)
        energy, recent = self.noise * residual, self._recent_noise
        self._recent_noise += (energy - freedom * recent) / min(samples, RECENT_MEMORY + freedom)
        self.noise += (energy - freedom * self.noise) / samples
        if self._recent_noise < QUIETER * self.noise:
            self.noise, self._noise_samples = self._recent_noise, RECENT_MEMORY
        self.noise = max(self.noise, floor)

    def learn_paths(self, fades: Index, probabilities: Real, seen: Real, powers: Real) -> None:
        """Take in a slot's fades, and the powers `seen` where `powers` were expected of clear paths."""
        self.fades, self.odds = fades, probabilities.dot(SWITCHES)
        self._slots += 1
        excess = seen / (powers + NO_POWER) - 1
        clear = excess[fades == CLEAR].tolist()
        common = sum(clear) / max(len(clear), 1) * max(COMMON_RATE, 1 / (self._slots + 1))
        self.levels = self.levels * (1 + common + OWN_RATES[fades] * excess)


def gain_precisions(powers: Real, fades: Index) -> Real:
    return 1 / (powers * FADES[fades] + NO_POWER)
