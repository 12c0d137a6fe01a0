"""A Gaussian belief for each way the robot may be moving: the interacting multiple model filter.

All the modes take the same message from the samples, so a further mode costs little.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgesv

from bult_ros.model.small import identity, sums
from bult_ros.model.types import Real

PRECISE = 1e3  # of a prediction's variance over a message's; squared, it leaves ten digits
LEAST_WEIGHT = 1e-12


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

            gain = P H' inv(I + J H P H'),    mean += gain @ vector,    P -= gain J H P

        Under a very precise message that difference loses its digits, and Joseph's form takes its place.
        Each mode's weight is multiplied by the integral of the product.
        """
        unit, crosses = identity(len(view)), view @ self._covariances
        systems = information @ _times(crosses, view.T) + unit
        factors, _, inverses, _ = zip(*[dgesv(system, unit) for system in systems], strict=True)
        kept, transposed = np.array(inverses), crosses.transpose(0, 2, 1)
        offsets = (self._means - self.mean).dot(view.T)
        scores = vector - offsets.dot(information)
        moves = (transposed @ (kept @ scores[..., None]))[..., 0]
        self._means, weights = self._means + moves, _times(kept, information)
        covariances = self._covariances - transposed @ (weights @ crosses)
        if np.vdot(systems, systems) > PRECISE**2:
            covariances += (transposed @ kept - _times(covariances, view.T)) @ (weights.transpose(0, 2, 1) @ crosses)
        self._covariances = 0.5 * (covariances + covariances.transpose(0, 2, 1))
        if len(kept) > 1:
            volumes = sums(np.log(abs(np.array(factors).diagonal(0, 1, 2))))
            evidence = sums(offsets * (vector + scores) + moves.dot(view.T) * scores) - volumes
            odds = self.weights * np.exp(0.5 * (evidence - max(evidence.tolist()))) + LEAST_WEIGHT
            self.weights = odds / sums(odds)
        self._merge()

    def _merge(self) -> None:
        means, covariances = self._means, self._covariances
        if len(means) > 1:
            means, covariances = _mix(self.weights[None], means, covariances)
        self.mean, self.covariance = means[0], covariances[0]


def _times(stack: Real, matrix: Real) -> Real:
    """`stack @ matrix` as one product."""
    return stack.reshape(-1, len(matrix)).dot(matrix).reshape(len(stack), -1, matrix.shape[1])


def _mix(weights: Real, means: Real, covariances: Real) -> tuple[Real, Real]:
    """The mean and covariance of the mixture that each row of `weights` describes."""
    mixed = weights.dot(means)
    offsets = means - mixed[:, None]
    within = weights.dot(covariances.reshape(len(means), -1)).reshape(-1, *covariances.shape[1:])
    return mixed, within + (offsets.transpose(0, 2, 1) * weights[:, None]) @ offsets
