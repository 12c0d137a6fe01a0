"""The messages between the position module and the angle module in one slot (paper, Sections III-C and III-D).

The position module's message is a Gaussian N(mean, C) on the slot's unknowns: the surfaces' directions, and
last those of stray paths. The angle module answers with the information
matrix J and the information vector h of the samples alone, taken where the last round ended. Their product peaks at

    offset = C @ dual,    dual = inv(I + J C) @ h

C is singular, as a few coordinates of the pose fix all the directions, so it is never inverted. `dual` is
`inv(C) @ offset`, and also the innovation times the inverse of its covariance.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from bult_ros.model.small import sums
from bult_ros.model.types import Real
from bult_ros.tracking.errors.strays import Stray
from bult_ros.tracking.filter.gaussian import kept_share
from bult_ros.tracking.measurements.directions.likelihood import AngleMessage, Likelihood

MAX_ROUNDS = 10
SETTLED = 0.7  # squared length, in standard deviations, of a step that ends the exchange
LINEAR_PHASE, LINEAR_SHARE = 0.1, 0.3  # rad of RMS phase, and share of a residual, of a step that needs no check
SETBACK, BACKTRACK = 0.1, 0.3  # a step that raises the cost by more than the first is cut to the second


class SlotPrior(NamedTuple):
    """The prediction of a slot's unknowns."""

    mean: Real
    covariance: Real
    basis: Real  # (D, 3) the array's, in the site's frame
    station: Real | None = None  # the unit vector to the base station there, if its own path may be in every snapshot


class Fit(NamedTuple):
    """The end of an exchange. `information` and `vector` are the angle module's message on the offset."""

    offset: Real
    dual: Real
    cost: float  # negative log-posterior
    information: Real
    vector: Real
    kept: Real  # `inv(I + J C)`: the posterior covariance is `C @ kept`
    directions: Real  # (P, D) at which `angles` was taken
    angles: AngleMessage
    last_step: Real  # from there to `offset`
    likelihood: Likelihood


def exchange(
    likelihood: Likelihood, prior: SlotPrior, precisions: Real, dual: Real | None = None, rounds: int = MAX_ROUNDS
) -> Fit:
    """Pass messages until the estimate settles, for gains with these inverse variances."""
    size, fit = len(prior.mean), None
    dual = np.zeros(size) if dual is None else dual
    offset = prior.covariance.dot(dual)
    for _ in range(rounds):
        directions = (prior.mean + offset).reshape(len(precisions), -1)
        angles = likelihood.message(directions, precisions)
        cost = angles.cost + 0.5 * float(dual.dot(offset))
        if fit is not None and cost > fit.cost + SETBACK:
            dual, offset = fit.dual + BACKTRACK * (dual - fit.dual), fit.offset + BACKTRACK * (offset - fit.offset)
            continue
        information, score = angles.information, angles.score
        vector = score + information.dot(offset)
        kept = kept_share(information, prior.covariance)
        next_dual = kept.dot(vector)
        next_offset = prior.covariance.dot(next_dual)
        step = next_offset - offset
        length = float(step.dot(score - dual))
        if length < SETTLED or _is_linear(likelihood, len(precisions), step, score, information):
            return Fit(
                next_offset,
                next_dual,
                cost - length / 2,
                information,
                vector,
                kept,
                directions,
                angles,
                step,
                likelihood,
            )
        fit = Fit(offset, dual, cost, information, vector, kept, directions, angles, step, likelihood)
        dual, offset = next_dual, next_offset
    assert fit is not None
    # Unsettled: centre the message on the best point reached, not on a step that was never checked.
    return fit._replace(vector=fit.dual + fit.information.dot(fit.offset), last_step=np.zeros(size))


def _is_linear(likelihood: Likelihood, paths: int, step: Real, score: Real, information: Real) -> bool:
    """Whether paths that are alone in their snapshots would give much the same message after this step."""
    aperture = likelihood.aperture
    if paths > len(likelihood.samples):
        return False
    gains = sums((step * (score - 0.5 * information.dot(step))).reshape(paths, -1)).tolist()
    small = max(gains) < LINEAR_SHARE * (likelihood.steadiness + aperture.antennas)
    return small and step.dot(step) * aperture.spreads.item(0) ** 2 < LINEAR_PHASE**2


def with_strays(prior: SlotPrior, strays: list[Stray]) -> SlotPrior:
    if not strays:
        return prior
    basis = prior.basis
    covariance = block_diag(prior.covariance, *(basis @ stray.covariance @ basis.T for stray in strays))
    mean = np.concatenate((prior.mean, *(basis @ stray.vector for stray in strays)))
    return prior._replace(mean=mean, covariance=covariance)
