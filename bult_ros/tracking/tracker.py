"""The tracker: searches, follows a track while it is healthy, and asks for each slot's beams."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bult_ros.beamforming.aim import Aim, covering
from bult_ros.installation.calibration.solve import Solution
from bult_ros.installation.findings.inspector import Inspector
from bult_ros.model.antennas import robot_array
from bult_ros.model.beams import Beams
from bult_ros.model.calibration import MAX_ERROR, Calibration, Curve
from bult_ros.model.errors import BultError
from bult_ros.model.pose import Pose
from bult_ros.model.rotations import as_matrix, heading_between
from bult_ros.model.site import Site
from bult_ros.model.types import Real
from bult_ros.tracking.array.knowledge import ArrayKnowledge, first_calibration
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.designs import BEAMFORMERS as BEAMFORMERS
from bult_ros.tracking.designs import Designer
from bult_ros.tracking.equipment import equip
from bult_ros.tracking.errors.echoes import ECHOES
from bult_ros.tracking.errors.imu import Imu
from bult_ros.tracking.estimate import Estimate, State, Status
from bult_ros.tracking.filter.measurement import Measurement, Slot
from bult_ros.tracking.filter.odometry import Odometer, Reading
from bult_ros.tracking.front_end import inputs
from bult_ros.tracking.front_end.snapshots import FrontEnd, Snapshots
from bult_ros.tracking.integrity.learner import Learner
from bult_ros.tracking.integrity.track_status import BEAMS_MISS, Stage, Verdict
from bult_ros.tracking.measurements.radio import RADIO
from bult_ros.tracking.memory import Memory
from bult_ros.tracking.search.search import Search
from bult_ros.tracking.setup import NO_BEAMS
from bult_ros.tracking.start import Hints, Start
from bult_ros.tracking.track import Reception, Track

DEFAULT_VARIANCE = 0.1  # m² along each axis, of a position given without a covariance
DEFAULT_HEADING_VARIANCE = 0.07  # rad², likewise
MISPLACED_ERROR = 0.5  # m on each axis, of a surface found misplaced; the beams of one further off miss the robot
LEVEL = (0.0, 0.0, 0.0, 1.0)


class Tracker:
    """Tracks one robot. Apply `beams`, pass the slot's samples to `step`, and repeat.

    It begins by searching the area, unless `reset` tells it where the robot is. `measurements` are further ones
    of the caller's own.
    """

    aim: Aim  # where the coming slot's beams should go
    beams: Beams  # for the coming slot; None with `beamformer: controller`
    status: Status

    def __init__(
        self, site: Site, config: TrackerConfig | None = None, measurements: Sequence[Measurement] = ()
    ) -> None:
        self.site, self.config, self._extra = site, config or TrackerConfig(), tuple(measurements)
        self._rng, self._awaited = np.random.default_rng(self.config.seed), self.config.self_calibrate
        self._equip(site, calibration := first_calibration(robot_array(self.config, site.wavelength), self.config))
        learner = Learner({ECHOES.name: 1.0} if site.room and self.config.algorithm == "joint" else {})
        self._memory = Memory(learner, self._knowledge(calibration))
        self._inspector = Inspector(self._equipment, self.config, self._memory)
        self._doubted: set[int] = set()  # surfaces whose place in the site file is no longer believed
        self._track: Track | None = None
        self._imu, self.aim = Imu(LEVEL), covering(site.area)
        self.reset()

    def reset(self, position: Any = None, covariance: Any = None, orientation: Any = None) -> None:
        """Start again, from a belief in the base's pose or, with no `position`, by searching the area.

        `covariance` is 3 x 3, or 6 x 6 in ROS order. Of the quaternion `orientation` only the heading is used.
        A belief that is too wide to track from, or that the signal does not bear out, is searched around.
        The next step may have any stamp, and predicts over one `slot_period`.
        """
        if position is not None:
            position = inputs.checked_position(position, "position")
        covariance = inputs.checked_covariance(DEFAULT_VARIANCE * np.eye(3) if covariance is None else covariance)
        self._given_orientation = None if orientation is None else inputs.checked_quaternion(orientation)
        self._given_variance = covariance[5, 5] + 1e-8 if len(covariance) == 6 else DEFAULT_HEADING_VARIANCE
        self._hints = Hints(self.site.area, position, covariance[:3, :3])
        self._stamp: float | None = None
        self._odometer, self._undriven, self._held = Odometer(), 0, -1
        self._take_heading()  # by the last orientation, to aim the first beams
        self._begin()
        self._request()
        self._report("searching", "")

    def configure(self, config: TrackerConfig) -> None:
        """Change the tunable settings without losing the track."""
        for name, declared in config.describe().items():
            if not declared.tunable and getattr(config, name) != getattr(self.config, name):
                raise BultError(f"{name} cannot change while the tracker runs")
        self.config = config
        if self._track:
            self._track.configure(config)
        else:
            self._start_search()

    @property
    def calibration(self) -> Calibration:
        """The calibration file's, refined by what the tracker has learned of the array."""
        track = self._track
        return self._memory.calibration(track.filter.state if track and track.status.confirmed else None)

    @property
    def array_prior(self) -> Curve | None:
        """What is known of the array's deviation, apart from the site. None for an array that is trusted."""
        return self._memory.array.prior

    @property
    def reception(self) -> Reception | None:
        """What the angle module made of the last slot, while there is a track. The survey collects these."""
        return self._track.reception if self._track else None

    @property
    def echoes(self) -> bool:
        """Whether the site is taken to have echoes: it declares a room, or they have been heard."""
        return ECHOES.size(self._memory.sizes) > 0

    def step(
        self,
        stamp: float,
        samples: Any,
        orientation: Any,
        odometry: Pose | None = None,
        beams: Beams | None = None,
        readings: Mapping[str, Any] | None = None,
    ) -> Estimate | None:
        """Take one slot, and return the pose, or None while there is none to trust.

        `samples` is (antennas,) or (pilots, antennas), and `orientation` the IMU's quaternion of the base.
        `odometry` is the base's pose in any smooth frame. `beams` is the latest request that the radio had, if
        that is not `self.beams`, as in a recording. `readings` are for the caller's own measurements. Bad input
        raises `InputError` and changes nothing.
        """
        step = inputs.checked_step(stamp, self._stamp, self.config.slot_period)
        rows = self._front.checked(samples)
        imu, reading = inputs.checked_quaternion(orientation), None
        if odometry is not None:
            rotation = as_matrix(inputs.checked_quaternion(odometry[1], "odometry"))
            reading = Reading(inputs.checked_position(odometry[0], "odometry"), rotation)
        if beams is not None:
            inputs.check_beams(beams, self.site)
        inputs.check_readings(readings or {})

        self._imu.advance(None if self._stamp is None else step, imu)
        wheels, self._undriven = self._odometer.advance(step, reading), 0 if reading else self._undriven + 1
        self._stamp = float(stamp)
        if self._given_orientation is not None:
            self._take_heading()
            self._given_orientation = None
            self._begin()
        slot, estimate = self._front.snapshots(rows), None
        beams = None if self.config.open_loop else beams or self.beams
        if self._track and not self._track.status.confirmed and self._lacking(beams):
            self._start_search()
        if self._track:
            self._track.advance(Slot(self._stamp, step, {**(readings or {}), RADIO: slot}), wheels, beams)
            reception = self._track.reception if self._track.reviewed else None
            if reception and self._track.status.verdict is Verdict.GOOD:
                self._front.learn_offset(reception.view.snapshots(slot), reception.found.fit.angles.signals())
            estimate = self._follow(self._track, self._stamp)
        else:
            self._seek(self._stamp, step, slot, wheels, beams)
        track = self._track
        self._heed(
            self._inspector.take(self._stamp, step, rows, slot, imu, reading, beams, track, estimate, self._awaited)
        )
        self._request()
        return estimate if self._track is track and not self._inspector.withholds(track) else None

    def _equip(self, site: Site, calibration: Calibration) -> None:
        """Build all that depends on the site as it is believed, and on the calibration."""
        self._equipment = equip(site, self.config, calibration)
        self._front = FrontEnd(self.config, len(site.surfaces), calibration.gains)
        served = self.config.beamformer == "controller"
        self._designer = None if served else Designer(self._equipment, self.config, self._front.codes, self._rng)

    def _knowledge(self, calibration: Calibration) -> ArrayKnowledge:
        return ArrayKnowledge(self._equipment.array, len(self.site.surfaces), self.config, calibration)

    def _heed(self, solution: Solution | None) -> None:
        """Act on what the inspector has found. Either change ends the track."""
        inspector, shifts = self._inspector, self._inspector.misplaced.shifts
        wanted = self._awaited or (self.config.self_calibrate and inspector.veto)
        if solution and wanted and not (solution.swap or solution.mirrored):
            self._end_track()
            self._memory.forget_deviation()
            old, self._awaited = self._memory.array.applied.gains, False
            gains = solution.gains * old / abs(old)  # it is of samples whose phases were already corrected
            self._equip(self._equipment.links.site, calibration := Calibration(gains, min(solution.error, MAX_ERROR)))
            self._memory.array = self._knowledge(calibration)
            self._inspector, self._hints.failures = Inspector(self._equipment, self.config, self._memory), 0
            self._start_search()
            self._report("searching", "the array has been calibrated")
        elif shifts.keys() - self._doubted and self._track:
            self._doubted |= shifts.keys()
            surfaces = list(self._equipment.links.site.surfaces)
            for k in shifts:
                surfaces[k] = dataclasses.replace(surfaces[k], position_error=MISPLACED_ERROR)
            self._hints = Hints(self.site.area, turn=self._track.turn, replaces_imu=True)
            self._equip(dataclasses.replace(self.site, surfaces=tuple(surfaces)), self._memory.array.applied)
            self._start_search()
            self._memory.forget_deviation()  # it has taken up some of the shift
            self._report("searching", "a surface is misplaced")
        elif self._awaited:
            self._report("searching", "calibrating the array")
        elif inspector.veto:
            self._report("searching", "the installation seems faulty, so no pose can be trusted")
        elif self.status.state != "searching" and inspector.withholds(self._track):
            self._report("searching", self.status.reason)
        elif inspector.findings != self.status.findings:
            self.status = dataclasses.replace(self.status, findings=inspector.findings)

    def _take_heading(self) -> None:
        if self._given_orientation is not None:
            self._hints.turn = heading_between(self._imu.orientation, self._given_orientation), self._given_variance

    def _begin(self) -> None:
        start = self._hints.start(self.config, self.site.surface_positions)
        if start is None or self._awaited:
            self._start_search()
        else:
            self._start_track(start)

    def _start_track(self, start: Start) -> None:
        self._end_track()
        self._track = Track(self._equipment, self.config, start, self._imu, self._memory, self._extra)

    def _start_search(self) -> None:
        after_track, array = self._track is not None, self._memory.array
        self._end_track()
        self._search = Search(self._equipment, self.config, self._hints, self._rng, self._front, array, after_track)

    def _end_track(self) -> None:
        if self._track and self._track.status.confirmed:
            self._memory.keep(self._track.filter.state)
            if self._track.status.refuted:  # the array may have changed
                self._memory.forget_deviation()
        self._track = None

    def _follow(self, track: Track, stamp: float) -> Estimate | None:
        status = track.status
        if status.stage is Stage.LOST:
            self._inspector.take_loss(status)
            if status.confirmed and status.reason != BEAMS_MISS:
                self._hints = Hints(self.site.area, turn=track.turn, replaces_imu=True)
            elif track.searched:
                self._hints.refute()
            self._start_search()
            self._report("searching", status.reason)
        elif status.stage is Stage.TENTATIVE:
            self._report("searching", self.status.reason)
        elif status.verdict is not Verdict.GOOD:
            self._report("coasting", status.verdict.value)
        else:
            self._report("tracking" if status.stage is Stage.TRUSTED else "coasting", self.status.reason)
        return track.estimate(stamp) if status.stage is Stage.TRUSTED else None

    def _lacking(self, beams: Beams | None) -> str:
        """Which input is missing that a pose from the beams' strength needs, with the remedy."""
        setup = self._equipment.setup
        if setup.by_strength and beams is None:
            return NO_BEAMS
        return setup.odometry if self._undriven > 1 else ""

    def _seek(self, stamp: float, step: float, slot: Snapshots, wheels: Real | None, beams: Beams | None) -> None:
        search, setup, lacking = self._search, self._equipment.setup, self._lacking(beams)
        if lacking or search.reason or self.status.reason in (NO_BEAMS, setup.odometry):
            self._report("searching", lacking or search.reason)
        if lacking:
            return
        start = search.advance(stamp, step, slot, as_matrix(self._imu.orientation), wheels, beams)
        if start and not self._awaited:
            self._start_track(start)
            if search.reason:
                self._report("searching", "")

    def _request(self) -> None:
        if (self.aim.dither or self.config.carrier_phase) and self.config.beam_slots > 1 and self._stamp is not None:
            # Slow hardware takes one request of many. If each stands for as long, it takes them all with one delay.
            period = round(self._stamp / self.config.slot_period) // self.config.beam_slots
            if period == self._held:
                return
            self._held = period
        self.aim = (self._track or self._search).aim()
        if self._designer is None:
            self.beams = None  # type: ignore[assignment]
        elif self._track:
            self.beams = self._designer.design(self.aim, self.echoes, self._track.view)
        else:
            self.beams = self._search.next_beams(self._designer, self.aim, self.echoes)

    def _report(self, state: State, reason: str) -> None:
        if self._track and state != "searching":
            widen, paths = self._track.view.widen, self._track.suite.radio.report
            presence = widen(self._track.suite.paths.presence)
            findings, rejected = self._inspector.findings, self._track.suite.rejected
            self.status = Status(
                state, presence, widen(paths.snr), paths.strays, reason, findings, rejected, self._track.locked
            )
        else:
            presence, snr = np.zeros((2, len(self.site.surfaces)))
            self.status = Status(state, presence, snr, 0, reason, self._inspector.findings)
