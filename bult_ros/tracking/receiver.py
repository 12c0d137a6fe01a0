"""Turns a track's slots into messages on its pose, and keeps what it learns about the paths."""

import math
from typing import NamedTuple

import numpy as np

from bult_ros.model.types import Complex, Real
from bult_ros.tracking.angles.channel import MAX_SNR, Channel
from bult_ros.tracking.angles.illumination import Illumination
from bult_ros.tracking.angles.noise_floor import noise_floor
from bult_ros.tracking.angles.presence import CLEAR, DIM, lone_evidence
from bult_ros.tracking.exchange.passing import Exchange, SlotPrior
from bult_ros.tracking.exchange.path_order import OrderWatch
from bult_ros.tracking.exchange.paths import Paths, heard_paths
from bult_ros.tracking.exchange.slot import Explanation, explain
from bult_ros.tracking.exchange.stray_detector import Lookout
from bult_ros.tracking.exchange.strays import Stray, without_strays
from bult_ros.tracking.integrity.health import Health
from bult_ros.tracking.integrity.verdict import Verdict, judge
from bult_ros.tracking.start import Start

LOUDEST = 1e3 * MAX_SNR  # a louder slot misfits as well when scaled down to this, and overflows nothing
PLAIN_SNR, FLOOR_SLOTS = 100.0, 5  # a wrong start seldom explains this much; under it, wait for the noise floor
DIM_SHARE = 0.125  # of the paths may be dim in a slot that confirms a fix
TAKEOVER = 0.02  # a stray this near the cosine of a surface that seems blocked is that surface's path


class Reception(NamedTuple):
    """A slot's verdict, and its message on the offset from the prior's mean."""

    verdict: Verdict
    paths: Paths
    information: Real
    shift: Real
    swap: Real | None = None  # a change of the cosines that the state should allow for


class Receiver:
    def __init__(self, anchors: Real, element_phases: Real, max_strays: int, start: Start) -> None:
        self._anchors, self._phases, self._start = anchors, element_phases, start
        self._max_strays = min(max_strays, len(element_phases) // 4)
        self._lookout, self._order = Lookout(element_phases), OrderWatch(element_phases)
        self._strays: list[Stray] = []
        self._first_slots: list[Complex] = []
        self._good = self._usable = False

    def receive(self, samples: Complex, prior: SlotPrior, light: Illumination, health: Health) -> Reception:
        self._strays = [stray.predicted() for stray in self._strays]
        power, room = np.vdot(samples, samples).real / len(samples), 0 if health.unproven else self._max_strays
        if health.settling or not (health.confirmed or self._usable):
            expected = light.expected()
            found = self._begin(samples, power, prior, expected, room)
        else:
            expected = light.expected(power / self._channel.level)
            if power > LOUDEST * self._channel.noise:
                samples = samples * math.sqrt(LOUDEST * self._channel.noise / power)
            found = self._explain(samples, prior, expected, room * (self._usable and not health.doubt), not self._good)

        channel, fit, noise = self._channel, found.fit, self._channel.noise
        seen, verdict = found.heard + found.covariance.diagonal(), Verdict.DOUBTFUL
        if channel.fits(found.misfit, found.freedom) and not (health.unproven and self._hides_paths(samples)):
            verdict = judge(found, channel.fades, seen, len(samples), health.doubt > 0)
        if verdict is Verdict.GOOD and not health.confirmed and not self._convinces(found, power / noise, health):
            verdict = Verdict.PARTIAL
        self._good = verdict is Verdict.GOOD
        self._usable = self._good or verdict is Verdict.PARTIAL
        if verdict is not Verdict.DOUBTFUL:
            channel.learn_paths(found.fades, found.probabilities, seen[: len(expected)], found.powers)
        if self._usable:
            light.learn(seen[: len(expected)] / found.powers * expected)
            if found.strays:
                self._keep_strays(found, seen)
            channel.learn_noise(found.misfit, found.freedom, power / MAX_SNR)
        report = heard_paths(found, noise, expected, len(self._strays))
        information, shift = without_strays(fit.information, fit.shift, found.prior)
        swap = self._order.check(found) if self._good else None
        if self._order.muted is not None:
            report.yields[self._order.muted] = 0
        return Reception(verdict, report, channel.trust * information, channel.trust * shift, swap)

    def _explain(self, samples: Complex, prior: SlotPrior, expected: Real, room: int, wide: bool) -> Explanation:
        channel = self._channel
        exchange = Exchange(self._anchors, self._phases, samples / math.sqrt(channel.noise))
        return explain(exchange, prior, channel, channel.powers(expected), self._strays, self._lookout, room, wide)

    def _begin(self, samples: Complex, power: float, prior: SlotPrior, expected: Real, room: int) -> Explanation:
        """Explain a slot with nothing learned yet: guess the noise, then take it from the residual."""
        noise = max(3 * noise_floor(samples[None], len(expected) + room), power / MAX_SNR)
        for _ in range(2):
            levels = np.full(len(expected), max(power - noise, 0.3 * power) / expected.sum())
            self._channel = Channel(noise, levels if self._start.levels is None else self._start.levels, 1.0)
            self._strays = [stray._replace(power=stray.power / noise) for stray in self._start.strays[:room]]
            self._lookout.forget()
            # A search has just measured the angles, so one start is enough after it.
            found = self._explain(samples, prior, expected, room, self._start.levels is None)
            if 0.7 < found.misfit / found.freedom < 1.5:
                break
            noise = max(noise * found.misfit / found.freedom, power / MAX_SNR)
        return found

    def _convinces(self, found: Explanation, snr: float, health: Health) -> bool:
        """Whether a good slot counts toward the first pose."""
        if found.new_strays or np.isin(found.fades, DIM).sum() > DIM_SHARE * len(found.fades):
            return False
        return snr > PLAIN_SNR or not health.unproven or len(self._first_slots) >= FLOOR_SLOTS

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
