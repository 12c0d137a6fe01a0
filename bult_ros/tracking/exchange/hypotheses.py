"""Looks for other peaks of a slot's posterior than the one that the exchange has climbed."""

import math

import numpy as np
from scipy.linalg.lapack import dgesv
from scipy.special import expit

from bult_ros.model.small import identity, quadratic_forms
from bult_ros.model.types import Real
from bult_ros.tracking.exchange.passing import Exchange, Fit, SlotPrior, predict_cosines

START_SPACING = 1.0  # rad at the array's last antenna, between neighbouring starts: a third of the way to a null
MAX_STARTS = 11
SWAP_REACH = 4.0  # standard deviations of the prediction within which two paths may have changed places
MAX_SWAPS = 2
RIVAL_COST = 7.0  # by which a peak may be worse than the best and still count


def run_widely(exchange: Exchange, prior: SlotPrior, gain_precisions: Real) -> Fit:
    """The best of several exchanges, started along the direction in which the angles are least known."""
    gradients = predict_cosines(exchange.anchors, prior, prior.mean)[1][: len(exchange.anchors)]
    variances, directions = np.linalg.eigh(gradients @ prior.covariance @ gradients.T)
    deviation, direction = math.sqrt(max(variances[-1], 1e-30)), directions[:, -1]
    spacing = START_SPACING / (exchange.element_phases[-1] * deviation * abs(direction).max())
    each_side = min(round(2.5 / spacing), MAX_STARTS // 2)
    if not each_side:
        return exchange.run(prior, gain_precisions)
    starts = np.linspace(-2.5, 2.5, 2 * each_side + 1)[:, None] * (direction @ gradients / deviation)
    best = min((exchange.run(prior, gain_precisions, start, rounds=4) for start in starts), key=lambda fit: fit.cost)
    return exchange.run(prior, gain_precisions, best.force)


def weigh_swaps(exchange: Exchange, prior: SlotPrior, gain_precisions: Real, fit: Fit) -> Fit:
    """The samples do not tell which of two near paths is which, so try them the other way round.

    The best peak is returned, with its message widened to cover any that is nearly as good.
    """
    order = fit.cosines.argsort()
    cosines, gradients = fit.cosines[order], fit.gradients.take(order, 0)
    gaps, slopes = cosines[1:] - cosines[:-1], gradients[1:] - gradients[:-1]
    reach = SWAP_REACH**2 * quadratic_forms(slopes, prior.covariance) - gaps * gaps
    if max(reach.tolist()) < 0:
        return fit
    peaks = [fit]
    system = fit.information @ prior.covariance + identity(len(fit.shift))
    for pair in (-reach).argsort()[: min(MAX_SWAPS, np.count_nonzero(reach > 0))]:
        push = dgesv(system, slopes[pair])[2]
        variance = slopes[pair] @ prior.covariance @ push
        if 2 * gaps[pair] ** 2 > variance > 0:
            peaks.append(exchange.run(prior, gain_precisions, fit.force - push * (2 * gaps[pair] / variance), rounds=5))
    best, *others = sorted(peaks, key=lambda peak: peak.cost)
    for other in others:
        if other.cost < best.cost + RIVAL_COST:
            best = _covering(best, other)
    return best


def _covering(fit: Fit, other: Fit) -> Fit:
    """The message under which the posterior has about the mean and variance of both peaks together.

    The samples will be as undecided in the next slot. So where the prior is as narrow as that already, the
    message says nothing of the way between the peaks, or a parked robot would grow sure of either by chance.
    """
    step = other.offset - fit.offset
    chance, undecided = expit([fit.cost - other.cost, fit.angles.cost - other.angles.cost])
    variance = max(chance * (1 - chance), undecided * (1 - undecided))
    variance /= max(1 - variance * (step @ (other.force - fit.force)), 0.01)
    pull = fit.information @ step
    shift, loss = fit.shift + chance * pull, pull * (variance / (1 + variance * (step @ pull)))
    return fit._replace(information=fit.information - np.outer(loss, pull), shift=shift - loss * (step @ shift))
