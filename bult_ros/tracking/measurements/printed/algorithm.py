"""The paper's Algorithm 1 as printed, kept to show what each departure from it buys.

It keeps what the paper gets wrong or leaves to chance in the filter:

- the Hessian of Appendix A, which lacks the two terms that cross the array's axis with the line of sight;
- line 3, which starts the leave-one-out messages at the prediction and so counts the prediction twice;
- the phase reference at the first antenna, one gain variance for all paths, and one independent message an angle.

It cannot keep Appendix A's fixed step size, which is not given: Gauss-Newton steps climb to the same maximum. Where
that Hessian is indefinite or a concentration infinite, the nearest usable value stands in. The cold start over all
matchings, the gain recovery of Section V-A and the bound lie outside this filter, and are the package's own.
"""

import dataclasses

import numpy as np

from bult_ros.model.geometry import arrival_cosines, sight_lines
from bult_ros.model.types import Complex, Real
from bult_ros.model.von_mises import VonMises
from bult_ros.tracking.measurements.printed.valse_fit import AngleEstimate, Valse

MAX_ROUNDS = 15  # of messages between the two modules (Section III-F)
VALSE_ITERATIONS = 3  # in one round; the next round goes on from there
DAMPING = 0.2  # share of the last round's message from the position that stays; the paper gives no value
SETTLED = 0.05  # squared move of the position in one round, in its standard deviations, that ends the rounds
MAX_CONCENTRATION = 1e12  # the printed formula is infinite at end-fire
CLIMB_STEPS = 5
CLIMB_REACH = 5.0  # longest step towards a maximum, in standard deviations of the prediction


def angle_priors(anchors: Real, means: Real, covariances: Real, axis: Real, step: float = np.pi) -> VonMises:
    """Each path's belief in `step * cosine` from its own Gaussian position, (K, 3) and (K, 3, 3) (Appendix B)."""
    cosines, gradients = arrival_cosines(anchors - means, np.zeros(3), axis)
    variances = step**2 * np.einsum("ki,kij,kj->k", gradients, covariances, gradients)
    return VonMises(step * cosines, 1 / np.maximum(variances, 1 / MAX_CONCENTRATION))


class PrintedFilter:
    """One slot of message passing between the angle module and the position module."""

    def __init__(self, anchors: Real, element_phases: Real) -> None:
        self._anchors, self._first_phase = anchors, element_phases[0]
        self._element_phases = element_phases - element_phases[0]
        self._step = float(self._element_phases[1])
        #: Row i < K leaves path i out of a product of messages; the last row takes them all.
        self._members = 1 - np.eye(len(anchors) + 1, len(anchors))

    def update(self, mean: Real, covariance: Real, axis: Real, samples: Complex) -> tuple[Real, Real, AngleEstimate]:
        """The position's mean and covariance after the slot, from its prediction, and the paths in site order."""
        fit = Valse(samples, self._element_phases)
        predicted = np.linalg.inv(covariance)
        paths = len(self._anchors)
        # Gaussian messages are a precision and the pull away from the predicted mean. Line 3, then line 5:
        precisions, pulls = np.tile(2 * predicted, (paths, 1, 1)), np.zeros((paths, 3, 1))
        peaks = np.tile(mean, (paths + 1, 1))
        shift: Real = np.zeros(3)
        for round_ in range(MAX_ROUNDS):
            covariances = np.linalg.inv(precisions)
            means = mean + (covariances @ pulls)[..., 0]
            prior = angle_priors(self._anchors, means, covariances, axis, self._step)  # line 6
            if round_ == 0:
                fit.start(prior.mean)
            fit.converge(prior, VALSE_ITERATIONS)  # line 7
            peaks, curvatures = self._products(fit.belief / prior, peaks, axis, predicted)  # lines 8 and 9
            new_precisions, new_pulls = predicted + curvatures, curvatures @ (peaks - mean)[..., None]
            move = np.linalg.solve(new_precisions[-1], new_pulls[-1, :, 0]) - shift  # line 11
            shift = shift + move
            if round_ > 0 and move @ new_precisions[-1] @ move < SETTLED:
                break
            precisions = DAMPING * precisions + (1 - DAMPING) * new_precisions[:-1]  # line 5
            pulls = DAMPING * pulls + (1 - DAMPING) * new_pulls[:-1]
        angles = fit.estimate(near=prior.mean / self._step)
        angles = dataclasses.replace(
            angles,
            variances=fit.belief.variance / self._step**2,
            gains=angles.gains * np.exp(-1j * self._first_phase * angles.cosines),
        )
        posterior = np.linalg.inv(new_precisions[-1])
        return mean + shift, (posterior + posterior.T) / 2, angles

    def _products(self, messages: VonMises, peaks: Real, axis: Real, predicted: Real) -> tuple[Real, Real]:
        """Each product of the angles' messages as a Gaussian: its maximum and its curvature there (Appendix A)."""
        weights = self._members * messages.concentration
        for _ in range(CLIMB_STEPS):
            cosines, gradients = arrival_cosines(self._anchors, peaks, axis)
            forces = -self._step * weights * np.sin(self._step * cosines - messages.mean)
            slopes = (forces[:, None] @ gradients)[:, 0]
            curvatures = _outer_sum(self._step**2 * weights, gradients)
            ridge = 1e-3 * predicted + 1e-12 * curvatures * np.eye(3)  # fewer than three angles have no one maximum
            moves = np.linalg.solve(curvatures + ridge, slopes[..., None])[..., 0]
            lengths = np.sqrt(abs(((moves @ predicted) * moves).sum(-1, keepdims=True)))
            peaks = peaks + moves / np.maximum(lengths / CLIMB_REACH, 1)
            if (moves * slopes).sum(-1).max() < 1:
                break
        values, vectors = np.linalg.eigh(
            -printed_hessian(self._anchors, peaks, axis, weights, messages.mean, self._step)
        )
        return peaks, (vectors * np.maximum(values, 0)[:, None]) @ vectors.swapaxes(1, 2)


def printed_hessian(anchors: Real, positions: Real, axis: Real, weights: Real, means: Real, step: float) -> Real:
    """Appendix A's Hessian of `sum(weights * cos(step * cosines - means))` at positions (M, 3), with its mistake."""
    directions, ranges = sight_lines(anchors, positions)
    cosines = directions @ axis
    gradients = (cosines[..., None] * directions - axis) / ranges[..., None]
    errors = step * cosines - means
    bends = -step * weights * np.sin(errors) * cosines / ranges**2
    return (
        _outer_sum(-(step**2) * weights * np.cos(errors), gradients)
        + _outer_sum(3 * bends, directions)
        - bends.sum(-1)[:, None, None] * np.eye(3)
    )


def _outer_sum(weights: Real, vectors: Real) -> Real:
    return (weights[..., None] * vectors).swapaxes(1, 2) @ vectors
