"""Whether each surface's path is there in this slot: clear, dimmed or gone, as a Markov chain."""

import numpy as np

from bult_ros.model.small import identity, sums
from bult_ros.model.types import Index, Real
from bult_ros.tracking.angles.likelihood import AngleMessage, surprise

CLEAR, DIM, GONE = 0, (1, 2), 3
FADES = np.array([1.0, 0.03, 0.001, 0.0])  # of the expected power
SWITCHES = np.array(
    [
        [0.9980, 0.0003, 0.0002, 0.0015],
        [0.0200, 0.9600, 0.0050, 0.0150],
        [0.0100, 0.0050, 0.9550, 0.0300],
        [0.0100, 0.0010, 0.0010, 0.9880],
    ]
)
FIRST_ODDS = np.array([0.9, 0.02, 0.01, 0.07])
SURE = 0.1  # of its expected power; a clear path that has this much cannot gain by any change
NO_POWER = 1e-7  # a gain variance that stands for none, in units of the noise


def lone_evidence(gains: Real, variances: Real, precisions: Real) -> tuple[Real, Real]:
    """What the samples say of each gain without its own prior: the precision, and the squared correlation."""
    return np.maximum(1 / variances - precisions, 0.0), sums(gains * gains) / (variances * variances)


def weigh_fades(
    angles: AngleMessage, covariance: Real, precisions: Real, powers: Real, fades: Index, odds: Real
) -> tuple[Index, Real]:
    """The likeliest fades, and each path's probabilities given the others' fades.

    `angles` and the gains' `covariance` were found with `precisions`, which follow from `fades`. `powers` are
    the clear paths', and `odds` the fades' prior. The best single change is made until none helps, at a cost
    that is cubic in the paths where weighing every subset would be exponential.
    """
    paths, antennas = len(powers), angles.rows.shape[1]
    gains, energy, each = angles.gains, angles.energy, np.arange(paths)
    if not np.count_nonzero(fades) and not np.count_nonzero(sums(gains * gains)[:paths] < SURE * powers):
        return fades, identity(len(FADES))[fades]
    choices, prior_costs = powers[:, None] * FADES + NO_POWER, -np.log(odds)
    for _ in range(2 * paths):
        sharpness, correlation = lone_evidence(gains[:paths], covariance.diagonal()[:paths], precisions[:paths])
        spreads = 1 + sharpness[:, None] * choices
        explained = correlation[:, None] * choices / spreads
        energies = (energy + explained[each, fades])[:, None] - explained
        costs = surprise(energies, antennas) + np.log(spreads) + prior_costs
        costs -= costs[each, fades][:, None]
        path, fade = divmod(int(costs.argmin()), len(FADES))
        if costs[path, fade] > -1e-3:
            break
        fades, precisions = fades.copy(), precisions.copy()
        fades[path], energy = fade, energies[path, fade]
        # Give the path its new prior: the others' gains follow by their regression on it.
        precisions[path], variance = 1 / choices[path, fade], covariance[path, path]
        regression, new_variance = covariance[path] / variance, 1 / (sharpness[path] + precisions[path])
        gains = gains + np.outer(regression, gains[path] * (new_variance / variance - 1))
        covariance = covariance + (new_variance - variance) * np.outer(regression, regression)
    likelihoods = np.exp(np.minimum(-costs, 50.0))
    return fades, likelihoods / sums(likelihoods)[:, None]
