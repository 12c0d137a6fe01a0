"""Finds two cables that have changed places. No gains can make up for that."""

import itertools
from collections.abc import Generator

import numpy as np

from bult_ros.installation.calibration.waves import Waves, fit_waves
from bult_ros.model.types import Complex
from bult_ros.tracking.front_end.aperture import Aperture

CANDIDATES = 6  # pairs that are fitted anew: all those of four antennas
# Share of the residual that must go when two cables are changed back. On a sound array any change adds to it.
RELIEF = 0.5


def find_swaps(aperture: Aperture, samples: Complex, waves: Waves) -> Generator[None, None, list[tuple[int, int]]]:
    """The pairs without whose swap the looks fit far better than their `waves` do, best first.

    The candidates are the pairs of the antennas that fit worst. In a square, two swaps are mirror images and fit alike.
    """
    left = waves.weights @ abs(waves.levelled - waves.fitted) ** 2
    pairs = sorted(itertools.combinations(range(aperture.antennas), 2), key=lambda pair: -left[pair[0]] * left[pair[1]])
    misfits = {}
    for pair in pairs[:CANDIDATES]:
        misfits[pair] = fit_waves(aperture, swapped(samples, pair), 1).misfit
        yield
    limit = min((1 - RELIEF) * waves.misfit, min(misfits.values()) / (1 - RELIEF))
    return sorted((pair for pair in misfits if misfits[pair] < limit), key=misfits.__getitem__)


def swapped(samples: Complex, pair: tuple[int, int]) -> Complex:
    order = np.arange(samples.shape[-1])
    order[list(pair)] = pair[::-1]
    return samples[..., order]
