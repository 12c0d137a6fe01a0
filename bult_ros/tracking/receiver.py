"""Turns a track's slots into messages on its pose, and keeps what it learns about the paths."""

import math
from typing import NamedTuple

import numpy as np

from bult_ros.model.types import Complex, Real
from bult_ros.tracking.channel import MAX_SNR, Channel
from bult_ros.tracking.health import Health, Verdict
from bult_ros.tracking.passing import Exchange, SlotPrior, predict_cosines
from bult_ros.tracking.presence import CLEAR, FADES, lone_evidence
from bult_ros.tracking.slot import Explanation, explain
from bult_ros.tracking.strays import Lookout, Stray, without_strays
from bult_ros.tracking.valse import estimate_angles

MAX_INNOVATION = 45.0  # squared length of the correction, in the prediction's standard deviations
ENOUGH_PATHS = 3  # clear ones show that the beams find the robot
HEARD = 10.0  # energy of a path, in noise powers, that noise does not reach
TAKEOVER = 0.02  # a stray this near the cosine of a surface that seems blocked is that surface's path


class Paths(NamedTuple):
    """Each surface's path in one slot."""

    cosines: Real
    gradients: Real  # of the cosines in the slot's unknowns
    gains: Complex
    gain_variances: Real
    presence: Real
    snr: Real
    yields: Real  # as in `Aim`
    strays: int = 0


class Reception(NamedTuple):
    """A slot's verdict, and its message on the offset from the prior's mean."""

    verdict: Verdict
    paths: Paths
    information: Real
    shift: Real


class Receiver:
    def __init__(self, anchors: Real, element_phases: Real, max_strays: int, levels: Real | None) -> None:
        self._anchors, self._phases, self._first_levels = anchors, element_phases, levels
        self._max_strays = min(max_strays, len(element_phases) // 4)
        self._lookout = Lookout(element_phases)
        self._strays: list[Stray] = []
        self._axis = np.zeros(3)
        self._good = False

    def receive(self, samples: Complex, prior: SlotPrior, expected: Real, health: Health) -> Reception:
        """`expected` is each path's power as `Illumination` predicts it."""
        if health.settling or not health.confirmed and not self._good:
            self._begin(samples, expected)
        channel, strays, paths = self._channel, self._strays, len(expected)
        if strays:
            turn = math.dist(prior.axis, self._axis)
            self._strays = strays = [stray.predicted(turn) for stray in strays]
        self._axis = prior.axis
        scale, powers = math.sqrt(channel.noise), channel.powers(expected)
        exchange = Exchange(self._anchors, self._phases, samples / scale)
        room = 0 if health.unproven else self._max_strays
        found = explain(
            exchange, prior, channel, powers, strays, self._lookout, room, health.settling or not self._good
        )

        fit, variances = found.fit, found.covariance.diagonal()
        gains = fit.angles.gains[:, 0] + 1j * fit.angles.gains[:, 1]
        system = fit.information @ found.prior.covariance + np.eye(len(fit.shift))
        inverse = np.linalg.inv(system)
        posterior = found.prior.covariance @ inverse
        # The gains' doubt has two parts: the noise, and what they would make up for if the cosines were off.
        follow = (fit.angles.gain_slopes * gains) @ fit.gradients
        gain_variances = variances + ((follow @ posterior) * follow.conj()).real.sum(1)
        heard = (gains * gains.conj()).real
        residual = float(np.vdot(found.residual, found.residual))
        freedom = max(len(samples) - len(gains) + variances @ found.precisions - (len(system) - inverse.trace()) / 2, 1)

        verdict = self._judge(found, heard[:paths], residual, freedom)
        self._good = verdict is Verdict.GOOD
        yields = fit.angles.yields[:paths] * powers * FADES[found.fades] / expected
        if verdict is not Verdict.DOUBTFUL:
            seen = heard + variances
            if found.strays:
                self._keep_strays(found, posterior, seen)
            channel.learn_paths(found.fades, found.probabilities, seen[:paths], powers)
            channel.learn_noise(residual, freedom, channel.noise * heard.max() / MAX_SNR)
        report = Paths(
            fit.cosines[:paths],
            fit.gradients[:paths, : len(prior.mean)],
            scale * gains[:paths],
            scale * scale * gain_variances[:paths],
            found.probabilities[:, 0] + found.probabilities[:, 1],
            heard[:paths],
            yields,
            len(self._strays),
        )
        return Reception(verdict, report, *without_strays(fit.information, fit.shift, found.strays))

    def _begin(self, samples: Complex, expected: Real) -> None:
        """Take the noise from a fit that assumes no pose, so that a wrong pose cannot hide in it."""
        free = estimate_angles(samples, self._phases, len(expected) + self._max_strays)
        power = np.vdot(samples, samples).real / len(samples)
        noise = max(free.noise, power / MAX_SNR)
        levels = self._first_levels
        if levels is None:
            levels = np.full(len(expected), max(power - noise, noise) / expected.sum())
        self._channel = Channel(noise, levels, max(len(samples) - 1.5 * len(free.cosines), 2.0))
        self._strays = []

    def _judge(self, found: Explanation, heard: Real, residual: float, freedom: float) -> Verdict:
        if not self._channel.fits(residual, freedom) or found.fit.force @ found.fit.offset > MAX_INNOVATION:
            return Verdict.DOUBTFUL
        if not found.fades.any():
            return Verdict.GOOD
        # Beams that miss the robot still leak to it. Many dim paths, or new ones, are the mark of that.
        clear = np.count_nonzero(found.fades == CLEAR)
        dim = np.count_nonzero((found.fades != CLEAR) & (heard * len(self._phases) > HEARD))
        if dim + found.new_strays > (clear if clear >= ENOUGH_PATHS else 0):
            return Verdict.DOUBTFUL
        return Verdict.GOOD if clear else Verdict.SILENT

    def _keep_strays(self, found: Explanation, posterior: Real, seen: Real) -> None:
        count, fit = len(found.strays), found.fit
        precisions = found.precisions[-count:]
        sharpness, correlation = lone_evidence(
            fit.angles.gains[-count:], found.covariance.diagonal()[-count:], precisions
        )
        evidence = correlation / (precisions + sharpness) - np.log1p(sharpness / precisions)
        cosines = (found.prior.mean + fit.offset)[-count:]
        news = zip(cosines, posterior.diagonal()[-count:], seen[-count:], evidence, strict=True)
        blocked = fit.cosines[:-count][found.fades != CLEAR]
        strays = [stray.updated(*values) for stray, values in zip(found.strays, news, strict=True)]
        self._strays = [
            stray for stray in strays if stray.credit > 0 and not (abs(blocked - stray.cosine) < TAKEOVER).any()
        ]


def unheard_paths(anchors: Real, prior: SlotPrior) -> Paths:
    """The paths as predicted, before any samples."""
    zeros = np.zeros(len(anchors))
    return Paths(*predict_cosines(anchors, prior, prior.mean), zeros.astype(complex), zeros, zeros, zeros, zeros + 1)
