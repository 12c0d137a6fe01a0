"""What a wall, the floor or the ceiling makes of a ray: Fresnel's coefficients for a thick, smooth slab."""

import numpy as np

from bult_ros.model.types import Complex, Real

#: Relative permittivity, and c and d of the conductivity `c * (f / GHz)**d` in S/m: ITU-R P.2040, Table 3,
#: as Sionna RT lists it. The fits hold from 1 to 40 GHz at least.
MATERIALS = {
    "concrete": (5.24, 0.0462, 0.7822),
    "brick": (3.91, 0.0238, 0.16),
    "plasterboard": (2.73, 0.0085, 0.9395),
    "wood": (1.99, 0.0047, 1.0718),
    "glass": (6.31, 0.0036, 1.3394),
    "metal": (1.0, 1e7, 0.0),
}
POLARISATIONS = ("horizontal", "vertical")
VACUUM_PERMITTIVITY = 8.8541878e-12  # F/m
_TINY = 1e-18  # keeps the share of a ray along an axis finite


def permittivity(material: str, frequency: float) -> complex:
    """The complex relative permittivity at a frequency in Hz."""
    real, scale, power = MATERIALS[material]
    return complex(real, -scale * (frequency / 1e9) ** power / (2 * np.pi * frequency * VACUUM_PERMITTIVITY))


def reflection_factors(directions: Real, relative_permittivity: complex, polarisation: str) -> Complex:
    """(..., 3): what one bounce off a plane across x, y or z multiplies a ray of each direction (..., 3) by.

    A vertical field is in the plane of incidence (TM) at the floor, and across it (TE) at a wall if the ray is
    level; a horizontal one the other way about. A steep ray meets a wall with the share `crossed` of its power in
    the other component. What a bounce turns into the other polarisation is dropped.
    """
    cosines, squares = abs(directions), directions * directions
    root = np.sqrt(relative_permittivity - 1 + squares)
    transverse_electric = (cosines - root) / (cosines + root)
    transverse_magnetic = (relative_permittivity * cosines - root) / (relative_permittivity * cosines + root)
    at_wall, at_floor = transverse_electric, transverse_magnetic
    if polarisation == "horizontal":
        at_wall, at_floor = at_floor, at_wall
    tangents = squares / np.maximum(1 - squares, _TINY)
    crossed = np.minimum(tangents * tangents[..., 2:], 1.0)
    factors = (1 - crossed) * at_wall - crossed * at_floor
    factors[..., 2] = at_floor[..., 2]
    return factors
