"""The antennas' gain and phase errors as unknowns of the filter.

They bias the angles in the same way slot after slot, so no noise estimate covers them. As part of the state
they widen the covariance until the robot's motion has shown what they are. The unknowns are the logarithms
of the complex gains: all the real parts, then all the imaginary parts.
"""

import numpy as np

from bult_ros.model.types import Complex, Real
from bult_ros.tracking.angles.likelihood import AngleMessage, from_hartley, to_hartley


def error_covariance(antennas: int, error: float) -> Real:
    """The prior for an RMS complex error. What all antennas share is part of the paths' gains, and is left out."""
    return np.kron(np.eye(2), error**2 / 2 * (np.eye(antennas) - 1 / antennas))


def antenna_gains(errors: Real) -> Complex:
    antennas = len(errors) // 2
    return np.exp(errors[:antennas] + 1j * errors[antennas:])


def corrected(samples: Complex, errors: Real) -> Complex:
    return samples / antenna_gains(errors)


def extend_message(information: Real, pull: Real, errors: slice, angles: AngleMessage, gradients: Real) -> None:
    """Fill in the `errors` part of a message on the slot's unknowns."""
    paths, response = len(angles.gains), angles.responses
    gains = angles.gains[:, 0] + 1j * angles.gains[:, 1]
    effects = to_hartley(np.diag(from_hartley(gains @ response)))
    effects = np.concatenate((effects, 1j * effects))  # one row for each unknown: its effect on the samples
    unexplained = 2 * angles.weight * (effects - effects @ response.T @ angles.gain_covariance() @ response).conj()
    cross = (unexplained @ (angles.rows[paths : 2 * paths].T * gains)).real @ gradients
    information[errors] += cross
    information[:, errors] += cross.T
    information[errors, errors] += (unexplained @ effects.T).real
    residual = angles.residual()
    pull[errors] += 2 * angles.weight * (effects.real @ residual[0] + effects.imag @ residual[1])
