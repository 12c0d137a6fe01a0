"""What a track has learned about the radio: the noise, each path's level, and the strays (the paper's EM steps)."""

import math

import numpy as np

from bult_ros.model.small import sums
from bult_ros.model.types import Mask, Real
from bult_ros.tracking.errors.strays import Stray
from bult_ros.tracking.front_end.aperture import Aperture
from bult_ros.tracking.front_end.snapshots import Snapshots
from bult_ros.tracking.integrity.path_status import GONE, SWITCHES
from bult_ros.tracking.measurements.directions.fades import BY_STATUS, FULL, NO_POWER, NONE, lone_evidence
from bult_ros.tracking.measurements.directions.leak import Leak
from bult_ros.tracking.measurements.directions.levels import Levels
from bult_ros.tracking.measurements.directions.likelihood import Likelihood, membership, owners
from bult_ros.tracking.measurements.directions.noise import ECHO_FREE, ECHOING, MAX_SNR, STEADIEST, Noise
from bult_ros.tracking.measurements.directions.passing import SlotPrior
from bult_ros.tracking.measurements.directions.slot import Expectation, Explanation, explain
from bult_ros.tracking.measurements.directions.stray_detector import StrayDetector
from bult_ros.tracking.measurements.directions.turn_finder import separate_turn
from bult_ros.tracking.measurements.requests import Requests

LOUDEST = 1e3 * MAX_SNR  # a louder snapshot misfits as well when scaled down to this, and overflows nothing
FIRST_SNR, FIRST_ROUNDS, NEAR_ENOUGH = 100.0, 4, 1.5  # the first guess, and how often and how well it is corrected
QUIET = 2.2  # power, in noise powers, that a snapshot of 17 antennas' noise passes once in 10,000
TAKEOVER = 0.3  # rad of RMS phase; a stray this near a surface that seems blocked is that surface's path
TOLERATED = 10.0  # rise in power, beyond the 6 dB of an echo's beat or a dither; a beam that narrows gains 15 to 20 dB
RESOLVED = 0.25  # of a lone path's information, from which a stray's power is learned in full


