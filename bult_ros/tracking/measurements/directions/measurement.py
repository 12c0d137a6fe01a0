"""The directions from which the paths arrive at the array, as a measurement.

Its rows are the D components that the array senses of each path's unit vector u:

    direction = basis @ u + the array's deviation + the path's lasting errors
"""

import math

import numpy as np

from bult_ros.model.geometry import sight_lines
from bult_ros.model.small import identity
from bult_ros.model.types import Index, Mask, Real
from bult_ros.tracking.array.knowledge import ArrayKnowledge
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.equipment import Equipment
from bult_ros.tracking.errors.bias import BIAS, BIAS_CAUSE, bias_blocks
from bult_ros.tracking.errors.deviation import DEVIATION, RIPPLE
from bult_ros.tracking.errors.echoes import ECHOES, EchoErrors
from bult_ros.tracking.errors.images import first_echoes
from bult_ros.tracking.errors.survey import survey_jacobians
from bult_ros.tracking.filter.blocks import Block, Sizes
from bult_ros.tracking.filter.gaussian import Natural
from bult_ros.tracking.filter.measurement import Evidence, Lesson, Message, Prediction, Rows, Slot
from bult_ros.tracking.filter.state import POSE, State
from bult_ros.tracking.front_end.snapshots import Snapshots
from bult_ros.tracking.integrity.path_status import CLEAR
from bult_ros.tracking.measurements.directions.array_evidence import channel_message, path_residuals
from bult_ros.tracking.measurements.directions.beam_gain import BeamGain
from bult_ros.tracking.measurements.directions.channel import Channel
from bult_ros.tracking.measurements.directions.echo_evidence import EchoEvidence
from bult_ros.tracking.measurements.directions.fades import BY_STATUS
from bult_ros.tracking.measurements.directions.leak import leaked
from bult_ros.tracking.measurements.directions.likelihood import owners
from bult_ros.tracking.measurements.directions.passing import SlotPrior
from bult_ros.tracking.measurements.directions.path_order import OrderWatch
from bult_ros.tracking.measurements.directions.paths import heard_paths
from bult_ros.tracking.measurements.directions.proof import Proof
from bult_ros.tracking.measurements.directions.slot import Explanation
from bult_ros.tracking.measurements.directions.statuses import status_likelihoods
from bult_ros.tracking.measurements.radio import RADIO, RadioMeasurement, unheard_paths
from bult_ros.tracking.measurements.requests import Requests
from bult_ros.tracking.measurements.sight import Geometry
from bult_ros.tracking.start import Start

ENOUGH_COSINES, ENOUGH_DIRECTIONS = 3, 2  # paths that fix a position, for a line of antennas and for any other array
ECHO_SNR = 1.0  # among echoes, a path must have as much power as all else in its snapshot, or it may be one of them
# New stray paths could explain away the signal of a wrong pose. So they wait for this many slots in a row that were
# used: after one that was set aside, and after a start that was given.
STRAY_WAIT, GIVEN_STRAY_WAIT = 4, 10
# rad by which a direction must have moved before the deviation's Jacobian follows it. One that followed the IMU's noise
# would let a robot that stands learn the deviation's slope.
SAME_DIRECTION = 0.01
STALE = 0.01  # of a residual that must be new, for the channels to be worth learning from it
LEARNING_TIME = 0.09  # s between two residuals that the array is learned from: five slots, or 10 cm at 1 m/s


