"""Fits one plane wave to each look, through gains that all looks share. It needs no geometry.

    y[i, n] = c[i] g[n] a[n](d[i]) + noise

The ratio of two looks is free of g, and is itself a plane wave, from the difference of their directions. So one look
serves as the first g, and alternating least squares does the rest. A phase ramp across g is a shift of all the d, so
both are found only up to such a shift.
"""

from typing import NamedTuple

import numpy as np

from bult_ros.model.types import Complex, Mask, Real
from bult_ros.tracking.front_end.aperture import Aperture
from bult_ros.tracking.measurements.directions.peaks import FALSE_SOUNDS, FLAT, MAX_STEP

REFERENCES = 3  # looks tried as the first gains; one may be an echo
GRID_ROUNDS, ROUNDS = 2, 8  # that search all directions, and in all
MODEL_ERROR = 0.03  # of an antenna's power, added to its noise: no antenna outweighs the rest by over 15 dB
NOTHING = 1e-12  # of the mean power


class Waves(NamedTuple):
    gains: Complex  # (antennas,) with a mean square of 1
    directions: Real  # (M, D)
    axes: Real  # (D, D) columns along which the directions' errors are independent
    variances: Real  # (M, D) along those, with the residual taken for noise
    audible: Mask  # (M,) the wave stands out from the noise
    misfit: float  # the median look's share of power that is left, with all antennas brought to one level
    levelled: Complex  # (M, antennas) the looks at that level...
    fitted: Complex  # ...and the waves in them
    weights: Real  # (M,) of the looks

    def influences(self) -> Complex:
        """(M, antennas): each look's part in the relative error of each gain."""
        weighted = self.weights[:, None] * self.fitted.conj()
        return weighted * (self.levelled - self.fitted) / ((weighted * self.fitted).real.sum(0) + NOTHING)


def fit_waves(aperture: Aperture, samples: Complex, references: int = REFERENCES) -> Waves:
    """The fit to looks (M, antennas). The `aperture` must weigh its antennas alike."""
    strongest = np.argsort(-np.linalg.norm(samples, axis=1))
    samples = samples / (np.linalg.norm(samples, axis=1, keepdims=True) + 1e-300)
    powers = np.mean(abs(samples) ** 2, axis=0)
    levels = np.sqrt(powers + NOTHING * powers.mean())
    levelled = samples / levels
    # From the stronger half, and far apart in it, so that they are of several surfaces.
    firsts = strongest[np.arange(references) * len(samples) // (2 * references)]
    waves = min((_alternate(aperture, levelled, levelled[first]) for first in firsts), key=lambda fit: fit.misfit)
    gains = waves.gains * levels
    return waves._replace(gains=gains / np.sqrt(np.mean(abs(gains) ** 2)))


def _alternate(aperture: Aperture, samples: Complex, gains: Complex) -> Waves:
    noises, weights = np.ones(aperture.antennas), np.ones(len(samples))
    reach = MAX_STEP / np.maximum(aperture.spreads, 1)
    for index in range(ROUNDS):
        matched, shares = samples * gains.conj() / noises, abs(gains) ** 2 / noises
        if index < GRID_ROUNDS:
            grid, responses = aperture.differences
            directions = grid[abs(matched @ responses.T).argmax(1)]
        # Newton's step on |a(d)' matched|², with the phases counted from the weighted centre of the array.
        phases = aperture.phases - shares @ aperture.phases / shares.sum()
        curvature = (phases.T * shares) @ phases
        terms = matched * aperture.responses(directions).conj()
        slopes = (terms / (terms.sum(1, keepdims=True) + NOTHING)).imag @ phases * shares.sum()
        directions = directions + (slopes @ np.linalg.pinv(curvature)).clip(-reach, reach)
        responses = aperture.responses(directions)
        amplitudes = (matched * responses.conj()).sum(1) / shares.sum()
        waves = amplitudes[:, None] * responses
        gains = weights @ (waves.conj() * samples) / (weights @ abs(amplitudes) ** 2)
        left = abs(samples - gains * waves) ** 2
        noises = weights @ left / weights.sum() + MODEL_ERROR
        energies = left @ (1 / noises) + NOTHING
        weights = 1 / np.maximum(energies, np.median(energies))
    # The F test of `find_peaks`, and the Cramér-Rao bound under the noise that is left.
    freedom, powers = max(aperture.antennas - 1 - aperture.dimensions / 2, 1.0), abs(samples) ** 2
    chances = aperture.cells * np.minimum(energies / (powers @ (1 / noises) + NOTHING), 1.0) ** freedom
    values, axes = np.linalg.eigh(curvature)
    variances = 1 / (np.outer(2 * abs(amplitudes) ** 2 * freedom / energies, values) + FLAT)
    misfit = float(np.median(left.sum(1) / (powers.sum(1) + NOTHING)))
    return Waves(gains, directions, axes, variances, chances < FALSE_SOUNDS, misfit, samples, gains * waves, weights)
