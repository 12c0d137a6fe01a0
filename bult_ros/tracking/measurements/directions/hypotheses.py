"""Looks for other peaks of a slot's posterior than the one that the exchange has climbed."""

import itertools
import math
from functools import cache

import numpy as np
from scipy.special import expit

from bult_ros.model.small import quadratic_forms
from bult_ros.model.types import Index, Real
from bult_ros.tracking.filter.gaussian import kept_share
from bult_ros.tracking.measurements.directions.likelihood import Likelihood
from bult_ros.tracking.measurements.directions.passing import Fit, SlotPrior, exchange

START_SPACING = 1.0  # rad at the array's last antenna, between neighbouring starts: a third of the way to a null
START_REACH, MAX_STARTS = 2.5, 11  # standard deviations that the starts span on either side, and their number
TRIAL_ROUNDS = 5  # of an exchange that only has to show which peak is higher
SWAP_REACH = 4.0  # standard deviations of the prediction within which two paths may have changed places
MAX_SWAPS = 2
RIVAL_COST = 7.0  # a peak with a thousandth of the best one's probability still counts
LEAST_ROOM = 0.01  # keeps the variance finite where the prior is as narrow as the two peaks together


@cache
def path_pairs(paths: int, dimensions: int) -> tuple[Index, Real]:
    """All pairs (n, 2) of paths, and the (n D, paths D) matrix that takes the directions to their differences."""
    pairs = np.array(list(itertools.combinations(range(paths), 2)), int).reshape(-1, 2)
    return pairs, np.kron(np.eye(paths)[pairs[:, 1]] - np.eye(paths)[pairs[:, 0]], np.eye(dimensions))


def exchange_widely(likelihood: Likelihood, prior: SlotPrior, precisions: Real, surfaces: int) -> Fit:
    """The best of several exchanges, started along the line in which the surfaces' directions are least known."""
    part = slice(surfaces * len(prior.basis))
    variances, axes = np.linalg.eigh(prior.covariance[part, part])
    deviation, axis = math.sqrt(max(variances[-1], 1e-30)), np.zeros(len(prior.mean))
    axis[part] = axes[:, -1]
    spacing = START_SPACING / (abs(likelihood.aperture.phases).max() * deviation * abs(axis).max())
    each_side = min(round(START_REACH / spacing), MAX_STARTS // 2)
    if not each_side:
        return exchange(likelihood, prior, precisions)
    starts = np.linspace(-START_REACH, START_REACH, 2 * each_side + 1)[:, None] * (axis / deviation)
    trials = (exchange(likelihood, prior, precisions, start, TRIAL_ROUNDS) for start in starts)
    return exchange(likelihood, prior, precisions, min(trials, key=lambda fit: fit.cost).dual)


def weigh_swaps(likelihood: Likelihood, prior: SlotPrior, precisions: Real, fit: Fit) -> Fit:
    """A shared pilot does not tell which of two near paths is which, so try them the other way round.

    The best peak is returned, with its message widened to cover any that is nearly as good.
    """
    dimensions = len(prior.basis)
    differences = path_pairs(len(precisions), dimensions)[1]
    gaps = differences.dot(fit.directions.ravel())
    reach = SWAP_REACH**2 * quadratic_forms(differences, prior.covariance) - gaps * gaps
    if not np.count_nonzero(reach > 0):
        return fit
    reach = reach.reshape(-1, dimensions).sum(1)
    peaks = [fit]
    for pair in (-reach).argsort()[: min(MAX_SWAPS, np.count_nonzero(reach > 0))]:
        rows = slice(pair * dimensions, (pair + 1) * dimensions)
        # Move along the posterior's covariance until the gap has the opposite sign.
        square, slope = gaps[rows] @ gaps[rows], gaps[rows] @ differences[rows]
        push = fit.kept @ slope
        if 2 * square**2 > (variance := slope @ prior.covariance @ push) > 0:
            peaks.append(
                exchange(likelihood, prior, precisions, fit.dual - push * (2 * square / variance), TRIAL_ROUNDS)
            )
    best, *others = sorted(peaks, key=lambda peak: peak.cost)
    for other in others:
        if other.cost < best.cost + RIVAL_COST:
            best = _covering(best, other)
            best = best._replace(kept=kept_share(best.information, prior.covariance))
    return best


def _covering(fit: Fit, other: Fit) -> Fit:
    """The message under which the posterior has about the mean and variance of both peaks together.

    The samples will be as undecided in the next slot. So where the prior is as narrow as that already, the
    message says nothing of the way between the peaks, or a parked robot would grow sure of either by chance.
    """
    step = other.offset - fit.offset
    chance, undecided = expit([fit.cost - other.cost, fit.angles.cost - other.angles.cost])
    variance = max(chance * (1 - chance), undecided * (1 - undecided))
    variance /= max(1 - variance * (step @ (other.dual - fit.dual)), LEAST_ROOM)
    along = fit.information @ step
    vector, loss = fit.vector + chance * along, along * (variance / (1 + variance * (step @ along)))
    return fit._replace(information=fit.information - np.outer(loss, along), vector=vector - loss * (step @ vector))
