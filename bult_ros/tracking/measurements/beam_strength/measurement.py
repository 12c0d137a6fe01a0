"""The strength of each surface's beam, as a measurement. Each path has three rows:

    u, v = the cosines from the surface's two sides to the array + pointing + squint
    a    = level + fading

and the log of the power that is heard is a + log_power(G(u, v)) + the path's loss. One slot tells one combination of
the three, which depends on where the beam was dithered to. G bends much within the prediction's spread, so it is made
linear by regression over sigma points, and over the requests that may be in force. What that leaves counts as noise.

A gain control moves all the paths of a slot together. The variance of that common part is learned.
"""

import numpy as np

from bult_ros.model.beams import Beams
from bult_ros.model.geometry import position_jacobians, turning
from bult_ros.model.links import Links
from bult_ros.model.types import Index, Mask, Real
from bult_ros.tracking.errors.beams import FADING, LEVEL, POINTING, SQUINT, beam_blocks, squint_cause
from bult_ros.tracking.errors.survey import by_path, survey_jacobians
from bult_ros.tracking.filter.blocks import Block, Sizes
from bult_ros.tracking.filter.measurement import Evidence, Lesson, Message, Prediction, Rows, Slot
from bult_ros.tracking.filter.state import POSE, State
from bult_ros.tracking.front_end.snapshots import Snapshots
from bult_ros.tracking.integrity.path_status import CLEAR
from bult_ros.tracking.measurements.beam_strength.pattern import (
    FIRST_DIFFUSE,
    LEAST_DIFFUSE,
    MOST_DIFFUSE,
    STUDENT,
    Patterns,
    log_density,
    log_power,
    robust_weights,
)
from bult_ros.tracking.measurements.beam_strength.regression import Regression, regress
from bult_ros.tracking.measurements.beam_strength.scatter import Scatter
from bult_ros.tracking.measurements.radio import RADIO, Paths, RadioMeasurement, unheard_paths
from bult_ros.tracking.measurements.requests import Requests
from bult_ros.tracking.measurements.sight import Geometry, Sight

DIFFUSE_RATE = 0.05  # a slot, at which the diffuse power follows the innovations
FIRST_COMMON, COMMON_RATE = 0.5, 0.02  # variance of a common gain in log power before it is learned; a slot
# A blocked path has lost at least 10 dB, and up to 35 dB more. Both are in log power.
BLOCKED, BLOCKED_SPAN = 2.3, 8.0
# The share of a clear path's slots that are taken to be like an echo's. The pattern explains a measured panel's
# response only in part, and this keeps one slot from deciding a status.
MISFITS = 0.35


