"""A Gaussian belief for each way the robot may be moving: the interacting multiple model filter.

All the modes take the same message from the samples, so a further mode costs little.
"""

import math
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

    def fade(self, kept: Real, variances: Real) -> None:
        """Keep this share of each state, and fill it up with fresh noise toward these variances."""
        self._means = self._means * kept
        self._covariances = self._covariances * (kept[:, None] * kept) + np.diag(variances * (1 - kept * kept))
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
        unit, evidence = identity(len(view)), []
        means, covariances = np.empty_like(self._means), np.empty_like(self._covariances)
        for mode, (mean, covariance) in enumerate(zip(self._means, self._covariances, strict=True)):
            cross, offset = view.dot(covariance), view.dot(mean - self.mean)
            system = information.dot(cross.dot(view.T)) + unit
            factor, _, kept, _ = dgesv(system, unit)
            gain, score = cross.T.dot(kept), vector - information.dot(offset)
            move, weighted = gain.dot(score), gain.dot(information)
            short = covariance - weighted.dot(cross)
            if np.vdot(system, system) > PRECISE**2:
                short += (gain - short.dot(view.T)).dot(weighted.T)
            np.add(mean, move, out=means[mode])
            np.add(short, short.T, out=covariances[mode])
            if len(means) > 1:
                volume = sum(map(math.log, map(abs, factor.diagonal().tolist())))
                evidence.append(0.5 * (offset.dot(vector + score) + view.dot(move).dot(score) - volume))
        covariances *= 0.5
        self._means, self._covariances = means, covariances
        if evidence:
            best = max(evidence)
            odds = [
                weight * math.exp(own - best) + LEAST_WEIGHT
                for weight, own in zip(self.weights.tolist(), evidence, strict=True)
            ]
            self.weights = np.array(odds) / sum(odds)
        self._merge()

    def _merge(self) -> None:
        means, covariances, weights = self._means, self._covariances, self.weights
        if len(weights) == 1:
            self.mean, self.covariance = means[0], covariances[0]
            return
        self.mean = weights.dot(means)
        offsets = means - self.mean
        self.covariance = weights.dot(covariances.reshape(len(means), -1)).reshape(covariances.shape[1:])
        self.covariance += (offsets.T * weights).dot(offsets)


def _mix(weights: Real, means: Real, covariances: Real) -> tuple[Real, Real]:
    """The mean and covariance of the mixture that each row of `weights` describes."""
    mixed = weights.dot(means)
    offsets = means - mixed[:, None]
    within = weights.dot(covariances.reshape(len(means), -1)).reshape(-1, *covariances.shape[1:])
    return mixed, within + (offsets.transpose(0, 2, 1) * weights[:, None]) @ offsets
