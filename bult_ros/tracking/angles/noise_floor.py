"""The noise, judged without any pose, so that a wrong pose cannot hide in it."""

import math

import numpy as np

from bult_ros.model.types import Complex

MAX_ROWS = 32


def noise_floor(slots: Complex, paths: int) -> float:
    """The noise power in samples (slots, antennas) with about this many paths, from their weakest subspace.

    One slot gives the order of magnitude. Ten give it within a factor of about two.
    """
    count, antennas = slots.shape
    rows = min(math.ceil(antennas * (0.6 if count == 1 else 0.75)), MAX_ROWS)
    windows = slots[:, np.add.outer(np.arange(antennas - rows + 1), np.arange(rows))].reshape(-1, rows)
    gram = windows.conj().T @ windows
    powers = np.linalg.eigvalsh(gram + gram[::-1, ::-1].conj())
    # Marchenko and Pastur: the weakest third of a noise subspace lies near the lower edge of its spectrum.
    spare = max(rows - paths, 2)
    snapshots = max(2 * len(windows) - rows + spare, spare + 2)
    return float(powers[: max(spare // 3, 2)].mean() / (math.sqrt(snapshots) - 0.7 * math.sqrt(spare)) ** 2)
