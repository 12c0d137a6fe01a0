"""What a slot's residual says of the array."""

import numpy as np

from bult_ros.model.types import Complex, Mask
from bult_ros.tracking.array.roughness import Residuals
from bult_ros.tracking.filter.gaussian import Natural
from bult_ros.tracking.measurements.directions.likelihood import AngleMessage, membership, owners
from bult_ros.tracking.measurements.directions.slot import Explanation


def path_residuals(found: Explanation, clear: Mask) -> Residuals:
    angles, paths = found.fit.angles, np.flatnonzero(clear)
    snapshots = owners(len(clear), len(found.misfits))[paths]
    residuals = (found.likelihood.samples - angles.signals()) / np.sqrt(found.freedoms)[:, None]
    signals = (angles.weights[snapshots] * angles.gains[paths])[:, None] * angles.responses[paths]
    own = Residuals(paths, residuals[snapshots] * signals.conj(), angles.weights[snapshots] * found.heard[paths])
    return own if found.expectation.shared else own.levelled()


def channel_message(found: Explanation, clear: Mask) -> Natural:
    """The message on the channels' errors alone, from the snapshots that hold a `clear` path."""
    angles, samples = found.fit.angles, found.likelihood.samples
    usable, size = membership(len(clear), len(samples)).dot(clear) > 0, 2 * samples.shape[1]
    message = extended_message(angles._replace(weights=angles.weights * usable), samples)
    return message.without(np.arange(size, len(message.vector))).part(slice(size))


def extended_message(angles: AngleMessage, samples: Complex) -> Natural:
    """The message on the errors and then the directions, for samples already corrected by them.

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
    return Natural(information, np.concatenate((score.real, score.imag, angles.score)))
