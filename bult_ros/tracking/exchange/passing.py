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
from bult_ros.model.small import identity, sums
from bult_ros.model.types import Complex, Real
from bult_ros.tracking.angles.antenna_errors import corrected, extend_message
from bult_ros.tracking.angles.likelihood import AngleMessage, angle_message, split

MAX_ROUNDS = 10
SETTLED = 0.7  # squared length, in standard deviations, of a step that ends the exchange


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
    last_step: Real  # from there to `offset`


def predict_cosines(anchors: Real, prior: SlotPrior, point: Real) -> tuple[Real, Real]:
    """Every path's cosine at a value of the unknowns, and its gradient in them."""
    offsets = anchors - point[:3]
    closeness = (sums(offsets * offsets)[:, None] + MIN_RANGE**2) ** -0.5
    directions, axis, length = offsets * closeness, prior.axis, 1.0
    if prior.pose == 6:
        length = math.sqrt(point[3:6].dot(point[3:6]))
        axis = point[3:6] / length
    cosines = directions.dot(axis)
    column = cosines[:, None]
    in_position = (column * directions - axis) * closeness
    if len(point) == 3:
        return cosines, in_position
    gradients = np.zeros((len(anchors) + prior.strays, len(point)))
    gradients[: len(anchors), :3] = in_position
    if prior.pose == 6:
        gradients[: len(anchors), 3:6] = (directions - column * axis) / length
    if prior.strays:
        gradients[-prior.strays :, -prior.strays :] = identity(prior.strays)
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
        offset, samples, fit = prior.covariance.dot(force), self._split, None
        for _ in range(rounds):
            point = prior.mean + offset
            cosines, gradients = predict_cosines(self.anchors, prior, point)
            if errors.stop > errors.start:
                samples = split(corrected(self._samples, point[errors]))
            angles = angle_message(samples, self.element_phases, cosines, gain_precisions)
            cost = angles.cost + 0.5 * float(force.dot(offset))
            if fit is not None and cost > fit.cost + 0.1:
                force, offset = 0.7 * fit.force + 0.3 * force, 0.7 * fit.offset + 0.3 * offset
                continue
            information, pull = gradients.T.dot(angles.information).dot(gradients), angles.pull.dot(gradients)
            if errors.stop > errors.start:
                extend_message(information, pull, errors, angles, gradients)
            shift = pull + information.dot(offset)
            next_force = dgesv(information.dot(prior.covariance) + identity(size), shift)[2]
            next_offset = prior.covariance.dot(next_force)
            step = next_offset - offset
            if (length := float(step.dot(pull - force))) < SETTLED:
                return Fit(
                    next_offset, next_force, cost - length / 2, information, shift, cosines, gradients, angles, step
                )
            fit = Fit(offset, force, cost, information, shift, cosines, gradients, angles, step)
            force, offset = next_force, next_offset
        assert fit is not None
        # Unsettled: centre the message on the best point reached, not on a step that was never checked.
        return fit._replace(shift=fit.force + fit.information.dot(fit.offset), last_step=np.zeros(size))
