"""Chooses the variance of each gain's prior in this slot: the path's full power, or what a shadow leaves of it.

A path that is gone must not take a free gain, with which it would explain its neighbours' power or the noise.
"""

import numpy as np

from bult_ros.model.antennas import MAX_ANTENNAS
from bult_ros.model.small import sums
from bult_ros.model.types import Complex, Index, Mask, Real
from bult_ros.tracking.measurements.directions.likelihood import AngleMessage, Likelihood, owners

FULL, NONE = 0, 3
FADES = np.array([1.0, 0.03, 0.001, 0.0])  # of the expected power, 15 dB apart
#: From the probabilities of a path's statuses (clear, echo, gone and faulty) to those of the fades.
BY_STATUS = np.array([[1.0, 0.0, 0.0, 0.0], [0.0, 0.5, 0.5, 0.0], [0.0, 0.0, 0.0, 1.0], [1.0, 0.0, 0.0, 0.0]])
# 10 dB, the depth of a floor echo's fade. A path that has this share of its power gains by no change of its fade.
STRONG = 0.1
AUDIBLE = 10.0  # energy of a path that noise reaches once in 20,000
NO_POWER = 1e-7  # a gain variance that stands for none, in units of the noise
LEAST_GAIN = 1e-3  # in log odds, that a change must bring


def gain_precisions(powers: Real, fades: Index) -> Real:
    """The inverse variances of the gains of paths that have `powers` when they are clear."""
    return 1 / (powers * FADES[fades] + NO_POWER)


def lone_evidence(gains: Complex, variances: Real, precisions: Real) -> tuple[Real, Real]:
    """What the samples say of each gain without its own prior: `a' inv(R) a` and `|a' inv(R) y|²`, R lacking it.

    A path of the variance v then lowers the whitened energy by `correlation v / (1 + information v)`, and
    raises `log det R` by `log(1 + information v)` (Tipping and Faul 2003).
    """
    variances = np.maximum(variances, 1 / (precisions + MAX_ANTENNAS))  # as it is but for rounding
    return np.maximum(1 / variances - precisions, 0.0), abs(gains / variances) ** 2


def choose_fades(
    likelihood: Likelihood,
    angles: AngleMessage,
    covariance: Complex,
    precisions: Real,
    powers: Real,
    lit: Mask,
    fades: Index,
    odds: Real,
) -> Index:
    """The likeliest fades.

    `angles` and the gains' `covariance` were found with `precisions`, which follow from `fades`. `powers` are
    the clear paths', and `odds` the fades' prior. The best single change is made until none helps, at a cost
    that is cubic in the paths where weighing every subset would be exponential.
    """
    paths, gains, energies = len(powers), angles.gains, angles.energies
    each, owner = np.arange(paths), owners(paths, len(energies))
    faint = lit & (angles.weights[owner] * abs(gains[:paths]) ** 2 < STRONG * powers)
    if not np.count_nonzero(fades) and not np.count_nonzero(faint):
        return fades
    choices, prior_costs = powers[:, None] * FADES + NO_POWER, -np.log(odds)
    for _ in range(2 * paths):
        information, correlation = lone_evidence(gains[:paths], covariance.diagonal().real[:paths], precisions[:paths])
        spreads = 1 + information[:, None] * choices
        explained = correlation[:, None] * choices / spreads
        changed = (energies[owner] + explained[each, fades])[:, None] - explained
        costs = likelihood.energy_cost(changed) + np.log(spreads) + prior_costs
        costs -= costs[each, fades][:, None]
        path, fade = divmod(int(costs.argmin()), len(FADES))
        if costs[path, fade] > -LEAST_GAIN:
            break
        fades, precisions, energies = fades.copy(), precisions.copy(), energies.copy()
        fades[path], energies[owner[path]] = fade, changed[path, fade]
        precisions[path], responses = 1 / choices[path, fade], angles.responses
        owner_of = owners(len(gains), len(energies))
        gram = responses.conj().dot(responses.T) * (owner_of[:, None] == owner_of)
        covariance = np.linalg.inv(gram + np.diag(precisions))
        gains = covariance.dot(sums(responses.conj() * likelihood.samples[owner_of]))
    return fades
