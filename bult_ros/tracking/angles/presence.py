"""Whether each surface's path is there in this slot: clear, dimmed or gone, as a Markov chain."""

import numpy as np

from bult_ros.model.antennas import MAX_ANTENNAS
from bult_ros.model.small import identity, sums
from bult_ros.model.types import Complex, Index, Mask, Real
from bult_ros.tracking.angles.likelihood import AngleMessage, Likelihood, owners

CLEAR, GONE = 0, 3
FADES = np.array([1.0, 0.03, 0.001, 0.0])  # of the expected power, 15 dB apart
#: A slot, from row to column: a path stays clear for about 10 s, dimmed for half a second, and gone for 2 s.
SWITCHES = np.array(
    [
        [0.9980, 0.0003, 0.0002, 0.0015],
        [0.0200, 0.9600, 0.0050, 0.0150],
        [0.0100, 0.0050, 0.9550, 0.0300],
        [0.0100, 0.0010, 0.0010, 0.9880],
    ]
)
FIRST_ODDS = np.array([0.9, 0.02, 0.01, 0.07])
# The least share of its expected power at which a path counts as there: 10 dB, the depth of a floor echo's fade.
# A clear path that has this much cannot gain by any change of its fade.
STRONG = 0.1
NO_POWER = 1e-7  # a gain variance that stands for none, in units of the noise
LEAST_GAIN, MAX_LOG_ODDS = 1e-3, 50.0  # in log odds: what a change must bring, and what cannot overflow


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


def weigh_fades(
    likelihood: Likelihood,
    angles: AngleMessage,
    covariance: Complex,
    precisions: Real,
    powers: Real,
    lit: Mask,
    fades: Index,
    odds: Real,
) -> tuple[Index, Real]:
    """The likeliest fades, and each path's probabilities given the others' fades.

    `angles` and the gains' `covariance` were found with `precisions`, which follow from `fades`. `powers` are
    the clear paths', and `odds` the fades' prior. The best single change is made until none helps, at a cost
    that is cubic in the paths where weighing every subset would be exponential.
    """
    paths, gains, energies = len(powers), angles.gains, angles.energies
    each, owner = np.arange(paths), owners(paths, len(energies))
    faint = lit & (angles.weights[owner] * abs(gains[:paths]) ** 2 < STRONG * powers)
    if not np.count_nonzero(fades) and not np.count_nonzero(faint):
        return fades, identity(len(FADES))[fades]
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
    likelihoods = np.exp(np.minimum(-costs, MAX_LOG_ODDS))
    return fades, likelihoods / sums(likelihoods)[:, None]
