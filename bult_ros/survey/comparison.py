"""How far a site file is from another of the same site, such as a total station's, or the simulator's true one."""

from typing import NamedTuple

import numpy as np

from bult_ros.model.site import Site
from bult_ros.model.types import Real
from bult_ros.survey.pointing import bisectors
from bult_ros.survey.similarity import aligned


class Misses(NamedTuple):
    """One for each surface."""

    places: Real  # m
    shapes: Real  # m, after the similarity that angles cannot see
    beams: Real  # cosine, about radians, by which a beam that the file aims at the area's centre misses it


def compare(site: Site, reference: Site) -> Misses:
    """The surfaces must be the same ones, in the same order."""
    own, theirs = site.surface_positions, reference.surface_positions
    places, shapes = (np.linalg.norm(points - theirs, axis=1) for points in (own, aligned(own, theirs)))
    return Misses(places, shapes, np.linalg.norm(_cosines(site) - _cosines(reference), axis=1))


def _cosines(site: Site) -> Real:
    return np.array(
        [
            each.plane @ bisectors(site, each, site.area.centre) * [each.elements > 1, each.rows > 1]
            for each in site.surfaces
        ]
    )
