"""The carrier's phase of each path, as a measurement. It is what RTK does for GNSS, with passive anchors.

Path k has one row, in metres. With its gain g, and the gain G that the request in force should give it,

    -angle(g / G) / wavenumber = range + phase_bias + size * phase_ripple + clock + whole wavelengths + noise

G is taken about the panel's centre, where it hardly depends on the direction. The clock is the burst's common phase,
and is free in each slot. The whole cycles are chosen anew in each slot from the prediction, so none is ever counted.
"""

import math
from typing import NamedTuple

import numpy as np

from bult_ros.model.beams import Beams
from bult_ros.model.geometry import turning
from bult_ros.model.links import Links
from bult_ros.model.small import identity
from bult_ros.model.types import Complex, Index, Mask, Real
from bult_ros.tracking.errors.phases import PHASE_BIAS, PHASE_RIPPLE, phase_blocks
from bult_ros.tracking.errors.survey import survey_jacobians
from bult_ros.tracking.filter.blocks import Block, Sizes
from bult_ros.tracking.filter.measurement import Lesson, Measurement, Message, Prediction, Rows, Slot
from bult_ros.tracking.filter.state import POSE, State
from bult_ros.tracking.integrity.path_status import CLEAR
from bult_ros.tracking.measurements.carrier_phase.cycles import MOST_PHASES, Cycles, choose_cycles
from bult_ros.tracking.measurements.carrier_phase.lock import MOST, Lock
from bult_ros.tracking.measurements.carrier_phase.scatter import Scatter
from bult_ros.tracking.measurements.radio import RadioMeasurement
from bult_ros.tracking.measurements.requests import Requests
from bult_ros.tracking.measurements.sight import Geometry

DIFFUSE = 1.0  # of a random beam's power, by which a panel's field is not the pattern's: its feed has echoes too
VIBRATION = 2e-4  # m by which the array may be off the base's smooth way in one slot
WORST = 0.6  # rad of noise, a tenth of a cycle, beyond which a path is left out
AWAY = 1.0  # s after which a path has returned, and is not the same
MISHAP = 4.0  # log odds against a slip of one path, or a request that comes a slot early or late: one in fifty


class Lengths(NamedTuple):
    """What a slot's phases measured, for the survey."""

    values: Real  # (K,) m, up to a constant of the slot and one of each arc
    arcs: Real  # (K,) the stamp since which the path's bias has stood; NaN for one that was left out


class _Gains(NamedTuple):
    """Of all the paths, if the request of this delay is in force."""

    ratios: Complex  # g / G
    variances: Real  # of their phases, from the receiver's noise and the beam's
    clear: Mask
    delay: int


class _Phases(NamedTuple):
    """Of the paths that can be used. Those whose bias is known come first, and `known` counts them."""

    paths: Index
    known: int
    innovations: Real  # cycles, less the first path's
    noise: Real  # their covariance, without the clock's
    delay: int  # of the request that was taken to be in force

    def without(self, index: int) -> "_Phases":
        kept = np.flatnonzero(np.arange(len(self.paths)) != index)
        innovations = self.innovations[kept] - self.innovations[kept[0]]
        return _Phases(self.paths[kept], self.known - 1, innovations, self.noise[kept][:, kept], self.delay)


