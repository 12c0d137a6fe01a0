"""The tracker: searches, follows a track while it is healthy, and asks for each slot's beams."""

import dataclasses
import math
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np

from bult_ros.beamforming.aim import Aim, Beamformer
from bult_ros.beamforming.bcrb import BcrbBeamformer
from bult_ros.beamforming.directional import DirectionalBeamformer
from bult_ros.beamforming.focus import Focuser
from bult_ros.beamforming.random import RandomBeamformer
from bult_ros.beamforming.turns import Turns
from bult_ros.files.calibration_file import load_calibration
from bult_ros.model.antennas import robot_array
from bult_ros.model.beams import Beams
from bult_ros.model.calibration import MAX_ERROR, Calibration
from bult_ros.model.errors import BultError, InputError
from bult_ros.model.links import Links
from bult_ros.model.pose import Pose
from bult_ros.model.rotations import as_matrix, heading_between
from bult_ros.model.site import Site
from bult_ros.model.types import Real
from bult_ros.tracking.aiming import covering
from bult_ros.tracking.angles.antenna_errors import antenna_gains
from bult_ros.tracking.angles.aperture import Aperture
from bult_ros.tracking.calibration.solve import Solution
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.estimate import Estimate, State, Status
from bult_ros.tracking.findings.inspector import Inspector
from bult_ros.tracking.front_end import inputs
from bult_ros.tracking.front_end.snapshots import FrontEnd, Snapshots
from bult_ros.tracking.integrity.learner import Learner
from bult_ros.tracking.integrity.verdict import Verdict
from bult_ros.tracking.position.body import Imu
from bult_ros.tracking.position.odometry import Reading
from bult_ros.tracking.position.state import ErrorSizes
from bult_ros.tracking.receiver import Reception
from bult_ros.tracking.search.search import Search
from bult_ros.tracking.start import Hints, Start
from bult_ros.tracking.track import Equipment, Track

BEAMFORMERS: dict[str, Callable[[Links, np.random.Generator], Beamformer]] = {
    "directional": DirectionalBeamformer,
    "bcrb": BcrbBeamformer,
    "random": RandomBeamformer,
}
DEFAULT_VARIANCE = 0.1  # m² along each axis, of a position given without a covariance
DEFAULT_HEADING_VARIANCE = 0.07  # rad², likewise
# Factor on the covariance of a calibration at start-up in a room. It has taken up the echoes of one place, which the
# track then meets again; three times the deviation brought the worst of five parked runs in `lab` within its gate.
ECHO_DOUBT = 9.0
MISPLACED_ERROR = 0.5  # m on each axis, of a surface found misplaced; the beams of one further off miss the robot
LEVEL = (0.0, 0.0, 0.0, 1.0)


