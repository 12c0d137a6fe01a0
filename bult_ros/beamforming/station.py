"""Base-station weights that share the power between the surfaces (paper, problem P2)."""

import math

import numpy as np

from bult_ros.beamforming.aim import Worth
from bult_ros.model.small import identity, solve, sums
from bult_ros.model.types import Complex, Real

EVEN_SHARE = 0.25  # of the power is spread evenly, so that every path stays in view and a blocked one is seen to return
DAMPING = 0.5  # share of the last weights that stays; an undamped step oscillates


class StationWeights:
    """Minimises the bound on the position, by one damped fixed-point step at a time from the last weights.

    At the optimum, each surface's share of the power is its share of the bound's slope in log power.
    """

    def __init__(self, steering: Complex) -> None:
        self._steering, self._adjoint = steering, steering.conj().T
        paths = len(steering)
        # A chirp over the surfaces keeps their beams from cancelling each other.
        start = self._adjoint @ np.exp(1j * np.pi * np.arange(paths) ** 2 / paths + 0.5j * np.sqrt(np.arange(paths)))
        self.weights = start / np.linalg.norm(start)
        for _ in range(10):
            self._move(steering @ self.weights, np.full(paths, 1 / paths))

    def step(self, worth: Worth, reach: Real) -> Complex:
        """The next weights. `reach` is each path's power for a unit of power at its surface."""
        if len(self.weights) == 1:
            return self.weights
        fields = self._steering.dot(self.weights)
        information = ((abs(fields) ** 2 * reach)[:, None] * worth.yields).ravel()
        cross = worth.gradients.dot(worth.prior)
        system = cross.dot(worth.gradients.T) * information + identity(len(information))
        # Row i: the Kalman gain of component i over its information. Its square is the bound's slope in that.
        follow = solve(system, cross[:, :3])
        slopes = sums((sums(follow * follow) * information).reshape(len(fields), -1)) + 1e-300
        self._move(fields, slopes * ((1 - EVEN_SHARE) / sums(slopes)) + EVEN_SHARE / len(fields))
        return self.weights

    def _move(self, fields: Complex, shares: Real) -> None:
        target = self._adjoint.dot(shares / (fields.conj() + 1e-12))
        weights = self.weights + target * (DAMPING / (1 - DAMPING) / math.sqrt(np.vdot(target, target).real))
        self.weights = weights / math.sqrt(np.vdot(weights, weights).real)
