"""The gain and phase of each antenna of the robot's array, and its deviation."""

import math
from dataclasses import dataclass

import numpy as np

from bult_ros.model.types import Complex, Real

MAX_ERROR = 0.5


@dataclass(frozen=True, eq=False)
class Curve:
    """A belief in the array's deviation, in the order of `tracking/errors/deviation.py`."""

    mean: Real
    covariance: Real
    roughness: float  # RMS relative error of the response that depends on the direction


@dataclass(frozen=True, eq=False)
class Calibration:
    """The real array's samples are the model's times `gains`. `error` is the RMS relative error left in them."""

    gains: Complex
    error: float = 0.0
    curve: Curve | None = None


def gain_distance(gains: Complex, other: Complex) -> float:
    """The RMS difference as a share of the RMS gain, but for a common factor, which no path's angle depends on."""
    likeness = float(abs(np.vdot(gains, other) / np.linalg.norm(gains) / np.linalg.norm(other)))
    return math.sqrt(max(1 - likeness**2, 0.0))
