"""The survey's unknowns, and the residuals that tie them to the key frames and to the site file.

Frame f has the base's position p, its attitude a, and the IMU's lasting error e. The surfaces' shifts d, the array's
mounting error m and deviation v, the IMU's lag t, and the height b by which echoes make each surface seem misplaced
hold for the whole drive. With E(a) = Rx Ry Rz, the array's centre c, and the IMU's orientation Q and turn rate w:

    R = E(a) Q E(m),    u = the unit vector along s + d + (0, 0, b) - p - R c

| Residual | | Its variance |
|---|---|---|
| Direction | basis R' u + the deviation's Jacobian times v - z | From `Noise` |
| Phase | a contrast of the ranges' steps from one frame to the next, less the measured one | Learned |
| Acceleration | the change of p's velocity, over the site's size | Learned, level and vertical |
| IMU's noise | a - e - t w | Learned, tilt and heading |
| IMU's drift | e[f + 1] - e[f] | Learned, tilt and heading |
| Priors | d, m, v, t, the mean tilt, a fixed height | From the site file, the calibration and the tracker |
| Echoes' pull | b | From how much the path scatters, and how far its beam may point low |

Angles cannot see the site's size, and a smaller site has smaller accelerations. Taken relative to the size, they do
not shrink it.
"""

import numpy as np
from scipy import sparse
from scipy.spatial.transform import Rotation
from scipy.special import ndtr

from bult_ros.installation.survey.key_frames import GLINT, KeyFrames
from bult_ros.installation.survey.phase_steps import step_contrasts
from bult_ros.model.antennas import robot_array
from bult_ros.model.calibration import Curve
from bult_ros.model.geometry import pose_jacobians, sight_lines
from bult_ros.model.site import Site
from bult_ros.model.types import Real
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.errors.deviation import Deviation
from bult_ros.tracking.errors.imu import LAG_ERROR

FRAME = 9  # unknowns of a frame
POSITION, ATTITUDE, LASTING = 0, 3, 6  # where each begins among them
MAX_GAP = 2.0  # s between frames, beyond which the robot may have been carried
HELD = 1e-5  # m of standard deviation, for a surface or a height that is given as exact
LOOSE = (100.0, 1.0)  # m and rad from the tracker's poses: no information, but a frame that hears little stays put
# Weighted by its power, a path that scatters with the variance V lies 2 V / GLINT too low. A plain mean keeps about
# this share of that, in the simulated rooms: deep fades go unheard, and a panel that points low lights the floor more.
PULL_SHARE = 0.25
GIVEN = -1  # the group of the rows whose variance is not learned
GROUPS = 7  # the others: level and vertical, of each of the three kinds; and the phases
PHASE_STEP = 0.1  # wavelengths, the first guess at the error of a phase's step