class Directions(RadioMeasurement):
    """`found` explains the last slot."""

    causes = (BIAS_CAUSE, ECHOES)

    def __init__(
        self,
        equipment: Equipment,
        config: TrackerConfig,
        geometry: Geometry,
        requests: Requests,
        start: Start,
        known: ArrayKnowledge,
    ) -> None:
        self._equipment, self._config, self._geometry, self._requests = equipment, config, geometry, requests
        site, aperture = equipment.links.site, equipment.aperture
        surfaces, self._known = len(site.surfaces), known
        self.paths = np.arange(surfaces).repeat(aperture.dimensions).tolist()
        self.enough = ENOUGH_COSINES if aperture.dimensions == 1 else ENOUGH_DIRECTIONS
        self.report = unheard_paths(surfaces)._replace(yields=np.ones((surfaces, aperture.dimensions)))
        self.found: Explanation | None = None
        self._rotation: Real | None = None
        self._bent: dict[str, Real] = {}  # the deviation's Jacobian, and the unit vectors at which it was taken
        self._units: Real = np.zeros((surfaces, 3))
        self._unlearned = 0.0  # s since the array was last learned from
        self._racks = equipment.obstacles if equipment.obstacles.has_racks else None
        shares = np.ones(surfaces) if start.levels is None else start.levels
        self._channel, self._echoes = (
            Channel(aperture, requests, shares, start.strays),
            EchoErrors(site, aperture.spreads, bool(self._racks)),
        )
        self._gain = start.reference and BeamGain(start.reference)
        self._order, self._echo_evidence = OrderWatch(), EchoEvidence()
        self._given, self._proof = not start.searched, Proof(not start.searched)
        self._settling = config.max_beam_delay + config.beam_slots  # slots in which older beams may be in force
        self._stray_wait, self._used, self._heard_well = GIVEN_STRAY_WAIT * self._given, False, False

    def take_over(self, earlier: "Directions", paths: Real) -> None:
        """Go on from the measurement of another view. `paths` is as in `Layout.taking`."""
        self._echoes.take_over(earlier._echoes, paths)
        self._channel.clutter = paths @ earlier._channel.clutter

    def blocks(self, sizes: Sizes) -> list[Block]:
        return [
            *(self._known.deviation.blocks(len(self._units), sizes) if self._known.deviation else []),
            *self._echoes.blocks(sizes),
            *bias_blocks(len(self.paths), self._config.angle_error, sizes),
        ]

    def prepare(self, slot: Slot, state: State) -> dict[str, Real]:
        """Work out the deviation and the echoes where the array is now."""
        # The rotation is the last slot's. This slot's holds the IMU's white noise, as the innovations do, and errors
        # whose Jacobians shared that noise would be learned from it.
        rotation = state.rotation if self._rotation is None else self._rotation
        if self._known.deviation:
            units = self._geometry.sight(state).lines.dot(rotation)
            if abs(units - self._units).max() > SAME_DIRECTION:
                self._units, self._bent = (
                    units,
                    {DEVIATION: self._known.deviation.jacobian(units), RIPPLE: identity(len(self.paths))},
                )
        if not (self._echoes.present and slot.review):
            return {}
        equipment, channel = self._equipment, self._channel
        basis, centre = equipment.array.basis @ rotation.T, self._geometry.sight(state).centre
        height_error, cover = math.sqrt(abs(state.covariance[2, 2])), equipment.focuser.cover(self._requests.aim)
        echoes = first_echoes(
            equipment.links, equipment.aperture, basis, centre, height_error, cover, channel.clutter, self._racks
        )
        links = equipment.links
        aside = links.focus(self._requests.aim.position).cosines - links.departures(centre)[0]
        self._echoes.aim(np.hstack((aside, cover.half_widths)) / np.tile(links.beam_widths, 2))
        return self._echoes.place(echoes, channel.levels.strengths, state.travel, self._config.slot_period)

    def predict(self, state: State) -> Rows:
        sight, basis = self._geometry.sight(state), self._equipment.array.basis
        in_pose, errors = (
            basis @ sight.jacobians,
            {**self._bent, **self._echoes.jacobians, BIAS: identity(len(self._echoes.mean))},
        )
        values = sight.units.dot(basis.T).ravel() + self._echoes.mean + state.linear(errors)
        return Rows(values, {POSE: in_pose.reshape(-1, 6), **survey_jacobians(state, in_pose), **errors})

    def measure(self, slot: Slot, prediction: Prediction) -> Message:
        channel, prior, self._rotation = self._channel, self._prior(slot, prediction), prediction.state.rotation
        snapshots, self._travel = slot.readings[RADIO], prediction.state.travel
        if self._known.deviation:
            snapshots = snapshots._replace(samples=snapshots.samples / self._known.channels.gains)
        self._snapshots = snapshots = channel.separate(snapshots, prior, self._echoes.present)
        # Until a slot has been used, the noise and the levels that earlier ones gave are not worth keeping.
        anew, max_strays = self._settling > 0 or not self._used, self._config.max_stray_paths * (self._stray_wait <= 0)
        # A search has just measured the directions, so one start of the exchange is enough after it.
        wide = self._given if anew else not self._heard_well
        self.found = found = channel.listen(
            snapshots, prior, prediction.statuses.dot(BY_STATUS), anew, max_strays, wide
        )
        self.report = heard_paths(found, channel.noise.powers, channel.expected.powers, len(channel.strays))
        evidence = self._evidence(found, snapshots, prediction.statuses, slot.review)
        return Message(*self._message(found), evidence, self._bend)

    def learn(self, slot: Slot, statuses: Index | None) -> Lesson:
        found, self._settling = self.found, self._settling - 1
        assert found is not None
        clear = 0 if statuses is None else statuses.tolist().count(CLEAR)
        self._used, self._heard_well = self._used or clear > 0, clear >= self.enough
        if clear:
            self._stray_wait -= 1
        elif self._settling < 0:
            self._stray_wait = max(self._stray_wait, STRAY_WAIT if statuses is None else 1)
        if self._heard_well and slot.review and self._settling < 0:
            self._check_gain(found)
        self._unlearned += slot.step
        if statuses is not None and clear and slot.review and self._settling < 0:
            heard = (statuses == CLEAR) & found.expectation.lit
            if self._known.deviation and self._unlearned > LEARNING_TIME and heard.any():
                self._learn_array(found, heard)
        if statuses is not None:
            # Reviews alone would miss some of the surfaces that take turns.
            self._channel.learn(
                found, self._snapshots, clear > 0, slot.review or False in self._snapshots.heard.tolist()
            )
        rival = self._order.check(found) if self._heard_well and found.expectation.shared else None
        if self._order.muted is not None and self.report.yields is not None:
            self.report.yields[self._order.muted] = 0
        causes = {}
        if clear and slot.review and self._settling < 0 and not self._echoes.present:
            causes[ECHOES.name] = self._echo_evidence.log_ratio(found, self._requests.beams[0] is not None)
        return Lesson(causes, rival)

    def _check_gain(self, found: Explanation) -> None:
        noise, channel = self._snapshots.noise, self._channel
        if self._gain and noise is not None:
            levels = (found.heard + found.variances) * channel.noise.powers / channel.expected.powers
            self.missed = self._gain.misses(levels, noise.item(0))

    def _learn_array(self, found: Explanation, clear: Mask) -> None:
        worth = self._echoes.freshness(self._travel, self._unlearned) if self._echoes.present else 1.0
        channels = channel_message(found, clear) if worth > STALE else None
        self._known.learn(path_residuals(found, clear), channels, worth)
        self._unlearned = 0.0

    def _prior(self, slot: Slot, prediction: Prediction) -> SlotPrior:
        """The position module's message. Each direction also has a variance for its bend, as in a second-order EKF."""
        equipment, state, station = self._equipment, prediction.state, None
        sight = self._geometry.sight(state)
        if self._config.pilot_mode == "separate" and not self._config.open_loop:
            station = sight_lines(equipment.links.site.base_station.position[None], sight.centre)[0][0]
        if slot.review:
            # A direction that turns by the angle t leaves its tangent by about t² / 2.
            variances = state.pose_covariance.diagonal()
            square = variances[:3].sum() / sight.ranges.min() ** 2 + variances[3:].sum()
            self._bend = square**2 / 2
        covariance = prediction.covariance + self._bend * identity(len(self.paths))
        return SlotPrior(prediction.values, covariance, equipment.array.basis.dot(state.rotation.T), station)

    def _message(self, found: Explanation) -> Natural:
        """The angle module's message, with the strays' directions integrated out."""
        size, message = len(self.paths), Natural(found.fit.information, found.fit.vector)
        if found.strays:
            information = message.information.copy()
            information[size:, size:] += np.linalg.inv(found.prior.covariance[size:, size:])
            message = Natural(information, message.vector).without(np.arange(size, len(information))).part(slice(size))
        trust = self._channel.noise.trust(found.freedoms, self._snapshots.heard)
        message = Natural(trust * message.information, trust * message.vector)
        if not self._echoes.present:
            return message
        return message.widened(self._echoes.glint(found.heard[: len(found.powers)] / (found.powers + 1e-9)))

    def _evidence(self, found: Explanation, snapshots: Snapshots, priors: Real, review: bool) -> Evidence:
        channel, paths = self._channel, len(found.powers)
        owner, spreads = owners(paths, len(snapshots.heard)), channel.expected.spreads
        misfit, weights = ~channel.noise.fits(found.misfits, found.freedoms), found.fit.angles.weights[owner]
        # In a shared pilot, strays may be the surfaces' paths, seen from elsewhere.
        displaced = found.expectation.shared and bool(found.strays)
        loud, drowned = (misfit | (found.misfits > channel.quiet(snapshots)) | displaced)[owner], misfit[owner]
        if self._echoes.present:
            drowned |= found.heard[:paths] * weights < ECHO_SNR
        if found.prior.station is not None:
            drowned |= leaked(snapshots.samples, snapshots.heard, found.fit.angles.responses[:paths])
        likelihoods = status_likelihoods(found, weights, spreads, drowned, loud)
        proven = self._proof.holds(found, priors * likelihoods) if review and found.expectation.shared else True
        if proven is False:
            likelihoods = status_likelihoods(found, weights, spreads, *np.ones((2, paths), bool))
        lit = found.expectation.lit
        return Evidence(likelihoods, lit, bool(proven), not self._echoes.present and lit & ~drowned)
