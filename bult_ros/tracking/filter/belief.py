"""A Gaussian belief for each way the robot may be moving: the interacting multiple model filter.

All the modes take the same message, so a further mode costs little.
"""

from typing import NamedTuple

import numpy as np

from bult_ros.model.small import identity, inverses, sums
from bult_ros.model.types import Index, Real

PRECISE = 1e3  # of a prediction's variance over a message's; squared, it leaves ten digits
LEAST_WEIGHT = 1e-12  # of a mode, so that it can always come back


class Transition(NamedTuple):
    """One step of each mode's linear model, which covers the first c states and leaves the others as they are."""

    matrices: Real  # (modes, c, c)
    noises: Real  # (modes, c, c)
    switches: Real  # (modes, modes) the probabilities of going from one mode (row) to another
    inputs: Real | float = 0.0  # (modes, c) added to the means


class Belief(NamedTuple):
    """Each method returns a new belief."""

    weights: Real  # (modes,)
    means: Real  # (modes, states)
    covariances: Real  # (modes, states, states)

    @classmethod
    def gaussian(cls, mean: Real, covariance: Real, weights: Real) -> "Belief":
        """The same Gaussian in every mode."""
        return cls(weights, np.tile(mean, (len(weights), 1)), np.tile(covariance, (len(weights), 1, 1)))

    def moments(self) -> tuple[Real, Real]:
        """The mean and covariance of the mixture."""
        if len(self.weights) == 1:
            return self.means[0], self.covariances[0]
        means, covariances = self._mixed(self.weights[None])
        return means[0], covariances[0]

    def predicted(self, step: Transition) -> "Belief":
        joint, moving = step.switches.T * self.weights, step.matrices.shape[1]
        weights = joint.sum(1)
        means, covariances = self._mixed(joint / weights[:, None])
        means[:, :moving] = (step.matrices @ means[:, :moving, None])[..., 0] + step.inputs
        covariances[:, :moving] = step.matrices @ covariances[:, :moving]
        covariances[:, :, :moving] = covariances[:, :, :moving] @ step.matrices.swapaxes(1, 2)
        covariances[:, :moving, :moving] += step.noises
        return Belief(weights, means, covariances)

    def faded(self, kept: Real, stationary: Real) -> "Belief":
        """Keep this share of each state, and fill it up with fresh noise toward the `stationary` covariance."""
        shares = kept[:, None] * kept
        return Belief(self.weights, self.means * kept, self.covariances * shares + stationary * (1 - shares))

    def transformed(self, matrix: Real) -> "Belief":
        """The belief in `matrix @ state`, which may have another size."""
        return Belief(self.weights, self.means @ matrix.T, matrix @ self.covariances @ matrix.T)

    def sheared(self, states: Index, matrix: Real) -> "Belief":
        """The belief after `matrix @ (state - the mixture's mean)` has been added to some states."""
        means, covariances = self.means.copy(), self.covariances.copy()
        means[:, states] += (means - self.weights @ means) @ matrix.T
        covariances[:, states] += matrix @ covariances
        covariances[:, :, states] += covariances @ matrix.T
        return Belief(self.weights, means, covariances)

    def widened(self, covariance: Real) -> "Belief":
        return self._replace(covariances=self.covariances + covariance)

    def updated(self, jacobian: Real, information: Real, vector: Real) -> "Belief":
        """Times `exp(vector @ u - u @ information @ u / 2)`, where `u = jacobian @ (state - the mixture's mean)`.

        This is Kalman's update for a measurement that is given by its information J, which may be singular:

            gain = P H' inv(I + J H P H'),    mean += gain @ vector,    P -= gain J H P

        Under a very precise message that difference loses its digits, and Joseph's form takes its place.
        Each mode's weight is multiplied by the integral of the product.
        """
        crosses, offsets = jacobian @ self.covariances, (self.means - self.weights @ self.means) @ jacobian.T
        systems = information @ (crosses @ jacobian.T) + identity(len(vector))
        kept, pivots = inverses(systems)
        gains, scores = crosses.swapaxes(1, 2) @ kept, vector - offsets @ information
        moves, weighted = (gains @ scores[..., None])[..., 0], gains @ information
        covariances = self.covariances - weighted @ crosses
        if np.count_nonzero(abs(systems) > PRECISE):
            covariances += (gains - covariances @ jacobian.T) @ weighted.swapaxes(1, 2)
        weights = self.weights
        if len(weights) > 1:
            fits = sums(offsets * (vector + scores) + moves @ jacobian.T * scores - np.log(abs(pivots)))
            weights = weights * np.exp((fits - fits.max()) / 2) + LEAST_WEIGHT
            weights /= weights.sum()
        return Belief(weights, self.means + moves, (covariances + covariances.swapaxes(1, 2)) / 2)

    def revised(self, states: Index, old: Real, new: Real) -> "Belief":
        """The belief if some constant states' prior had had the `new` variances: times that prior, over the `old`."""
        whitened = self.covariances[:, states[:, None], states] / np.sqrt(np.outer(old, old))
        # Mixing can leave a mode wider than the old prior, and no more information can be taken than it has.
        change = np.maximum(old / new - 1, (old / new - 1) / max(np.linalg.eigvalsh(whitened).max(), 1.0)) / old
        mean = self.weights @ self.means[:, states]
        return self.updated(np.eye(self.means.shape[1])[states], np.diag(change), -change * mean)

    def _mixed(self, weights: Real) -> tuple[Real, Real]:
        """The mean and covariance of the mixture that each row of `weights` describes."""
        if len(self.weights) == 1:
            return self.means.copy(), self.covariances.copy()
        means = weights @ self.means
        offsets = self.means - means[:, None]
        within = (weights @ self.covariances.reshape(len(self.means), -1)).reshape(-1, *self.covariances.shape[1:])
        return means, within + (offsets.swapaxes(1, 2) * weights[:, None]) @ offsets
