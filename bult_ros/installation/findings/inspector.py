"""Runs the tests for mistakes, on few enough slots to cost little, and names the cause rather than its symptoms."""

from bult_ros.installation.calibration.looks import loudest
from bult_ros.installation.calibration.solve import Solution
from bult_ros.installation.findings.antennas import SLOTS, AntennaWatch, Fault
from bult_ros.installation.findings.clipping import ClippingWatch
from bult_ros.installation.findings.diagnosis import LOOKS, Diagnosis
from bult_ros.installation.findings.heading import HeadingWatch
from bult_ros.installation.findings.misplaced import MisplacedWatch
from bult_ros.installation.findings.model_fit import ModelFit
from bult_ros.installation.findings.unheard import UnheardWatch
from bult_ros.installation.findings.wiring import WiringCheck
from bult_ros.model.beams import Beams
from bult_ros.model.rotations import Quaternion, as_matrix
from bult_ros.model.types import Complex
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.equipment import Equipment
from bult_ros.tracking.estimate import Estimate, Finding
from bult_ros.tracking.filter.odometry import Reading
from bult_ros.tracking.front_end.snapshots import Snapshots
from bult_ros.tracking.integrity.path_status import CLEAR, FAULTY
from bult_ros.tracking.integrity.track_status import BEAMS_MISS, TrackStatus, Verdict
from bult_ros.tracking.measurements.directions.fades import AUDIBLE
from bult_ros.tracking.memory import Memory
from bult_ros.tracking.setup import FULL_ARRAY, FULL_SITE
from bult_ros.tracking.track import Track

STRIDE = 7  # slots from one that is looked at to the next, at least
FIRST_STRIDE = 3  # the same until a track has lasted, and for its first block of `AntennaWatch`
WINDOW_HEADING_ERROR = 0.05  # rad, of the heading that a window of the wiring check gives


