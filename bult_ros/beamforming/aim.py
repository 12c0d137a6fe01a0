"""What a beam design is told about the coming slot, and what it must offer."""

from dataclasses import dataclass
from typing import Protocol

from bult_ros.model.beams import Beams
from bult_ros.model.types import Real


@dataclass(frozen=True, eq=False)
class Aim:
    """Where the array will be, and what each path's power would buy there.

    If path k arrives with `power[k] = abs(Links.gains(...)[k]) ** 2`, the bound after the slot is the
    position block of `inv(inv(prior) + gradients.T @ diag(power * yields) @ gradients)`. This is the
    paper's bound averaged over the paths' phases, which cannot be predicted for a robot that moves.
    """

    position: Real  # (3,) the array's predicted centre
    spread: Real  # (3, 3) covariance of the positions that the beams must cover
    prior: Real  # (d, d) predicted covariance of the position and, after it, of other unknowns
    gradients: Real  # (K, d) of each path's arrival cosine in those unknowns
    yields: Real  # (K,) Fisher information on that cosine for a unit of the path's power


class Beamformer(Protocol):
    """A beam design. It is built as `Design(links, rng)` and may keep its last result as a warm start."""

    def design(self, aim: Aim) -> Beams: ...
