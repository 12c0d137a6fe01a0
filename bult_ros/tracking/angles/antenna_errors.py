"""The antennas' gain and phase errors as unknowns of the filter.

They bias the directions in the same way slot after slot, so no noise estimate covers them. As part of the state
they widen the covariance until the robot's motion has shown what they are. The unknowns are the logarithms
of the complex gains: all the real parts, then all the imaginary parts.
"""

import numpy as np

from bult_ros.model.types import Complex, Real
from bult_ros.tracking.angles.likelihood import AngleMessage, owners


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


def antenna_gains(errors: Real) -> Complex:
    antennas = len(errors) // 2
    return np.exp(errors[:antennas] + 1j * errors[antennas:])


def extended_message(angles: AngleMessage, samples: Complex) -> tuple[Real, Real]:
    """The information and the score on the errors and then the directions, for samples already corrected by them.

    An error e of antenna n adds `e * signal[n]` to that antenna's sample in every snapshot.
    """
    paths, signals = len(angles.gains), angles.signals()
    owner, dimensions = owners(paths, len(samples)), len(angles.score) // paths
    weights = 2 * angles.weights
    overlaps = angles.responses.conj() * signals[owner]
    own = (
        np.diag(weights @ abs(signals) ** 2)
        - (overlaps.conj().T * weights[owner]) @ angles.gain_covariance() @ overlaps
    )
    cross = angles.slopes.conj() * signals[owner.repeat(dimensions)] - angles.gain_slopes.conj().T @ overlaps
    cross *= (weights[owner] * angles.gains.conj()).repeat(dimensions)[:, None]
    score = weights @ (signals.conj() * (samples - signals))
    information = np.block(
        [
            [own.real, -own.imag, cross.real.T],
            [own.imag, own.real, -cross.imag.T],
            [cross.real, -cross.imag, angles.information],
        ]
    )
    return information, np.concatenate((score.real, score.imag, angles.score))
