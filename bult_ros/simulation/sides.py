"""The paths with one bounce off the side of an obstacle."""

from typing import NamedTuple

import numpy as np

from bult_ros.model.obstacles import TOUCH, Obstacles
from bult_ros.model.types import Index, Real

MOST = 6  # paths that are kept for each source, the shortest; an aisle has two sides, and a crossing four


class Bounces(NamedTuple):
    """(sources, paths). A path that is not there has the axis -1."""

    offsets: Real  # (sources, paths, 3) from the source to the target's image
    axes: Index  # across which it is mirrored


def side_bounces(obstacles: Obstacles, sources: Real, target: Real) -> Bounces:
    """From the sources (S, 3) to a target. No obstacle cuts either leg."""
    # Of each box and level axis, only the side that faces the target can reflect to it.
    beyond = target[:2] > obstacles.highs[:, :2]
    boxes, axes = np.nonzero(beyond | (target[:2] < obstacles.lows[:, :2]))
    planes = np.where(beyond[boxes, axes], obstacles.highs[boxes, axes], obstacles.lows[boxes, axes])
    offsets = np.where(np.eye(3)[axes], 2 * planes[:, None] - target, target) - sources[:, None]
    shares = (planes - sources[:, axes]) / (offsets[:, np.arange(len(axes)), axes] + 1e-12)
    points = sources[:, None] + shares[..., None] * offsets
    within = ((points > obstacles.lows[boxes] - TOUCH) & (points < obstacles.highs[boxes] + TOUCH)).all(2)
    own, sides = np.nonzero(within & (shares > 0) & (shares < 1))
    clear = ~(obstacles.cut(sources[own], points[own, sides]) | obstacles.cut(points[own, sides], target))
    own, sides = own[clear], sides[clear]

    order = np.lexsort((np.linalg.norm(offsets[own, sides], axis=1), own))
    own, sides = own[order], sides[order]
    ranks = np.arange(len(own)) - np.searchsorted(own, own)
    own, sides, ranks = (each[ranks < MOST] for each in (own, sides, ranks))
    count = min(MOST, 2 * len(obstacles))
    found = Bounces(np.ones((len(sources), count, 3)), np.full((len(sources), count), -1))
    found.offsets[own, ranks], found.axes[own, ranks] = offsets[own, sides], axes[sides]
    return found
