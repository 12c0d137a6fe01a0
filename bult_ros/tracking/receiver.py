"""Turns a track's slots into messages on its pose, and keeps what it learns about the paths."""

import math
from typing import NamedTuple

import numpy as np

from bult_ros.model.types import Complex, Real
from bult_ros.tracking.channel import MAX_SNR, Channel
from bult_ros.tracking.health import Health
from bult_ros.tracking.illumination import Illumination
from bult_ros.tracking.noise_floor import noise_floor
from bult_ros.tracking.passing import Exchange, SlotPrior, predict_cosines
from bult_ros.tracking.presence import CLEAR, DIM, FADES, lone_evidence
from bult_ros.tracking.slot import Explanation, explain
from bult_ros.tracking.strays import Lookout, Stray, without_strays
from bult_ros.tracking.verdict import Verdict, judge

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
    clear_snr: float = 0.0  # that a clear path would have had, on average


class Reception(NamedTuple):
    """A slot's verdict, and its message on the offset from the prior's mean."""

    verdict: Verdict
    paths: Paths
    information: Real
    shift: Real


class Receiver:
    """`levels` are those of `Channel` if a search has measured them."""

    def __init__(self, anchors: Real, element_phases: Real, max_strays: int, levels: Real | None) -> None:
        self._anchors, self._phases, self._first_levels = anchors, element_phases, levels
        self._max_strays = min(max_strays, len(element_phases) // 4)
        self._lookout = Lookout(element_phases)
        self._strays: list[Stray] = []
        self._first_slots: list[Complex] = []
        self._good = self._usable = False

    def receive(self, samples: Complex, prior: SlotPrior, light: Illumination, health: Health) -> Reception:
        self._strays = [stray.predicted() for stray in self._strays]
        room = 0 if health.unproven else self._max_strays
        if health.settling or not (health.confirmed or self._usable):
            expected = light.expected()
            found = self._begin(samples, prior, expected, room)
        else:
            expected = light.expected(np.vdot(samples, samples).real / (len(samples) * self._channel.level))
            found = self._explain(samples, prior, expected, room * (self._usable and not health.doubt), not self._good)

        channel, fit, paths = self._channel, found.fit, len(expected)
        noise, powers, variances = channel.noise, channel.powers(expected), found.covariance.diagonal()
        gains = fit.angles.gains.ravel().view(complex)
        heard = (gains * gains.conj()).real
        seen, verdict = heard + variances, Verdict.DOUBTFUL
        if channel.fits(found.misfit, found.freedom) and not (health.unproven and self._hides_paths(samples)):
            verdict = judge(found, channel.fades, heard[:paths], seen[:paths], powers, health.doubt > 0)
        if verdict is Verdict.GOOD and not health.confirmed and (found.new_strays or np.isin(found.fades, DIM).any()):
            verdict = Verdict.PARTIAL
        self._good = verdict is Verdict.GOOD
        self._usable = self._good or verdict is Verdict.PARTIAL
        if verdict is not Verdict.DOUBTFUL:
            if found.strays:
                self._keep_strays(found, seen)
            channel.learn_paths(found.fades, found.probabilities, seen[:paths], powers)
        if self._usable:
            channel.learn_noise(found.misfit, found.freedom, noise * heard.max() / MAX_SNR)
        # The gains' doubt has two parts: the noise, and what they would make up for if the cosines were off.
        follow = (fit.angles.gain_slopes * gains) @ fit.gradients
        variances = variances + ((follow @ found.posterior) * follow.conj()).real.sum(1)
        report = Paths(
            fit.cosines[:paths],
            fit.gradients[:paths, : len(prior.mean)],
            math.sqrt(noise) * gains[:paths],
            noise * variances[:paths],
            found.probabilities[:, 0] + found.probabilities[:, 1],
            heard[:paths],
            fit.angles.yields[:paths] * powers * FADES[found.fades] / expected,
            len(self._strays),
            powers.sum() / paths,
        )
        return Reception(verdict, report, *without_strays(fit.information, fit.shift, found.prior))

    def _explain(self, samples: Complex, prior: SlotPrior, expected: Real, room: int, wide: bool) -> Explanation:
        channel = self._channel
        exchange = Exchange(self._anchors, self._phases, samples / math.sqrt(channel.noise))
        return explain(exchange, prior, channel, channel.powers(expected), self._strays, self._lookout, room, wide)

    def _begin(self, samples: Complex, prior: SlotPrior, expected: Real, room: int) -> Explanation:
        """Explain a slot with nothing learned yet: guess the noise, then take it from the residual."""
        power = np.vdot(samples, samples).real / len(samples)
        noise = max(3 * noise_floor(samples[None], len(expected) + room), power / MAX_SNR)
        self._strays = []
        for _ in range(2):
            levels = np.full(len(expected), max(power - noise, 0.3 * power) / expected.sum())
            self._channel = Channel(noise, levels if self._first_levels is None else self._first_levels, 1.0)
            self._lookout.forget()
            found = self._explain(samples, prior, expected, room, True)
            noise = max(noise * found.misfit / found.freedom, power / MAX_SNR)
        return found

    def _hides_paths(self, samples: Complex) -> bool:
        """Whether what has been taken for noise is far above the floor, as it is if a given start was wrong."""
        self._first_slots = [*self._first_slots[-9:], samples]
        slots = np.array(self._first_slots)
        floor = max(noise_floor(slots, len(self._anchors)), 10 * np.mean(abs(slots) ** 2) / MAX_SNR)
        return self._channel.noise > (4 + 30 / len(slots) ** 2) * floor

    def _keep_strays(self, found: Explanation, seen: Real) -> None:
        count, fit, axis = len(found.strays), found.fit, found.prior.axis
        precisions = found.precisions[-count:]
        sharpness, correlation = lone_evidence(
            fit.angles.gains[-count:], found.covariance.diagonal()[-count:], precisions
        )
        evidence = correlation / (precisions + sharpness) - np.log1p(sharpness / precisions)
        cosines = (found.prior.mean + fit.offset)[-count:]
        # Beside another path a stray's power is not learned, or it would take that path's and then its place.
        powers = 1 / precisions
        powers += (seen[-count:] - powers) * np.minimum(4 * sharpness / len(self._phases), 1)
        news = zip(cosines, found.posterior.diagonal()[-count:], powers, evidence, strict=True)
        blocked = fit.cosines[:-count][found.fades != CLEAR]
        strays = [stray.updated(axis, *values) for stray, values in zip(found.strays, news, strict=True)]
        self._strays = [
            stray for stray in strays if stray.alive and not (abs(blocked - stray.direction @ axis) < TAKEOVER).any()
        ]


def unheard_paths(anchors: Real, prior: SlotPrior) -> Paths:
    """The paths as predicted, before any samples."""
    zeros = np.zeros(len(anchors))
    return Paths(*predict_cosines(anchors, prior, prior.mean), zeros.astype(complex), zeros, zeros, zeros, zeros + 1)
