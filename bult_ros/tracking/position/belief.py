"""A Gaussian belief for each way the robot may be moving: the interacting multiple model filter.

All the modes take the same message from the samples, so a further mode costs little.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgesv

from bult_ros.model.small import identity, sums
from bult_ros.model.types import Real


class Transition(NamedTuple):
    """One step of each mode's linear model, and the probabilities of going from one mode (row) to another."""

    matrices: Real  # (modes, d, d)
    noises: Real  # (modes, d, d)
    switches: Real  # (modes, modes)
    pushes: Real | float = 0.0  # (modes, d) added to the means


class Belief:
    """`mean` and `covariance` are those of the mixture."""

    def __init__(self, mean: Real, covariance: Real, weights: Real) -> None:
        self._means, self._covariances = np.tile(mean, (len(weights), 1)), np.tile(covariance, (len(weights), 1, 1))
        self.weights, self.mean, self.covariance = weights, mean, covariance

    def predict(self, step: Transition) -> None:
        means, covariances = self._means, self._covariances
        if len(means) > 1:
            joint = step.switches.T * self.weights
            self.weights = sums(joint)
            means, covariances = _mix(joint / self.weights[:, None], means, covariances)
        self._means = (step.matrices @ means[..., None])[..., 0] + step.pushes
        self._covariances = step.matrices @ covariances @ step.matrices.transpose(0, 2, 1) + step.noises
        self._merge()

    def widen(self, covariance: Real) -> None:
        self._covariances = self._covariances + covariance
        self.covariance = self.covariance + covariance

    def update(self, view: Real, information: Real, shift: Real) -> None:
        """Multiply by `exp(shift @ u - u @ information @ u / 2)`, where `u = view @ (state - self.mean)`."""
        if len(self.weights) == 1:
            self._update_one(view, information, shift)
            return
        leverages = view @ self._covariances
        offsets = (self._means - self.mean) @ view.T
        pulls = shift - offsets @ information
        systems = information @ leverages @ view.T + identity(len(view))
        gains = leverages.transpose(0, 2, 1) @ np.linalg.inv(systems)
        moves = (gains @ pulls[..., None])[..., 0]
        self._means = self._means + moves
        # Joseph's form: the short one loses positive definiteness to a very precise message.
        weighted = gains @ information
        kept = identity(len(self.mean)) - weighted @ view
        covariances = kept @ self._covariances @ kept.transpose(0, 2, 1) + weighted @ gains.transpose(0, 2, 1)
        self._covariances = 0.5 * (covariances + covariances.transpose(0, 2, 1))
        evidence = sums(offsets * (shift + pulls) + moves.dot(view.T) * pulls) - np.linalg.slogdet(systems)[1]
        weights = self.weights * np.exp(0.5 * (evidence - evidence.max())) + 1e-12
        self.weights = weights / sums(weights)
        self._merge()

    def _update_one(self, view: Real, information: Real, shift: Real) -> None:
        leverage, unit = view.dot(self.covariance), identity(len(view))
        gain = leverage.T.dot(dgesv(information.dot(leverage).dot(view.T) + unit, unit)[2])
        weighted = gain.dot(information)
        kept = identity(len(gain)) - weighted.dot(view)
        covariance = kept.dot(self.covariance).dot(kept.T) + weighted.dot(gain.T)
        self.mean, self.covariance = self.mean + gain.dot(shift), 0.5 * (covariance + covariance.T)
        self._means, self._covariances = self.mean[None], self.covariance[None]

    def _merge(self) -> None:
        means, covariances = self._means, self._covariances
        if len(means) > 1:
            means, covariances = _mix(self.weights[None], means, covariances)
        self.mean, self.covariance = means[0], covariances[0]


def _mix(weights: Real, means: Real, covariances: Real) -> tuple[Real, Real]:
    """The mean and covariance of the mixture that each row of `weights` describes."""
    mixed = weights @ means
    offsets = means - mixed[:, None]
    within = (weights @ covariances.reshape(len(means), -1)).reshape(-1, *covariances.shape[1:])
    return mixed, within + (offsets.transpose(0, 2, 1) * weights[:, None]) @ offsets
