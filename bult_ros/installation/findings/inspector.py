"""Runs the tests for mistakes, on few enough slots to cost little, and names the cause rather than its symptoms."""

from bult_ros.installation.calibration.solve import Solution
from bult_ros.installation.findings.antennas import SLOTS, AntennaWatch, Fault
from bult_ros.installation.findings.clipping import ClippingWatch
from bult_ros.installation.findings.frozen_imu import FrozenImuWatch
from bult_ros.installation.findings.mirror import MirrorWatch
from bult_ros.installation.findings.misplaced import MisplacedWatch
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
from bult_ros.tracking.integrity.track_status import Verdict
from bult_ros.tracking.measurements.directions.fades import AUDIBLE
from bult_ros.tracking.setup import FULL_ARRAY, FULL_SITE
from bult_ros.tracking.track import Track

STRIDE = 7  # slots from one that is looked at to the next, at least
FIRST_STRIDE = 3  # the same for a new track's first block of `AntennaWatch`, so that a swap is soon found
WELL = 0.8  # share of the paths for a pose that is in no trouble: of five or more, one may be in a shadow
WINDOW_HEADING_ERROR = 0.05  # rad, of the heading that a window of the wiring check gives


class Inspector:
    def __init__(self, equipment: Equipment, config: TrackerConfig) -> None:
        links, array, aperture = equipment.links, equipment.array, equipment.aperture
        self._antennas, self._absolute = aperture.antennas, config.imu_heading == "absolute"
        self._centre = array.centre
        # With fewer antennas or surfaces, one of them that is wrong cannot be told from the pose.
        self._full = aperture.antennas >= FULL_ARRAY and len(links.sizes) >= FULL_SITE
        self._clipping, self._frozen, self._mirror = ClippingWatch(), FrozenImuWatch(), MirrorWatch(array)
        self._single, self._unheard = AntennaWatch(), UnheardWatch(links.site)
        self.misplaced = MisplacedWatch(links.site, array, aperture, config.angle_error)
        self.wiring = WiringCheck(links, array, config, aperture, equipment.antenna_error)
        # Surfaces that take turns must all be looked at.
        self._stride, self._waited = STRIDE + (len(links.sizes) % STRIDE == 0), 0
        self._looks = 0  # at the present track
        self._named = config.pilot_mode != "shared"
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
    ) -> Solution | None:
        """Take a slot and the track's pose in it. Returns a calibration from nothing, if one has just ended."""
        solution, self._waited = None, self._waited + 1
        well = estimate and track and track.paths.statuses.tolist().count(CLEAR) >= WELL * len(track.paths.statuses)
        if self._full and self.wiring.due(step, not well, estimate is None):
            solution = self.wiring.take(stamp, slot, imu, self._mirror.drift, beams)
        if solution:
            self._take_solution(solution, imu)
        looking = self._waited >= (FIRST_STRIDE if track and self._looks < SLOTS else self._stride)
        self._looks *= track is not None
        if looking:
            self._waited = 0
            self._clipping.take(rows)
            self._frozen.take_imu(imu)
        mirrored = self._mirror.finding
        if track and estimate and self._absolute and track.reviewed:
            self._mirror.take_turn(track.turn[0])
        if looking and track and estimate and track.status.verdict is Verdict.GOOD:
            self._look(track, estimate, odometry)
        if looking or solution or mirrored is not self._mirror.finding:
            self._conclude()
        return solution

    def _take_solution(self, solution: Solution, imu: Quaternion) -> None:
        if self.wiring.fault is None:
            self._single.fault = None
        self._frozen.take_imu(imu)
        if not solution.mirrored:
            self._frozen.take_turn(solution.poses[-1, 6], WINDOW_HEADING_ERROR**2)

    def _look(self, track: Track, estimate: Estimate, odometry: Reading | None) -> None:
        self._looks += 1
        self._frozen.take_turn(*track.turn)
        if odometry is not None and not self._absolute:
            self._mirror.take_way(estimate, odometry)
        if track.reception is None or not self._full:
            return
        found, _, innovation = track.reception
        lit, statuses = found.expectation.lit, track.paths.statuses
        self._single.take(found, lit & (statuses == CLEAR))
        if self.veto is None and self._clipping.finding is None:
            heard = (found.heard[: len(lit)] * self._antennas > AUDIBLE) & ((statuses == CLEAR) | (statuses == FAULTY))
            self._unheard.take(estimate.position + as_matrix(tuple(estimate.orientation)) @ self._centre, lit, heard)
            if innovation is not None:
                self.misplaced.take(found, innovation, estimate, track.echoes)

    def _conclude(self) -> None:
        """A fault of the radio or the IMU makes the other tests fail too, so only the first in this order is named."""
        clipping, frozen, mirror = self._clipping.finding, self._frozen.finding, self._mirror.finding
        wiring = self.wiring.fault
        if frozen and wiring and wiring.finding.cause == "mirrored_array":
            wiring = None  # a frozen IMU is half a turn wrong now and then
        faults = [clipping and Fault(clipping, True), wiring, self._single.fault, frozen and Fault(frozen, True)]
        standing = [fault for fault in (*faults, mirror and Fault(mirror, True)) if fault]
        self.veto = next((fault.finding for fault in standing if fault.misleads), None)
        if self.veto:
            # Wrong gains can give a wrong heading too, so a first check of the wiring is waited for.
            unsure = self.veto is mirror and mirror not in self.findings and self._named and self.wiring.first_pending
            self.findings = () if unsure else (self.veto,)
            self.misplaced.forget()
            return
        surfaces = self.misplaced.finding, self._unheard.finding
        self.findings = (*(fault.finding for fault in standing[:1]), *filter(None, surfaces))