class Factors:
    """The rows are the heard directions, D for each, and then the trajectory's, the priors' and the phases'."""

    def __init__(self, site: Site, config: TrackerConfig, frames: KeyFrames, curve: Curve | None = None) -> None:
        """`curve` is the prior on the deviation, of which only the variances count. Without it the array is exact."""
        self._frames, self._anchors = frames, site.surface_positions
        self._array, self._imu = robot_array(config, site.wavelength), Rotation.from_quat(frames.imu)
        self._count = count = len(frames.stamps)
        #: The frame and the path of each heard direction.
        self.frame, self.path = np.nonzero(frames.heard)
        self.shifts = slice(FRAME * count, FRAME * count + self._anchors.size)
        self._mounting, self._lag = self.shifts.stop + np.arange(3), self.shifts.stop + 3
        self._pulls = self._lag + 1 + np.arange(len(self._anchors))
        self._curve, self._deviation = curve, self._pulls[-1] + 1 + np.arange(0 if curve is None else len(curve.mean))
        self.start = np.concatenate((np.zeros(self._pulls[-1] + 1), [] if curve is None else curve.mean))
        own = self.start[: FRAME * count].reshape(count, FRAME)
        own[:, :3], own[:, ATTITUDE + 2], own[:, LASTING + 2] = frames.positions, frames.headings, frames.headings
        if config.fixed_height is not None:
            own[:, 2] = config.fixed_height

        units, shape = self.sights(self.start)[0], (len(self.frame), len(self._array.basis), len(self._deviation))
        in_base = np.einsum("mi,mij->mj", units, self.poses(self.start)[1][self.frame])
        self._bends = np.zeros(shape) if curve is None else Deviation(self._array).jacobian(in_base).reshape(shape)
        parts = [self._accelerations(config), *self._imu_rows(config), self._priors(site, config)]
        self._linear = sparse.vstack([part[0] for part in parts], "csr")
        #: Of the rows after the directions: a first guess at the variance, and the group that shares a learned factor.
        self.variances, self.groups = (np.concatenate([np.ravel(part[i]) for part in parts]) for i in (1, 2))
        self._moves = parts[0][0].shape[0]
        self._targets = np.where(self.groups == GIVEN, self._linear @ self.start, 0.0)
        #: The frame of each of the phases' rows.
        self._contrasts, self.phase_frame = step_contrasts(frames)
        self._steps_seen = 0.0 if frames.lengths is None else self._contrasts @ frames.lengths.ravel()
        self.variances = np.r_[self.variances, np.full(len(self.phase_frame), (PHASE_STEP * site.wavelength) ** 2)]
        self.groups = np.r_[self.groups, np.full(len(self.phase_frame), GROUPS - 1)]

    def poses(self, x: Real) -> tuple[Real, Real]:
        """The array's centres (F, 3), and the base's rotations (F, 3, 3)."""
        own = x[: self.shifts.start].reshape(-1, FRAME)
        turns, mounting = (Rotation.from_euler("XYZ", angles) for angles in (own[:, 3:6], x[self._mounting]))
        rotations = (turns * self._imu * mounting).as_matrix()
        return own[:, :3] + rotations @ self._array.centre, rotations

    def sights(self, x: Real) -> tuple[Real, Real, Real]:
        """Of each heard direction, in the site: its unit vector (M, 3), its range, and the array's basis (M, D, 3)."""
        centres, rotations = self.poses(x)
        units, ranges = sight_lines(self._surfaces(x) + np.outer(x[self._pulls], (0, 0, 1)), centres)
        heard = self._frames.heard
        return units[heard], ranges[heard], (self._array.basis @ rotations.swapaxes(1, 2))[self.frame]

    def residuals(self, x: Real) -> Real:
        units, _, bases = self.sights(x)
        misses = np.einsum("mij,mj->mi", bases, units) - self._frames.directions[self._frames.heard]
        misses += self._bends @ x[self._deviation]
        rest = self._linear @ x - self._targets
        rest[: self._moves] /= self._size(x)[0]
        ranges = sight_lines(self._surfaces(x), self.poses(x)[0])[1]
        return np.concatenate((misses.ravel(), rest, self._contrasts @ ranges.ravel() - self._steps_seen))

    def jacobian(self, x: Real) -> sparse.csr_matrix:
        size, growth = self._size(x)
        moves = self._linear[: self._moves] / size
        resized = _rows(np.arange(self.shifts.start, self.shifts.stop), -np.outer(moves @ x, growth), len(x))
        linear, phases = self._linear[self._moves :], self._contrasts @ self._range_slopes(x)
        return sparse.vstack((self._direction_slopes(x), moves + resized, linear, phases), "csr")

    def _range_slopes(self, x: Real) -> sparse.csr_matrix:
        """Of all (F K) ranges."""
        (centres, rotations), (count, paths) = self.poses(x), self._frames.heard.shape
        units = sight_lines(self._surfaces(x), centres)[0]
        turned = np.cross(units, (rotations @ self._array.centre)[:, None])
        attitudes, mountings = self._turn_axes(x, rotations)
        values = np.concatenate((-units, turned @ attitudes, units, turned @ mountings), 2).reshape(count * paths, -1)
        return _rows(self._pose_columns(*np.divmod(np.arange(count * paths), paths)), values, len(x))

    def _turn_axes(self, x: Real, rotations: Real) -> tuple[Real, Real]:
        """(F, 3, 3) twice: the axes in the site about which each frame's attitude and the mounting turn the base."""
        angles, mounting = x[: self.shifts.start].reshape(-1, FRAME)[:, 3:6], x[self._mounting]
        mounted = rotations @ Rotation.from_euler("XYZ", mounting).as_matrix().T @ _euler_axes(mounting[None])
        return _euler_axes(angles), mounted

    def _pose_columns(self, frame: Real, path: Real) -> Real:
        """Of each frame's position and attitude, its path's shift, and the mounting."""
        shifts = self.shifts.start + 3 * path[:, None] + np.arange(3)
        return np.column_stack((FRAME * frame[:, None] + np.arange(6), shifts, np.tile(self._mounting, (len(path), 1))))

    def _direction_slopes(self, x: Real) -> sparse.csr_matrix:
        units, ranges, bases = self.sights(x)
        rotations = self.poses(x)[1]
        in_pose = pose_jacobians(units, ranges, bases, (rotations @ self._array.centre)[self.frame])
        across, turned = -in_pose[..., :3], in_pose[..., 3:]
        attitudes, mountings = (axes[self.frame] for axes in self._turn_axes(x, rotations))
        values = -across, turned @ attitudes, across, turned @ mountings, across[..., 2:], self._bends
        deviations = np.tile(self._deviation, (len(units), 1))
        columns = np.column_stack((self._pose_columns(self.frame, self.path), self._pulls[self.path], deviations))
        return _rows(columns[:, None], np.concatenate(values, 2), len(x))

    def _surfaces(self, x: Real) -> Real:
        return self._anchors + x[self.shifts].reshape(-1, 3)

    def _size(self, x: Real) -> tuple[float, Real]:
        """The surfaces' spread over that in the site file, and the gradient of its logarithm in the shifts."""
        now, filed = ((places - places.mean(0)).ravel() for places in (self._surfaces(x), self._anchors))
        return float(np.sqrt(now @ now / (filed @ filed))), now / (now @ now)

    def _columns(self, frames: Real, first: int) -> Real:
        return FRAME * frames[:, None] + first + np.arange(3)

    def _steps(self) -> tuple[Real, Real]:
        """The seconds from each frame to the next, and whether the two belong to one stretch of the drive."""
        steps = np.diff(self._frames.stamps)
        return steps, (steps > 0) & (steps < MAX_GAP)

    def _accelerations(self, config: TrackerConfig) -> tuple[sparse.csr_matrix, Real, Real]:
        steps, joined = self._steps()
        first = np.flatnonzero(joined[:-1] & joined[1:])
        before, after = steps[first, None], steps[first + 1, None]
        columns = self._columns(first, POSITION)[..., None] + FRAME * np.arange(3)
        slopes = np.stack((1 / before, -1 / before - 1 / after, 1 / after), 2)
        growth = np.array(config.acceleration_noise) * (before + after) / 2
        if config.motion_model == "random_walk":
            growth = growth + np.array(config.random_walk_variance) * (1 / before + 1 / after)
        return _rows(columns, slopes, len(self.start)), growth, np.tile([0, 0, 1], len(first))

    def _imu_rows(self, config: TrackerConfig) -> list[tuple[sparse.csr_matrix, Real, Real]]:
        frames, size, each = self._frames, len(self.start), np.arange(self._count)
        rates = Rotation.from_rotvec(np.outer(frames.headings, (0, 0, 1))).apply(frames.turn_rates)
        lag = np.full((self._count, 3), self._lag)
        columns = np.stack((self._columns(each, ATTITUDE), self._columns(each, LASTING), lag), 2)
        noise = _rows(columns, np.stack(np.broadcast_arrays(1.0, -1.0, -rates), 2), size)
        steps, joined = self._steps()
        first = np.flatnonzero(joined)
        drift = _rows(self._columns(first, LASTING)[..., None] + [0, FRAME], np.array([-1.0, 1.0]), size)
        # The drift starts as a walk that reaches `imu_drift` in a second.
        return [
            (noise, (config.imu_noise**2 / frames.slots).repeat(3), np.tile([2, 2, 3], self._count)),
            (drift, (config.imu_drift**2 * steps[first]).repeat(3), np.tile([4, 4, 5], len(first))),
        ]

    def _priors(self, site: Site, config: TrackerConfig) -> tuple[sparse.csr_matrix, Real, Real]:
        """A prior on the whole drive is shared out among its frames."""
        tilt, (place, turn), each = config.imu_tilt_error, LOOSE, np.arange(self._count)
        variances = self._count * np.square([place, place, place, tilt, tilt, turn])
        if config.fixed_height is not None:
            variances[2] = HELD**2
        columns = np.hstack((self._columns(each, POSITION), self._columns(each, LASTING))).ravel()
        shifts = np.repeat([surface.position_error or HELD for surface in site.surfaces], 3)
        shared = np.r_[shifts, [tilt] * 3, LAG_ERROR, np.maximum(_pull_errors(site, self._frames), HELD)]
        columns = np.r_[columns, self.shifts.start : len(self.start)]
        variances = np.r_[
            np.tile(variances, self._count), shared**2, [] if self._curve is None else self._curve.covariance.diagonal()
        ]
        return _rows(columns[:, None], np.ones(1), len(self.start)), variances, np.full(len(columns), GIVEN)


