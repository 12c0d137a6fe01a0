"""Chooses the whole cycles of some phases by integer least squares, and says how sure that choice is.

The innovations v, in cycles, are Gaussian with the covariance S about an unknown vector z of integers. Each z costs

    q(z) = (v - z)' inv(S) (v - z)

and a probability in proportion to exp(-q / 2). The sum of those densities is also the likelihood ratio of that model to
phases at random, whose density is 1. The integers are searched one after the other, each given the earlier ones.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpstrf
from scipy.special import chdtri

from bult_ros.model.types import Real

WRONG_CYCLES = 1e-3  # the most that the other choices may weigh together, and so the share of wrong ones at worst
FALSE_SLIPS = 1e-4  # a slot, of a right choice that fails the gate
REACH = 3.0  # standard deviations within which each integer is tried, which hold all but 0.3% of the probability
WIDEST = 1.5  # cycles of deviation; a vaguer prediction leaves hundreds of choices, of which some always fit
KEPT = 256  # choices that go on to the next integer: about all of the first three, which a position leaves open
HOPELESS = 30.0  # of cost over the best choice's, from which one weighs under a millionth
MOST_PHASES = 16
GATES = chdtri(np.arange(1, MOST_PHASES + 1), FALSE_SLIPS)


class Cycles(NamedTuple):
    residuals: Real  # v - z of the best choice
    fits: bool  # its cost passes the gate
    doubt: float  # the probability of all the others
    log_ratio: float

    @property
    def sure(self) -> bool:
        return self.fits and self.doubt < WRONG_CYCLES


def choose_cycles(innovations: Real, covariance: Real) -> Cycles | None:
    """None if the prediction is too vague to tell."""
    factor, order, rank, _ = dpstrf(covariance, lower=True)
    deviations, order = factor.diagonal(), order - 1
    if rank < len(order) or deviations[0] > WIDEST:
        return None
    # Each choice has its cost, and the innovations that are left once its earlier residuals have been allowed for.
    costs, left, residuals = np.zeros(1), innovations[order][None], innovations[order][None]
    for k, deviation in enumerate(deviations.tolist()):
        reach = math.ceil(REACH * deviation)
        misses = (left[:, k] - np.rint(left[:, k]))[:, None] + np.arange(-reach, reach + 1)
        costs = (costs[:, None] + (misses / deviation) ** 2).ravel()
        best = costs.argsort()[: min(KEPT, np.count_nonzero(costs < costs.min() + HOPELESS))]
        parents, misses, costs = best // (2 * reach + 1), misses.ravel()[best], costs[best]
        left, residuals = left[parents], residuals[parents]
        residuals[:, k] += misses - left[:, k]
        left[:, k + 1 :] -= misses[:, None] * (factor[k + 1 :, k] / deviation)
    total = float(np.exp((costs[0] - costs) / 2).sum())
    log_ratio = math.log(total) - costs[0] / 2 - float(np.log(math.sqrt(math.tau) * deviations).sum())
    return Cycles(residuals[0, order.argsort()], bool(costs[0] < GATES[len(order) - 1]), 1 - 1 / total, log_ratio)
