"""How the state moves from one slot to the next."""

import math

import numpy as np

from bult_ros.model.site import Site
from bult_ros.model.types import Real
from bult_ros.tracking.angles.antenna_errors import error_covariance
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.position.belief import Transition
from bult_ros.tracking.position.path_errors import PULL_ERROR
from bult_ros.tracking.position.state import ErrorSizes, Layout

# The modes of the constant-velocity model: steady, manoeuvring, and jolted.
ACCELERATION_SCALES = np.array([0.04, 1.0, 20.0])  # of `acceleration_noise`
JOLT_NOISE = np.array([0.0, 0.0, 0.1])  # m²/s on the position itself
SWITCH_RATES = np.array([[0.0, 0.5, 0.01], [0.5, 0.0, 0.03], [2.0, 8.0, 0.0]])  # a second, from row to column
FIRST_WEIGHTS = np.array([0.3, 0.69, 0.01])

# Seconds over which each error stays alike.
TILT_TIME, DRIFT_TIME, MOUNTING_TIME, ANTENNA_TIME, GRIP_TIME = 60.0, 200.0, 1000.0, 3600.0, 2.0
WANDER_TIME = 2.0  # s; a compass's error changes as the robot passes steel
LAG_ERROR, LAG_TIME = 0.1, 1000.0  # s by which an IMU that is seen to err may be late, and for which that stays alike
WHITE = 1e-9  # s
TILT_SHARE = 0.5  # of the variance of roll and pitch is fixed to the site, and the rest to the body
HEADING_WALK_TIME = 0.1  # s; the heading also wanders as if the drift were drawn anew this often
SLIP_TIME = 0.1  # s; the position also wanders as if odometry's error were drawn anew this often
CREEP = 0.01  # m/s that odometry is wrong by at rest


class Motion:
    """Builds the transition for a real time step."""

    def __init__(
        self, site: Site, config: TrackerConfig, layout: Layout, sizes: ErrorSizes, antenna_error: float
    ) -> None:
        self._config, self._layout, self._first = config, layout, layout.survey.start
        self.weights = FIRST_WEIGHTS if layout.moving else np.ones(1)
        self._free = np.array([1.0, 1.0, config.fixed_height is None])
        variances, self._rates = np.zeros((2, layout.size))
        tilt = sizes.tilt * config.imu_tilt_error**2
        for part, variance, time in (
            (layout.tilt, TILT_SHARE * tilt, TILT_TIME),
            (layout.mounting, (1 - TILT_SHARE) * tilt, MOUNTING_TIME),
            (layout.drift, config.imu_drift**2, DRIFT_TIME),
            (layout.jitter, sizes.shake * config.imu_noise**2, WHITE),
            (layout.wander, sizes.wander, WANDER_TIME),
            (layout.lag, LAG_ERROR**2, LAG_TIME),
            (layout.antennas, 0.0, ANTENNA_TIME),
            (layout.survey, np.repeat([surface.position_error**2 for surface in site.surfaces], 3), math.inf),
            # `PathErrors` says how fast these fade.
            (layout.vertical, sizes.floor, math.inf),
            (layout.pull, PULL_ERROR**2, math.inf),
            (layout.shadow, 1.0, math.inf),
            (layout.scatter, 1.0, math.inf),
            (layout.bias, config.angle_error**2 + sizes.bias, math.inf),
        ):
            if part.stop > part.start:
                variances[part], self._rates[part] = variance, 1 / time
        #: The covariance of the parts that hover about zero.
        self.stationary, self._variances = np.diag(variances), variances
        if antenna_error:
            self.stationary[layout.antennas, layout.antennas] = error_covariance(config.antennas, antenna_error)
        self._build_polynomials()
        self._step, self._last = config.slot_period, self._build(config.slot_period)

    def transition(self, step: float) -> Transition:
        if abs(step - self._step) > 1e-5 * step:
            self._step, self._last = step, self._build(step)
        return self._last

    def growth(self, step: float) -> Real:
        """(modes, 3, 3): what each mode adds to the position's covariance in that time."""
        return self._build(step).noises[:, :3, :3]

    def fading(self, transition: Transition, step: float, rates: Real) -> Transition:
        """The transition with the states that its matrices leave out. The paths' errors fade at these rates."""
        kept = np.ones(self._layout.size)
        kept[self._layout.path_errors] = np.exp(-step * rates)
        return Transition(*transition[:4], kept, self._variances * (1 - kept * kept))

    def driven(self, step: float, before: Real, velocity: Real) -> Transition:
        """The transition when odometry's velocity in the site's frame went from `before` to `velocity`.

        What is left to the model is odometry's error. It is small while the wheels grip, which is the first
        mode. In the others it may become anything, and that is a slip.
        """
        layout, free = self._layout, self._free
        matrices, noises, switches, *_ = self.transition(step)
        pushes = np.zeros(matrices.shape[:2])
        if not layout.moving:
            pushes[:, :3] = step * velocity * free
            return Transition(matrices, noises, switches, pushes)
        kept = np.array([math.exp(-step / GRIP_TIME), 1.0, 1.0])
        pushes[:, :3] = step * (velocity - before) * free
        pushes[:, 3:6] = (velocity - kept[:, None] * before) * free
        error = CREEP**2 + self._config.odometry_noise**2 * (velocity @ velocity)
        matrices, noises = matrices.copy(), noises.copy()
        matrices[0, 3:6, 3:6] *= kept[0]
        noises[0, :6, :6] = np.diag(
            np.concatenate((SLIP_TIME * step * error * free, (1 - kept[0] ** 2) * error * free))
        )
        return Transition(matrices, noises, switches, pushes)

    def _build_polynomials(self) -> None:
        """The coupling of rates into values, and the noise's terms in the step, its square and its cube."""
        config, layout = self._config, self._layout
        self._coupling = np.zeros((self._first, self._first))
        self._growth = np.zeros((len(self.weights), self._first, self._first, 3))
        self._coupling[layout.heading, layout.drift] = self._coupling[layout.heading, layout.wander] = 1
        self._growth[:, layout.heading, layout.heading, 0] = config.imu_drift**2 * HEADING_WALK_TIME
        if not layout.moving:
            self._growth[0, :3, :3, 0] = np.diag(self._free * config.random_walk_variance)
            return
        self._coupling[:3, 3:6] = np.eye(3)
        noise = ACCELERATION_SCALES[:, None, None] * np.diag(self._free * config.acceleration_noise)
        self._growth[:, :3, :3, 0] = JOLT_NOISE[:, None, None] * np.diag(self._free)
        self._growth[:, 3:6, 3:6, 0] = noise
        self._growth[:, :3, 3:6, 1] = self._growth[:, 3:6, :3, 1] = noise / 2
        self._growth[:, :3, :3, 2] = noise / 3

    def _build(self, step: float) -> Transition:
        kept = np.exp(-step * self._rates[: self._first])
        matrix = np.diag(kept) + step * self._coupling
        noises = self._growth @ np.array([step, step**2, step**3])
        noises += self.stationary[: self._first, : self._first] * (1 - kept * kept)
        switches = np.ones((1, 1))
        if self._layout.moving:
            leaving = SWITCH_RATES.sum(1)
            stay = np.exp(-step * leaving)
            switches = SWITCH_RATES * ((1 - stay) / leaving)[:, None] + np.diag(stay)
        return Transition(np.repeat(matrix[None], len(noises), axis=0), noises, switches)
