"""Explains one slot's snapshots: which paths are there, and from which directions."""

from typing import NamedTuple

import numpy as np

from bult_ros.model.small import sums
from bult_ros.model.types import Complex, Index, Mask, Real
from bult_ros.tracking.errors.strays import Stray
from bult_ros.tracking.measurements.directions.fades import choose_fades, gain_precisions
from bult_ros.tracking.measurements.directions.hypotheses import exchange_widely, weigh_swaps
from bult_ros.tracking.measurements.directions.likelihood import Likelihood, membership
from bult_ros.tracking.measurements.directions.passing import Fit, SlotPrior, exchange, with_strays
from bult_ros.tracking.measurements.directions.stray_detector import StrayDetector

POOR_WEIGHT = 0.6  # of a snapshot that has lost a path from its model
STRAY_SHARE = 0.25  # of a clear path's power that a stray is likely to have


class Expectation(NamedTuple):
    """What is believed of the surfaces' paths before the slot. Powers are in units of their snapshot's noise."""

    powers: Real  # when they are clear
    lit: Mask  # its snapshot was heard
    shared: bool  # the paths share one snapshot
    fades: Index
    odds: Real  # (surfaces, fades)


class Explanation(NamedTuple):
    """Powers and energies are in units of their snapshot's noise."""

    expectation: Expectation
    prior: SlotPrior  # with the strays
    fit: Fit
    precisions: Real  # of the gains' priors
    variances: Real  # of the gains
    heard: Real  # power of each gain's mean
    misfits: Real  # (S,) mean power of the residual, for each of its...
    freedoms: Real  # (S,) ...complex degrees of freedom
    fades: Index
    strays: list[Stray]
    new_strays: int

    @property
    def likelihood(self) -> Likelihood:
        return self.fit.likelihood

    @property
    def powers(self) -> Real:
        return self.expectation.powers

    def surface_signals(self) -> Complex:
        """(S, antennas): the surfaces' part of each snapshot."""
        angles, paths = self.fit.angles, len(self.powers)
        return (membership(paths, len(self.misfits)) * angles.gains[:paths]).dot(angles.responses[:paths])


def explain(
    likelihood: Likelihood,
    prior: SlotPrior,
    expectation: Expectation,
    strays: list[Stray],
    detector: StrayDetector | None,
    max_strays: int,
    wide: bool,
) -> Explanation:
    """Start from the last slot's paths, and change them while that explains more. `wide` tries several starts."""
    known, (powers, lit, shared, fades, odds) = len(strays), expectation

    def attempt(fades: Index, strays: list[Stray], dual: Real | None = None) -> tuple[Fit, SlotPrior, Real]:
        extended, precisions = with_strays(prior, strays), gain_precisions(powers, fades)
        if strays:
            precisions = np.concatenate((precisions, [1 / stray.power for stray in strays]))
        if wide and dual is None:
            fit = exchange_widely(likelihood, extended, precisions, len(powers))
        else:
            fit = exchange(likelihood, extended, precisions, dual)
        return weigh_swaps(likelihood, extended, precisions, fit) if shared else fit, extended, precisions

    fit, extended, precisions = attempt(fades, strays)
    while True:
        if np.count_nonzero(fades) and fit.angles.weights.min() < POOR_WEIGHT:
            # Paths that return together explain too little one by one, so begin with all of them.
            fades = np.zeros_like(fades)
            fit, extended, precisions = attempt(fades, strays)
        covariance = fit.angles.gain_covariance()
        if detector is None or len(strays) >= max_strays or not detector.due(fit.angles):
            break
        typical = 1 + STRAY_SHARE * float(sums(powers)) / len(powers)
        if (stray := detector.scan(fit.likelihood, fit.angles, covariance, prior.basis, typical)) is None:
            break
        strays = [*strays, stray]
        fit, extended, precisions = attempt(fades, strays, np.append(fit.dual, np.zeros(len(prior.basis))))
    chosen = choose_fades(fit.likelihood, fit.angles, covariance, precisions, powers, lit, fades, odds)
    if chosen is not fades:
        fit, extended, precisions = attempt(chosen, strays, fit.dual)
        covariance = fit.angles.gain_covariance()
    residuals = _residuals(fit, precisions, covariance)
    rest = chosen, strays, len(strays) - known
    return Explanation(expectation, extended, fit, precisions, *residuals, *rest)


def _residuals(fit: Fit, precisions: Real, covariance: Complex) -> tuple[Real, Real, Real, Real]:
    """The gains' variances and powers, and each snapshot's misfit and freedom.

    Each unknown uses up the share of its prior variance that the samples took away, and a real one half of that.
    The exchange's last step came after `angles`, so the residual also loses what that step explains.
    """
    angles, step = fit.angles, fit.last_step
    variances, heard = covariance.diagonal().real, abs(angles.gains) ** 2
    explained = step * (fit.vector - fit.information.dot(fit.offset - 0.5 * step))
    used = 0.5 - 0.5 * fit.kept.diagonal()
    snapshots, antennas = len(angles.energies), angles.responses.shape[1]
    by_path, by_unknown = (
        membership(len(heard), snapshots),
        membership(len(heard), snapshots, len(step)),
    )
    energies = angles.energies - by_path.dot(heard * precisions) - by_unknown.dot(explained) / angles.weights
    freedoms = antennas - by_path.dot(1 - variances * precisions) - by_unknown.dot(used)
    # With under one degree of freedom the residual says little, and the noise as it is believed makes up the rest.
    missing = np.maximum(1 - freedoms, 0.0)
    return variances, heard, (abs(energies) + np.minimum(missing, 1.0)) / (freedoms + missing), freedoms + missing