class Inspector:
    def __init__(self, equipment: Equipment, config: TrackerConfig, memory: Memory) -> None:
        links, array, aperture = equipment.links, equipment.array, equipment.aperture
        self._antennas, self._centre, self._memory = aperture.antennas, array.centre, memory
        # With fewer antennas or surfaces, one of them that is wrong cannot be told from the pose.
        self._full = aperture.antennas >= FULL_ARRAY and len(links.sizes) >= FULL_SITE
        self._fit, self._diagnosis = ModelFit(config), Diagnosis(aperture, config)
        self._wiring = WiringCheck(links, array, config, aperture, memory.array.error)
        self._clipping, self._heading = ClippingWatch(), HeadingWatch(array, config)
        self._single, self._unheard = AntennaWatch(), UnheardWatch(links.site)
        self.misplaced = MisplacedWatch(links.site, array, aperture, config.angle_error)
        # Surfaces that take turns must all be looked at.
        self._stride, self._waited = STRIDE + (len(links.sizes) % STRIDE == 0), 0
        self._shaded = equipment.floor is not None
        self._looks = 0  # at the present track
        self._named, self._beams_miss = config.pilot_mode != "shared", False
        self._misfit: Finding | None = None
        self._diagnosed = 0  # looks since then
        self.findings: tuple[Finding, ...] = ()
        #: The finding under which no pose can be trusted, if there is one.
        self.veto: Finding | None = None

    def take(
        self,
        stamp: float,
        step: float,
        rows: Complex,
        slot: Snapshots,
        imu: Quaternion,
        odometry: Reading | None,
        beams: Beams | None,
        track: Track | None,
        estimate: Estimate | None,
        calibrating: bool,
    ) -> Solution | None:
        """Take a slot and the track's pose in it. Returns a calibration from nothing, if one has just ended."""
        fit, heading, solution, self._waited = self._fit, self._heading, None, self._waited + 1
        slot = self._in_sight(slot, track) if self._shaded else slot
        established, before = fit.established(track), (fit.failed, heading.mirrored)
        looking = self._waited >= (self._stride if established and self._looks >= SLOTS else FIRST_STRIDE)
        self._looks *= track is not None
        if self._full:
            fit.take(track, self._diagnosis.audible, self._diagnosis.garbled)
            troubled = fit.troubled or calibrating or heading.mirrored is not None and self._wiring.untried
            if self._wiring.due(step, troubled, estimate is None):
                solution = self._wiring.take(stamp, slot, imu, heading.drift, beams)
        if solution:
            self._take_solution(solution, imu)
        if track and established and track.reviewed:
            heading.take_turn(*track.turn)
        if looking:
            self._waited = 0
            self._clipping.take(rows)
            heading.take_imu(imu)
            self._diagnose(slot, fit.borne_out(track))
            if track and estimate and track.status.verdict is Verdict.GOOD:
                self._look(track, estimate, odometry)
        if looking or solution or before != (fit.failed, heading.mirrored):
            self._conclude()
        return solution

    def take_loss(self, status: TrackStatus) -> None:
        """A track has been lost."""
        self._beams_miss |= status.reason == BEAMS_MISS
        if status.confirmed and status.refuted:
            self._fit.refute()

    def withholds(self, track: Track | None) -> bool:
        """Whether no pose of this track can be trusted."""
        if self.veto or track is None or self._fit.established(track):
            return self.veto is not None
        return self._fit.troubled or self._heading.surprises(*track.turn)

    @staticmethod
    def _in_sight(slot: Snapshots, track: Track | None) -> Snapshots:
        """Without the surfaces that obstacles hide. With no pose to tell, the loudest are taken to be in sight."""
        if track and track.status.confirmed:
            return slot._replace(heard=slot.heard & track.view.widen(track.suite.paths.sight > 0.5))
        return loudest(slot)

    def _take_solution(self, solution: Solution, imu: Quaternion) -> None:
        if self._wiring.fault is None:
            self._single.fault = None
        self._heading.take_imu(imu)
        if not solution.mirrored:
            self._heading.take_fix(solution.poses[-1, 6], WINDOW_HEADING_ERROR**2)

    def _diagnose(self, slot: Snapshots, borne_out: bool) -> None:
        if self._full and not borne_out:
            self._diagnosis.take(slot)
        elif not self._fit.troubled:
            self._diagnosis.forget()
            self._beams_miss = False
        self._diagnosed += 1

    def _look(self, track: Track, estimate: Estimate, odometry: Reading | None) -> None:
        self._looks += 1
        self._heading.take_fix(*track.turn)
        if odometry is not None:
            self._heading.take_way(estimate, odometry)
        if track.reception is None or not self._full:
            return
        found, innovation = track.reception.found, track.reception.innovation
        lit, statuses = found.expectation.lit & (track.suite.paths.sight > 0), track.suite.paths.statuses
        self._single.take(found, lit & (statuses == CLEAR))
        if self.veto is None and self._clipping.finding is None:
            widen = track.view.widen
            heard = (found.heard[: len(lit)] * self._antennas > AUDIBLE) & ((statuses == CLEAR) | (statuses == FAULTY))
            self._unheard.take(
                estimate.position + as_matrix(tuple(estimate.orientation)) @ self._centre, widen(lit), widen(heard)
            )
            if innovation is not None and self._fit.established(track):
                self.misplaced.take(found, innovation, estimate, track.echoes, self._memory.sizes, track.view.surfaces)

    def _conclude(self) -> None:
        """A fault of the radio or the IMU makes the other tests fail too, so only the first in this order is named."""
        heading, wiring = self._heading, self._wiring.fault
        if not self._fit.failed:
            self._misfit = None
        elif self._misfit is None or self._diagnosed >= LOOKS:
            self._misfit, self._diagnosed = self._diagnosis.finding(heading.far is not None, self._beams_miss), 0
        if heading.frozen and wiring and wiring.finding.cause == "mirrored_array":
            wiring = None  # a frozen IMU is half a turn wrong now and then
        vetoes = [
            finding and Fault(finding, True)
            for finding in (self._clipping.finding, heading.frozen, heading.mirrored, self._misfit)
        ]
        standing = [fault for fault in (vetoes[0], wiring, self._single.fault, *vetoes[1:]) if fault]
        self.veto = next((fault.finding for fault in standing if fault.misleads), None)
        if self.veto:
            # Wrong gains can give a wrong heading too, so a first check of the wiring is waited for.
            unsure = self.veto is heading.mirrored and self._full and self._named and self._wiring.untried
            self.findings = () if unsure else (self.veto,)
            self.misplaced.forget()
            return
        others = heading.far, self.misplaced.finding, self._unheard.finding
        self.findings = (*(fault.finding for fault in standing[:1]), *filter(None, others))