def _pull_errors(site: Site, frames: KeyFrames) -> Real:
    """(K,) m by which the floor may make each surface seem too high or too low.

    A panel that is mounted askew may point more than half-way to the robot's image under the floor. Then the echo is
    the stronger, and the path seems a whole `GLINT` too low, however little it scatters.
    """
    ranges = (
        frames.heard * sight_lines(site.surface_positions, frames.positions)[1] / np.maximum(frames.heard.sum(0), 1)
    )
    askew = np.array([2 * surface.orientation_error * (surface.rows > 1) for surface in site.surfaces])
    chances = ndtr(-GLINT / 2 / np.maximum(askew, HELD)) * frames.scatters.any(0)
    return np.hypot(
        PULL_SHARE * 2 / GLINT * (ranges * frames.scatters).sum(0), GLINT * ranges.sum(0) * np.sqrt(chances)
    )


def _rows(columns: Real, values: Real, size: int) -> sparse.csr_matrix:
    """A matrix with equally many entries in each row, which run along the last axis."""
    columns, values = np.broadcast_arrays(columns, values)
    starts = np.arange(0, values.size + 1, values.shape[-1])
    return sparse.csr_matrix((values.flatten(), columns.flatten(), starts), (len(starts) - 1, size))


def _euler_axes(angles: Real) -> Real:
    """(n, 3, 3): column i is the axis about which angle i turns Rx Ry Rz."""
    (sin_x, sin_y), (cos_x, cos_y), zero = np.sin(angles.T[:2]), np.cos(angles.T[:2]), np.zeros(len(angles))
    return np.array([[zero + 1, zero, sin_y], [zero, cos_x, -sin_x * cos_y], [zero, sin_x, cos_x * cos_y]]).transpose(
        2, 0, 1
    )
