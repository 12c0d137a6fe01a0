"""The fixed installation: the base station, the surfaces and the area."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bult_ros.model.types import Real

SPEED_OF_LIGHT = 299792458.0


def centred_index(elements: int) -> Real:
    """Element numbers counted from the array's centre."""
    return np.arange(elements) - (elements - 1) / 2


@dataclass(frozen=True, eq=False)
class LinearArray:
    """A uniform linear array with a unit `axis` and a `spacing` in metres."""

    name: str
    position: Real
    axis: Real
    elements: int
    spacing: float

    @property
    def element_offsets(self) -> Real:
        """Each element's distance from the centre along the axis."""
        return centred_index(self.elements) * self.spacing

    @property
    def element_positions(self) -> Real:
        """One row of x y z for each element."""
        return self.position + np.outer(self.element_offsets, self.axis)


@dataclass(frozen=True, eq=False)
class Area:
    """The box that the robot stays in. It may be flat."""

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
class Site:
    """One installation, as a site file describes it."""

    frame_id: str
    carrier_frequency: float
    area: Area
    base_station: LinearArray
    surfaces: tuple[LinearArray, ...]

    @property
    def wavelength(self) -> float:
        return SPEED_OF_LIGHT / self.carrier_frequency

    @cached_property
    def surface_positions(self) -> Real:
        """One row of x y z for each surface's centre."""
        return np.array([surface.position for surface in self.surfaces], float)

    def element_phases(self, antennas: int, spacing: float | None = None) -> Real:
        """Phase at each antenna of the robot's array for a path of cosine 1, from the array's centre."""
        return centred_index(antennas) * (np.pi if spacing is None else 2 * np.pi * spacing / self.wavelength)
