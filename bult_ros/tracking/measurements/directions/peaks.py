"""The directions in a slot's snapshots with no prior, for any array: matching pursuit with Newton's refinement."""

from typing import NamedTuple

import numpy as np

from bult_ros.model.types import Complex, Real
from bult_ros.tracking.front_end.aperture import Aperture
from bult_ros.tracking.measurements.directions.likelihood import AngleMessage, Likelihood, owners

FALSE_PEAKS, FALSE_SOUNDS = 0.02, 0.2  # a snapshot: of a further peak in noise, and of noise passing for audible
GAIN_PRECISION = 1e-3  # for samples of unit power; it keeps two paths from meeting with huge opposite gains
SCALE_FREE = 1e-9  # the steadiness of a noise of which nothing is known
NEWTON_STEPS, SETTLED = 6, 0.1  # the squared length, in standard deviations, of a step that is the last
MAX_STEP = 0.5  # rad of RMS phase
FLAT = 3.0  # information on a component that could be anything from -1 to 1


class Peaks(NamedTuple):
    """The paths in one snapshot, strongest first. There is always one, which may be noise."""

    directions: Real  # (P, D)
    variances: Real  # (P, D)
    powers: Real  # (P,) in the samples' unit
    audible: bool  # the strongest stands out from the noise
    paths: int  # how many there are; any further entries are their grating lobes


def find_peaks(aperture: Aperture, samples: Complex, max_paths: int) -> list[Peaks]:
    """Up to `max_paths` peaks in each snapshot. Each round adds a path to every snapshot and refines them all.

    A snapshot keeps the paths of its last round that passed an F test over all the directions searched.
    """
    (snapshots, antennas), dimensions = samples.shape, aperture.dimensions
    units = np.mean(abs(samples) ** 2, axis=1) + 1e-300
    likelihood = Likelihood(aperture, samples / np.sqrt(units)[:, None], SCALE_FREE)
    directions: Real = np.zeros((0, dimensions))
    before: Real = np.full(snapshots, float(antennas))
    residuals = likelihood.samples
    found: dict[int, Peaks] = {}
    for count in range(1, max(min(max_paths, int((antennas - 2) / (1 + dimensions / 2))), 1) + 1):
        strongest = aperture.grid[abs(residuals @ aperture.grid_responses.T).argmax(1)]
        directions, angles, variances = _refined(likelihood, np.vstack((directions, strongest)))
        freedom = max(antennas - count * (1 + dimensions / 2), 1.0)
        # The chance that the best of all directions in noise explains as much.
        chances = aperture.cells * np.minimum(angles.energies / before, 1.0) ** freedom
        variances = variances * antennas / freedom
        for s in range(snapshots):
            if count == 1 or chances[s] < FALSE_PEAKS:
                own = np.flatnonzero(owners(len(directions), snapshots) == s)
                own = own[np.argsort(-abs(angles.gains[own]))]
                powers = units[s] * abs(angles.gains[own]) ** 2
                found[s] = Peaks(directions[own], variances[own], powers, chances[s] < FALSE_SOUNDS, len(own))
        residuals, before = likelihood.samples - angles.signals(), angles.energies + 1e-300
    return list(found.values())


def with_lobes(aperture: Aperture, peaks: Peaks) -> Peaks:
    """The peaks and, after them, the other directions from which each could have come."""
    if len(aperture.lobes) == 1:
        return peaks
    directions = (aperture.lobes[:, None] + peaks.directions).reshape(-1, aperture.dimensions)
    possible = np.linalg.norm(directions, axis=1) < 1 + MAX_STEP / max(aperture.spreads.min(), 1)
    possible[: peaks.paths] = True
    source = np.flatnonzero(possible) % peaks.paths
    return peaks._replace(
        directions=directions[possible], variances=peaks.variances[source], powers=peaks.powers[source]
    )


def _refined(likelihood: Likelihood, directions: Real) -> tuple[Real, AngleMessage, Real]:
    """The directions at the nearest peak of the likelihood, the message there, and their variances."""
    precisions, reach = np.full(len(directions), GAIN_PRECISION), MAX_STEP / np.maximum(likelihood.aperture.spreads, 1)
    for steps_left in reversed(range(NEWTON_STEPS)):
        angles = likelihood.message(directions, precisions)
        floor = FLAT + 1e-9 * abs(angles.information).max()
        covariance = np.linalg.inv(angles.information + floor * np.eye(len(angles.score)))
        step = covariance @ angles.score
        if step @ angles.score < SETTLED or not steps_left:
            break
        directions = directions + step.reshape(directions.shape).clip(-reach, reach)
    return directions, angles, abs(covariance.diagonal()).reshape(directions.shape)