class BeamStrength(RadioMeasurement):
    """It gives evidence on the paths' statuses only if it is the `witness`. An array's is far sharper."""

    enough = 1

    def __init__(self, links: Links, geometry: Geometry, requests: Requests, witness: bool) -> None:
        self._links, self._geometry, self._requests, self._witness = links, geometry, requests, witness
        paths, rows = len(links.sizes), np.eye(3)
        self.paths, self.causes, self.report = (
            np.arange(paths).repeat(3).tolist(),
            [squint_cause(links)],
            unheard_paths(paths),
        )
        cosines, level = (by_path(np.tile(part, (paths, 1, 1))) for part in (rows[:, :2], rows[:, 2:]))
        self._errors = {POINTING: cosines, SQUINT: cosines, LEVEL: level, FADING: level}
        self._patterns, self._unaimed = Patterns(links), Scatter(paths)
        # The echoes' phases last for many slots, so the misses often scatter less than their variances say.
        self._misses = Scatter(paths)
        self._origins: Real = np.full(paths, np.nan)  # the log power that each path's `level` is counted from
        self._diffuse, self._common = np.full(paths, FIRST_DIFFUSE), FIRST_COMMON * (paths > 1)
        self._last: tuple[Real, Mask, Regression, Real, Real] | None = None

    def blocks(self, sizes: Sizes) -> list[Block]:
        return beam_blocks(self._links, sizes)

    def predict(self, state: State) -> Rows:
        sight, planes = self._geometry.sight(state), self._links.planes
        values, in_pose = np.zeros((len(planes), 3)), np.zeros((len(planes), 3, 6))
        values[:, :2] = -(planes @ sight.lines[..., None])[..., 0]
        in_pose[:, :2, :3] = -position_jacobians(sight.lines, sight.ranges, planes)
        in_pose[:, :2, 3:] = in_pose[:, :2, :3] @ turning(sight.centre - state.position)
        jacobians = {POSE: in_pose.reshape(-1, 6), **survey_jacobians(state, in_pose), **self._errors}
        return Rows(values.ravel() + state.linear(self._errors), jacobians)

    def measure(self, slot: Slot, prediction: Prediction) -> Message | None:
        snapshots: Snapshots = slot.readings[RADIO]
        requests, heard, self._last = [beams for beams in self._requests.beams if beams], snapshots.heard, None
        # At a steady beam's peak, all of the slope is that of its rounding, which a real panel does not follow.
        if len(requests) < len(self._requests.beams) or not (self._witness or self._requests.aim.dither):
            return None
        powers, sight = np.mean(abs(snapshots.samples) ** 2, axis=1), self._geometry.sight(prediction.state)
        losses = self._links.path_loss(*self._links.departures(sight.centre))
        logs = np.log(np.where(heard, powers, 1.0)) - 2 * np.log(losses)
        fit = self._regress(requests, prediction, sight)
        self._origins = np.where(heard & np.isnan(self._origins), logs - fit.means, self._origins)
        logs = np.where(heard, logs - self._origins, fit.means)
        misses, common = logs - fit.means, self._common * (np.count_nonzero(heard) > 1)
        misses_alone, spreads = _without_common(misses, fit.spreads + fit.noises, heard, common)
        self._last = logs, heard, fit, misses_alone, spreads
        self._report(snapshots, powers, fit)

        noises = fit.noises + spreads * (1 / robust_weights(misses_alone, spreads) - 1)
        own = np.ix_(heard, heard)
        slopes = by_path(fit.slopes[:, None])[heard]
        weighted = np.linalg.solve((np.diag(noises) + common)[own], slopes)
        evidence = (
            self._evidence(logs - (misses - misses_alone), heard, misses_alone, spreads) if self._witness else None
        )
        return Message(slopes.T @ weighted, misses[heard] @ weighted, evidence)

    def learn(self, slot: Slot, statuses: Index | None) -> Lesson:  # noqa: ARG002
        if self._last is None or statuses is None:
            return Lesson()
        logs, heard, fit, misses, whole = self._last
        clear, variances = heard & (statuses == CLEAR), fit.spreads + fit.noises
        self._unaimed.learn(logs, clear)
        self._misses.learn(misses / np.sqrt(whole), clear)
        common = self._common * (np.count_nonzero(heard) > 1)
        delayed, spreads = _without_common(logs - fit.delayed_means, fit.delayed_variances, clear, common)
        self._requests.delay.update(log_density(delayed, spreads) @ clear)
        # Student's likelihood is flat in the scale where the weighted square is 1.
        squares = (STUDENT + 1) * misses**2 / (STUDENT * variances + misses**2)
        steps = DIFFUSE_RATE * clear * (squares - 1) * fit.noises / variances
        self._diffuse = np.clip(self._diffuse * np.exp(steps), LEAST_DIFFUSE, MOST_DIFFUSE)
        if (count := np.count_nonzero(clear)) > 1:
            raw = (logs - fit.means)[clear]
            product = (raw.sum() ** 2 - raw @ raw) / (count * (count - 1))
            self._common = max(self._common + COMMON_RATE * (product - self._common), 0.0)
        return Lesson()

    def _regress(self, requests: list[Beams], prediction: Prediction, sight: Sight) -> Regression:
        paths, feeds, floor = len(sight.ranges), self._patterns.log_feeds(requests), self._patterns.floor(sight.centre)
        distinct = list({id(beams): beams for beams in requests}.values())
        which = [distinct.index(beams) for beams in requests]

        def heard(cosines: Real) -> tuple[Real, Real]:
            lobes = [self._patterns.gains(k, distinct, cosines[k], sight.ranges[k], floor.of(k)) for k in range(paths)]
            gains, echoes = np.stack(lobes, 2)[:, which]
            means, variances = log_power(gains, echoes + self._diffuse[:, None])
            return means + feeds[..., None], variances

        covariances = np.einsum("kikj->kij", prediction.covariance.reshape(paths, 3, paths, 3))
        weights = self._requests.delay.posterior(np.zeros(len(requests)))
        return regress(heard, prediction.values.reshape(paths, 3), covariances, weights)

    def _evidence(self, logs: Real, heard: Mask, misses: Real, spreads: Real) -> Evidence:
        """A path is clear if it follows its beam. One antenna cannot tell a blocked path's echo from noise."""
        clear = np.exp(self._misses.log_densities(misses / np.sqrt(spreads))) / np.sqrt(spreads)
        blocked = 1 / BLOCKED_SPAN / (1 + np.exp(np.clip((misses + BLOCKED) / np.sqrt(spreads), -30, 30)))
        unaimed = np.exp(self._unaimed.log_densities(logs))
        echo = unaimed + blocked
        return Evidence(np.column_stack(((1 - MISFITS) * clear + MISFITS * echo, echo, blocked, unaimed)), heard)

    def _report(self, snapshots: Snapshots, powers: Real, fit: Regression) -> None:
        """A gain is the first antenna's sample, and the diffuse power stands for the noise."""
        snr = snapshots.heard * 2 / fit.noises
        self.report = Paths(snapshots.samples[:, 0].copy(), powers * fit.noises / 2, snr)


def _without_common(misses: Real, variances: Real, heard: Mask, common: float) -> tuple[Real, Real]:
    """Each path's miss and its variance, less the common gain that the other paths show."""
    if not common:
        return misses, variances
    precisions = heard / variances
    others = 1 / common + precisions.sum(-1, keepdims=True) - precisions
    shown = ((precisions * misses).sum(-1, keepdims=True) - precisions * misses) / others
    return misses - shown, variances + 1 / others