class Channel:
    """`shares` and `strays` are a search's, as in `Start`. Of those levels only the ratios count."""

    def __init__(self, aperture: Aperture, requests: Requests, shares: Real, strays: tuple[Stray, ...]) -> None:
        self._aperture, self._requests, self._shares, self._first_strays = aperture, requests, shares, strays
        self._detector: StrayDetector | None = None
        self.strays: list[Stray] = []
        self._leak = Leak()
        self.levels, self._echoes = Levels(len(shares)), False
        self._known: Mask = np.zeros(0, bool)  # the snapshots that have been heard
        #: The power of the echoes in each path's residual, over its own.
        self.clutter: Real = np.zeros(len(shares))
        self.noise = Noise(np.ones(0))
        self._learned_under: Real = np.ones(0)  # the snapshots' powers at which the noise was learned
        self._unraised: tuple[Real, Real] | None = None  # the noise and those, while a rise is on trial

    def separate(self, slot: Snapshots, prior: SlotPrior, echoes: bool) -> Snapshots:
        """The slot to `listen` to. In a site with `echoes` the surfaces take turns, which separates a shared pilot."""
        self._echoes = echoes
        if not echoes or len(slot.heard) > 1 or (turns := self._requests.turns()) is None:
            return slot
        directions = prior.mean.reshape(len(self._shares), -1)
        powers = self.levels.values * self._requests.expected(named=True).powers
        return separate_turn(self._aperture, slot, self._requests.delay, turns, directions, powers)

    def listen(
        self, slot: Snapshots, prior: SlotPrior, odds: Real, anew: bool, max_strays: int, wide: bool
    ) -> Explanation:
        """Explain a slot from what the earlier ones have shown, or `anew`.

        `odds` are the prior probabilities of the paths' fades, and `wide` tries several starts.
        """
        self._odds = odds
        if self._unraised:
            (self.noise.powers, self._learned_under), self._unraised = self._unraised, None
        powers = sums(abs(slot.samples) ** 2) / slot.samples.shape[1]
        self._powers, max_strays = powers, max_strays * (len(powers) == 1)
        if len(powers) != len(self._known):
            self._known, self.strays, self._learned_under = np.zeros(len(powers), bool), [], np.ones(len(powers))
            self.noise = Noise(np.full(len(powers), powers.max()), ECHOING if self._echoes else STEADIEST)
        if max_strays and self._detector is None:
            self._detector = StrayDetector(self._aperture)
        if np.count_nonzero(new := slot.heard if anew else slot.heard > self._known):
            self._known, self.expected = self._known | new, self._requests.expected(len(powers) > 1)
            return self._begin(slot, powers, new, prior, max_strays, wide)
        self.strays = [stray.predicted() for stray in self.strays]
        named = len(powers) > 1
        self.expected = self._requests.expected(named, None if named else powers[0] / self.levels.mean)
        if named and self._echoes:
            self._follow_powers(slot, powers)
        return self._explain(slot, powers, prior, max_strays, wide)

    def quiet(self, slot: Snapshots) -> Real | float:
        """The most power, in units of the learned noise, that a snapshot has if nothing at all arrives."""
        if slot.noise is not None:
            return QUIET * slot.noise / self.noise.powers
        return QUIET if self.noise.steady else QUIET * ECHO_FREE

    def learn(self, found: Explanation, slot: Snapshots, audible: bool, review: bool) -> None:
        """Learn from a slot that does not contradict the pose. All but the levels need some path to be `audible`.

        The levels, the beams' delay and the noise are learned only under `review`.
        """
        powers, lit, shared, *_ = found.expectation
        self.levels.fades = found.fades
        if audible and shared and found.strays:
            self._keep_strays(found)
        if audible and found.prior.station is not None:
            self._leak.learn(found, self.noise.powers)
        if not review:
            return
        seen = (found.heard + found.variances)[: len(powers)] / (powers + NO_POWER)
        self.levels.learn(seen, lit, shared)
        self._bound_levels()
        if audible:
            self._learn_noise(found, slot)
            if lit.all():
                self._requests.learn(seen * self.expected.powers)

    def _bound_levels(self) -> None:
        if self._echoes:
            self.levels.raise_feeble()

    def _follow_powers(self, slot: Snapshots, powers: Real) -> None:
        """What a path's echoes and the array's flaws leave of it rises with its power, as when a wide beam narrows.

        The rise is kept only if the slot is learned from, so that a corrupt one leaves no trace.
        """
        rises = powers / self._learned_under
        if max(rises.tolist()) > TOLERATED:
            rises, noise = np.where(rises > TOLERATED, rises, 1.0), self.noise.powers
            self._unraised = noise, self._learned_under
            self.noise.powers = noise + (rises - 1) * np.maximum(noise - (0 if slot.noise is None else slot.noise), 0)
            self._learned_under = self._learned_under * rises

    def _learn_noise(self, found: Explanation, slot: Snapshots) -> None:
        changes, self._unraised = self._powers / self._learned_under, None
        self._learned_under = self._learned_under * changes ** (slot.heard * self.noise.rate)
        self.noise.learn(found.misfits, found.freedoms, slot.heard, self._powers / MAX_SNR)
        share = 1.0 if slot.noise is None else np.maximum(1 - slot.noise / self.noise.powers, 0.0)
        np.divide(share, found.powers + 1, out=self.clutter, where=found.expectation.lit)

    def _begin(
        self, slot: Snapshots, powers: Real, new: Mask, prior: SlotPrior, max_strays: int, wide: bool
    ) -> Explanation:
        """Explain a slot of whose `new` snapshots nothing is known: guess the noise, then take it from the residual."""
        paths, strays, noise = len(self._shares), self._first_strays[:max_strays], powers / FIRST_SNR
        signals = np.maximum(powers - sum(stray.power for stray in strays), noise)
        common, owner = (
            signals / membership(paths, len(new)).dot(self._shares * self.expected.powers),
            owners(paths, len(new)),
        )
        self.levels.restart(new[owner], self._shares * common[owner])
        self._learned_under = np.where(new, powers, self._learned_under)
        self._bound_levels()
        for _ in range(FIRST_ROUNDS):
            self.noise.restart(new, noise)
            self.strays = [stray._replace(power=stray.power / noise[0]) for stray in strays]
            if self._detector:
                self._detector.forget()
            found = self._explain(slot, powers, prior, max_strays, wide)
            noise = np.maximum(noise * found.misfits, powers / MAX_SNR)
            if abs(np.log(noise[new] / self.noise.powers[new])).max() < math.log(NEAR_ENOUGH):
                break
        return found

    def _explain(self, slot: Snapshots, powers: Real, prior: SlotPrior, max_strays: int, wide: bool) -> Explanation:
        noise, levels, owner = self.noise.powers, self.levels, owners(len(self._shares), len(powers))
        samples = slot.samples * (np.maximum(noise, powers / LOUDEST) ** -0.5)[:, None]
        clear, fades, odds = (
            np.minimum(levels.values * self.expected.powers / noise[owner], MAX_SNR),
            levels.fades,
            self._odds,
        )
        lit, shared = slot.heard[owner], len(owner) > len(powers)
        if not shared:
            clear = clear * lit
        elif powers[0] < self.quiet(slot) * noise[0] and sums(clear) > QUIET / ECHO_FREE:
            # An outage takes all paths at once, which no single change would find.
            fades, odds = np.full_like(fades, NONE), np.broadcast_to(SWITCHES[GONE] @ BY_STATUS, odds.shape)
        likelihood = Likelihood(self._aperture, samples, self.noise.steadiness)
        expectation = Expectation(clear, lit, shared, fades, odds)
        strays = self.strays if prior.station is None else self._leak.strays(prior.station, noise)
        return explain(likelihood, prior, expectation, strays, self._detector, max_strays, wide)

    def _keep_strays(self, found: Explanation) -> None:
        count, fit, prior, aperture = len(found.strays), found.fit, found.prior, self._aperture
        precisions, seen = found.precisions[-count:], (found.heard + found.variances)[-count:]
        information, correlation = lone_evidence(fit.angles.gains[-count:], found.variances[-count:], precisions)
        evidence = fit.angles.weights * correlation / (precisions + information) - np.log1p(information / precisions)
        # Beside another path a stray's power is not learned, or it would take that path's and then its place.
        powers = 1 / precisions + (seen - 1 / precisions) * np.minimum(information / (RESOLVED * aperture.antennas), 1)
        mean, covariance = prior.mean + fit.offset, prior.covariance @ fit.kept
        blocked, self.strays = fit.directions[:-count][found.fades != FULL], []
        for k, stray in enumerate(found.strays):
            first = len(mean) - (count - k) * aperture.dimensions
            part = slice(first, first + aperture.dimensions)
            stray = stray.updated(prior.basis, mean[part], covariance[part, part], powers[k], evidence[k])
            if stray.alive and (np.linalg.norm((blocked - mean[part]) * aperture.spreads, axis=1) > TAKEOVER).all():
                self.strays.append(stray)
