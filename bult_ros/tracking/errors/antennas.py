"""The antennas' gain and phase errors: the logarithms of the complex gains, all the real parts and then the others.

They bias the directions in the same way slot after slot, so no noise estimate covers them. As part of the state
they widen the covariance until the robot's motion has shown what they are.
"""

import numpy as np

from bult_ros.model.types import Complex, Real
from bult_ros.tracking.filter.blocks import Block

ANTENNAS = "antennas"
ANTENNA_TIME = 3600.0  # s over which they are assumed to stay alike, as a radio's temperature does


def without_common(covariance: Real) -> Real:
    """A covariance of the errors, less what all antennas share.

    That is part of the paths' gains. Left free, it would grow without end, as smaller samples leave a smaller residual.
    """
    antennas = len(covariance) // 2
    centring = np.kron(np.eye(2), np.eye(antennas) - 1 / antennas)
    return centring @ covariance @ centring


def error_covariance(antennas: int, error: float) -> Real:
    """The prior for an RMS complex error."""
    return without_common(error**2 / 2 * np.eye(2 * antennas))


def antenna_blocks(antennas: int, error: float) -> list[Block]:
    """None for an array that is said to be exact."""
    return [Block(ANTENNAS, error_covariance(antennas, error), ANTENNA_TIME)] if error else []


def antenna_gains(errors: Real) -> Complex:
    antennas = len(errors) // 2
    return np.exp(errors[:antennas] + 1j * errors[antennas:])
