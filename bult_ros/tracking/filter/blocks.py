"""The named parts of the state. Each is a first-order Gauss-Markov process about zero:

    x' = k x + w,    k = exp(-rate * step),    var(w) = (1 - k²) * covariance + walk * step

The rate grows with the way that the robot travels, so an error that belongs to a place lasts while the robot stands.

A `constant` block is a property of the hardware. A new variance revises what was believed of it at first, and is no
change in it. Its prior has heavy tails, as Student's has: each state's squared estimate is added to its variance.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from bult_ros.model.errors import BultError
from bult_ros.model.types import Real

#: The learned size of each `Cause`, by its name.
Sizes = Mapping[str, float]


class Travel(NamedTuple):
    """How the robot moves, as far as that changes its errors."""

    velocity: Real  # m/s in the site, less what may be the estimate's own error
    turn_rate: float  # rad/s
    diffusion: Real  # (3,) m²/s by which the position's variance grows in a random walk


STANDING = Travel(np.zeros(3), 0.0, np.zeros(3))


@dataclass(eq=False)
class Block:
    """`variance` is a vector, or a covariance matrix. Its length is the block's size."""

    name: str
    variance: Real
    time: float = math.inf  # s over which it stays alike
    length: float = math.inf  # m of travel over which it stays alike
    turn: float = math.inf  # rad of turn over which it stays alike
    gradients: Real | None = None  # (size, 3) 1/m, for states that also fade with the way along one direction
    walk: float = 0.0  # growth of the variance in a second
    rate_of: str = ""  # the block of which this one is the rate of change
    constant: bool = False
    limit: float = math.inf  # a state beyond this shows that the model does not hold
    by_path: bool = False  # it has equally many states for each surface's path, path after path
    offset: bool = False  # each state is an unknown constant in one row, so only that row's changes tell anything

    @property
    def covariance(self) -> Real:
        variance = np.atleast_1d(self.variance)
        return np.diag(variance) if variance.ndim == 1 else variance

    def rate(self, travel: Travel) -> Real | float:
        """How fast the states fade, in 1/s."""
        rate = 1 / self.time + travel.turn_rate / self.turn
        if self.length < math.inf:
            rate += math.hypot(*travel.velocity) / self.length + travel.diffusion.sum() / self.length**2
        if self.gradients is None:
            return rate
        return rate + abs(self.gradients @ travel.velocity) + self.gradients**2 @ travel.diffusion


class Cause(NamedTuple):
    """An error whose size no setting states. The learner raises it when the innovations have its shape."""

    name: str
    acts_on: str  # the pose, or the name of a block, which the state need not hold yet
    #: From the rows' Jacobian in that, and the seconds that the innovations span, to what errors of size 1 do.
    shape: Callable[[Real, float], Real]
    first: float  # the size that the settings imply
    least: float  # a size that falls under this goes back to the first
    most: float  # beyond this the sensor is of no use
    white: bool = False  # it is new in each slot

    def size(self, sizes: Sizes) -> float:
        return sizes.get(self.name, self.first)


class Layout:
    """The place of each block in the state vector."""

    def __init__(self, blocks: Iterable[Block]) -> None:
        self.blocks, self.size = list(blocks), 0
        self.slices: dict[str, slice] = {}
        for block in self.blocks:
            if block.name in self.slices:
                raise BultError(f"two blocks of the state are named {block.name!r}; give each its own name")
            self.slices[block.name] = slice(self.size, self.size + len(block.covariance))
            self.size = self.slices[block.name].stop
        #: The covariance that the blocks tend to.
        self.stationary = block_diag(*(block.covariance for block in self.blocks))
        sizes = [len(block.covariance) for block in self.blocks]
        #: Each state's limit, and whether it is constant.
        self.limits = np.repeat([block.limit for block in self.blocks], sizes)
        self.constant = np.repeat([block.constant for block in self.blocks], sizes)
        #: The states of the `offset` blocks.
        self.offsets = np.flatnonzero(np.repeat([block.offset for block in self.blocks], sizes))

    def rates(self, travel: Travel) -> Real:
        """How fast each state fades, in 1/s."""
        rates = np.empty(self.size)
        for block in self.blocks:
            rates[self.slices[block.name]] = block.rate(travel)
        return rates

    def widen(self, rows: int, jacobians: Mapping[str, Real]) -> Real:
        """A Jacobian in the whole state, from those in some blocks. Blocks that the state lacks are passed over."""
        matrix = np.zeros((rows, self.size))
        for name, jacobian in jacobians.items():
            if name in self.slices:
                matrix[:, self.slices[name]] = jacobian
        return matrix

    def taking(self, other: "Layout", paths: Real | None = None) -> Real:
        """The matrix that carries a state of another layout over to this one. Blocks that it lacks become zero.

        `paths` is the same matrix for the surfaces' paths, if they have changed.
        """
        matrix = np.zeros((self.size, other.size))
        for block in self.blocks:
            if block.name in other.slices:
                size, moved = len(block.covariance), paths if block.by_path else None
                own = np.eye(size) if moved is None else np.kron(moved, np.eye(size // len(moved)))
                matrix[self.slices[block.name], other.slices[block.name]] = own
        return matrix
