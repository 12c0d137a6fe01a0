"""Checks what callers hand to the tracker, before any of it touches the state."""

import math
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from bult_ros.model.beams import Beams
from bult_ros.model.errors import InputError
from bult_ros.model.rotations import Quaternion
from bult_ros.model.site import Site
from bult_ros.model.types import Complex, Real

POWER_RANGE = (1e-200, 1e200)  # of a slot's samples; squares and products of more extreme ones leave the floats
MAX_COORDINATE = 1e8


def _array(value: Any, kind: type, cause: str) -> Any:
    try:
        return np.asarray(value, kind)
    except (TypeError, ValueError):
        raise InputError(cause, f"need numbers, not {value!r:.60}") from None


def checked_step(stamp: Any, last: float | None, first_step: float) -> float:
    """The seconds since the last stamp."""
    if not isinstance(stamp, float | numbers.Real) or not math.isfinite(stamp):
        raise InputError("stamp", f"need finite seconds, not {stamp!r:.40}")
    step = first_step if last is None else float(stamp) - last
    if step <= 0:
        raise InputError("stamp", f"{stamp:.9g} s is not after the last one, {last:.9g} s")
    return step


def checked_pilots(samples: Any, antennas: int) -> Complex:
    """The samples as (pilots, antennas)."""
    pilots = _array(samples, complex, "signal values")
    if pilots.ndim not in (1, 2) or pilots.shape[-1] != antennas or not pilots.size:
        raise InputError("signal shape", f"need {antennas} antennas, not shape {pilots.shape}")
    if not POWER_RANGE[0] < np.vdot(pilots, pilots).real < POWER_RANGE[1]:
        raise InputError("signal values", "samples must be finite and not all zero")
    return pilots.reshape(-1, antennas)


def combine_pilots(pilots: Complex) -> Complex:
    """The mean of the pilots, each turned to the common phase of the first."""
    if len(pilots) == 1:
        return pilots[0]
    turns = np.angle(np.linalg.svd(pilots, full_matrices=False)[0][:, 0])
    return np.exp(1j * (turns[0] - turns)) @ pilots / len(pilots)


def checked_quaternion(value: Any, cause: str = "orientation") -> Quaternion:
    """The quaternion at unit length."""
    parts = _array(value, float, cause)
    if parts.shape == (4,):
        x, y, z, w = parts.tolist()
        if 1e-6 < (norm := math.hypot(x, y, z, w)) < math.inf:
            return x / norm, y / norm, z / norm, w / norm
    raise InputError(cause, f"need a finite quaternion x y z w that is not zero, not {parts.tolist()!r:.80}")


def checked_position(value: Any, cause: str) -> Real:
    position = _array(value, float, cause)
    if position.shape != (3,) or not abs(position).max() < MAX_COORDINATE:
        raise InputError(cause, f"need a position of three finite numbers, not {position.tolist()!r:.80}")
    return position.copy()


def checked_covariance(value: Any) -> Real:
    """A 3 x 3 or 6 x 6 covariance, which may be singular."""
    covariance = _array(value, float, "covariance")
    if covariance.shape not in ((3, 3), (6, 6)) or not abs(covariance).max() < MAX_COORDINATE**2:
        raise InputError("covariance", "need a finite 3 x 3 or 6 x 6 matrix")
    covariance = (covariance + covariance.T) / 2
    if np.linalg.eigvalsh(covariance)[0] < -1e-6 * abs(covariance).max():
        raise InputError("covariance", "it has a negative variance")
    return covariance


def check_beams(beams: Beams, site: Site) -> None:
    weights = [beams.base_station, *beams.surfaces]
    shapes = [(array.size,) for array in (site.base_station, *site.surfaces)]
    if [np.shape(part) for part in weights] != shapes:
        raise InputError("beams", "their sizes are not those of the site's arrays")
    if not np.isfinite(np.concatenate(weights)).all():
        raise InputError("beams", "the weights must be finite")


def check_readings(readings: Mapping[str, Any]) -> None:
    """A reading may be of any type. One that is a number or an array must be finite."""
    for name, value in readings.items():
        if isinstance(value, numbers.Number | np.ndarray) and not np.isfinite(_array(value, complex, "readings")).all():
            raise InputError("readings", f"{name} is not finite; leave a reading out where there is none")
