"""One track: the filter, its measurements and their tests, slot after slot, until it is lost."""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bult_ros.beamforming.aim import DITHER, Aim, covering
from bult_ros.model.beams import Beams
from bult_ros.model.types import Real
from bult_ros.tracking.aiming import Aimer
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.equipment import Equipment
from bult_ros.tracking.errors.deviation import DEVIATION, is_rough
from bult_ros.tracking.errors.echoes import ECHOES
from bult_ros.tracking.errors.imu import LAG, Imu, imu_blocks, imu_causes, stale_covariance
from bult_ros.tracking.errors.survey import survey_blocks
from bult_ros.tracking.estimate import Estimate
from bult_ros.tracking.filter.blocks import Block
from bult_ros.tracking.filter.filter import Filter
from bult_ros.tracking.filter.gaussian import Natural
from bult_ros.tracking.filter.measurement import Measurement, Slot
from bult_ros.tracking.filter.stack import Linearisation
from bult_ros.tracking.filter.state import HEADING, HEIGHT, KINEMATICS, POSITION
from bult_ros.tracking.integrity.track_status import BEAMS_MISS, SET_ASIDE, Stage, TrackStatus, Verdict
from bult_ros.tracking.measurements.carrier_phase.measurement import Lengths
from bult_ros.tracking.measurements.directions.measurement import Directions
from bult_ros.tracking.measurements.directions.slot import Explanation
from bult_ros.tracking.measurements.radio import RADIO
from bult_ros.tracking.measurements.requests import Requests
from bult_ros.tracking.memory import Memory
from bult_ros.tracking.report import inside_room, make_estimate, outside_room, unmodelled_covariance, whole_estimate
from bult_ros.tracking.start import Start
from bult_ros.tracking.suite import Suite
from bult_ros.tracking.view import NEEDED, View

# Once a track is this old and all is well, only one slot in so many is a `Slot.review`. That saves about a third of a
# slot's time among echoes. At 1 m/s the robot then goes 10 cm from one review to the next.
REVIEW_SLOTS, YOUNG_SLOTS = 5, 40
HEIGHT_MARGIN = 0.3  # m by which a base may be above or below the area, as a typed height is seldom better
RESERVE_SLOTS = 15  # by which a track's residuals have shown whether the array is rough
SHADOW_EDGE = 0.1  # m that a robot goes between two reviews, within which a shadow's edge is not relied on
UNSEEN_PULL = 0.03  # rad by which echoes may have bent the directions before they were noticed


class Reception(NamedTuple):
    """What the angle module made of a slot. The survey and the findings collect these."""

    found: Explanation
    message: Natural | None  # on its rows' offset from `found.prior`, if the slot was used
    innovation: Natural | None  # of its rows, if enough paths were there for that to tell anything
    view: View  # which the paths are of
    lengths: Lengths | None = None  # what the carrier's phases measured, if they were locked


