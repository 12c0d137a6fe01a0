"""Notices a surface that is not where the site file says.

Shifts x[k] of the surfaces move the measured directions from those of the site file by

    v[k] = basis @ (I - u u') x[k] / range

The slots of one place are summed into an innovation on all the x and on their rivals, with the pose set free and the
echoes of that place allowed for. The rivals are the array's deviation and the IMU's tilt, with wide priors. The places
are summed in turn, and what lasts through them is allowed for: the rivals, the survey's stated error, the floor's pull,
and each path's own echoes. Baarda's w-test, as in `monitor`, then asks whether one surface alone is off. So a surface
is blamed only for what no fault of the array or the IMU explains.
"""

import math

import numpy as np
from scipy.linalg import block_diag
from scipy.special import chdtri

from bult_ros.model.antennas import RobotArray
from bult_ros.model.geometry import position_jacobians, sight_lines, turning
from bult_ros.model.obstacles import Obstacles
from bult_ros.model.rotations import as_matrix
from bult_ros.model.site import Site
from bult_ros.model.types import Index, Real
from bult_ros.tracking.errors.deviation import ROUGHNESS, Deviation
from bult_ros.tracking.errors.images import reflection
from bult_ros.tracking.errors.survey import by_path
from bult_ros.tracking.estimate import Estimate, Finding
from bult_ros.tracking.filter.blocks import Sizes
from bult_ros.tracking.filter.gaussian import Natural
from bult_ros.tracking.front_end.aperture import Aperture
from bult_ros.tracking.integrity.monitor import Monitor
from bult_ros.tracking.measurements.directions.slot import Explanation

FALSE_ALARMS = 1e-6  # a surface and place
THRESHOLD = float(chdtri(3, FALSE_ALARMS))
LEAD = 2 * math.log(100)  # in w² over the next surface: a hundred times as likely
MOST_FROM_A_PLACE = THRESHOLD / 2.1  # so that it takes three; at one, an echo may have taken a blocked path's place
SLOTS, STEP = 4, 0.25  # that are looked at, and m that are driven, from one place to the next
TILTS = 4  # about the site's level axes, and about the base's
MEMORY = 100.0  # places
# m and rad by which the pose is set free, in each slot and for a whole place: about what a shift does to it.
SLOT_FREEDOM, PLACE_FREEDOM = np.array([0.3, 0.3, 0.3, 0, 0, 0.03]), np.array([1.0, 1.0, 1.0, 0.007, 0.007, 0.2])
# Amplitude of what is no plane wave and stays so through a place: a calibrated array's errors, and a room's echoes too.
CLUTTER, ECHO_CLUTTER = 0.03, 0.04
# rad of a direction's error that lasts through all places: in free space, among echoes, and upward from the floor's.
LASTING, ECHO_LASTING, FLOOR = 0.0003, 0.001, 0.02
RACK_LASTING = 0.02  # likewise down an aisle, whose sides pull a direction as the floor does
OWN_LASTING = 0.5  # of the variance that a path's residual gives its direction; an echo may last for metres
# The rivals' priors: rad of a tilt, and of the deviation's scale and its terms up to the first degree; and a factor on
# the variances that the track gives the others.
GROSS, DOUBT = 0.05, 4.0
PATIENCE = 5  # places after which the suspects are named together, if no one of them leads
LEAST_SHIFT = 0.2  # m; a smaller one is no slip of the pen but a survey's error, for `position_error` to state
LARGEST_SHIFT = 1.0  # m on each axis: the prior of the shift that is reported


