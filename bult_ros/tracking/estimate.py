"""What the tracker reports."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from bult_ros.model.types import Complex, Real

State = Literal["searching", "tracking", "coasting"]


@dataclass(frozen=True, eq=False)
class Estimate:
    """The robot's base in the site's frame, and each surface's path in site order."""

    stamp: float
    position: Real
    orientation: Real  # x y z w
    covariance: Real  # 6 x 6: x, y, z, then rotation about the site's fixed x, y and z axes
    cosines: Real  # of the angle of arrival, to the array's axis
    cosine_variances: Real
    gains: Complex  # at the array's centre, in the samples' unit, for the slot's first pilot
    gain_variances: Real
    presence: Real  # probability that the path is there
    coasting: bool = False  # too few paths were of use, so the pose rests on the prediction
    #: (K, 3) unit vectors from the array to the surfaces, in the base frame
    directions: Real = field(default_factory=lambda: np.zeros((0, 3)))
    direction_covariances: Real = field(default_factory=lambda: np.zeros((0, 3, 3)))  # (K, 3, 3)


@dataclass(frozen=True)
class Finding:
    """Something that seems wrong with the installation."""

    #: model_misfit, direct_path, mirrored_array, antenna_errors, imu_frozen, imu_heading, clipping, surface_misplaced
    #: or surface_unheard
    cause: str
    text: str  # names the antenna or the surface, and the remedy


@dataclass(frozen=True, eq=False)
class Status:
    """The tracker's condition after a slot, with or without a pose."""

    state: State
    presence: Real  # of each surface's path; zero while searching
    snr: Real  # of each path at one antenna, as a power ratio; zero while searching
    stray_paths: int = 0
    reason: str = ""  # why the tracker last coasted or began to search
    findings: tuple[Finding, ...] = ()  # those that stand now, one for each cause
    rejected: tuple[str, ...] = ()  # the surfaces, and the caller's own paths, that failed the last slot's test
    phase_locked: bool = False  # the carrier's phases correct the pose
