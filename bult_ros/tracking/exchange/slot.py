"""Explains one slot's samples: which paths are there, and where they put the array."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgesv

from bult_ros.model.small import identity, sums
from bult_ros.model.types import Index, Real
from bult_ros.tracking.angles.channel import Channel, gain_precisions
from bult_ros.tracking.angles.presence import GONE, SWITCHES, weigh_fades
from bult_ros.tracking.exchange.hypotheses import run_widely, weigh_swaps
from bult_ros.tracking.exchange.passing import Exchange, Fit, SlotPrior
from bult_ros.tracking.exchange.stray_detector import Lookout
from bult_ros.tracking.exchange.strays import Stray, with_strays

QUIET = 2.2  # power, in noise powers, up to which a slot may hold nothing else
POOR_WEIGHT = 0.6  # of a slot that has lost a path from its model
STRAY_SHARE = 0.25  # of a clear path's power that a stray is likely to have


class Explanation(NamedTuple):
    """Powers and energies are in units of the noise."""

    fit: Fit
    prior: SlotPrior  # with the strays
    posterior: Real  # covariance of the unknowns
    powers: Real  # that the surfaces' paths have when clear
    precisions: Real  # of the gains' priors
    covariance: Real  # of the gains
    heard: Real  # power of each gain's mean
    misfit: float  # energy of the residual
    freedom: float  # complex samples' worth of noise that is left in it
    fades: Index
    probabilities: Real  # (surfaces, fades)
    strays: list[Stray]
    new_strays: int


def explain(
    exchange: Exchange,
    prior: SlotPrior,
    channel: Channel,
    powers: Real,
    strays: list[Stray],
    lookout: Lookout,
    max_strays: int,
    wide: bool,
) -> Explanation:
    """Start from the last slot's paths, and change them while that explains more. `wide` tries several starts."""
    known, fades, odds, total = len(strays), channel.fades, channel.odds, float(sums(powers))
    if exchange.power < QUIET and total > 10 * QUIET:
        # An outage takes all paths at once, which no single change would find.
        fades, odds = np.full_like(fades, GONE), np.broadcast_to(SWITCHES[GONE], odds.shape)

    def attempt(fades: Index, strays: list[Stray], force: Real | None = None) -> tuple[Fit, SlotPrior, Real]:
        extended, precisions = with_strays(prior, strays), gain_precisions(powers, fades)
        if strays:
            precisions = np.concatenate((precisions, [1 / stray.power for stray in strays]))
        widely = wide and force is None
        fit = run_widely(exchange, extended, precisions) if widely else exchange.run(extended, precisions, force)
        return weigh_swaps(exchange, extended, precisions, fit), extended, precisions

    fit, extended, precisions = attempt(fades, strays)
    while True:
        if fit.angles.weight < POOR_WEIGHT and fades.any():
            # Paths that return together explain too little one by one, so begin with all of them.
            fades = np.zeros_like(fades)
            fit, extended, precisions = attempt(fades, strays)
        covariance = fit.angles.gain_covariance()
        if len(strays) >= max_strays or not lookout.due(fit.angles):
            break
        stray = lookout.scan(fit.angles, covariance, prior.axis, 1 + STRAY_SHARE * total / len(powers))
        if stray is None:
            break
        strays = [*strays, stray]
        fit, extended, precisions = attempt(fades, strays, np.append(fit.force, 0.0))
    chosen, probabilities = weigh_fades(fit.angles, covariance, precisions, powers, fades, odds)
    if chosen is not fades:
        fit, extended, precisions = attempt(chosen, strays, fit.force)
        covariance = fit.angles.gain_covariance()

    unit = identity(len(fit.shift))
    kept = dgesv(fit.information.dot(extended.covariance) + unit, unit)[2]  # share of the prior's covariance
    spent = len(precisions) - covariance.diagonal().dot(precisions) + (len(unit) - np.vdot(kept, unit)) / 2
    heard = sums(fit.angles.gains * fit.angles.gains)
    # The last step was not taken in `angles`; the residual loses what that step gains.
    misfit = fit.angles.energy - heard.dot(precisions) - 0.5 * fit.last_step.dot(fit.information).dot(fit.last_step)
    return Explanation(
        fit,
        extended,
        extended.covariance.dot(kept),
        powers,
        precisions,
        covariance,
        heard,
        max(misfit, 0.0),
        max(len(exchange.element_phases) - spent, 1.0),
        chosen,
        probabilities,
        strays,
        len(strays) - known,
    )
