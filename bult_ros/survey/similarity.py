"""The shift, turn and scale of a whole site, which angles cannot see."""

import numpy as np
from scipy.linalg import orth
from scipy.spatial.transform import Rotation

from bult_ros.model.types import Real


def aligned(points: Real, targets: Real) -> Real:
    """The points (K, 3) after the similarity that brings them nearest to the targets (Umeyama)."""
    own, theirs = points - points.mean(0), targets - targets.mean(0)
    turned = Rotation.align_vectors(theirs, own)[0].apply(own)
    return targets.mean(0) + turned * (turned * theirs).sum() / (turned * turned).sum()


def shape_projector(points: Real) -> Real:
    """(3 K, 3 K): takes the similarity out of small shifts of the points."""
    own = points - points.mean(0)
    motions = [np.broadcast_to(axis, own.shape) for axis in np.eye(3)] + [np.cross(axis, own) for axis in np.eye(3)]
    basis = orth(np.reshape([*motions, own], (-1, own.size)).T)
    return np.eye(own.size) - basis @ basis.T
