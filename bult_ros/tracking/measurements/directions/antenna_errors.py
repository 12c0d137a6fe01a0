"""The angle module's message where the antennas' errors are unknowns too, ahead of the directions."""

import numpy as np

from bult_ros.model.types import Complex, Real
from bult_ros.tracking.filter.gaussian import Natural
from bult_ros.tracking.measurements.directions.likelihood import AngleMessage, owners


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


def discounted(message: Natural, errors: int, share: float) -> Natural:
    """A message on that many antenna errors and then the directions, with a share of the residual's part.

    The message is the product of two: one on the directions as the errors bend them, and the Schur complement, which
    is on the errors alone. Echoes that last leave the same residual slot after slot, so the second is mostly old news.
    """
    residual = message.without(np.arange(errors, len(message.vector)))
    information, vector = message.information.copy(), message.vector.copy()
    information[:errors, :errors] -= (1 - share) * residual.information[:errors, :errors]
    vector[:errors] -= (1 - share) * residual.vector[:errors]
    return Natural(information, vector)