class Track:
    """It begins from the `memory` of earlier tracks, and adds to it. `extra` are the user's measurements."""

    def __init__(
        self,
        equipment: Equipment,
        config: TrackerConfig,
        start: Start,
        imu: Imu,
        memory: Memory,
        extra: Sequence[Measurement] = (),
    ) -> None:
        self._config, self._memory, self._sizes, self._extra = config, memory, memory.sizes, extra
        setup, site = equipment.setup, equipment.links.site
        self.searched, self._reviewed_at = start.searched, start.mean[POSITION]
        self._flooding = Aim(start.mean[POSITION], covering(site.area).spread)  # like the beams of a search
        self._recent: deque[tuple[Beams | None, Aim, int]] = deque(maxlen=config.delays)  # of the whole site
        view = View(equipment, start.surfaces)
        if equipment.floor and start.surfaces is None:
            view = view.following(start.mean[POSITION] + equipment.array.centre * [0, 0, 1], start.covariance)
        self._attend(view, start)
        self.status = TrackStatus(start.proof, self.suite.enough, len(site.surfaces), config, setup.full)
        self.filter = Filter(config, self._blocks(), imu, self.suite.stack)
        self.filter.begin(start.mean, start.covariance, start.blocks, memory.beliefs)
        # A fix by the directions has their deviation in it.
        self._bent = start.searched and setup.full and self.filter.state.holds(DEVIATION)
        self._aimer = Aimer(self._equipment.links, equipment.array, self.suite.geometry, self.filter, widen=setup.full)
        self._heard: tuple[Natural | None, Natural | None] = None, None  # as in `Reception`, on all the rows
        self._slots, self.reviewed, self._unmodelled = 0, True, unmodelled_covariance(site, config)

    def configure(self, config: TrackerConfig) -> None:
        self._config, self._unmodelled = config, unmodelled_covariance(self.view.whole.links.site, config)
        self.filter.rebuild(config, self._blocks())

    def advance(self, slot: Slot, wheels: Real | None, beams: Beams | None) -> None:
        """Take one slot. `wheels` is odometry's velocity, and `beams` the latest request, if they are known."""
        config, status, kalman = self._config, self.status, self.filter
        settled = status.confirmed and status.verdict is Verdict.GOOD and self._slots >= YOUNG_SLOTS
        self.reviewed = self._take_sizes() or not settled or status.settling or self._slots % REVIEW_SLOTS == 0
        if self._equipment.setup.reserve and self._slots >= RESERVE_SLOTS:
            self._use_reserve(kalman.state.holds(DEVIATION) and is_rough(self._sizes) and not self._steady)
        if self.reviewed and kalman.outgrown:
            kalman.rebuild(config, self._blocks())
        if self.reviewed and len(self._equipment.obstacles):
            self._look_around()
        readings = {**slot.readings, RADIO: self.view.snapshots(whole := slot.readings[RADIO])}
        slot, self._slots = Slot(slot.stamp, slot.step, readings, self.reviewed), self._slots + 1
        # Locked phases follow the way ten times as closely as wheels do, whose noise would only blur their cycles.
        kalman.predict(slot.step, None if self.locked else wheels, slot.review)
        if slot.step > config.coast_time and self._deviation() > config.max_position_error:
            status.lose(f"no signal for {slot.step:.3g} s")
            return
        # Until the first requests stand, a search's wide beams may be in force.
        aim = self._aimer.last
        aim = Aim(aim.position, self._flooding.spread) if status.settling and self.searched else aim
        following = not slot.review and config.beamformer == "directional" and not aim.dither
        self._recent.append((beams, aim, slots := max(round(slot.step / config.slot_period), 1)))
        self.suite.requests.record(self.view.beams(beams), aim, slots, following)
        if slot.readings[RADIO].spoilt:
            status.verdict, self._heard = Verdict.SPOILT, (None, None)
        else:
            self._correct(slot)
        if status.verdict is Verdict.SILENT and self.suite.hears_hidden(whole):
            status.contradict()
        site = self._equipment.links.site
        outside = math.hypot(*site.area.excess(kalman.state.position).tolist())
        status.advance(slot.step, self._deviation(), outside, outside_room(site, kalman.state), config)
        if self.suite.radio.missed:
            status.lose(BEAMS_MISS)
        elif slot.review and (abs(kalman.state.mean) > kalman.state.layout.limits).any():
            status.lose(Verdict.DOUBTFUL.value)

    def aim(self) -> Aim:
        anew = self.reviewed or self.status.verdict is not Verdict.GOOD or self._config.beamformer == "bcrb"
        # Dithered beams scan a wide spread, where a new track's directions need them to cover it.
        setup = self._equipment.setup
        scans = self.suite.has_strength and self.status.confirmed and not self._steady
        dither = DITHER * (setup.by_strength or scans)
        return self._aimer.aim(self._config, self.suite.radio.report.yields, anew, dither)

    def estimate(self, stamp: float) -> Estimate:
        state, equipment = self.filter.state, self._equipment
        sight, covariance = self.suite.geometry.sight(state), state.pose_covariance
        if state.holds(LAG):
            covariance[:3, :3] += stale_covariance(state)
        coasting = self.status.verdict is not Verdict.GOOD
        paths = self.suite.radio.report, self.suite.paths.presence
        found = make_estimate(stamp, equipment.array.axis, state, covariance, self._unmodelled, sight, *paths, coasting)
        return inside_room(equipment.links.site, whole_estimate(found, self.view, state, covariance))

    @property
    def reception(self) -> Reception | None:
        if not (isinstance(self.suite.radio, Directions) and self.suite.radio.found):
            return None
        message, innovation = (each and each.part(self.suite.stack.slices[0]) for each in self._heard)
        return Reception(
            self.suite.radio.found,
            message,
            innovation,
            self.view,
            self.suite.phase.lengths if self.suite.phase else None,
        )

    @property
    def locked(self) -> bool:
        """Whether the carrier's phases correct the pose."""
        return self.suite.phase is not None and self.suite.phase.locked

    @property
    def echoes(self) -> bool:
        return ECHOES.size(self._sizes) > 0

    @property
    def turn(self) -> tuple[float, float]:
        """The mean and variance of the turn from the IMU's heading to the site's."""
        state = self.filter.state
        return state.mean[HEADING], state.covariance[HEADING, HEADING]

    @property
    def _steady(self) -> bool:
        """Whether the beams stand still for the carrier's phases, and so tell nothing by their strength."""
        return self.suite.phase is not None and self.suite.phase.listening

    def _attend(self, view: View, start: Start) -> None:
        """Build all that depends on the surfaces in view."""
        self.view, self._equipment = view, view.equipment
        requests = Requests(view.equipment.links, self._config.delays - 1, self._flooding)
        for beams in start.requests if self.echoes or view.equipment.setup.needs_beams else ():
            requests.record(beams, self._flooding)
        for beams, aim, slots in self._recent:
            requests.record(view.beams(beams), aim, slots)
        if start.delays is not None:
            requests.delay.inherit(start.delays)
        self.suite = Suite(view, self._config, start, requests, self._memory, self._extra)

    def _look_around(self) -> None:
        """Work out which surfaces are in sight, and change the view if it no longer serves."""
        kalman, old = self.filter, self.suite
        centre, covariance = old.geometry.sight(kalman.state).centre, kalman.state.covariance
        whole = old.view.whole
        if whole.floor and self.status.confirmed and math.dist(centre, self._reviewed_at) > NEEDED / 2:
            self._reviewed_at, view = centre, old.view.following(centre, covariance)
            if view is not old.view:
                self._attend(view, Start(kalman.state.mean, covariance, True, delays=old.requests.delay.probabilities))
                self.suite.take_over(old)
                kalman.stack = self.suite.stack
                kalman.rebuild(self._config, self._blocks(), view.picking(old.view))
                self._aimer = Aimer(view.equipment.links, whole.array, self.suite.geometry, kalman, widen=True)
        self.suite.paths.expect(self._equipment.obstacles.chances(centre, covariance, SHADOW_EDGE))

    def _correct(self, slot: Slot) -> None:
        """Measure, test, update and learn."""
        status, kalman = self.status, self.filter
        for measurement in self.suite.stack.measurements:
            kalman.restart(measurement.prepare(slot, kalman.state))
        rows = kalman.linearise()
        if self._bent:
            self._bent = False
            kalman.unbend(rows, DEVIATION)
            self._bound_height(0.0)
            rows = kalman.linearise()
        screened, telling = self.suite.test(slot, rows, kalman, status, self._config.coast_time)
        telling &= status.verdict is not Verdict.SPOILT
        used = status.verdict in (Verdict.GOOD, Verdict.PARTIAL)
        if used:
            kalman.update(rows, screened.message, slot.review)
        elif status.verdict is Verdict.DOUBTFUL and status.stage is Stage.DOUBTED:
            kalman.allow_jolt()
        if slot.review and kalman.state.holds(DEVIATION):
            self._bound_height(HEIGHT_MARGIN)
        self._learn(slot, rows, screened.innovation if telling else None)
        self._heard = screened.message if used else None, screened.innovation if telling else None
        self._aimer.hear(status.verdict is Verdict.SILENT, self.suite.radio.report.clear_snr)

    def _use_reserve(self, needed: bool) -> None:
        """The beams' strength owes nothing to the array, so it is measured while that is rough."""
        if needed != self.suite.has_strength:
            self.suite.use_strength(needed)
            self.filter.stack, self.reviewed = self.suite.stack, True
            self.filter.rebuild(self._config, self._blocks())

    def _bound_height(self, margin: float) -> None:
        """Where the array's deviation leaves the height open, the area still tells it."""
        area = self._equipment.links.site.area
        self.filter.bound(HEIGHT, area.min.item(HEIGHT) - margin, area.max.item(HEIGHT) + margin, HEIGHT_MARGIN / 2)

    def _blocks(self) -> list[Block]:
        config, site = self._config, self._equipment.links.site
        own = [block for measurement in self.suite.stack.measurements for block in measurement.blocks(self._sizes)]
        return [*imu_blocks(config, self._sizes), *(survey_blocks(site) if config.algorithm == "joint" else ()), *own]

    def _take_sizes(self) -> bool:
        """Take up what has been learned of the errors' sizes, and say whether that is anything new."""
        if (sizes := self._memory.sizes) == self._sizes:
            return False
        kalman, had_echoes, self._sizes = self.filter, self.echoes, sizes
        kalman.rebuild(self._config, self._blocks())
        if self.echoes and not had_echoes:
            # Echoes that nobody knew of have bent the pose, and all that was learned beside it.
            state, reach = kalman.state, np.median(self.suite.geometry.sight(kalman.state).ranges)
            shift = UNSEEN_PULL * np.array([reach, reach, reach, 0, 0, 0, 1])
            kalman.begin(state.mean[KINEMATICS], state.covariance[KINEMATICS, KINEMATICS] + np.diag(shift**2), (), {})
        return True

    def _learn(self, slot: Slot, rows: Linearisation, innovation: Natural | None) -> None:
        learner, stack = self._memory.learner, self.suite.stack
        statuses = None if self.status.verdict in SET_ASIDE else self.suite.paths.statuses
        for measurement, own in zip(stack.measurements, stack.slices, strict=True):
            lesson = measurement.learn(slot, statuses)
            learner.hear(lesson.causes)
            if lesson.rival is not None:
                self.filter.allow(rows.jacobian[own], lesson.rival)
        tested = self.suite.tested
        if (
            innovation is not None
            and len(tested)
            and not self.status.settling
            and learner.take(innovation.part(tested), slot.step)
        ):
            causes = [*imu_causes(self._config), *(cause for each in stack.measurements for cause in each.causes)]
            learner.conclude(causes, lambda name: rows.jacobian_in(name, tested), self.suite.monitor.members[:, tested])

    def _deviation(self) -> float:
        return math.sqrt(abs(sum(self.filter.state.covariance.diagonal()[POSITION].tolist())))
