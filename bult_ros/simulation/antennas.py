"""The robot's antennas as they are made: their true places, their own patterns, and their coupling."""

import math

import numpy as np
from scipy.spatial.distance import cdist

from bult_ros.model.antennas import RobotArray
from bult_ros.model.types import Complex, Real
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.simulation.timeline import complex_normal, stream

# A pattern is a sum of this many waves over the sphere of directions, whose phase changes by about this many rad for
# each of a direction's. That is a ground plane a wavelength wide.
RIPPLES, RIPPLE_RATE = 8, 1.5


class Antennas:
    """A wave from the direction u in the base gives the samples

        coupling @ (exp(patterns(u)) * exp(1j * wavenumber * places @ u))

    Each antenna reradiates a spherical wave to the others, in a phase that their common load sets.
    """

    def __init__(self, array: RobotArray, config: SimulatorConfig) -> None:
        self._phases, count = array.wavenumber * array.places.T / (1 + config.antenna_spacing_error), len(array.places)
        rng = stream(config.seed, "patterns")
        self._rates = RIPPLE_RATE * rng.standard_normal((3, RIPPLES))
        self._patterns = config.antenna_pattern_error / math.sqrt(RIPPLES) * complex_normal(rng, RIPPLES, count)
        self._coupling: Complex = np.eye(count, dtype=complex)
        if config.antenna_coupling_db is not None:
            gaps = cdist(self._phases.T, self._phases.T) + np.eye(count)
            load = 10 ** (config.antenna_coupling_db / 20) * np.exp(2j * np.pi * stream(config.seed, "load").random())
            # Antennas nearer than half a wavelength are coupled no more than at that distance.
            self._coupling += (1 - np.eye(count)) * load * np.minimum(np.pi / gaps, 1.0) * np.exp(-1j * gaps)

    def responses(self, directions: Real) -> Complex:
        """(waves, antennas) for unit vectors (waves, 3) in the base's frame."""
        exponents = 1j * (directions @ self._phases)
        if self._patterns.any():
            exponents += np.exp(1j * (directions @ self._rates)) @ self._patterns
        return np.exp(exponents) @ self._coupling