class Tracker:
    """Tracks one robot. Apply `beams`, pass the slot's samples to `step`, and repeat.

    It begins by searching the area, unless `reset` tells it where the robot is.
    """

    aim: Aim  # where the coming slot's beams should go
    beams: Beams  # for the coming slot; None with `beamformer: controller`
    status: Status

    def __init__(self, site: Site, config: TrackerConfig | None = None) -> None:
        self.site, self.config = site, config or TrackerConfig()
        config = self.config
        self._rng = np.random.default_rng(config.seed)
        self._filed = Calibration(np.ones(config.antennas, complex))
        if config.calibration:
            self._filed = load_calibration(config.calibration, config.antennas)
        self._equip(site)
        self._inspector, self._calibrating = Inspector(self._equipment, config), config.self_calibrate
        self._doubted: set[int] = set()  # surfaces whose place in the site file is no longer believed
        self._antennas: tuple[Real, Real] | None = None  # the belief in their errors outlives a track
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

    @property
    def calibration(self) -> Calibration:
        """The calibration file's, refined by what the tracker has seen if any error is said to remain in it."""
        antennas = self._track.antennas if self._track and self._track.health.confirmed else self._antennas
        if antennas is None:
            return dataclasses.replace(self._filed, error=self._antenna_error)
        error = math.sqrt(abs(antennas[1].trace()) / self.config.antennas)
        return Calibration(self._filed.gains * antenna_gains(antennas[0]), min(error, MAX_ERROR))

    @property
    def reception(self) -> Reception | None:
        """What the angle module made of the last slot, while there is a track. The survey collects these."""
        return self._track.reception if self._track else None

    @property
    def echoes(self) -> bool:
        """Whether the site is taken to have echoes: it declares a room, or they have been heard."""
        return self._learner.sizes.echoes

    def step(
        self, stamp: float, samples: Any, orientation: Any, odometry: Pose | None = None, beams: Beams | None = None
    ) -> Estimate | None:
        """Take one slot, and return the pose, or None while there is none to trust.

        `samples` is (antennas,) or (pilots, antennas), and `orientation` the IMU's quaternion of the base.
        `odometry` is the base's pose in any smooth frame. `beams` is the latest request that the radio had, if
        that is not `self.beams`, as in a recording. Bad input raises `InputError` and changes nothing.
        """
        if not isinstance(stamp, numbers.Real) or not math.isfinite(stamp):
            raise InputError("stamp", f"need finite seconds, not {stamp!r:.40}")
        step = self.config.slot_period if self._stamp is None else float(stamp) - self._stamp
        if step <= 0:
            raise InputError("stamp", f"{stamp:.9g} s is not after the last one, {self._stamp:.9g} s")
        rows = self._front.checked(samples)
        imu, reading = inputs.checked_quaternion(orientation), None
        if odometry is not None:
            rotation = as_matrix(inputs.checked_quaternion(odometry[1], "odometry"))
            reading = Reading(inputs.checked_position(odometry[0], "odometry"), rotation)
        if beams is not None:
            inputs.check_beams(beams, self.site)

        self._imu.advance(None if self._stamp is None else step, imu)
        self._stamp = float(stamp)
        if self._given_orientation is not None:
            self._take_heading()
            self._given_orientation = None
            self._begin()
        slot, estimate = self._front.snapshots(rows), None
        beams = None if self.config.open_loop else beams or self.beams
        if self._track:
            self._track.advance(step, slot, reading, beams)
            if slot.plain is not None and (signals := self._track.signals()) is not None:
                self._front.learn_offset(slot, signals)
            estimate = self._follow(self._track, self._stamp)
        else:
            self._look(self._stamp, slot, beams)
        track = self._track
        self._heed(self._inspector.take(self._stamp, step, rows, slot, imu, reading, beams, track, estimate))
        self._request()
        return estimate if self._track is track and self._inspector.veto is None else None

    def _equip(self, site: Site) -> None:
        """Build all that depends on the site as it is believed, and on the calibration."""
        config, self._links = self.config, Links(site)
        self._beamformer = self._turns = None
        if config.beamformer != "controller":
            self._beamformer = BEAMFORMERS[config.beamformer](self._links, self._rng)
        steered = config.beamformer != "random" and config.beam_slots == 1 and not config.open_loop
        if config.pilot_mode == "shared" and config.algorithm == "joint" and steered:
            self._turns = Turns(self._links, self._rng)
        self._antenna_error = max(config.calibration_error, self._filed.error) * (config.algorithm == "joint")
        self._front = FrontEnd(config, len(site.surfaces), self._filed.gains)
        array = robot_array(config, site.wavelength)
        self._learner = Learner(
            ErrorSizes().with_echoes() if site.room and config.algorithm == "joint" else ErrorSizes()
        )
        aperture = Aperture(array.phases, self._front.weights)
        self._equipment = Equipment(
            self._links, array, aperture, Focuser(self._links), self._learner, self._antenna_error
        )

    def _heed(self, solution: Solution | None) -> None:
        """Act on what the inspector has found. Either change ends the track."""
        inspector, shifts = self._inspector, self._inspector.misplaced.shifts
        wanted = self._calibrating or (self.config.self_calibrate and inspector.veto)
        if solution and wanted and not (solution.swap or solution.mirrored):
            # The solution is of samples whose phases the old calibration had corrected.
            gains = solution.gains * self._filed.gains / abs(self._filed.gains)
            self._filed, self._track = Calibration(gains, min(solution.error, MAX_ERROR)), None
            self._equip(self._links.site)
            covariance = solution.covariance * (ECHO_DOUBT if self.site.room else 1.0)
            self._antennas, self._calibrating = (np.zeros(2 * len(gains)), covariance), False
            self._inspector, self._hints.failures = Inspector(self._equipment, self.config), 0
            self._start_search()
            self._report("searching", "the array has been calibrated")
        elif shifts.keys() - self._doubted and self._track:
            self._doubted |= shifts.keys()
            surfaces = list(self._links.site.surfaces)
            for k in shifts:
                surfaces[k] = dataclasses.replace(surfaces[k], position_error=MISPLACED_ERROR)
            self._hints = Hints(self.site.area, turn=self._track.turn, replaces_imu=True)
            self._equip(dataclasses.replace(self.site, surfaces=tuple(surfaces)))
            self._start_search()
            self._report("searching", "a surface is misplaced")
        elif self._calibrating:
            inspector.wiring.hurry()
            self._report("searching", "calibrating the array")
        elif inspector.veto:
            self._report("searching", "the installation seems faulty, so no pose can be trusted")
        elif inspector.findings != self.status.findings:
            self.status = dataclasses.replace(self.status, findings=inspector.findings)

    def _take_heading(self) -> None:
        if self._given_orientation is not None:
            self._hints.turn = heading_between(self._imu.orientation, self._given_orientation), self._given_variance

    def _begin(self) -> None:
        start = self._hints.start(self.config, self.site.surface_positions)
        if start is None or self._calibrating:
            self._start_search()
        else:
            self._start_track(start)

    def _start_track(self, start: Start) -> None:
        self._end_track()
        self._track = Track(self._equipment, self.config, start, self._antennas, self._imu)

    def _start_search(self) -> None:
        self._end_track()
        self._search = Search(self._links, self._equipment.aperture, self.config, self._hints, self._rng)

    def _end_track(self) -> None:
        if self._track and self._track.health.confirmed and not self._track.health.unproven:
            self._antennas = self._track.antennas
        self._track = None

    def _follow(self, track: Track, stamp: float) -> Estimate | None:
        health = track.health
        if health.lost:
            if health.confirmed and not health.unproven:
                self._hints = Hints(self.site.area, turn=track.turn, replaces_imu=True)
            elif not health.unproven:
                self._hints.refute()
            self._start_search()
            self._report("searching", health.lost)
        elif not health.confirmed:
            self._report("searching", self.status.reason)
        elif health.publish and track.verdict is Verdict.GOOD:
            self._report("tracking", self.status.reason)
        else:
            self._report("coasting", track.verdict.value if track.verdict is not Verdict.GOOD else self.status.reason)
        return track.estimate(stamp) if health.publish else None

    def _look(self, stamp: float, slot: Snapshots, beams: Beams | None) -> None:
        array, aperture = self._equipment.array, self._equipment.aperture
        gains = 1.0 if self._antennas is None else antenna_gains(self._antennas[0])
        frame = np.vstack((array.centre, array.basis)) @ as_matrix(self._imu.orientation).T
        start = self._search.advance(stamp, slot._replace(samples=slot.samples / gains), frame, beams)
        if self._search.peaks and not self.config.open_loop:
            strongest = np.array([peaks.directions[0] for peaks in self._search.peaks])
            self._front.learn_offset(slot, gains * aperture.responses(strongest))
        if start is not None and not self._calibrating:
            self._start_track(start)

    def _request(self) -> None:
        aim, codes = self._track.aim() if self._track else covering(self._search.region), self._front.codes
        if aim is self.aim:
            return
        self.aim = aim
        if self._beamformer is None:
            self.beams = None  # type: ignore[assignment]
        elif self._track is None:
            self.beams = self._search.next_beams(codes)
        else:
            # Among echoes, a shared pilot of all the surfaces would hold more paths than the array has antennas.
            beams = (self._turns if self._turns and self._learner.sizes.echoes else self._beamformer).design(self.aim)
            self.beams = beams if codes is None else Beams(beams.base_station, beams.surfaces, codes)

    def _report(self, state: State, reason: str) -> None:
        if self._track and state != "searching":
            paths = self._track.paths
            self.status = Status(state, paths.presence, paths.snr, paths.strays, reason, self._inspector.findings)
        else:
            presence, snr = np.zeros((2, len(self.site.surfaces)))
            self.status = Status(state, presence, snr, 0, reason, self._inspector.findings)
