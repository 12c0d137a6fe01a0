"""The robot's antenna array: its settings, which the tracker and the simulator share, and its geometry."""

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from scipy.spatial.distance import pdist
from scipy.spatial.transform import Rotation

from bult_ros.model.errors import BultError
from bult_ros.model.settings import setting
from bult_ros.model.site import centred_index
from bult_ros.model.types import Real

Vector = tuple[float, ...]

MIN_ANTENNAS, MAX_ANTENNAS, DEFAULT_ANTENNAS = 1, 256, 17
X_AXIS, ZERO = (1.0, 0.0, 0.0), (0.0, 0.0, 0.0)
MIN_SPACING = 1e-5  # m between two antennas
FLAT = 1e-3  # rad of RMS phase across the array; a thinner extent is taken as none
PILOT_MODES = ("shared", "coded", "separate", "switched")

_SETTINGS = {
    "antennas": setting(DEFAULT_ANTENNAS, "Elements of the robot's array", MIN_ANTENNAS, MAX_ANTENNAS),
    "array_axis": setting(X_AXIS, "Direction of rising element number, in the base frame"),
    "array_offset": setting(ZERO, "The array's centre in the base frame, m", -100, 100),
    "array_spacing": setting(
        None, "Distance between antennas, m; unset is half a wavelength", MIN_SPACING, 10, kind=float
    ),
    "antenna_positions": setting(
        None, "x y z of each antenna in the array's frame, as one list, m; unset is a line", -10, 10, kind=tuple
    ),
    "array_rpy": setting(ZERO, "Roll, pitch and yaw of the frame of antenna_positions in the base, rad", -6.3, 6.3),
    "pilot_mode": setting(
        "shared", "What a row holds: all surfaces, all under codes, one, or one panel's jump", choices=PILOT_MODES
    ),
}


def array_setting(name: str) -> Any:
    """The field of a config class for one of the settings that describe the robot's radio."""
    return dataclasses.field(default=_SETTINGS[name].default, metadata=_SETTINGS[name].metadata)


class ArraySettings(Protocol):
    """A config class with those fields."""

    @property
    def antennas(self) -> int: ...
    @property
    def array_axis(self) -> Vector: ...
    @property
    def array_offset(self) -> Vector: ...
    @property
    def array_spacing(self) -> float | None: ...
    @property
    def antenna_positions(self) -> Vector | None: ...
    @property
    def array_rpy(self) -> Vector: ...


def settle_array(config: ArraySettings) -> None:
    """Refuse settings that describe no one array. `antennas`, if left at its default, follows `antenna_positions`."""
    if not any(config.array_axis):
        raise BultError("array_axis must not be zero")
    if config.antenna_positions is None:
        if config.array_rpy != ZERO:
            raise BultError("array_rpy turns antenna_positions, which is unset; turn a line with array_axis")
        return
    count, extra = divmod(len(config.antenna_positions), 3)
    if extra or not MIN_ANTENNAS <= count <= MAX_ANTENNAS:
        raise BultError(
            f"antenna_positions has {len(config.antenna_positions)} numbers;"
            f" give x y z for each of {MIN_ANTENNAS} to {MAX_ANTENNAS} antennas"
        )
    if config.antennas not in (count, DEFAULT_ANTENNAS):
        raise BultError(f"antennas is {config.antennas}, and antenna_positions lists {count}; leave antennas out")
    if config.array_axis != X_AXIS or config.array_spacing is not None:
        raise BultError("array_axis and array_spacing describe a line; unset them, and turn the array with array_rpy")
    if (pdist(np.reshape(config.antenna_positions, (count, 3))) < MIN_SPACING).any():
        raise BultError("two antennas of antenna_positions are at one place; give each its own x y z in metres")
    object.__setattr__(config, "antennas", count)


@dataclass(frozen=True, eq=False)
class RobotArray:
    """The array in the base frame. A wave from the unit direction u gives antenna n the phase `phases[n] @ basis @ u`.

    The array senses only the components `basis @ u` of a direction: one for a line, two for a plane, or three.
    """

    centre: Real  # (3,) the antennas' mean position
    frame: Real  # (3, 3) rows for the axes of the array's own frame
    places: Real  # (N, 3) of the antennas, from the centre
    wavenumber: float

    @cached_property
    def axis(self) -> Real:
        """(3,) the frame's x axis, to which a path's `cosine` is taken."""
        return self.frame[0]

    @cached_property
    def basis(self) -> Real:
        """(D, 3) orthonormal rows that span the array. For a line along `axis`, that axis."""
        _, extents, axes = np.linalg.svd(self.wavenumber * self.places / math.sqrt(len(self.places)), False)
        axes = axes[: max(np.count_nonzero(extents > FLAT), 1)]
        return axes * np.where(axes @ self.axis < 0, -1.0, 1.0)[:, None]

    @cached_property
    def phases(self) -> Real:
        """(N, D) each antenna's phase for a unit of each component."""
        return self.wavenumber * self.places @ self.basis.T


def robot_array(config: ArraySettings, wavelength: float) -> RobotArray:
    """The array that the settings describe."""
    offset, wavenumber = np.array(config.array_offset), 2 * np.pi / wavelength
    if config.antenna_positions is None:
        axis = np.divide(config.array_axis, math.hypot(*config.array_axis))
        along = centred_index(config.antennas) * (config.array_spacing or wavelength / 2)
        bearing = math.atan2(axis[1], axis[0])
        side = np.array([-math.sin(bearing), math.cos(bearing), 0.0])
        return RobotArray(offset, np.array([axis, side, np.cross(axis, side)]), np.outer(along, axis), wavenumber)
    mounting = Rotation.from_euler("xyz", config.array_rpy)
    places = mounting.apply(np.reshape(config.antenna_positions, (-1, 3)))
    return RobotArray(offset + places.mean(0), mounting.apply(np.eye(3)), places - places.mean(0), wavenumber)
