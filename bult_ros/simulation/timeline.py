"""What makes a run repeatable: its random streams, and the slots in which timed faults act."""

import math
import zlib

import numpy as np

from bult_ros.model.types import Complex, Mask, Real

EARLY = 1e-7  # s; a fault set for a slot's stamp acts in that slot, however the stamp was rounded


def stream(seed: int, name: str) -> np.random.Generator:
    """The generator of one source of chance. No other source's settings change what it draws."""
    return np.random.default_rng([seed, zlib.crc32(name.encode())])


def complex_normal(rng: np.random.Generator, *shape: int) -> Complex:
    """Circular Gaussian values of unit power."""
    return math.sqrt(0.5) * rng.standard_normal((*shape, 2)).view(complex)[..., 0]


def during(stamps: Real, start: float | None, duration: float = math.inf) -> Mask:
    """Which stamps lie in an interval. A start of None is never."""
    begin = math.inf if start is None else start - EARLY
    return (stamps >= begin) & (stamps < begin + duration)
