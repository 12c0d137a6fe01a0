"""A plain carrier at the robot's radio, sample by sample, under panels that switch at any time.

The paths are traced at both ends of each block. Each end gives the field near it by its paths' Doppler, and the two are
blended with a weight whose slope is zero at the ends. A kink between two blocks would pass for a panel's jump.
"""

import dataclasses
import math

import numpy as np

from bult_ros.model.antennas import robot_array
from bult_ros.model.errors import BultError
from bult_ros.model.site import Site
from bult_ros.model.types import Complex, Mask, Real
from bult_ros.simulation.antennas import Antennas
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.simulation.controller import Weights
from bult_ros.simulation.installation import Installation, Waves
from bult_ros.simulation.radio import Radio
from bult_ros.simulation.robot import Move, Robot
from bult_ros.simulation.timeline import stream

BLOCK_TIME = 0.01  # s
SWITCH_TIME = 1e-4  # s in which a panel goes from one pattern to the next, by the firmware of OpenSourceRIS
# Shares of a block at which the field is worked out. Chebyshev's points keep the polynomial through them close.
NODES = (1 - np.cos(np.linspace(0, np.pi, 7))) / 2
BLEND = NODES**2 * (3 - 2 * NODES)


class _End:
    """The paths at one end of a block. What each pattern reflects is worked out once."""

    def __init__(self, installation: Installation, antennas: Antennas, move: Move, patterns: list[Real]) -> None:
        self.move, self._installation = move, installation
        self._gains: dict[tuple[int, bytes], Complex] = {}
        waves = self._trace(patterns)
        self._steady = np.zeros_like(waves.gains) if waves.steady is None else waves.steady
        self._steady[-1] = waves.gains[-1]
        self._dopplers = installation.wavenumber * waves.arrivals @ move.array.velocity
        directions = waves.arrivals.reshape(-1, 3) @ move.array.rotation
        self._responses = antennas.responses(directions).reshape(*waves.gains.shape, -1)

    def steady(self, times: Real) -> Complex:
        """(times, antennas) of all that no pattern changes, at these seconds from this end."""
        turns = np.exp(1j * np.outer(times, self._dopplers))
        return (turns * self._steady.ravel()) @ self._responses.reshape(turns.shape[1], -1)

    def swing(self, times: Real, panel: int, patterns: list[Real]) -> Complex:
        """The same of one panel's part of these patterns. An inverted pattern has its negative."""
        key = _key(panel, patterns[panel])
        if key not in self._gains:
            self._trace(patterns)
        turns = np.exp(1j * np.outer(times, self._dopplers[panel]))
        return (turns * (patterns[panel][0] * self._gains[key])) @ self._responses[panel]

    def _trace(self, patterns: list[Real]) -> Waves:
        emission = self._installation.emit(Weights(np.ones(1, complex), np.concatenate(patterns, dtype=complex), None))
        waves = self._installation.waves(emission, self.move.array.centre)
        self._gains |= {_key(k, each): each[0] * waves.gains[k] for k, each in enumerate(patterns)}
        return waves


def _key(panel: int, pattern: Real) -> tuple[int, bytes]:
    return panel, (pattern == pattern[0]).tobytes()


class Stream:
    """Give it each `switch` before the `block` that it falls into. Times are seconds from the first sample."""

    def __init__(self, site: Site, config: SimulatorConfig, sample_rate: float) -> None:
        if site.base_station.size > 1:
            raise BultError("a bench sends a plain carrier; give the site's base_station one element")
        self._size = round(BLOCK_TIME * sample_rate)
        self._rate, self.block_time, self._config = sample_rate, self._size / sample_rate, config
        noise = config.noise_power_dbm + 10 * math.log10(sample_rate * config.pilot_period)
        # A radio that hears the carrier itself has the direct path, as one with a shared pilot does.
        config = dataclasses.replace(config, slot_period=self.block_time, pilot_mode="shared", noise_power_dbm=noise)
        self._installation, self._radio = Installation(site, config), Radio(config)
        self._antennas = Antennas(robot_array(config, site.wavelength), config)
        self.robot = Robot(site, config)
        self._moves, self._rng = self.robot.moves(), stream(config.seed, "oscillator")
        self._patterns: list[Real] = [np.ones(surface.size) for surface in site.surfaces]
        self._end = self._next_end()
        self._switches: list[tuple[float, int, Real]] = []
        self._blocks, self._wander = 0, 0.0
        self._interpolation = np.vander(np.arange(self._size) / self._size, len(NODES)) @ np.linalg.inv(
            np.vander(NODES)
        )

    def switch(self, time: float, panel: int, active: Mask) -> None:
        """From this time on, the panel's elements are in their second state where `active`, in the site's order."""
        self._switches.append((time, panel, np.where(active, -1.0, 1.0)))

    def block(self) -> tuple[Complex, Move]:
        """The next (samples, antennas), and the robot at their end. Its stamp is that time."""
        times = (self._blocks * self._size + np.arange(self._size)) / self._rate
        start, self._end, self._blocks = self._end, self._next_end(), self._blocks + 1
        ends = ((start, self.block_time * NODES, 1 - BLEND), (self._end, self.block_time * (NODES - 1), BLEND))

        def swing(panel: int, patterns: list[Real]) -> Complex:
            return np.sum([shares[:, None] * end.swing(ages, panel, patterns) for end, ages, shares in ends], axis=0)

        steady = sum(shares[:, None] * end.steady(ages) for end, ages, shares in ends)
        field = self._interpolation @ sum((swing(k, self._patterns) for k in range(len(self._patterns))), steady)
        due = sorted((each for each in self._switches if each[0] < times[-1]), key=lambda each: each[0])
        self._switches, latest = [each for each in self._switches if each[0] >= times[-1]], list(self._patterns)
        for _, panel, pattern in due:
            latest[panel] = pattern
        for time, panel, pattern in due:  # with the others' latest patterns, one trace serves all that are loaded
            change = swing(panel, [*latest[:panel], pattern, *latest[panel + 1 :]]) - swing(panel, self._patterns)
            field += ((times - time) / SWITCH_TIME + 0.5).clip(0, 1)[:, None] * (self._interpolation @ change)
            self._patterns[panel] = pattern
        samples = self._radio.sample(field * self._carrier(times)[:, None])
        return samples.astype(np.complex64), self._end.move._replace(stamp=self._blocks * self.block_time)

    def _next_end(self) -> _End:
        return _End(self._installation, self._antennas, next(self._moves), self._patterns)

    def _carrier(self, times: Real) -> Complex:
        """The two oscillators' difference. Its phase is a random walk, which gives the line its width."""
        steps = math.sqrt(2 * np.pi * self._config.carrier_linewidth / self._rate) * self._rng.standard_normal(
            len(times)
        )
        wander = self._wander + steps.cumsum()
        self._wander = wander[-1]
        return np.exp(1j * (2 * np.pi * self._config.carrier_offset * times + wander))
