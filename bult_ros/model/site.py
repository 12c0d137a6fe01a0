"""The fixed installation: the base station, the surfaces, the area and the room."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bult_ros.model.types import Real

SPEED_OF_LIGHT = 299792458.0


def centred_index(elements: int) -> Real:
    """Element numbers counted from the array's centre."""
    return np.arange(elements) - (elements - 1) / 2


@dataclass(frozen=True, eq=False)
class ElementArray:
    """A surface or the base station: `rows` rows of `elements` each, numbered row by row.

    `axis` runs along a row, and `up` from row to row. Both are unit vectors, at a right angle. Lengths are metres.
    """

    name: str
    position: Real  # of the centre
    axis: Real
    elements: int  # in one row
    spacing: float
    rows: int = 1
    up: Real | None = None  # a surface with it has a front
    row_spacing: float = 0.0
    phase_bits: int = 0  # of each element's phase; 0 is continuous
    position_error: float = 0.0  # the survey's standard deviation on each axis
    orientation_error: float = 0.0  # likewise, rad

    @property
    def size(self) -> int:
        """The number of all elements."""
        return self.rows * self.elements

    @property
    def normal(self) -> Real | None:
        """The unit vector out of the front, if there is one."""
        return None if self.up is None else np.cross(self.axis, self.up)

    @property
    def plane(self) -> Real:
        """(2, 3): `axis` and `up`. The second is zero if there is no `up`."""
        return np.array([self.axis, np.zeros(3) if self.up is None else self.up])

    @property
    def plane_offsets(self) -> Real:
        """(size, 2): each element's distances from the centre along `axis` and `up`."""
        along, up = centred_index(self.elements) * self.spacing, centred_index(self.rows) * self.row_spacing
        return np.column_stack((np.tile(along, self.rows), up.repeat(self.elements)))

    @property
    def element_offsets(self) -> Real:
        """Each element's distance from the centre along the axis."""
        return self.plane_offsets[:, 0]

    @property
    def element_positions(self) -> Real:
        """One row of x y z for each element."""
        return self.position + self.plane_offsets @ self.plane


@dataclass(frozen=True, eq=False)
class Area:
    """A box along the site's axes, such as the one that the robot stays in. It may be flat."""

    min: Real
    max: Real

    @property
    def centre(self) -> Real:
        return (self.min + self.max) / 2

    @property
    def size(self) -> Real:
        return self.max - self.min

    def excess(self, position: Real) -> Real:
        """The offset of positions from their nearest points in the box: zero inside."""
        return position - np.minimum(np.maximum(position, self.min), self.max)


@dataclass(frozen=True, eq=False)
class Room(Area):
    """The box whose walls, floor and ceiling reflect, and the boxes in it that block lines of sight."""

    obstacles: tuple[Area, ...] = ()


@dataclass(frozen=True, eq=False)
class Site:
    """One installation, as a site file describes it."""

    frame_id: str
    carrier_frequency: float
    area: Area
    base_station: ElementArray
    surfaces: tuple[ElementArray, ...]
    room: Room | None = None  # None if none is declared
    frame_error: float = 0.0  # m on each axis by which all the surfaces together may be out of place in the frame

    @property
    def planar(self) -> bool:
        """Whether any surface has several rows."""
        return any(surface.rows > 1 for surface in self.surfaces)

    @property
    def wavelength(self) -> float:
        return SPEED_OF_LIGHT / self.carrier_frequency

    @cached_property
    def enclosure(self) -> Area:
        """The room. Where none is declared, the box around the area and the arrays, which mostly hang on its walls."""
        points = np.vstack((self.area.min, self.area.max, self.base_station.position, self.surface_positions))
        return self.room or Area(points.min(0), points.max(0))

    @cached_property
    def surface_positions(self) -> Real:
        """One row of x y z for each surface's centre."""
        return np.array([surface.position for surface in self.surfaces], float)

    @cached_property
    def frame_covariance(self) -> Real:
        """(6, 6): what `frame_error` adds to any pose, as a shift, and as a turn that moves the surfaces as far."""
        # One surface alone is turned about the area.
        radius = np.sqrt(self.surface_positions.var(0).sum()) or np.linalg.norm(self.area.size) + 1.0
        return np.diag(np.repeat([self.frame_error, self.frame_error / radius], 3) ** 2)

    def element_phases(self, antennas: int, spacing: float | None = None) -> Real:
        """Phase at each antenna of the robot's array for a path of cosine 1, from the array's centre."""
        return centred_index(antennas) * (np.pi if spacing is None else 2 * np.pi * spacing / self.wavelength)
