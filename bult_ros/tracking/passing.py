"""The position module, and its exchange of messages with the angle module (paper, Sections III-C and III-D).

The unknowns of a slot are the array's position, its axis if the attitude is estimated, the antennas' errors
if they are, and last the cosines of stray paths. Their prior may be singular, so it is never inverted: a
point is held both as its `offset` from the prior's mean and as the `force` with `covariance @ force = offset`.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgesv

from bult_ros.model.geometry import MIN_RANGE
from bult_ros.model.types import Complex, Real
from bult_ros.tracking.angles import AngleMessage, angle_message, split
from bult_ros.tracking.antenna_errors import corrected, extend_message

MAX_ROUNDS = 10
SETTLED = 0.05  # squared length, in standard deviations, of a step that ends the exchange


class SlotPrior(NamedTuple):
    """The prediction of a slot's unknowns."""

    mean: Real
    covariance: Real
    axis: Real  # the array's, if it is not among the unknowns
    pose: int  # how many of the unknowns are position and axis: 3 or 6
    strays: int = 0


class Fit(NamedTuple):
    """The end of an exchange. `information` and `shift` are the extrinsic message on the offset, in natural form."""

    offset: Real
    force: Real
    cost: float
    information: Real
    shift: Real
    cosines: Real  # surfaces, then strays; where `angles` was taken
    gradients: Real  # of those in the unknowns
    angles: AngleMessage


def predict_cosines(anchors: Real, prior: SlotPrior, point: Real) -> tuple[Real, Real]:
    """Every path's cosine at a value of the unknowns, and its gradient in them."""
    offsets = anchors - point[:3]
    closeness = ((offsets * offsets).sum(1, keepdims=True) + MIN_RANGE**2) ** -0.5
    directions, axis, length = offsets * closeness, prior.axis, 1.0
    if prior.pose == 6:
        length = math.sqrt(point[3:6] @ point[3:6])
        axis = point[3:6] / length
    cosines = directions @ axis
    column = cosines[:, None]
    in_position = (column * directions - axis) * closeness
    if len(point) == 3:
        return cosines, in_position
    gradients = np.zeros((len(anchors) + prior.strays, len(point)))
    gradients[: len(anchors), :3] = in_position
    if prior.pose == 6:
        gradients[: len(anchors), 3:6] = (directions - column * axis) / length
    if prior.strays:
        gradients[-prior.strays :, -prior.strays :] = np.eye(prior.strays)
        cosines = np.concatenate((cosines, point[-prior.strays :]))
    return cosines, gradients


class Exchange:
    """The message passing over one slot's samples, which are in units of the noise's standard deviation."""

    def __init__(self, anchors: Real, element_phases: Real, samples: Complex) -> None:
        self.anchors, self.element_phases, self._samples = anchors, element_phases, samples
        self._split = split(samples)
        self.power = np.vdot(samples, samples).real / len(samples)

    def run(self, prior: SlotPrior, gain_precisions: Real, force: Real | None = None, rounds: int = MAX_ROUNDS) -> Fit:
        """Pass messages until the estimate settles. A step that makes the posterior worse is damped."""
        size = len(prior.mean)
        errors = slice(prior.pose, size - prior.strays)
        force = np.zeros(size) if force is None else force
        offset, samples, fit = prior.covariance @ force, self._split, None
        for _ in range(rounds):
            point = prior.mean + offset
            cosines, gradients = predict_cosines(self.anchors, prior, point)
            if errors.stop > errors.start:
                samples = split(corrected(self._samples, point[errors]))
            angles = angle_message(samples, self.element_phases, cosines, gain_precisions)
            cost = angles.cost + 0.5 * (force @ offset)
            if fit is not None and cost > fit.cost + SETTLED:
                force, offset = 0.7 * fit.force + 0.3 * force, 0.7 * fit.offset + 0.3 * offset
                continue
            information, pull = gradients.T @ angles.information @ gradients, angles.pull @ gradients
            if errors.stop > errors.start:
                extend_message(information, pull, errors, angles, gradients)
            shift = pull + information @ offset
            fit = Fit(offset, force, cost, information, shift, cosines, gradients, angles)
            system = information @ prior.covariance
            system.flat[:: size + 1] += 1
            force = dgesv(system, shift)[2]
            offset = prior.covariance @ force
            if (offset - fit.offset) @ (pull - fit.force) < SETTLED:
                return Fit(offset, force, cost, information, shift, cosines, gradients, angles)
        assert fit is not None
        # Unsettled: centre the message on the best point reached, not on a step that was never checked.
        return fit._replace(shift=fit.force + fit.information @ fit.offset)
