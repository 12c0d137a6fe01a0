"""Asks, while the model does not fit, whether the signal would fit an array with other gains or other wiring.

That takes a calibration from nothing. It is spread over the slots, and repeated ever more seldom.
"""

from collections.abc import Generator

import numpy as np

from bult_ros.installation.calibration.looks import Gatherer, Looks
from bult_ros.installation.calibration.solve import LEAST_WINDOWS, GainSolver, Solution
from bult_ros.installation.findings.antennas import WEAK, Fault, dead_antennas, swapped_cables, wrong_gains
from bult_ros.installation.findings.heading import MIRRORED
from bult_ros.model.antennas import RobotArray
from bult_ros.model.beams import Beams
from bult_ros.model.calibration import gain_distance
from bult_ros.model.links import Links
from bult_ros.model.rotations import Quaternion, as_matrix
from bult_ros.model.types import Complex
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.front_end.aperture import Aperture
from bult_ros.tracking.front_end.snapshots import Snapshots
from bult_ros.tracking.measurements.directions.peaks import find_peaks
from bult_ros.tracking.start import Hints

FIRST_REST, LONGEST_REST = 1.0, 4.0  # s between two calibrations; the rest doubles
# The RMS error of the gains from which they are wrong: four times an uncalibrated array's usual 6%, and this many
# times both the result's own error and the `calibration_error` that the tracker allows for.
TOLERANCE, DEVIATIONS = 0.25, 3.0


class WiringCheck:
    """The aperture has the antennas' sensitivities by the calibration in use, and `antenna_error` is its error."""

    def __init__(
        self, links: Links, array: RobotArray, config: TrackerConfig, aperture: Aperture, antenna_error: float
    ) -> None:
        self._gatherer, self._frame = Gatherer(links, config), np.vstack((array.centre, array.basis))
        self._solver = GainSolver(links.site, array, config.angle_error, np.random.default_rng(config.seed))
        self._prior, self._region = Hints(links.site.area).search(config)
        self._aperture, self._tolerance = aperture, max(TOLERANCE, DEVIATIONS * antenna_error)
        self.fault: Fault | None = None
        self._windows: list[Looks] = []
        self._work: Generator[None, None, Solution | None] | None = None
        self._rested = self._rest = 0.0
        self._active = self._searching = self._troubled = False

    @property
    def untried(self) -> bool:
        return not self._rest

    def due(self, step: float, troubled: bool, searching: bool) -> bool:
        """Let a slot's time pass, and say whether to `take` that slot. A fault that stands is looked into again."""
        self._searching, self._troubled, self._rested = searching, troubled, self._rested + step
        if troubled or self.fault:
            self._active |= self._rested > self._rest
        elif self._active:
            self._stop()
        return self._active

    def take(
        self, stamp: float, slot: Snapshots, orientation: Quaternion, drift: float, beams: Beams | None
    ) -> Solution | None:
        """Gather a slot or work on, and return a solution when there is a new one. `drift` is as in `HeadingWatch`."""
        if self._work is None:
            if window := self._gatherer.add(stamp, slot, self._frame @ as_matrix(orientation).T, beams):
                self._windows.append(window)
            if len(self._windows) >= LEAST_WINDOWS:
                prior = self._prior._replace(mean=np.append(self._prior.mean[:-1], drift))
                self._work = self._solver.solve(self._windows, prior, self._region)
            return None
        try:
            return next(self._work)
        except StopIteration as end:
            self._stop()
            self._rested, self._rest = 0.0, min(max(2 * self._rest, FIRST_REST), LONGEST_REST)
            if end.value is not None or not self._troubled:
                self.fault = end.value and self._judge(end.value)
            return end.value

    def _stop(self) -> None:
        self._active, self._work, self._windows = False, None, []
        self._gatherer.clear()

    def _judge(self, solution: Solution) -> Fault | None:
        if solution.swap:
            return swapped_cables(solution.swap)
        if solution.mirrored:
            return Fault(MIRRORED, True)
        weights = self._aperture.weights
        sizes = abs(solution.gains) / weights
        dead = sizes * (1 + DEVIATIONS * np.sqrt(solution.variances)) < WEAK * np.median(sizes)
        dead |= abs(solution.gains) < WEAK**2 * weights * np.median(sizes)  # too weak for a relative error
        expected: Complex = weights.astype(complex)
        if not self._searching:
            # A phase ramp shows only in the geometry, which shadows and echoes bend too. A track fits without one.
            ramp = find_peaks(self._aperture, solution.gains[None], 1)[0].directions
            expected = self._aperture.responses(ramp)[0]
        if gain_distance(solution.gains[~dead], expected[~dead]) > max(self._tolerance, DEVIATIONS * solution.error):
            return wrong_gains()
        return dead_antennas(np.flatnonzero(dead)) if dead.any() else None
