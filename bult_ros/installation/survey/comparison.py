"""How far a site file is from another of the same site, such as a total station's, or the simulator's true one."""

from typing import NamedTuple

import numpy as np

from bult_ros.installation.survey.pointing import bisectors
from bult_ros.installation.survey.similarity import aligned
from bult_ros.model.site import Site
from bult_ros.model.types import Real


class Misses(NamedTuple):
    """One for each surface."""

    places: Real  # m
    shapes: Real  # m, after the similarity that angles cannot see
    beams: Real  # cosine, about radians, by which a beam misses a robot at the area's centre


def compare(site: Site, reference: Site) -> Misses:
    """The surfaces must be the same ones, in the same order."""
    own, theirs = site.surface_positions, reference.surface_positions
    places, shapes = (np.linalg.norm(points - theirs, axis=1) for points in (own, aligned(own, theirs)))
    centre = reference.area.centre
    believed = aligned(theirs, own, centre)  # where a tracker with this file would place a robot that stands there
    return Misses(places, shapes, np.linalg.norm(_cosines(site, believed) - _cosines(reference, centre), axis=1))


def _cosines(site: Site, place: Real) -> Real:
    return np.array(
        [each.plane @ bisectors(site, each, place) * [each.elements > 1, each.rows > 1] for each in site.surfaces]
    )
