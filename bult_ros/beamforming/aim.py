"""What a beam design is told about the coming slot, and what it must offer."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from bult_ros.model.beams import Beams
from bult_ros.model.site import Area
from bult_ros.model.types import Real

#: The dither at which a beam's strength measures best. At its edge a beam has lost 4 dB and has its steepest slope.
DITHER = 0.5
MAX_DITHER = 1.0  # beyond the first null the robot would be dark most of the time


@dataclass(frozen=True, eq=False)
class Worth:
    """What each path's power would buy. The array senses D components of each of the K paths' directions.

    If path k arrives with `power[k] = abs(Links.gains(...)[k]) ** 2`, the bound after the slot is the position
    block of `inv(inv(prior) + gradients.T @ diag((power[:, None] * yields).ravel()) @ gradients)`. This is the
    paper's bound averaged over the paths' phases, which cannot be predicted for a robot that moves.
    """

    prior: Real  # (d, d) predicted covariance of the position and, after it, of other unknowns
    gradients: Real  # (K D, d) of the components in those unknowns
    yields: Real  # (K, D) Fisher information on each component for a unit of its path's power


@dataclass(frozen=True, eq=False)
class Aim:
    """Where the robot's array will be while the next beams stand. A controller needs all but the `worth`."""

    position: Real  # (3,) the array's predicted centre
    spread: Real  # (3, 3) covariance of the positions that the beams must cover
    velocity: Real = field(default_factory=lambda: np.zeros(3))
    worth: Worth | None = None  # None leaves the base station's weights as they are
    #: By how much of the way to its first null each beam may be pointed aside, anew in each request.
    dither: float = 0.0
    #: Dithered beams scan a wide spread. With this they also widen, as directions of arrival need the robot lit.
    widen: bool = False


class Beamformer(Protocol):
    """A beam design. It is built as `Design(links, rng)` and may keep its last result as a warm start."""

    def design(self, aim: Aim) -> Beams: ...


def covering(region: Area) -> Aim:
    """The aim of a robot that may be anywhere in a region."""
    return Aim(region.centre, np.diag(region.size**2 / 12))
