"""A Gaussian belief for each way the robot may be moving: the interacting multiple model filter.

All the modes take the same message from the samples, so a further mode costs little.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgesv

from bult_ros.model.small import identity, sums
from bult_ros.model.types import Real


class Transition(NamedTuple):
    """One step of each mode's linear model, and the probabilities of going from one mode (row) to another.

    The matrices cover the first c states. Each of the others only fades, alike in all modes.
    """

    matrices: Real  # (modes, c, c)
    noises: Real  # (modes, c, c)
    switches: Real  # (modes, modes)
    pushes: Real | float = 0.0  # (modes, c) added to the means
    kept: Real | None = None  # (d,) share of each state that is left; 1 for the first c
    fresh: Real | None = None  # (d,) variance that takes the place of the rest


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
        if step.kept is None:
            self._means = (step.matrices @ means[..., None])[..., 0] + step.pushes
            self._covariances = step.matrices @ covariances @ step.matrices.transpose(0, 2, 1) + step.noises
        else:
            first, means, covariances = (
                step.matrices.shape[1],
                means * step.kept,
                covariances * (step.kept[:, None] * step.kept),
            )
            means[:, :first] = (step.matrices @ means[:, :first, None])[..., 0] + step.pushes
            covariances[:, :first] = step.matrices @ covariances[:, :first]
            covariances[:, :, :first] = covariances[:, :, :first] @ step.matrices.transpose(0, 2, 1)
            covariances[:, :first, :first] += step.noises
            covariances.reshape(len(means), -1)[:, :: len(step.kept) + 1] += step.fresh
            self._means, self._covariances = means, covariances
        self._merge()

    def transform(self, matrix: Real) -> None:
        """Become the belief in `matrix @ state`, which may have another size."""
        self._means, self._covariances = self._means @ matrix.T, matrix @ self._covariances @ matrix.T
        self._merge()

    def widen(self, covariance: Real) -> None:
        self._covariances = self._covariances + covariance
        self.covariance = self.covariance + covariance

    def update(self, view: Real, information: Real, vector: Real) -> None:
        """Multiply by `exp(vector @ u - u @ information @ u / 2)`, where `u = view @ (state - self.mean)`.

        This is Kalman's update for a measurement that is given by its information J, which may be singular:

            gain = P H' inv(I + J H P H'),    mean += gain @ vector
            P = (I - gain J H) P (I - gain J H)' + gain J gain'

        Joseph's form for P stays positive definite under a very precise message, where the short one does not.
        Each mode's weight is multiplied by the integral of that product.
        """
        if len(self.weights) == 1:
            self._update_one(view, information, vector)
            return
        crosses = view @ self._covariances
        offsets = (self._means - self.mean) @ view.T
        scores = vector - offsets @ information
        systems = information @ (crosses @ view.T) + identity(len(view))
        gains = crosses.transpose(0, 2, 1) @ np.linalg.inv(systems)
        moves = (gains @ scores[..., None])[..., 0]
        self._means = self._means + moves
        weighted = gains @ information
        short = self._covariances - weighted @ crosses
        covariances = short + (gains - short @ view.T) @ weighted.transpose(0, 2, 1)
        self._covariances = 0.5 * (covariances + covariances.transpose(0, 2, 1))
        evidence = sums(offsets * (vector + scores) + moves.dot(view.T) * scores) - np.linalg.slogdet(systems)[1]
        weights = self.weights * np.exp(0.5 * (evidence - evidence.max())) + 1e-12
        self.weights = weights / sums(weights)
        self._merge()

    def _update_one(self, view: Real, information: Real, vector: Real) -> None:
        cross, unit = view.dot(self.covariance), identity(len(view))
        gain = cross.T.dot(dgesv(information.dot(cross.dot(view.T)) + unit, unit)[2])
        weighted = gain.dot(information)
        short = self.covariance - weighted.dot(cross)
        covariance = short + (gain - short.dot(view.T)).dot(weighted.T)
        self.mean, self.covariance = self.mean + gain.dot(vector), 0.5 * (covariance + covariance.T)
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
