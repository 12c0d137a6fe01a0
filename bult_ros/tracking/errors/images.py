"""How far a room's first echoes bend each path's direction, by the method of images.

An echo from the direction u + d, with the amplitude r beside its path's, moves the likelihood's peak by

    Re(r) b(d),    b(d) = inv(M) sum over the antennas of phases sin(phases @ d),    M = phases' phases

b(d) is d for an echo that the array cannot resolve, and falls off as the side lobes do beyond that. The
echo's phase is unknown, so the error has the variance |r|² b b' / 2. |r| is the product of the wall's
reflection, the longer way, and the share of the surface's beam that leaves toward the wall.

The error is toward the echo when the two add, and away from it when they cancel. Weighted by the power, as the
filter weighs it, it has the mean |r|² b / (1 + |r|²). That is how a floor pulls the height down.
"""

from typing import NamedTuple

import numpy as np

from bult_ros.beamforming.focus import Cover
from bult_ros.model.links import Links
from bult_ros.model.obstacles import Obstacles
from bult_ros.model.small import identity
from bult_ros.model.types import Real
from bult_ros.tracking.front_end.aperture import Aperture

PERMITTIVITY = 5.24  # of concrete (ITU-R P.2040); the polarisation is taken as the one that reflects more
LEAST_HEIGHT = 0.3  # m of an array over the floor, where the estimate or the area says less
RACK = 0.7  # the amplitude that a loaded steel rack is taken to reflect at least
_AXES = (2, 2, 0, 0, 1, 1)  # of the floor, the ceiling, and the four walls
_WALLS = slice(2, len(_AXES))


class Echoes(NamedTuple):
    """Of each of the K paths."""

    vertical: Real  # (K, 2 or 4, D) a standard deviation of the error from the floor, the ceiling, and two racks
    pulls: Real  # likewise, the mean of that error, where strong slots count more than faded ones
    gaps: Real  # (K, 2 or 4, 3) from the path's unit vector to those echoes', in the site's frame
    walls: Real  # (K, D) variance of the error from the walls
    powers: Real  # (K, 2 or 4) of those same echoes, over their path's
    stand_in: Real  # (K, D) the error if the ceiling's echo is heard in its path's place


def reflection(cosines: Real) -> Real:
    """The amplitude that a wall reflects of rays with these cosines to its normal."""
    root = np.sqrt(PERMITTIVITY - 1 + cosines**2)
    return (root - cosines) / (root + cosines)


def first_echoes(
    links: Links,
    aperture: Aperture,
    basis: Real,
    centre: Real,
    height_error: float,
    cover: Cover,
    clutter: Real | None = None,
    obstacles: Obstacles | None = None,
) -> Echoes:
    """The echoes at an array with this centre and `basis` (D, 3) in the site, under beams with this cover.

    `clutter` (K,) is the power of the echoes that each path's residual holds, over the path's own, if it is known.
    The nearest two sides among `obstacles` reflect too. Down an aisle their echoes last as the floor's does.
    """
    site, box = links.site, links.site.enclosure
    height = max(np.hypot(centre[2] - box.min[2], height_error), LEAST_HEIGHT)
    sides = obstacles.nearest_sides(centre) if obstacles else []
    axes = [*_AXES, *(side.axis for side in sides)]
    planes = [centre[2] - height, box.max[2], box.min[0], box.max[0], box.min[1], box.max[1]]
    planes += [side.plane for side in sides]
    mirrors, lasting = 1 - 2 * identity(3)[axes], [0, 1, *range(len(_AXES), len(axes))]
    images = centre * mirrors + (1 - mirrors) * np.array(planes)[:, None]
    rays = np.vstack((centre, images)) - site.surface_positions[:, None]  # (K, 1 + echoes, 3), from the surfaces
    lengths = np.sqrt((rays * rays).sum(2)) + 1e-9
    departures = rays / lengths[..., None]
    direct, echoes = departures[:, :1], departures[:, 1:]

    reflections = reflection(abs(echoes[:, range(len(axes)), axes]))
    for column, side in enumerate(sides, len(_AXES)):
        reflections[:, column] = side.reflects(site.surface_positions, images[column]) * np.maximum(
            reflections[:, column], RACK
        )
    reflections *= lengths[:, :1] / lengths[:, 1:]
    aside = abs((echoes - direct) @ links.planes.swapaxes(1, 2) - cover.lifts[:, None])
    aside -= (cover.half_widths + cover.blur)[:, None]
    lobes = 1 + (np.pi * np.maximum(aside, 0) / links.beam_widths[:, None]) ** 2  # the envelope of a sinc
    in_front = (echoes * links.normals[:, None]).sum(2) >= 0
    reflected, focused = in_front * reflections**2, 1 / lobes.prod(2)
    # Rounded phases, and the feed's own echoes, send about as much in any direction as a random beam does. Beams
    # for other robots, or one that misses this one, send more: the walls' echoes show how much.
    clutter = np.zeros(len(reflected)) if clutter is None else clutter
    walls = reflected[:, 2:]
    diffuse = np.maximum(1 / links.sizes, (clutter - (walls * focused[:, 2:]).sum(1)) / (walls.sum(1) + 1e-9))
    powers = reflected * np.minimum(focused + diffuse[:, None], 1)

    gaps = direct - echoes * mirrors
    shifts = np.sin(gaps @ (aperture.phases @ basis).T) * aperture.weights**2 @ aperture.phases
    shifts /= aperture.antennas * aperture.spreads**2
    errors, shares = (
        shifts * np.sqrt(powers / 2)[..., None],
        powers[:, lasting] / (1 + powers[:, lasting].sum(1, keepdims=True)),
    )
    # Echoes from all around disturb a direction as noise of their power does, by the Cramér-Rao bound.
    # That power is known from the residual's f degrees of freedom alone, which adds Student's factor f / (f - 1).
    freedom = max(aperture.antennas - 1 - aperture.dimensions / 2, 2.0)
    bounds = clutter[:, None] * freedom / (freedom - 1) / (2 * aperture.antennas * aperture.spreads**2)
    scatter = np.maximum((errors[:, _WALLS] ** 2).sum(1), bounds)
    return Echoes(
        errors[:, lasting],
        shifts[:, lasting] * shares[..., None],
        gaps[:, lasting],
        scatter,
        powers[:, lasting],
        shifts[:, 1],
    )
