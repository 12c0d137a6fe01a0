"""The paths of separate pilots, where the base station's own path may be far stronger than a wide beam.

That leak, with all its echoes, is the same vector in every row, up to a factor:

    y[k] = g[k] a(u[k]) + c[k] leak + noise

Alternating least squares takes the two apart. Without a leak it takes the strongest path for one, so the peak that a
row has as it came is kept too.
"""

import numpy as np

from bult_ros.model.types import Complex
from bult_ros.tracking.front_end.aperture import Aperture
from bult_ros.tracking.measurements.directions.peaks import Peaks, find_peaks

ROUNDS = 4  # each takes about 1 / K of what the last has left of the paths in the leak
NEAR = 0.05  # of a response's energy that the leak is taken to leave at least, so that noise beside it is no peak


def peaks_beside_leak(aperture: Aperture, samples: Complex) -> list[Peaks]:
    """Two peaks for each row: its strongest, and its strongest without the leak."""
    grid, paths = aperture.grid_responses, np.zeros_like(samples)
    for _ in range(ROUNDS):
        leak = np.linalg.svd(samples - paths, full_matrices=False)[2][0]
        overlaps = grid @ leak
        energies = (1 + NEAR) * aperture.antennas - abs(overlaps) ** 2
        matches = samples @ grid.T - np.outer(samples @ leak.conj(), overlaps)
        best = (abs(matches) ** 2 / energies).argmax(1)
        paths = (matches[range(len(best)), best] / energies[best])[:, None] * grid[best].conj()
    rest = samples - np.outer((samples - paths) @ leak.conj(), leak)
    found = find_peaks(aperture, np.vstack((samples, rest)), 1)
    return list(map(_joined, found[: len(samples)], found[len(samples) :]))


def _joined(first: Peaks, second: Peaks) -> Peaks:
    directions, variances, powers = map(np.concatenate, zip(first[:3], second[:3], strict=True))
    return Peaks(directions, variances, powers, first.audible or second.audible, len(powers))
