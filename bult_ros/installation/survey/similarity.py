"""The shift, turn and scale of a whole site, which angles cannot see."""

import numpy as np
from scipy.linalg import null_space
from scipy.spatial.transform import Rotation

from bult_ros.model.types import Mask, Real


def aligned(points: Real, targets: Real, others: Real | None = None) -> Real:
    """The points (K, 3), or `others`, after the similarity that brings the points nearest to the targets (Umeyama)."""
    own, theirs = points - points.mean(0), targets - targets.mean(0)
    turn = Rotation.align_vectors(theirs, own)[0]
    scale = (turn.apply(own) * theirs).sum() / (own * own).sum()
    return targets.mean(0) + scale * turn.apply(own if others is None else others - points.mean(0))


def split(points: Real, held: Mask, places: Real) -> tuple[Real, Real]:
    """Splits small shifts of the points into a similarity that leaves the `held` ones in place, and the rest.

    Returns the matrices from the shifts to that rest (3 K, 3 K), and to how the similarity moves `places` (3 n, 3 K).
    """
    motions, centre = _motions(points - points.mean(0)), points.mean(0)
    free = null_space(motions[held.repeat(3)]) if held.any() else np.eye(motions.shape[1])
    amounts = free @ np.linalg.pinv(motions @ free)
    return np.eye(points.size) - motions @ amounts, _motions(places - centre) @ amounts


def _motions(offsets: Real) -> Real:
    """(3 n, 7): how three shifts, three turns and the scale move points at these offsets from the centre."""
    shifts, turns = [np.broadcast_to(axis, offsets.shape) for axis in np.eye(3)], np.cross(np.eye(3)[:, None], offsets)
    return np.reshape([*shifts, *turns, offsets], (-1, offsets.size)).T
