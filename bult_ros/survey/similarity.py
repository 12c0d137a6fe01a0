"""The shift, turn and scale of a whole site, which angles cannot see."""

import numpy as np
from scipy.linalg import orth
from scipy.spatial.transform import Rotation

from bult_ros.model.types import Real


def aligned(points: Real, targets: Real, others: Real | None = None) -> Real:
    """The points (K, 3), or `others`, after the similarity that brings the points nearest to the targets (Umeyama)."""
    own, theirs = points - points.mean(0), targets - targets.mean(0)
    turn = Rotation.align_vectors(theirs, own)[0]
    scale = (turn.apply(own) * theirs).sum() / (own * own).sum()
    return targets.mean(0) + scale * turn.apply(own if others is None else others - points.mean(0))


def shape_projector(points: Real) -> Real:
    """(3 K, 3 K): takes the similarity out of small shifts of the points."""
    own = points - points.mean(0)
    motions = [np.broadcast_to(axis, own.shape) for axis in np.eye(3)] + [np.cross(axis, own) for axis in np.eye(3)]
    basis = orth(np.reshape([*motions, own], (-1, own.size)).T)
    return np.eye(own.size) - basis @ basis.T