class MisplacedWatch:
    """A finding stands for good, as the site file does."""

    def __init__(self, site: Site, array: RobotArray, aperture: Aperture, angle_error: float) -> None:
        self._site, self._array, self._angle_error = site, array, angle_error
        #: The Cramér-Rao bound on a direction, for clutter as strong as its path.
        self._resolution = 1 / (aperture.spreads.max() * math.sqrt(2 * aperture.antennas))
        self._surveyed = np.repeat([surface.position_error**2 for surface in site.surfaces], 3)
        self._echo_lasting = RACK_LASTING if Obstacles(site).has_racks else ECHO_LASTING
        self._deviation = Deviation(array)
        size = len(self._surveyed) + TILTS + self._deviation.size
        self._nothing = Natural(np.zeros((size, size)), np.zeros(size))
        self._monitor = Monitor(np.arange(len(site.surfaces)).repeat(3).tolist(), len(site.surfaces))
        self.forget()

    def forget(self) -> None:
        #: Each misplaced surface, and its shift from the site file.
        self.shifts: dict[int, Real] = {}
        self._total, self._place, self._slots = self._nothing, self._nothing, 0
        # Of each path, the sums of its residuals' power over its own, and their number: at this place, and at all.
        self._own, self._all = np.zeros((2, 2, len(self._site.surfaces)))
        self._last: Real | None = None
        self._texts: list[str] = []
        self._alarms = 0

    @property
    def finding(self) -> Finding | None:
        remedy = "measure it again, or run bult survey"
        return Finding("surface_misplaced", f"{', '.join(self._texts)}: {remedy}") if self._texts else None

    def take(
        self, found: Explanation, innovation: Natural, estimate: Estimate, echoes: bool, sizes: Sizes, surfaces: Index
    ) -> None:
        """Take a slot of these `surfaces` with its pose. A robot that stands adds nothing to what its place showed."""
        if self._slots < SLOTS:
            self._add(found, innovation, estimate, surfaces)
        if self._last is None:
            self._last = estimate.position
        if self._slots >= SLOTS and np.linalg.norm(estimate.position - self._last) > STEP:
            self._conclude(estimate.position, echoes, sizes)
            self._own[:] = 0.0
            self._place, self._slots, self._last = self._nothing, 0, estimate.position

    def _add(self, found: Explanation, innovation: Natural, estimate: Estimate, surfaces: Index) -> None:
        rotation, count = as_matrix(tuple(estimate.orientation)), len(surfaces)
        units, ranges = sight_lines(
            self._site.surface_positions[surfaces], estimate.position + rotation @ self._array.centre
        )
        basis, weights = self._array.basis @ rotation.T, innovation.information
        directions, shifts = units @ basis.T, by_path(-position_jacobians(units, ranges, basis))
        pose = shifts @ _pose_shifts(units * ranges[:, None])
        rivals = pose[:, 3:5], pose[:, 3:] @ rotation[:, :2], self._deviation.jacobian(units @ rotation)
        # The innovation is counted from the filter's prediction, which has taken up some of a shift.
        taken_up = found.prior.mean[: directions.size] - directions.ravel()
        # The filter's pose also gives way to a shift from slot to slot.
        free = pose * SLOT_FREEDOM
        weights, weighted = Natural(weights, innovation.vector + weights @ taken_up).widened(free @ free.T)
        jacobian = np.hstack(
            (
                shifts
                @ np.eye(len(self._surveyed)).reshape(-1, 3, len(self._surveyed))[surfaces].reshape(3 * count, -1),
                *rivals,
            )
        )
        self._place = Natural(*map(np.add, self._place, (jacobian.T @ weights @ jacobian, weighted @ jacobian)))
        lit, misfits = found.expectation.lit, found.misfits[np.arange(count) % len(found.misfits)]
        self._own[:, surfaces] += lit * misfits / (found.heard[:count] + misfits), lit
        self._slots += 1

    def _conclude(self, position: Real, echoes: bool, sizes: Sizes) -> None:
        lines, count = self._site.surface_positions - position, len(self._site.surfaces)
        squares, known = (lines * lines).sum(1).repeat(3), np.isin(np.arange(count), list(self.shifts))
        self._all = (1 - 1 / MEMORY) * self._all + self._own
        # In free space the residual is noise, which the innovations already allow for, or else the array's roughness.
        here, everywhere = ((echoes * sums / np.maximum(n, 1)).repeat(3) for sums, n in (self._own, self._all))
        clutter = squares * (CLUTTER**2 + sizes[ROUGHNESS] + echoes * ECHO_CLUTTER**2 + here) * self._resolution**2
        floor, free = echoes * self._floor_variances(position), LARGEST_SHIFT**2 * known.repeat(3)
        pose = _pose_shifts(lines) * PLACE_FREEDOM
        rivals, own = self._rival_variances(sizes), slice(len(squares))
        place = self._place.widened(block_diag(np.diag(clutter + floor + free) + pose @ pose.T, np.diag(0 * rivals)))
        share = MOST_FROM_A_PLACE / max(self._monitor.statistics(place.part(own))[0].max(), MOST_FROM_A_PLACE)
        self._total = Natural(
            *((1 - 1 / MEMORY) * old + share * new for old, new in zip(self._total, place, strict=True))
        )
        lasting = (self._echo_lasting if echoes else LASTING) ** 2 + self._angle_error**2
        lasting = squares * (lasting + OWN_LASTING * everywhere * self._resolution**2)
        total = self._total.widened(np.diag(np.append(lasting + floor + self._surveyed + free, rivals))).part(own)
        tests = ~known * self._monitor.statistics(total)[0]
        self._alarms = self._alarms + 1 if tests.max() > THRESHOLD else 0
        suspects = np.flatnonzero(tests > tests.max() - LEAD).tolist()
        if self._alarms > (PATIENCE if len(suspects) > 1 else 0):
            shifts = {k: _shift(total, k) for k in suspects}
            if (size := np.linalg.norm(shifts[int(tests.argmax())])) > LEAST_SHIFT:
                names = " or ".join(self._site.surfaces[k].name for k in suspects)
                self._texts.append(f"surface {names} is about {size:.1f} m from its place in the site file")
                self.shifts, self._alarms = self.shifts | shifts, 0

    def _floor_variances(self, position: Real) -> Real:
        """(3 K,) of the shifts that the floor's echo mimics. A grazing one pulls half way to the surface's image."""
        centre, anchors = position + self._array.centre * [0, 0, 1], self._site.surface_positions
        height, ranges = centre[2] - self._site.enclosure.min[2], sight_lines(anchors, centre)[1]
        steepness = np.minimum(abs(anchors[:, 2] - centre[2] + 2 * height) / ranges, 1.0)
        return np.outer((FLOOR * ranges) ** 2 + (reflection(steepness) ** 2 * height) ** 2, [0, 0, 1]).ravel()

    def _rival_variances(self, sizes: Sizes) -> Real:
        # The size of the errors of no known cause is left out, as a misplaced surface raises it too.
        variances = DOUBT * self._deviation.variances(sizes)
        variances[: self._deviation.linear.stop] += GROSS**2
        return np.append(np.full(TILTS, GROSS**2), variances)


def _shift(total: Natural, surface: int) -> Real:
    """The likeliest shift of a surface, if it is the only one."""
    own = slice(3 * surface, 3 * surface + 3)
    return np.linalg.solve(total.information[own, own] + np.eye(3) / LARGEST_SHIFT**2, total.vector[own])


def _pose_shifts(lines: Real) -> Real:
    """(3 K, 6): the shifts of all surfaces that look like a change of the pose."""
    return np.vstack([np.hstack((np.eye(3), turning(line))) for line in lines])