class CarrierPhase(Measurement):
    """It takes the gains that `source` has just found. Its own test takes the monitor's place."""

    def __init__(self, links: Links, geometry: Geometry, requests: Requests, source: RadioMeasurement) -> None:
        self._links, self._geometry, self._requests, self._source = links, geometry, requests, source
        count, self._wavelength = len(links.sizes), links.site.wavelength
        self.paths, self._lock = [None] * count, Lock(len(requests.delay.probabilities))
        self._errors = {PHASE_BIAS: identity(count)}
        self._arcs: Real = np.full(count, np.nan)  # as in `Lengths`, of the biases that are known
        self._heard: Real = np.zeros(count)  # the stamp at which each was last used
        self._scatter = Scatter(count)
        self._stale = np.zeros(count, bool)  # the biases to restart
        self._in_force: Beams | None = None
        self._used: tuple[Index, Real] | None = None
        #: Of the last slot, if it was locked and used.
        self.lengths: Lengths | None = None

    @property
    def locked(self) -> bool:
        return self._lock.locked

    @property
    def listening(self) -> bool:
        """Whether the beams should stand still. Dither moves their echoes, and with those the phases."""
        return self._lock.listening

    def take_over(self, earlier: "CarrierPhase", paths: Real) -> None:
        """Go on from the measurement of another view. `paths` is as in `Layout.taking`."""
        new, old = np.nonzero(paths)
        self._lock, self._arcs[new], self._heard[new] = earlier._lock, earlier._arcs[old], earlier._heard[old]
        self._stale[new] = earlier._stale[old]
        self._scatter.take_over(earlier._scatter, new, old)

    def blocks(self, sizes: Sizes) -> list[Block]:  # noqa: ARG002
        return phase_blocks(len(self.paths), self._wavelength)

    def prepare(self, slot: Slot, state: State) -> dict[str, Real]:  # noqa: ARG002
        self._errors[PHASE_RIPPLE] = np.diag(self._scatter.ripples / self._links.wavenumber)
        stale, self._stale = self._stale | (self._heard < slot.stamp - AWAY), np.zeros_like(self._stale)
        if not (stale & ~np.isnan(self._arcs)).any():
            return {}
        self._arcs[stale] = np.nan
        return {PHASE_BIAS: ~stale * 1.0}

    def predict(self, state: State) -> Rows:
        sight = self._geometry.sight(state)
        in_pose = -np.concatenate((sight.lines, sight.lines @ turning(sight.centre - state.position)), axis=1)
        jacobians = {POSE: in_pose, **survey_jacobians(state, in_pose[:, None]), **self._errors}
        return Rows(sight.ranges + state.linear(self._errors), jacobians)

    def measure(self, slot: Slot, prediction: Prediction) -> Message | None:
        self._used = self.lengths = None
        if None in self._requests.beams:
            return None
        delay = self._lock.begin_slot(self._requests.delay.probabilities[: len(self._requests.beams)])
        gains = self._gains(delay, prediction)
        self._scatter.take(gains.ratios, gains.clear, slot.step * math.hypot(*prediction.state.travel.velocity))
        phases = self._phases(gains, prediction)
        if phases.known < 2:  # there is nothing to test, and the biases begin here
            if self.locked:
                self._lock.take(0.0, False)
            elif len(phases.paths) < 2:  # the wrong request also makes the paths look noisy
                self._lock.blame(self._alike(delay))
            return self._message(phases, np.zeros(0), prediction)
        cycles = self._cycles(phases, prediction)
        if cycles and not cycles.fits:
            self._lock.blame(self._alike(delay))
            phases, cycles = self._mend(phases, cycles, prediction) if self.locked else (phases, cycles)
        self._lock.take(cycles.log_ratio if cycles else 0.0, bool(cycles and cycles.sure))
        self._stale |= not self.locked
        if not (self.locked and cycles and cycles.sure):
            return None
        if (beams := self._requests.beams[phases.delay]) is not self._in_force:  # only a change shows the delay
            self._in_force = beams
            self._requests.delay.update(self._alike(phases.delay) * min(max(cycles.log_ratio, 0.0), MOST))
        return self._message(phases, cycles.residuals, prediction)

    def learn(self, slot: Slot, statuses: Index | None) -> Lesson:
        if self._used and statuses is not None and CLEAR in statuses.tolist():
            paths, lengths = self._used
            self._heard[paths], self._arcs[paths] = slot.stamp, np.fmin(self._arcs[paths], slot.stamp)
            if self.locked:
                self.lengths = Lengths(lengths, np.where(self._heard == slot.stamp, self._arcs, np.nan))
        return Lesson()

    def _alike(self, delay: int) -> Mask:
        """The delays under which the same request is in force, as slow hardware holds one for many slots."""
        return np.array([beams is self._requests.beams[delay] for beams in self._requests.beams])

    def _gains(self, delay: int, prediction: Prediction) -> _Gains:
        links, beams, report = self._links, self._requests.beams[delay], self._source.report
        assert beams is not None
        focus = links.focus(self._geometry.sight(prediction.state).centre)
        factors = links.array_factors(beams, focus.delays) + 1e-9
        ratios = report.gains / (focus.losses * factors * (links.station_steering @ beams.base_station) + 1e-300)
        errors = report.gain_variances / (abs(report.gains) ** 2 + 1e-300) + DIFFUSE * links.sizes / abs(factors) ** 2
        return _Gains(ratios, errors / 2, (errors / 2 < WORST**2) & (prediction.statuses[:, CLEAR] > 0.5), delay)

    def _phases(self, gains: _Gains, prediction: Prediction) -> _Phases:
        sight, variances = self._geometry.sight(prediction.state), gains.variances + self._scatter.noises
        usable = gains.clear & (variances < WORST**2)
        paths = np.flatnonzero(usable)[variances[usable].argsort()[:MOST_PHASES]]
        unknown = np.isnan(self._arcs[paths])
        paths = paths[unknown.argsort(kind="stable")]
        innovations = -np.angle(gains.ratios[paths]) / (2 * np.pi) - prediction.values[paths] / self._wavelength
        shaken = sight.lines[paths] * (VIBRATION / self._wavelength)
        noise = np.diag(variances[paths] / (2 * np.pi) ** 2) + shaken @ shaken.T
        return _Phases(paths, len(paths) - int(unknown.sum()), innovations - innovations[:1], noise, gains.delay)

    def _cycles(self, phases: _Phases, prediction: Prediction) -> Cycles | None:
        """Of the known paths' differences from the first."""
        paths, known = phases.paths[: phases.known], phases.known
        covariance = prediction.covariance[paths][:, paths] / self._wavelength**2 + phases.noise[:known, :known]
        covariance = covariance[1:] - covariance[:1]
        return choose_cycles(phases.innovations[1:known], covariance[:, 1:] - covariance[:, :1])

    def _mend(self, phases: _Phases, cycles: Cycles, prediction: Prediction) -> tuple[_Phases, Cycles]:
        """The likeliest reason why the cycles do not fit: another request is in force, or one path has slipped."""
        best, score = (phases, cycles), cycles.log_ratio
        requests = {id(beams): delay for delay, beams in reversed(list(enumerate(self._requests.beams)))}
        delays = [delay for delay in requests.values() if not self._alike(phases.delay)[delay]]
        others = [self._phases(self._gains(delay, prediction), prediction) for delay in delays]
        for each in [*others, *map(phases.without, range(phases.known))]:
            found = self._cycles(each, prediction) if each.known > 1 else None
            if found and found.sure and found.log_ratio - MISHAP > score:
                best, score = (each, found), found.log_ratio - MISHAP
        if best[0].delay == phases.delay:
            self._stale[np.setdiff1d(phases.paths, best[0].paths)] = True
        return best

    def _message(self, phases: _Phases, residuals: Real, prediction: Prediction) -> Message | None:
        """`residuals` are those of the known paths after the first. A free bias takes any whole cycles."""
        if len(phases.paths) < 2:
            return None
        offsets, innovations = np.zeros(len(self.paths)), phases.innovations - np.rint(phases.innovations)
        innovations[1 : 1 + len(residuals)] = residuals
        offsets[phases.paths] = self._wavelength * innovations
        weights = np.linalg.inv(phases.noise) / self._wavelength**2
        clock, information = weights.sum(1), np.zeros((len(offsets), len(offsets)))
        information[np.ix_(phases.paths, phases.paths)] = weights - np.outer(clock, clock) / clock.sum()
        self._used = phases.paths, prediction.values + offsets
        return Message(information, information @ offsets)
