"""The robot's receiver, from the field at its antennas to the samples, with the faults of real ones."""

import math

import numpy as np

from bult_ros.model.types import Complex
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.simulation.timeline import complex_normal, stream


class Radio:
    """In the signal's order: the antennas' gains, cables, noise, a DC offset, gain control, clipping, I and Q."""

    def __init__(self, config: SimulatorConfig) -> None:
        self._config, count, seed = config, config.antennas, config.seed
        self._rng = stream(seed, "noise")
        #: In one sample, mW.
        self.noise_power = 10 ** (config.noise_power_dbm / 10)
        #: What each antenna multiplies its signal by.
        self.antenna_gains = 1 + config.antenna_error * complex_normal(stream(seed, "antennas"), count)
        if config.random_phases:
            self.antenna_gains *= np.exp(2j * np.pi * stream(seed, "power-up").random(count))
        weak = stream(seed, "weak antennas").permutation(count)[: config.weak_antennas]
        self.antenna_gains[weak] *= 10 ** (config.weak_antenna_db / 20)
        if config.dead_antenna is not None:
            self.antenna_gains[config.dead_antenna] = 0.0
        self._cables = np.arange(count)
        if config.swapped_cables is not None:
            pair = np.array(config.swapped_cables, int)
            self._cables[pair] = pair[::-1]
        offset = 0.0
        if config.dc_offset_db is not None and config.pilot_mode != "switched":  # a jump holds none
            offset = math.sqrt(self.noise_power) * 10 ** (config.dc_offset_db / 20)
        self._offsets = offset * np.exp(2j * np.pi * stream(seed, "dc offset").random(count))

    def sample(self, field: Complex) -> Complex:
        """The samples of a field (rows, antennas)."""
        config, noise = self._config, math.sqrt(self.noise_power) * complex_normal(self._rng, *field.shape)
        samples = (self.antenna_gains * field)[:, self._cables] + noise + self._offsets
        if config.gain_control:
            samples /= _rms(samples)
        if config.clip_level is not None:
            limit = config.clip_level * _rms(samples) / math.sqrt(2)
            samples = samples.real.clip(-limit, limit) + 1j * samples.imag.clip(-limit, limit)
        return 1j * samples.conj() if config.swap_iq else samples


def _rms(samples: Complex) -> float:
    return math.sqrt(np.vdot(samples, samples).real / samples.size)
